"""A single-class constant by its dominant pole: (13) of Anselmi and Cremonesi (undated).

It is an estimate, and not a bound.
"""

from collections.abc import Sequence

from flint import arb
from gmpy2 import mpq

from exactqn.numbers.balls import ball
from exactqn.runtime.errors import MethodError


def log_constant_estimate(queues: Sequence[tuple[mpq, mpq]], think: mpq, jobs: int) -> arb:
    """ln of C(N + b − 1, N) D_max^N ∏ₖ (1 − Dₖ / D_max)^{−mₖ}, over the queues below D_max.

    b counts the copies at D_max. With b = 1 this is (13), and otherwise its analogue.
    """
    if think:
        raise MethodError("the estimate (13) needs a model without think times and delays")
    D_max = max(demand for demand, _ in queues)
    b = ball(sum(copies for demand, copies in queues if demand == D_max))
    ways = (b + jobs).lgamma() - b.lgamma() - arb(jobs + 1).lgamma()
    rest = sum(ball(m) * ball(D / (D_max - D)).log1p() for D, m in queues if D_max != D)
    return ways + jobs * ball(D_max).log() + rest
