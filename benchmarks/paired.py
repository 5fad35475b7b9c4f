"""Time this tree beside an earlier commit: `python benchmarks/paired.py COMMIT [PATTERN]`.

Each tree has a process of its own, and they take turns at every case, so that a drift in the
machine's speed meets both. The ratio is the median over the turns, in CPU seconds. The cases use
only what the first release had. The exit status is 1 if one has become over 10% slower.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from harness import bounded_caches, markdown, random_demands

import exactqn as qn

ROOT = Path(__file__).parents[1]
EXAMPLES = Path(qn.__file__).parent / "examples"
ALLOWED = 1.1
# A turn is the best of the calls that fit in so many seconds.
TURN_SECONDS = 0.02
MEASURES = "throughput", "queue_length", "utilization", "residence_time", "response_time"


def closed(queues, classes, jobs, largest=100_000, **options):
    return qn.closed(random_demands(queues, classes, largest), [jobs] * classes, **options)


def solve(network, *method):
    solution = qn.solve(network, *method)
    return solution.G, [getattr(solution, measure).tolist() for measure in MEASURES]


def text_of(function, *arguments, **options):
    return lambda: function(*arguments, **options).to_text()


def json_of(function, *arguments, **options):
    return lambda: function(*arguments, **options).to_json()


def solves():
    sizes = [(2, 2, 2), (4, 4, 1), (4, 4, 10), (4, 4, 100), (4, 4, 1000), (6, 6, 100), (8, 8, 10)]
    for size in [*sizes, (4, 1, 1000), (3, 1, 50_000), (100, 1, 500), (200, 3, 6), (30, 10, 1)]:
        yield f"solve {'×'.join(map(str, size))}", partial(solve, closed(*size))
    yield "solve 2×40×5", partial(solve, closed(2, 40, 5))
    yield "solve 6×6×100, demands to 4", partial(solve, closed(6, 6, 100, largest=4))
    yield "solve 10×10×10, modulo primes", partial(solve, closed(10, 10, 10, largest=10**7))
    for method in ["mom", "multi-branched", "comom"]:
        yield f"solve 5×5×20 by {method}", partial(solve, closed(5, 5, 20), method)
    for method in ["convolution", "mva", "lbanc", "recal"]:
        yield f"solve 3×3×40 by {method}", partial(solve, closed(3, 3, 40), method)
    pools = closed(4, 4, 100, think=50_000, servers=[16, 16, 1, 1])
    yield "solve 4×4×100, two pools", partial(solve, pools)
    pools = closed(3, 1, 2000, think=50_000, servers=[8, 32, 64])
    yield "solve 3×1×2000, three pools", partial(solve, pools)
    for method in ["mom", "multi-branched", "comom", "convolution", "mva", "lbanc", "recal"]:
        yield f"solve 3×3×10 by {method}", partial(solve, closed(3, 3, 10), method)
    pools = closed(3, 2, 6, servers=[2, 3, 1])
    for method in ["lld", "finite-difference", "enumeration", "convolution", "mva"]:
        yield f"solve 3×2×6, two pools, by {method}", partial(solve, pools, method)
    yield "solve a mixed network", partial(solve, qn.example("mixed"))
    stations = {"cpu": {"demand": 0.5, "servers": 4}, "disk": {"demand": 0.1}}
    yield (
        "solve an open network",
        partial(solve, qn.Network({"web": {"arrival_rate": 3}}, stations)),
    )


def questions():
    small, large = closed(3, 2, 4), closed(4, 4, 100)
    for name, network in [("3×2×4", small), ("4×4×100", large)]:
        yield f"solve and print {name}", text_of(qn.solve, network)
        yield f"solve as JSON {name}", json_of(qn.solve, network)
        yield f"normalizing_constant {name}", partial(qn.normalizing_constant, network)
        yield f"marginal {name}", json_of(qn.marginal, network, "q1")
        yield f"sensitivity {name}", json_of(qn.sensitivity, network)
        yield f"bounds {name}", json_of(qn.bounds, network)
    yield "sweep 3×2×4", json_of(qn.sweep, small, "c1", 4)
    yield "sweep 3×2×100", json_of(qn.sweep, closed(3, 2, 100), "c1", 100)
    yield "bounds 50×1×10⁹", json_of(qn.bounds, closed(50, 1, 10**9))
    yield "bounds 10×10×10", json_of(qn.bounds, closed(10, 10, 10))
    yield "bounds 100×100×10⁴", json_of(qn.bounds, closed(100, 100, 10**4))
    yield "matrices 3×2×4", json_of(qn.matrices, small)
    doubles = {"throughput": [float(X) for X in qn.solve(small).throughput.tolist()]}
    yield "verify 3×2×4", text_of(qn.verify, small, doubles)
    pool = qn.closed([0.16, 0.005], 100, think=0.5, servers=[16, 1])
    for algorithm in ["mva", "convolution"]:
        yield f"stability of {algorithm}", json_of(qn.stability, pool, algorithm, points=2)
    for algorithm in ["mom", "minor-basis"]:
        yield f"stability of {algorithm}", json_of(qn.stability, closed(3, 2, 30), algorithm)


def formulas():
    def G_of(network):
        return qn.formula(network).G

    for queues, classes, jobs in [(2, 1, 2), (2, 2, 2), (3, 3, 3), (2, 1, "N"), (4, 1, "N")]:
        demands = [[f"D{k}_{r}" for r in range(classes)] for k in range(queues)]
        network, size = qn.closed(demands, [jobs] * classes), f"{queues}×{classes}×{jobs}"
        yield f"formula for G {size}", partial(G_of, network)
        if queues == 2:
            yield f"formulas as JSON {size}", json_of(qn.formula, network)


def files(folder):
    for size in [(2, 2), (200, 3)]:
        build = partial(qn.closed, random_demands(*size), [2] * size[1])
        yield f"closed {size[0]}×{size[1]}", build
    network = closed(300, 4, 100, think=5)
    for extension in ["toml", "json", "csv", "qn", "jmva"]:
        path = Path(folder, f"model.{extension}")
        qn.save(network, path)
        yield f"load 300×4 from .{extension}", partial(qn.load, path)


def processes():
    def process(*words):
        command = [sys.executable, *words]
        return partial(subprocess.run, command, capture_output=True, check=True, cwd=EXAMPLES)

    yield "import exactqn", process("-c", "import exactqn")
    for line in [
        "--help",
        "solve shop.toml --population 4,3,2",
        "solve shop.toml",
        "solve shop.toml --format json",
        "solve client-server.toml",
        "solve mixed.toml",
        "solve multi-tier.toml",
        "bounds shop.toml",
        "bounds multi-tier.toml",
        "marginal shop.toml database",
        "marginal multi-tier.toml database",
        "sweep shop.toml --class buy",
        "sweep client-server.toml",
        "sensitivity shop.toml",
        "sensitivity multi-tier.toml",
        "matrices shop.toml",
    ]:
        yield f"exactqn {line}", process("-m", "exactqn", *line.split())


def cpu_seconds():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def turn(work):
    times, caches = [], bounded_caches()
    while sum(times) < TURN_SECONDS:
        for cache in caches:
            cache.cache_clear()
        if "sympy" in sys.modules:
            sys.modules["sympy"].core.cache.clear_cache()
        start = cpu_seconds()
        work()
        times.append(cpu_seconds() - start)
    return min(times)


def serve():
    """Print the names of the cases, and then the seconds of each name that is read."""
    with TemporaryDirectory() as folder:
        cases = dict([*solves(), *questions(), *formulas(), *files(folder), *processes()])
        print(*cases, sep="\t", flush=True)
        for name in sys.stdin:
            print(turn(cases[name.strip()]), flush=True)


def server(tree, bytecode):
    environment = os.environ | {"PYTHONPATH": str(tree), "PYTHONPYCACHEPREFIX": str(bytecode)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, __file__, "--serve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, cwd=tree, env=environment | {"PYTHONUTF8": "1"}, **pipes)


def row(name, before, now, seconds):
    def ask(tree):
        print(name, file=tree.stdin, flush=True)
        return float(tree.stdout.readline())

    ask(before), ask(now)  # The first call loads modules.
    turns, end = [], time.monotonic() + seconds
    while len(turns) < 6 or time.monotonic() < end:
        turns.append((ask(before), ask(now)))
        turns.append((ask(now), ask(before))[::-1])
    least = [1e3 * min(times) for times in zip(*turns, strict=True)]
    return [name, *least, median(new / old for old, new in turns)]


def compare(commit, pattern, seconds):
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "exactqn"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        bytecode = Path(folder, "bytecode")
        with server(folder, bytecode) as before, server(ROOT, bytecode) as now:
            names, _ = (tree.stdout.readline().strip().split("\t") for tree in (before, now))
            return [row(name, before, now, seconds) for name in names if re.search(pattern, name)]


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        sys.exit(serve())
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("pattern", nargs="?", default="", help="of the names of the cases to run")
    parser.add_argument("--seconds", type=float, default=1, help="the least time for each case")
    rows = compare(**vars(parser.parse_args()))
    print(markdown(["case", "before (ms)", "now (ms)", "ratio"], rows))
    sys.exit(any(ratio > ALLOWED for *_, ratio in rows))
