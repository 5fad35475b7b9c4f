"""What the benchmarks share: models, timing, the reference programs and tables."""

import importlib.util
import random
import re
import sys
import time
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "speed.md"
REFERENCE = Path(__file__).parents[2] / "shared" / "reference" / "minor_basis_integers.py"


def random_demands(queues, classes, largest=100_000, seed=1):
    generator = random.Random(seed)
    return [[generator.randint(1, largest) for _ in range(classes)] for _ in range(queues)]


def random_tiers(
    stations, classes, jobs, seed, visit=1, pools=(2, 4, 8, 16, 32), load=0.85, think=10
):
    """The arguments of `qn.closed` for pools that a class visits with the probability `visit`.

    Users who never waited would keep the first pool busy to `load`, and the others less.
    """
    generator = random.Random(seed)
    servers, demands = generator.choices(pools, k=stations), []
    for k, count in enumerate(servers):
        shares = [
            generator.randint(2, 10) * (r == k % classes or generator.random() < visit)
            for r in range(classes)
        ]
        busy = min(load, 1) * generator.uniform(0.2, 0.9) if k else load
        total = busy * count * (think or 10) / jobs
        demands.append([float(f"{total * share / sum(shares):.2g}") for share in shares])
    everyone = {"population": [jobs] * classes, "think": [think] * classes}
    return everyone | {"demands": demands, "servers": servers}


def best_time(work, repeats=5, budget=3.0):
    """The least seconds of up to `repeats` runs, stopping once `budget` seconds are spent."""
    times = []
    while len(times) < repeats and sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def bounded_caches():
    """List the caches in which the package keeps what it found of recent models."""
    modules = [module for name, module in sys.modules.items() if name.startswith("exactqn.")]
    values = [value for module in modules for value in vars(module).values()]
    return [
        value for value in values if hasattr(value, "cache_info") and value.cache_info().maxsize
    ]


def forget_plans():
    """Clear those caches, so that a repeated solve plans anew."""
    for cache in bounded_caches():
        cache.cache_clear()


def reference():
    """The reference program's `constant(demands, population, think, copies)`, if it is there."""
    if not REFERENCE.exists():
        return None
    spec = importlib.util.spec_from_file_location("reference", REFERENCE)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.constant


def write_table(name, table, without=()):
    """Replace the table that follows the comment `name` in the manual, if it has one.

    Readers lack the reference programs, so the rows and columns about them are left out. So are
    the project's own targets, and the columns `without`.
    """
    page = PAGE.read_text("utf-8")
    if f"<!-- {name} -->" not in page:
        return
    lines = [[cell.strip() for cell in line[1:-1].split("|")] for line in table.splitlines()]
    unwanted = "|".join(["reference", "target", *without])
    kept = [i for i, title in enumerate(lines[0]) if not re.search(unwanted, title)]
    header, _, *rows = (
        [cells[i] for i in kept] for cells in lines if not re.search("reference,", "|".join(cells))
    )
    between = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text = between.sub(rf"\g<1>\n{markdown(header, rows)}\n\n\g<2>", page)
    PAGE.write_text(text, "utf-8")


def markdown(header, rows):
    def cell(value):
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
        return "-" if value is None else str(value)

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)
