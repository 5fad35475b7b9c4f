"""The tables at the leaves of the tree: each part on the grid, and the weights of each axis.

A part's table has the axis `ROWS` first, for its factor of F and then the series of its means.
At a node that only carries a bound, the centre is 0 and the radius bounds the modulus. At a real
point each part is divided by its own value there, and the weight of the point makes up for that.
An entry at two real points is 0, since together they may lie outside the domain of F.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np
from flint import acb, arb
from gmpy2 import mpq

from exactqn.methods.contour.decay import Decay
from exactqn.methods.contour.float_factors import BATCH_VALUES, FloatFactors
from exactqn.methods.contour.node_format import CHORD, DOUBLE, NodeFormat, versines_of
from exactqn.methods.contour.pointwise import pointwise_rows
from exactqn.methods.contour.sparse.axes import GridAxis
from exactqn.methods.contour.sparse.discs import BallDiscs, Discs, FloatDiscs
from exactqn.methods.contour.sparse.parts import Part
from exactqn.numbers.arrays import Array
from exactqn.numbers.balls import ball, working_precision

# The nodes of each axis that one slice of the grid has.
Slice: TypeAlias = Sequence[range]

ROWS = -1
# Room for a few roundings of a bound in doubles. A wide margin would compound over the parts.
_UPWARD = 1 + 2.0**-20


class Leaves:
    """The maker of those tables in a format, or else in balls of `bits` bits."""

    def __init__(
        self, parts: Sequence[Part], axes: Sequence[GridAxis], format: NodeFormat | None, bits: int
    ) -> None:
        self.parts, self.axes, self.format, self.bits = parts, axes, format, bits
        self.arithmetic = FloatDiscs(format) if format else BallDiscs(bits)
        lengths = [axis.length for axis in axes]
        self._factors = [
            FloatFactors(part.integrand, part.format_in(format, lengths))
            for part in parts
            if format
        ]
        self._decays = [Decay(part.integrand) for part in parts]
        # By part, place among its axes, and node: the part around that real point, and its rows.
        self._tilted: dict[tuple[int, int, int], tuple[Decay, Array]] = {}
        with working_precision(bits):
            weights = [[_chernoff_weight(axis, g) for g in axis.growths] for axis in axes]
            for index, part in enumerate(parts):
                for place, r in enumerate(part.axes):
                    for side, growth in enumerate(axes[r].growths):
                        decay = Decay(part.tilted(place, growth))
                        logs = [ball(growth).log() if s == r else arb(0) for s in part.axes]
                        values = part.integrand.at(logs)
                        weights[r][side] *= values[0]
                        rows = np.array([_upper(value / values[0]) for value in values])
                        self._tilted[index, place, axes[r].on_circle + side] = decay, rows
            self._alias_weights = [list(map(_upper, each)) for each in weights]
        self._nodes: Callable[[int, NodeFormat | None], tuple[Array, Array]] = cache(self._nodes_of)
        self._versines = list(map(_versines, axes))

    def one(self) -> Discs:
        """Return the table of no axes whose entry is exactly 1."""
        centres = self.arithmetic.zeros([1])
        centres[0] = 1 if self.format else acb(1)
        return Discs((), centres.reshape(()), np.zeros(()))

    def weights(self, r: int, nodes: range) -> Discs:
        """Return the weights of an axis, times its period."""
        axis = self.axes[r]
        centres = self.arithmetic.zeros([axis.length])
        with working_precision(self.bits):
            centres[: axis.summed] += 2 if axis.folded else 1
            centres[0] -= int(axis.folded)
        radii = [0.0] * axis.summed
        if axis.dropped:
            radii.append(_UPWARD * min(axis.dropped, self._decays[r].axis_sum(0, axis.period, 2)))
        return self._vector(r, nodes, centres, radii + self._alias_weights[r])

    def points(self, r: int, nodes: range) -> Discs:
        """Return z / x along an axis."""
        axis = self.axes[r]
        centres, chords = self.arithmetic.zeros([axis.length]), self._nodes(r, self.format)[1]
        with working_precision(self.bits):
            centres[: axis.summed] = 1 + chords
        rounding = (np.pi * CHORD + 2) * self.format.unit if self.format else 0
        radii = [rounding] * axis.summed + [1.0] * bool(axis.dropped)
        return self._vector(r, nodes, centres, radii + [_UPWARD * float(g) for g in axis.growths])

    def part(self, index: int, grid: Slice) -> Discs:
        """Return the rows of a part on a slice."""
        part = self.parts[index]
        nodes, axes = [grid[r] for r in part.axes], [self.axes[r] for r in part.axes]
        shape = (part.integrand.rows, *map(len, nodes))
        centres, radii = self.arithmetic.zeros(shape), np.zeros(shape)
        summed = [_before(axis.summed, each) for axis, each in zip(axes, nodes, strict=True)]
        size = max(1, BATCH_VALUES // shape[0])
        for places, within in _batches(summed, nodes, size):
            values, errors = self._rows(index, places)
            centres.reshape(len(centres), -1)[:, within] = values
            radii.reshape(len(centres), -1)[:, within] = errors

        # The faces of the table at which one axis is at a node that only carries a bound.
        on_circle = [_before(axis.on_circle, each) for axis, each in zip(axes, nodes, strict=True)]
        for place, axis in enumerate(axes):
            for node in range(max(axis.summed, nodes[place].start), nodes[place].stop):
                decay, rows = self._tilted.get((index, place, node), (self._decays[index], None))
                face = [*on_circle[:place], range(node, node + 1), *on_circle[place + 1 :]]
                for places, within in _batches(face, nodes, size):
                    versines = [self._versines[r][places[i]] for i, r in enumerate(part.axes)]
                    own, any_row = _UPWARD * np.exp(decay.log_bounds(np.array(versines)))
                    bounds = np.vstack([own, np.tile(any_row, (len(radii) - 1, 1))])
                    if rows is not None:
                        bounds = (bounds + self.arithmetic.floor) * rows[:, None]
                    radii.reshape(len(radii), -1)[:, within] = bounds
        return self.arithmetic.table((ROWS, *part.axes), centres, radii)

    def _vector(self, r: int, nodes: range, centres: Array, radii: list[float]) -> Discs:
        kept = slice(nodes.start, nodes.stop)
        return self.arithmetic.table((r,), centres[kept], np.array(radii[kept], float))

    def _nodes_of(self, r: int, form: NodeFormat | None) -> tuple[Array, Array]:
        """Return θ, or iθ in balls, and e^(iθ) − 1 at the summed nodes of an axis."""
        axis = self.axes[r]
        if form:
            angles = form.angles(np.array(axis.steps), axis.period)
            return angles, form.chords(angles)
        with working_precision(self.bits):
            logs = [acb(0, 2 * arb.pi() * j / axis.period) for j in axis.steps]
            return np.fromiter(logs, object), np.fromiter(map(acb.expm1, logs), object)

    def _rows(self, index: int, places: Sequence[Array]) -> tuple[Array, Array | float]:
        """Evaluate a part at some summed nodes. Return the rows and their errors."""
        part, factors = self.parts[index], self._factors[index] if self.format else None
        nodes = [self._nodes(r, factors.format if factors else None) for r in part.axes]
        angles, chords = (
            np.array([each[at] for each, at in zip(arrays, places, strict=True)])
            for arrays in zip(*nodes, strict=True)
        )
        if factors is None:
            with working_precision(self.bits):
                return np.array(list(map(part.integrand.at, angles.T.tolist())), object).T, 0
        rows, errors = pointwise_rows(factors, angles, chords)
        if factors.format != self.format:
            rows = rows.astype(complex)
            errors += DOUBLE.unit * abs(rows)
        return rows, errors * (_UPWARD if factors.fits else math.inf)


def _chernoff_weight(axis: GridAxis, growth: mpq) -> arb:
    """Return period·g^(∓period), which lifts g^(n − N) to the period at the nearest alias."""
    return axis.period * (-abs(ball(growth).log()) * axis.period).exp()


def _upper(value: arb) -> float:
    """Return a double that is at least the value, underflow included."""
    return _UPWARD * float(value.upper()) + DOUBLE.floor**3 if value.is_finite() else math.inf


def _versines(axis: GridAxis) -> Array:
    """Return 1 − cos θ at each node: at the nearest dropped one, and 0 at a real point."""
    steps = np.arange(axis.steps.start, axis.steps.start + axis.on_circle)
    versines = versines_of(DOUBLE.angles(steps, axis.period))
    return np.concatenate([versines, np.zeros(len(axis.growths))])


def _before(stop: int, nodes: range) -> range:
    return range(nodes.start, min(stop, nodes.stop))


def _batches(block: Slice, whole: Slice, size: int) -> Iterator[tuple[list[Array], Array]]:
    """Go through a block of a table. Give the nodes by axis, and their flat places in the table."""
    shape = list(map(len, block))
    for start in range(0, count := math.prod(shape), size):
        offsets = np.unravel_index(np.arange(start, min(start + size, count)), shape)
        places = [offset + nodes.start for offset, nodes in zip(offsets, block, strict=True)]
        within = [at - nodes.start for at, nodes in zip(places, whole, strict=True)]
        yield places, np.asarray(np.ravel_multi_index(within, list(map(len, whole))))
