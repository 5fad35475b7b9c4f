"""The rounded convolution and the residues in Arb, against the exact solve and a compiled MVA.

Run with `--exact` to include the exact solve of 10 tiers with 50 jobs, which takes minutes.
The times are the methods' own, for 7 digits of G and every mean, waiting jobs included.
"""

import sys
import time
from fractions import Fraction
from functools import partial
from importlib.util import find_spec

from harness import REFERENCE, best_time, markdown, random_demands

import exactqn as qn
from exactqn.methods import residue_balls, rounded_convolution
from exactqn.methods.rounded_convolution import escalation, estimate
from exactqn.methods.rounded_convolution.occupancy import occupancy
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.run import Run

RUN = Run(digits=7, waiting=True)


def closed(demands, population, think=None, servers=None):
    rows = [[Fraction(str(demand)) for demand in row] for row in demands]
    rates = [range(1, count + 1) for count in servers or ()]
    return ClosedModel.of(rows, population, think, rates=rates)


def both_ways(work):
    """The seconds with NumPy alone, and with the extra `fast` once it is loaded."""
    has_numba, estimate.has_numba = estimate.has_numba, lambda: False
    plain = best_time(work)
    estimate.has_numba = has_numba
    escalation.kernels_for(2, compiled=True)
    rounded_convolution.means(closed([[1, 2]], [2, 2], servers=[2]), RUN)  # This loads the loops.
    return plain, best_time(work) if has_numba() else None


def exact_seconds(keys):
    return best_time(partial(qn.solve, qn.closed(**keys)))


def fixed_rate_rows():
    for queues, classes, jobs in [(100, 1, 500), (200, 3, 6), (30, 10, 1), (3, 2, 1000)]:
        keys = {"demands": random_demands(queues, classes), "population": [jobs] * classes}
        model, name, exact = closed(**keys), f"{queues} × {classes} × {jobs}", exact_seconds(keys)
        yield [name, *both_ways(partial(rounded_convolution.means, model, RUN)), exact, None]
    marginal = partial(occupancy, model, 0, None, RUN)
    exact = best_time(partial(qn.marginal, qn.closed(**keys), 0))
    yield [f"{name}, a marginal", *both_ways(marginal), exact, None]


def tier_rows():
    sys.path.append(str(REFERENCE.parent))
    from shapes import tiers

    for jobs in (50, 200):
        keys, mva = tiers(10, 3, jobs, 1, think=0), None
        if find_spec("numba"):
            from compiled_pool_mva import throughputs

            throughputs(**keys | {"population": [1] * 3})
            mva = best_time(partial(throughputs, **keys))
        exact = exact_seconds(keys) if jobs == 50 and "--exact" in sys.argv else None
        solve = partial(rounded_convolution.means, closed(**keys), RUN)
        yield [f"tiers(10, 3, {jobs}, think=0)", *both_ways(solve), exact, mva]
    marginal = partial(occupancy, closed(**tiers(10, 3, 200, 1)), 1, None, RUN)
    yield ["tiers(10, 3, 200), a marginal", *both_ways(marginal), None, None]


def residue_rows():
    demands = [[demand] for demand in range(1, 11) for _ in range(5)]
    for think in (0, 10**6, 2 * 10**8):
        solve = partial(residue_balls.means, closed(demands, [2 * 10**7], [think]), RUN)
        yield [f"50 × 1 × 2·10⁷ in 10 groups, think {think:,}", best_time(solve), None, None, None]


def main():
    time.perf_counter = time.process_time  # CPU seconds, so that a busy machine matters less
    rows = [*fixed_rate_rows(), *(tier_rows() if REFERENCE.exists() else ()), *residue_rows()]
    print(markdown(["model", "NumPy (s)", "`fast` (s)", "exact (s)", "compiled MVA (s)"], rows))


if __name__ == "__main__":
    main()
