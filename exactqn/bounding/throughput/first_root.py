"""The tightest bound that the polynomial (12) of Anselmi and Cremonesi (2008) allows.

f(U) = a − (a + b) U + b U^(N+1), with a = N − Q̂, is at most 0 at the true U = D_max X. It is
convex with f(0) = a and f(1) = 0, so the bound is its first root. The degree may be 10^9, so
the three terms are evaluated in balls, and never laid out as a polynomial.

The root is certified to about 62 bits.
"""

from flint import arb
from gmpy2 import mpq

from exactqn.bounding.throughput.equivalent_open import Saturation
from exactqn.numbers.balls import KEPT_BITS, ball, rounded_down, rounded_up, working_precision

# Even at a double root, each of Newton's steps gains a bit.
_MOST_STEPS = 4 * KEPT_BITS


def root_lower(limit: Saturation, jobs: int) -> mpq:
    """Bound X for N ≥ `limit.smallest_population`."""
    N = jobs - limit.held
    return first_root(N - limit.q_hat, limit.bottleneck_copies, N)[0] / limit.largest_demand


def first_root(a: mpq, b: mpq, jobs: int) -> tuple[mpq, mpq]:
    """Enclose the first root of f, with a relative width of about 2^−62.

    By convexity, a step of Newton's from the left never passes the root, and a point where
    f < 0 lies beyond it. Balls certify both.
    """
    if a in (0, b * jobs) or jobs == 1:
        return a / (b * jobs), a / (b * jobs)
    with working_precision(3 * KEPT_BITS + 2 * jobs.bit_length()):
        A, B = ball(a), ball(b)

        def f(U: arb) -> arb:
            return A - (A + B) * U + B * U ** (jobs + 1)

        below = (A / (A + B)).lower()
        for _ in range(_MOST_STEPS):
            above = (below + below / 2**KEPT_BITS).upper()
            if above >= 1 or f(above) < 0:
                return rounded_down(below), min(rounded_up(above), mpq(1))
            descent = A + B - B * (jobs + 1) * below**jobs
            below = max(below, (below + f(below) / descent).lower())
        return rounded_down(below), mpq(1)
