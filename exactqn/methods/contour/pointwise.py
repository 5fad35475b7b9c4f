"""Sum every series of the integrand over nodes in floating point, with a bound on the rounding.

A computed factor ĥ with the error e gives h = ĥ·(1 + δ), |δ| ≤ e/|ĥ|, so the product is off by at
most its modulus times exp(Σ m·e/|ĥ|) − 1. A series of a mean divides the computed product by the
computed ĥ, which takes that factor and its error out again, however small it is. Only 0 must be
kept away.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from operator import mul
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb

from exactqn.methods.contour.dense.nodes import Batch, Nodes
from exactqn.methods.contour.factors import Factors, reciprocal
from exactqn.methods.contour.floats import CHORD, PRODUCT, SLACK, Array, Format
from exactqn.numbers.arithmetic import power_by_squaring
from exactqn.numbers.balls import working_precision

# From the factors, angles, chords and weights of a batch to its sums by row and column, and the
# bounds on their errors by row.
Kernel: TypeAlias = Callable[[Factors, Array, Array, Array], tuple[Array, Array]]

# In units of ε: dividing by H, multiplying by another series, and the error of e^(iθ).
LAST_STEPS = 2 * PRODUCT + 4 + 3.2 * CHORD + 1
# Past this Σ m·e/|ĥ|, what has underflowed might grow back beyond `Format.floor`.
LARGEST_LOG_ERROR = 30
_LARGER_THAN_A_BATCH = 2**24


def float_sums(
    factors: Factors, nodes: Nodes, batches: Iterable[Batch], kernel: Kernel
) -> tuple[Array, Array]:
    """Return Σ Re(series) by row and column, and bounds on its error. They may be infinite."""
    form = factors.format
    # glibc returns each batch's arrays to the system until it has freed one larger block (see
    # M_MMAP_THRESHOLD in mallopt(3)). The page faults would double the time.
    np.empty(_LARGER_THAN_A_BATCH, np.uint8)
    kinds, stations = factors.pole.shape
    total = _PairwiseSum((1 + (kinds - 1) * stations, 1 + len(nodes.periods)), form)
    with working_precision(128):
        turn, step = form.rounded([2 * arb.pi(), 2 * arb.pi() / nodes.periods[0]])
    with np.errstate(all="ignore"):
        for lines, line, steps in batches:
            span, local = slice(line[0], line[-1] + 1), line - line[0]
            outer = (form.quotients(lines.outer[:, span], nodes.denominator) * turn).astype(
                form.real
            )
            shift = form.quotients(lines.shift[span], nodes.denominator)[local]
            angles = np.empty((len(nodes.periods), len(line)), form.real)
            chords = np.empty(angles.shape, form.complex)
            angles[0], angles[1:] = (steps - shift) * step, outer.take(local, axis=1)
            chords[0], chords[1:] = form.chords(angles[0]), form.chords(outer).take(local, axis=1)
            part, error = kernel(factors, angles, chords, lines.weight[line].astype(form.real))
            total.add(part, error[:, None])
        return total.result()


class _PairwiseSum:
    """A sum of arrays with errors, in which each goes through a logarithmic number of additions."""

    def __init__(self, shape: tuple[int, int], format: Format) -> None:
        self._unit, self._count = format.unit, 0
        self._partial = [np.zeros(shape, format.real)]
        self._errors = np.zeros(shape, np.promote_types(format.real, np.float64))

    def add(self, term: Array, error: Array) -> None:
        self._partial.append(term)
        self._errors += error
        self._count += 1
        while len(self._partial) > 1 + self._count.bit_count():
            self._merge()

    def result(self) -> tuple[Array, Array]:
        while len(self._partial) > 1:
            self._merge()
        return self._partial[0], SLACK * self._errors

    def _merge(self) -> None:
        self._partial.append(self._partial.pop() + self._partial.pop())
        self._errors += self._unit * abs(self._partial[-1])


class Pointwise(NamedTuple):
    """The stations' series and F at each node. No H is nearer to 0 than its error."""

    series: Array
    series_errors: Array
    product: Array
    error: Array
    blame: Array  # the share of one factor H in that error, by station


def pointwise(factors: Factors, angles: Array, chords: Array, additions: int) -> Pointwise:
    """Evaluate at each node. The error of F allows for a sum with so many `additions`."""
    form = factors.format
    values, errors = factors.stations(angles, chords)
    product, log_error = factors.exponential(angles, chords)
    factor, factor_error = values[0], errors[0]
    size = abs(factor)
    if (vanishing := size < factor_error).any():
        factor[vanishing] = size[vanishing] = factor_error[vanishing]
        factor_error[vanishing] *= 3
    blame = factor_error / size
    log_error += factors.powers.astype(form.real) @ blame
    log_error += log_error_of_products(factors, additions)
    product *= factor.prod(axis=0)
    for k in np.flatnonzero(factors.powers > 1):
        # Repeated squaring errs like as many products in a row.
        product *= power_by_squaring(factor[k], int(factors.powers[k]) - 1, mul)
    relative = np.where(log_error <= LARGEST_LOG_ERROR, np.expm1(log_error), np.inf)
    error = abs(product) * relative + form.floor * (1 + relative)
    return Pointwise(values, errors, product, error, blame / log_error)


def pointwise_rows(
    factors: Factors, angles: Array, chords: Array, additions: int = 0
) -> tuple[Array, Array]:
    """Return F and the series of the means, by row and node, and bounds on their errors."""
    values, errors, product, error, blame = pointwise(factors, angles, chords, additions)
    rows = np.empty((1 + values[1:].size // len(product), len(product)), factors.format.complex)
    bounds = np.empty(rows.shape, factors.format.real)
    rows[0], bounds[0] = product, error
    if len(rows) > 1:
        others, norm = reciprocal(values[0])
        others *= product
        np.multiply(values[1:], others, out=rows[1:].reshape(values[1:].shape))
        gain = np.sqrt(norm)
        inherited, own = (
            gain * (whole_blame(factors) - blame) * error,
            gain * (abs(product) + error),
        )
        np.add(
            abs(values[1:]) * inherited, errors[1:] * own, out=bounds[1:].reshape(errors[1:].shape)
        )
    return rows, bounds


def numpy_kernel(
    factors: Factors, angles: Array, chords: Array, weights: Array
) -> tuple[Array, Array]:
    """Sum over one batch."""
    form, count = factors.format, len(weights)
    rows, bounds = pointwise_rows(factors, angles, chords, additions=2 * count)
    # Re(s·z) is the real inner product of s and the conjugate of z.
    columns = np.ones((1 + len(chords), count), form.complex)
    columns[1:] += chords.conj()
    columns *= weights
    return rows.view(form.real) @ columns.view(form.real).T, bounds @ weights


def log_error_of_products(factors: Factors, additions: int) -> float:
    """Bound the relative error of multiplying the factors, and of a sum of so many additions."""
    roundings = PRODUCT * float(factors.powers.sum()) + LAST_STEPS + additions + 2
    return SLACK * factors.format.unit * roundings


def whole_blame(factors: Factors) -> Array:
    """Return 1, with room for the rounding of a station's share before that is taken away."""
    form = factors.format
    return np.array(1 + form.real(2 * (len(factors.powers) + 8) * form.unit), form.real)
