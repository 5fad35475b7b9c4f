"""Evaluate every series of the integrand at nodes in floating point, and bound the rounding.

This goes on with the running error analysis (Wilkinson, 1963) of the factors.
A computed factor ĥ with the error e gives h = ĥ·(1 + δ), |δ| ≤ e/|ĥ|, so the product is off by at
most its modulus times exp(Σ m·e/|ĥ|) − 1. A series of a mean divides the computed product by the
computed ĥ, which takes that factor and its error out again, however small it is. Only 0 must be
kept away.
"""

from operator import mul
from typing import NamedTuple

import numpy as np

from exactqn.methods.contour.float_factors import FloatFactors, reciprocal
from exactqn.methods.contour.node_format import CHORD, PRODUCT, SLACK
from exactqn.numbers.arithmetic import power_by_squaring
from exactqn.numbers.arrays import Array

# In units of ε: dividing by H, multiplying by another series, and the error of e^(iθ).
LAST_STEPS = 2 * PRODUCT + 4 + 3.2 * CHORD + 1
# Past this Σ m·e/|ĥ|, what has underflowed might grow back beyond `NodeFormat.floor`.
LARGEST_LOG_ERROR = 30


class Pointwise(NamedTuple):
    """The stations' series and F at each node. No H is nearer to 0 than its error."""

    series: Array
    series_errors: Array
    product: Array
    error: Array
    error_shares: Array  # the share of one factor H in that error, by station


def pointwise(factors: FloatFactors, angles: Array, chords: Array, additions: int) -> Pointwise:
    """Evaluate at each node. The error of F allows for a sum with so many `additions`."""
    form = factors.format
    values, errors = factors.stations(angles, chords)
    product, log_error = factors.exponential(angles, chords)
    factor, factor_error = values[0], errors[0]
    size = abs(factor)
    if (vanishing := size < factor_error).any():
        factor[vanishing] = size[vanishing] = factor_error[vanishing]
        factor_error[vanishing] *= 3
    own_errors = factor_error / size
    log_error += factors.powers.astype(form.dtype) @ own_errors
    log_error += log_error_of_products(factors, additions)
    product *= factor.prod(axis=0)
    for k in np.flatnonzero(factors.powers > 1):
        # Repeated squaring errs like as many products in a row.
        product *= power_by_squaring(factor[k], int(factors.powers[k]) - 1, mul)
    relative = np.where(log_error <= LARGEST_LOG_ERROR, np.expm1(log_error), np.inf)
    error = abs(product) * relative + form.floor * (1 + relative)
    return Pointwise(values, errors, product, error, own_errors / log_error)


def pointwise_rows(
    factors: FloatFactors, angles: Array, chords: Array, additions: int = 0
) -> tuple[Array, Array]:
    """Return F and the series of the means, by row and node, and bounds on their errors."""
    values, errors, product, error, error_shares = pointwise(factors, angles, chords, additions)
    rows = np.empty((1 + values[1:].size // len(product), len(product)), factors.format.complex)
    bounds = np.empty(rows.shape, factors.format.dtype)
    rows[0], bounds[0] = product, error
    if len(rows) > 1:
        others, norm = reciprocal(values[0])
        others *= product
        np.multiply(values[1:], others, out=rows[1:].reshape(values[1:].shape))
        gain = np.sqrt(norm)
        inherited = gain * (whole_error_share(factors) - error_shares) * error
        own = gain * (abs(product) + error)
        np.add(
            abs(values[1:]) * inherited, errors[1:] * own, out=bounds[1:].reshape(errors[1:].shape)
        )
    return rows, bounds


def log_error_of_products(factors: FloatFactors, additions: int) -> float:
    """Bound the relative error of multiplying the factors, and of a sum of so many additions."""
    roundings = PRODUCT * float(factors.powers.sum()) + LAST_STEPS + additions + 2
    return SLACK * factors.format.unit * roundings


def whole_error_share(factors: FloatFactors) -> Array:
    """Return 1, with room for the rounding of a station's share before that is taken away."""
    form = factors.format
    return np.array(1 + form.dtype(2 * (len(factors.powers) + 8) * form.unit), form.dtype)
