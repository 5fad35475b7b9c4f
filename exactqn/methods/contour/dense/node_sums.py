"""Sum every series of the integrand over nodes, in floating point or in Arb, with the rounding.

Batches of floats are added pairwise (Higham, 2002, §4.1). Arb gives the digits that floats lack.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from exactqn.methods.contour.dense.nodes import NodeBatch, Nodes
from exactqn.methods.contour.float_factors import FloatFactors
from exactqn.methods.contour.integrand import Integrand
from exactqn.methods.contour.node_format import SLACK, NodeFormat
from exactqn.methods.contour.pointwise import pointwise_rows
from exactqn.numbers.arrays import Array
from exactqn.numbers.balls import Dyadic, dyadic_of_middle, working_precision
from exactqn.numbers.floats import dyadic_of_float

# From the factors, angles, chords and weights of a batch to its sums by row and column, and the
# bounds on their errors by row.
Kernel: TypeAlias = Callable[[FloatFactors, Array, Array, Array], tuple[Array, Array]]

_LARGER_THAN_A_BATCH = 2**24


class NodeSums(NamedTuple):
    """Σ Re(series) and bounds on its error, row after row. Unlike balls, these numbers pickle."""

    values: list[float | Dyadic]
    errors: list[float | Dyadic]


def float_sums(
    factors: FloatFactors, nodes: Nodes, batches: Iterable[NodeBatch], kernel: Kernel
) -> NodeSums | None:
    """Sum in the format of `factors`, or return None if no finite bound holds."""
    form = factors.format
    # glibc returns each batch's arrays to the system until it has freed one larger block (see
    # M_MMAP_THRESHOLD in mallopt(3)). The page faults would double the time.
    np.empty(_LARGER_THAN_A_BATCH, np.uint8)
    kinds, stations = factors.pole.shape
    total = _PairwiseSum((1 + (kinds - 1) * stations, 1 + len(nodes.periods)), form)
    with working_precision(128):
        step = form.rounded([2 * arb.pi() / nodes.periods[0]])
    for lines, line, steps in batches:
        span, local = slice(line[0], line[-1] + 1), line - line[0]
        outer = form.angles(lines.outer[:, span], nodes.denominator)
        shift = form.quotients(lines.shift[span], nodes.denominator)[local]
        angles = np.empty((len(nodes.periods), len(line)), form.dtype)
        chords = np.empty(angles.shape, form.complex)
        angles[0], angles[1:] = (steps - shift) * step, outer.take(local, axis=1)
        chords[0], chords[1:] = form.chords(angles[0]), form.chords(outer).take(local, axis=1)
        part, error = kernel(factors, angles, chords, lines.weight[line].astype(form.dtype))
        total.add(part, error[:, None])
    values, errors = total.result()
    if not (factors.fits and np.isfinite(values + errors).all()):
        return None
    return NodeSums(_exactly(values), _exactly(errors))


def numpy_kernel(
    factors: FloatFactors, angles: Array, chords: Array, weights: Array
) -> tuple[Array, Array]:
    """Sum over one batch, as a `Kernel`."""
    form, count = factors.format, len(weights)
    rows, bounds = pointwise_rows(factors, angles, chords, additions=2 * count)
    # Re(s·z) is the real inner product of s and the conjugate of z.
    columns = np.ones((1 + len(chords), count), form.complex)
    columns[1:] += chords.conj()
    columns *= weights
    return rows.view(form.dtype) @ columns.view(form.dtype).T, bounds @ weights


def ball_sums(integrand: Integrand, nodes: Nodes, batches: Iterable[NodeBatch]) -> NodeSums | None:
    """Sum in Arb, or return None if a ball is not finite."""
    sums = arb_mat(integrand.rows, 1 + len(nodes.periods))
    whole = nodes.denominator
    for lines, line, steps in batches:
        with working_precision(integrand.bits):
            unit = acb(0, 2 * arb.pi() / whole)
            rows, columns = [], []
            for i, j in zip(line.tolist(), steps.tolist(), strict=True):
                logs = [unit * (j * whole - int(lines.shift[i])) / nodes.periods[0]]
                logs += [unit * turns for turns in lines.outer[:, i].tolist()]
                weight = int(lines.weight[i])
                rows.append(integrand.at(logs))
                columns.append([acb(weight), *(weight * log.exp() for log in logs)])
            sums += (acb_mat(rows).transpose() * acb_mat(columns)).real
    balls = sums.entries()
    if not all(each.is_finite() for each in balls):
        return None
    return NodeSums([*map(dyadic_of_middle, balls)], [dyadic_of_middle(s.rad()) for s in balls])


class _PairwiseSum:
    """A sum of arrays with errors, in which each goes through a logarithmic number of additions."""

    def __init__(self, shape: tuple[int, int], format: NodeFormat) -> None:
        self._unit, self._count = format.unit, 0
        self._partial = [np.zeros(shape, format.dtype)]
        self._errors = np.zeros(shape, np.promote_types(format.dtype, np.float64))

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


def _exactly(numbers: Array) -> list[float | Dyadic]:
    return [x if isinstance(x, float) else dyadic_of_float(x) for x in numbers.ravel().tolist()]
