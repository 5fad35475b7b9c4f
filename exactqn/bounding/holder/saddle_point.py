"""The saddle-point bound on a single-class constant, at a cost that does not grow with N.

The generating function F(z) = e^{Zz} ∏ₖ (1 − Dₖz)^{−mₖ} has no negative coefficient, so
G(N) ≤ F(z) / z^N for every z between 0 and 1 / D_max. We write z = 1 / (D_max + t), which keeps
its distance from the pole free of cancellation.
"""

from collections.abc import Sequence

from flint import arb
from gmpy2 import mpq

from exactqn.numbers.balls import ball

_NEWTON_STEPS = 30


def log_constant_bound(queues: Sequence[tuple[mpq, mpq]], think: mpq, jobs: int) -> arb:
    """ln (F(z) / z^N) near its minimum, for queues given as (demand, copies), all above 0."""
    largest = max((demand for demand, _ in queues), default=mpq(0))
    terms = [(ball(copies), ball(demand), ball(largest - demand)) for demand, copies in queues]
    Z, D_max, N = ball(think), ball(largest), arb(jobs)
    t = _root([(Z, D_max), *((m * D, gap) for m, D, gap in terms)], N)
    log_queues = sum(m * (D / (gap + t)).log1p() for m, D, gap in terms)
    return Z / (D_max + t) + log_queues + N * (D_max + t).log()


def _root(poles: Sequence[tuple[arb, arb]], jobs: arb) -> arb:
    """Approximate the t > 0 with Σ a / (gap + t) = N. Any t > 0 gives a true bound.

    The reciprocal of the sum is concave, so Newton's method on it rises steadily to the root.
    """
    t = max((a / jobs - gap).mid() for a, gap in poles)
    for _ in range(_NEWTON_STEPS):
        total = slope = arb(0)
        for a, gap in poles:
            distance = gap + t
            share = a / distance
            total += share
            slope += share / distance
        step = (total / jobs - 1) * total / slope
        # The logarithm of the bound can still fall by about (total − N) · step / (D_max + t).
        if not (total - jobs) * step > (poles[0][1] + t) / 64:
            break
        t = (t + step).mid()
    return t
