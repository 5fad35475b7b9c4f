"""The lower bound (15) of Anselmi and Cremonesi (2008), iterated as in their Algorithm 1.

After (7), the b bottlenecks hold at least a = N − Q̂ jobs. Their utilization U = D_max X
then has U ≥ a / (a + b − b U′^N) for every U′ ≤ U.
"""

from dataclasses import dataclass

from flint import arb
from gmpy2 import mpq

from exactqn.bounding.throughput.equivalent_open import Saturation
from exactqn.numbers.balls import KEPT_BITS, ball, working_precision
from exactqn.numbers.rationals import bits_of
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price

_LONGEST_EXACT_POWER = 256
_UNCHECKED_ITERATIONS = 10_000
# A long power is rounded down to a multiple of this unit.
_UNIT, _SCALE = mpq(1, 2**KEPT_BITS), arb(2**KEPT_BITS)


@dataclass(frozen=True)
class Stopping:
    """When to stop: after so many iterations, or once one gains no more than this share."""

    iterations: int
    tolerance: mpq


def iterated_lower(limit: Saturation, jobs: int, stopping: Stopping) -> tuple[mpq, int]:
    """Bound X for N ≥ `limit.smallest_population`, and count the iterations."""
    N, b = jobs - limit.held, limit.bottleneck_copies
    a = N - limit.q_hat
    U, total, growth = mpq(0), a + b, 1 + stopping.tolerance
    with working_precision(2 * KEPT_BITS + N.bit_length()):
        for done in range(1, stopping.iterations + 1):
            previous, U = U, max(U, a / (total - b * _power_below(U, N)))
            if growth * previous >= U:
                break
            if done == _UNCHECKED_ITERATIONS:
                cost = Cost(price(fraction_step=2.5 * magnitude(stopping.iterations)), 0)
                cost.check("Algorithm 1", "use fewer iterations, or the bound `polynomial`")
    return U / limit.largest_demand, done


def _power_below(base: mpq, exponent: int) -> mpq:
    """Raise to a power, rounding a long one down, since exact iterates grow N-fold in length."""
    if exponent * bits_of(base) <= _LONGEST_EXACT_POWER:
        return base**exponent
    scaled = (ball(base) ** exponent * _SCALE).lower()
    return int(scaled.floor().unique_fmpz() or 0) * _UNIT if scaled > 1 else mpq(0)
