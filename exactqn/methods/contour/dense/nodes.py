"""Enumerate the nodes of a grid that matter, in batches, and bound the sum over the others.

Bᵀθ = 2πj is triangular, so the nodes are nested loops from the last class down to the first. With
the outer angles fixed, a class runs over a line θ = 2π(j − shift) / period, |shift| ≤ ½. A line
keeps the nodes nearest to θ = 0, and `Decay` bounds all that hangs on the others. Outer angles are
exact fractions of a turn. Conjugate nodes give conjugate values, so half of them count twice.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from exactqn.methods.contour.decay import Decay
from exactqn.methods.contour.dense.node_grid import NodeGrid
from exactqn.methods.contour.float_factors import BATCH_VALUES
from exactqn.methods.contour.node_format import DOUBLE, versines_of
from exactqn.numbers.arrays import Array

_LONGEST_LINE = 2**48
_SAMPLES = 24


class Lines(NamedTuple):
    """Runs of nodes along one class: `length` steps from j = `first`, each counted `weight` times.

    `outer` and `shift` are in turns, times the denominator.
    """

    outer: Array  # by class, from the one after this line's, and by line
    versines: Array  # 1 − cos θ, by all classes and by line; 0 where not yet chosen
    shift: Array
    first: Array
    length: Array
    weight: Array


class NodeBatch(NamedTuple):
    """Nodes along the first class: for each, its line and its steps j."""

    lines: Lines
    line: Array
    steps: Array


class Share(NamedTuple):
    """Of the nodes of the loop over `axis`, every `parts`-th one from `part` on."""

    part: int = 0
    parts: int = 1
    axis: int = 0


@dataclass
class Dropped:
    """A bound on Σ |series| over the nodes left out so far, in units of exp(log_threshold).

    `dealt` is a digest of the lines that were dealt out. Shares add up only if they agree on it,
    and two machines whose `exp` differs in the last bit may cut a line at different nodes.
    """

    total: float = 0.0
    dealt: bytes = b""


class Nodes:
    """The nodes that remain when each line drops at most exp(log_threshold)."""

    def __init__(self, grid: NodeGrid, decay: Decay, log_threshold: float) -> None:
        self.decay, self.log_threshold = decay, log_threshold
        self.basis, self.periods = grid.basis, grid.periods
        self.denominator = math.prod(self.periods[1:])
        largest = self.denominator * sum(abs(entry) for row in self.basis for entry in row)
        self._whole = np.int64 if largest < 2**62 else object
        # What a loop drops is at most M at its nearest dropped node, times these multiples.
        whole_axes = [math.log(decay.axis_sum(r, b, 1)) for r, b in enumerate(self.periods)]
        self._log_multiples = [
            math.log(decay.axis_sum(r, period, 2)) + sum(whole_axes[:r]) + 1e-9
            for r, period in enumerate(self.periods)
        ]
        self._lines_at_once = max(64, BATCH_VALUES // (len(decay.copies) + len(self.periods)))
        self._longest = [self._longest_line(axis) for axis in range(len(self.periods))]

    def batches(self, size: int, share: Share, dropped: Dropped) -> Iterator[NodeBatch]:
        """Yield a share of the nodes, at most `size` at once, and add to `dropped` meanwhile."""

        def descend(lines: Lines, lost: float, axis: int) -> Iterator[NodeBatch]:
            if share.part == 0 or axis < share.axis:
                dropped.total = math.nextafter(dropped.total + lost, math.inf)
            if axis >= share.axis and share.parts > 1:
                dropped.dealt = sha256(dropped.dealt + lines.length.tobytes()).digest()
            start, step = (share.part, share.parts) if axis == share.axis else (0, 1)
            for batch in _cut(lines, self._lines_at_once if axis else size, start, step):
                if axis:
                    yield from descend(*self._lines_from(batch, axis), axis - 1)
                else:
                    yield batch

        return descend(*self._outermost(), len(self.periods) - 1)

    def estimate(self) -> list[float]:
        """Estimate the nodes of each loop, innermost first, by random descents (Knuth, 1975)."""
        lines = self._outermost()[0]
        counts = [float(lines.length.sum())]
        # Each sample stands for as many nodes, and they are drawn evenly along the lines.
        for axis in range(len(self.periods) - 1, 0, -1):
            total = int(lines.length.sum())
            if not total:
                return [0.0] * axis + counts
            places = (np.arange(_SAMPLES) + (np.arange(_SAMPLES) * 0.618 + 0.3) % 1) / _SAMPLES
            lines = self._lines_from(_picked(lines, (places * total).astype(np.int64)), axis)[0]
            counts.insert(0, counts[0] * float(lines.length.mean()))
        return counts

    def _outermost(self) -> tuple[Lines, float]:
        """Return the node θ = 0, the nodes that stand for their conjugates too, and θ = π."""
        axis, period = len(self.periods) - 1, self.periods[-1]
        versines = np.zeros((axis + 1, 3))
        kept, lost = self._kept(versines[:, :1], np.zeros(1), axis)
        count = int(kept[0])
        half_turn = count == period and period % 2 == 0
        pairs = count // 2 - half_turn
        outer, shift = np.zeros((0, 3), self._whole), np.zeros(3, self._whole)
        first, counts = np.array([0, 1, pairs + 1]), np.array([1, pairs, half_turn])
        return Lines(outer, versines, shift, first, counts, np.array([1, 2, 1])), float(lost[0])

    def _lines_from(self, batch: NodeBatch, axis: int) -> tuple[Lines, float]:
        """Return the line of the next class through each node, and the bound on what they drop."""
        lines, line, steps = batch
        whole = self.denominator
        turns = (steps.astype(self._whole) * whole - lines.shift[line]) // self.periods[axis]
        outer = np.vstack([turns, lines.outer[:, line]])
        versines = lines.versines[:, line]
        versines[axis] = versines_of(DOUBLE.angles(turns, whole))
        column = np.array([row[axis - 1] for row in self.basis[axis:]], self._whole)
        shift = (column @ outer + whole // 2) % whole - whole // 2
        count, lost = self._kept(versines, abs(DOUBLE.quotients(shift, whole)), axis - 1)
        first = -((count - (shift >= 0)) // 2)
        weight = lines.weight[line]
        return Lines(outer, versines, shift, first, count, weight), float(weight @ lost)

    def _kept(self, versines: Array, offset: Array, axis: int) -> tuple[Array, Array]:
        """Bisect for the nodes that each line keeps. Return their number, and the rest's bound."""
        versines = versines.copy()
        low = np.zeros(len(offset), np.int64)
        high = low + self._longest[axis]
        excess = self._excess(versines, offset, axis, high)
        for _ in range(self._longest[axis].bit_length()):
            middle = (low + high) // 2
            trial = self._excess(versines, offset, axis, middle)
            enough = trial <= 0
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
            low, excess = np.minimum(low, high), np.where(enough, trial, excess)
        lost = np.exp(np.maximum(excess, -50)) * (1 + 2.0**-20)
        return high, np.where(high < float(self.periods[axis]), lost, 0)

    def _excess(self, versines: Array, offset: Array, axis: int, kept: Array) -> Array:
        """Bound the log of what lines drop, less the threshold, if they keep `kept` nodes."""
        nearest_dropped = (kept + 1) // 2 + np.where(kept % 2, -offset, offset)
        turns = np.minimum(nearest_dropped / float(self.periods[axis]), 0.5)
        versines[axis] = versines_of(2 * np.pi * turns)
        return self.decay.log_bound(versines) + (self._log_multiples[axis] - self.log_threshold)

    def _longest_line(self, axis: int) -> int:
        """Return a number of nodes that is enough for any line of this class."""
        most = min(self.periods[axis], _LONGEST_LINE)
        counts = np.minimum(2 ** np.arange(1, most.bit_length() + 1) - 1, most)
        versines = np.zeros((len(self.periods), len(counts)))
        enough = self._excess(versines, np.full(len(counts), 0.5), axis, counts) <= 0
        return int(counts[enough.argmax()]) if enough.any() else most


def _picked(lines: Lines, places: Array) -> NodeBatch:
    """Return the nodes at these places of the lines, laid end to end."""
    ends = np.cumsum(lines.length)
    line = np.searchsorted(ends, places, side="right")
    return NodeBatch(lines, line, places + (lines.first + lines.length - ends)[line])


def _cut(lines: Lines, size: int, start: int, step: int) -> Iterator[NodeBatch]:
    """Yield every `step`-th node from `start` on, at most `size` at once."""
    total = int(lines.length.sum())
    for place in range(start, total, size * step):
        yield _picked(lines, np.arange(place, min(place + size * step, total), step))
