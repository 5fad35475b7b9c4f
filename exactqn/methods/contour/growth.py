"""Estimate in doubles how the integrand grows off its point, and what cancellation costs a mean.

A mean's series has its mass at more jobs than F has. Its coefficient is then a smaller part of its
integrand, by a factor that is called its shortfall here. Plans use all this, and no bound does.
"""

import math

import numpy as np

from exactqn.methods.contour.float_factors import BATCH_VALUES, FloatFactors
from exactqn.numbers.arrays import Array

# The normal law is trusted for the log of a shortfall up to this.
MOST_SHORTFALL = 30
# A period so many times longer than the normal law needs is held open by a pole.
_WIDE = 1.6


def log_growth(factors: FloatFactors, logs: Array) -> tuple[Array, Array]:
    """Estimate the log of the integrand at the real points x·exp(logs), by class and point.

    Returns that of F, and what the worst series adds to it. Outside the domain both are infinite.
    """
    size = max(1, BATCH_VALUES // max(1, factors.pole.size))
    if logs.shape[1] > size:
        parts = [log_growth(factors, logs[:, i : i + size]) for i in range(0, logs.shape[1], size)]
        plain, worst = np.concatenate(parts, axis=1)
        return plain, worst
    growth = np.expm1(logs)
    changes = factors.shares @ growth
    excess = -factors.backlog[:, None] * changes
    values = factors.series(changes, 1 / (1 + excess))
    plain = factors.thinking @ growth - factors.population @ logs
    plain += factors.powers @ np.log(values[0])
    plain -= factors.exponents[factors.raised] @ np.log1p(excess[factors.raised])
    worst = np.log((values[1:] / values[0]).max(axis=(0, 1), initial=1))
    worst += logs.max(axis=0, initial=0) if len(values) > 1 else 0
    # Close to a pole or to v = 0, doubles say nothing.
    inside = ((excess > 1e-9 - 1) & (values[0] > 1e-290)).all(axis=0)
    inside &= np.isfinite(plain + worst)
    return np.where(inside, plain, np.inf), np.where(inside, worst, np.inf)


def is_held_open(widths: Array, log_error: float) -> Array:
    """Tell of each period, in standard deviations, whether a pole makes it longer than usual."""
    return widths >= _WIDE * math.sqrt(4 - 2 * log_error)


def extra_jobs(factors: FloatFactors) -> Array:
    """Return how many more jobs than F each series of a mean has, by series and station."""
    poles = factors.pole + factors.double_pole
    tails = (factors.degrees + 1) * poles + factors.backlog * (poles + factors.double_pole)
    moments = factors.head_moments + tails  # the mean power of v, plus 1
    return np.asarray(moments[1:] + 1 - moments[0])


def log_shortfalls(factors: FloatFactors, precision: Array) -> Array:
    """Estimate the log of each shortfall by the normal law, given the inverse of the covariance."""
    along_shares = ((factors.shares @ precision) * factors.shares).sum(axis=1)
    return np.asarray(np.fmin(extra_jobs(factors) ** 2 * along_shares / 2, MOST_SHORTFALL))
