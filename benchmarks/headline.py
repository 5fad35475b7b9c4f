"""The 11 × 11 model: checks of its solution, and the size of its tasks on a cluster."""

import pickle
import time
from dataclasses import replace
from itertools import islice

from contenders import Shape
from harness import best_time, markdown

from exactqn.methods import minor_basis
from exactqn.methods.integer_size import value_bits
from exactqn.methods.minor_basis.family import Family
from exactqn.methods.minor_basis.modular import PRIME_BITS
from exactqn.methods.minor_basis.modular.batches import PrimeBatch, word_primes
from exactqn.numbers.ratio import reduced
from exactqn.reduction.closed_network import tabulated_network
from exactqn.runtime.run import Run

HEADLINE = Shape(11, [10] + [9] * 10, largest=10**7)
_LANES = 16


def _values(model, path):
    start = time.perf_counter()
    means = minor_basis.means(model, Run(path=path))
    lengths = [list(map(reduced, row)) for row in means.queue_length]
    values = reduced(means.constant), list(map(reduced, means.throughput)), lengths
    return values, time.perf_counter() - start


def checks():
    model = tabulated_network(HEADLINE.network(), "checks").model
    (G, X, Q), _ = found = _values(model, "compiled")
    less = replace(model, population=(*model.population[:-1], model.population[-1] - 1))
    second, seconds = _values(model, "stepwise")
    passed = {
        "each class's queue lengths sum to its jobs": (
            tuple(map(sum, zip(*Q, strict=True))) == model.population
        ),
        "the last throughput is G(N − 1) / G(N), from a separate solve": (
            X[-1] * G == reduced(minor_basis.constant(less, Run()))
        ),
        f"every mean equals that of the stepwise path ({seconds:.0f} s)": second == found[0],
    }
    if not all(passed.values()):
        raise SystemExit(f"the headline model failed a check: {passed}")
    return markdown(["check", "exactly"], [[check, "yes"] for check in passed])


def tasks():
    """Three measured batches, and from their slope the population that fills 1,000 cores."""
    model, rows = tabulated_network(HEADLINE.network(), "tasks").model, []

    def batches(jobs):
        return value_bits(replace(model, population=(jobs,) * 11)) // (_LANES * PRIME_BITS) + 1

    for jobs in (10, 30, 90):
        points, primes = [(1,) * 11 + (jobs,) * 11], list(islice(word_primes(), _LANES))
        batch = PrimeBatch(Family(model).arrangement, points, 1, primes, compiled=True)
        answer = batch(Run().progress)
        seconds = best_time(lambda batch=batch: batch(Run().progress), 2)
        sizes = [len(pickle.dumps(message)) / 1000 for message in (batch, answer)]
        rows.append([jobs, batches(jobs), seconds, *sizes, batches(jobs) * seconds])
    jobs = rows[-1][0] * 1000 // rows[-1][1]
    slope = (rows[-1][2] - rows[0][2]) / (rows[-1][0] - rows[0][0])
    seconds = rows[-1][2] + slope * (jobs - rows[-1][0])
    rows.append(
        [f"{jobs:,} (extrapolated)", batches(jobs), seconds, *sizes, batches(jobs) * seconds]
    )
    return markdown(["jobs per class", "tasks", "s a task", "kB out", "kB back", "s in all"], rows)
