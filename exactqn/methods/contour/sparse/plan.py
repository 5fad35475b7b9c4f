"""Choose the axes, the arithmetic and the tree for a wanted accuracy.

All of this is estimated in doubles. A poor choice makes the enclosures wide, never wrong.

An axis's period and real points come from the growth of the parts along the real line, and its cut
from the bound M along the circle. One axis has θ ≥ 0 only, as the real part of the sum is even. The
circles pass through the saddle point, or are smaller beside a pole and where waiting is rare. Axes
are sliced until the tables take 400 MB, or a quarter of the limit on memory; workers share the
slices. A refinement takes a finer grid first, and more bits if that gains little.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.methods.contour.integrand import Wanted
from exactqn.methods.contour.node_format import DOUBLE, FORMATS, NodeFormat
from exactqn.methods.contour.refinement import AccuracyGoal
from exactqn.methods.contour.sparse.axes import Profiles
from exactqn.methods.contour.sparse.parts import Part, PartLayout, parts_of, scale_of
from exactqn.methods.contour.sparse.shortfalls import Shortfalls
from exactqn.methods.contour.sparse.slicing import (
    DiscPrices,
    GridContraction,
    SlicedTree,
    Slicer,
    greedy_tree,
    roundings,
    sparse_planning_seconds,
)
from exactqn.numbers.arrays import Array
from exactqn.numbers.balls import working_precision
from exactqn.runtime.limits import Cost
from exactqn.series.saddle import OpenNetwork, Saddle

# Radii are doubles, and must stay far above their floor.
_MOST_BITS = 800
_SPARE_BALL_BITS = 24
# A plan that takes so many times as long as its planning is worth another.
_WORTH_IMPROVING = 8
# The multiples to try of the step off the poles, and of that toward the means' own saddles.
_SHRINKINGS = 0.5, 1, 2, 4, 8
_FAIRER = 0.7, 1, 1.4


@dataclass(frozen=True)
class SparsePlan:
    """One contraction. `format` is None for balls. `spare_bits` are those beyond the need."""

    parts: Sequence[Part]
    schedule: SlicedTree
    format: NodeFormat | None
    bits: int
    spare_bits: float
    cost: Cost

    @property
    def remark(self) -> str:
        longest = max(axis.length for axis in self.schedule.axes)
        bits = self.format.bits if self.format else self.bits
        return f"width {self.schedule.width}, up to {longest} nodes a class, of {bits} bits"


class _Circles(NamedTuple):
    """The integrand around some x. `log_loss` is its worst cancellation, but for skew."""

    parts: Sequence[Part]
    profiles: Profiles
    log_loss: float = 0.0


class SparsePlanner:
    """The planner of the sparse form. Each class with jobs must have a place for them."""

    def __init__(self, saddle: Saddle, layout: PartLayout, wanted: Wanted) -> None:
        self.saddle, self.layout, self.wanted = saddle, layout, wanted
        parts, profiles, _ = self._point(saddle.scalings, saddle.covariance)
        self._shortfalls = Shortfalls(parts, profiles)
        self._centre = _Circles(parts, profiles, self._shortfalls.at_saddle)
        self._planning_seconds = sparse_planning_seconds(layout, saddle.model.queues)

    def plan(self, accuracy: AccuracyGoal) -> SparsePlan | None:
        """Return a plan, or None if the grid is past counting or the digits past the radii."""
        point = self._centre
        if (best := self._around(point, accuracy, searches=False)) is None:
            return None
        # Shrinking the circles spends bits on a shorter tail.
        inward = point.profiles.off_the_poles(best.schedule.axes, self._log_error(point, accuracy))
        step = 0 * inward
        for direction, lengths in (inward, _SHRINKINGS), (self._shortfalls.fair_step(), _FAIRER):
            for trial in [step + length * direction for length in lengths if direction.any()]:
                if self._is_worth_improving(best):
                    other = self._around(moved := self._moved(trial), accuracy, searches=False)
                    if other and other.cost.rank() < best.cost.rank():
                        step, point, best = trial, moved, other
        if self._is_worth_improving(best):
            return self._around(point, accuracy, searches=True)
        return best

    def _is_worth_improving(self, plan: SparsePlan) -> bool:
        return plan.cost.seconds > _WORTH_IMPROVING * self._planning_seconds

    def _point(self, scalings: Sequence[mpq], covariance: Array) -> _Circles:
        parts = parts_of(self.saddle.model, self.layout, scalings, self.wanted)
        return _Circles(parts, Profiles(parts, covariance))

    def _moved(self, step: Array) -> _Circles:
        """Return the point x·exp(step), for a step by axis that is nowhere positive."""
        scalings = self.saddle.moved(step)
        moments = OpenNetwork(self.saddle.model).at([scalings[r] for r in self.saddle.classes])
        assert moments is not None
        point, centre = self._point(scalings, moments.covariance), self._centre
        with working_precision(256):
            rise = float((scale_of(point.parts) / scale_of(centre.parts)).log())
        widening = centre.profiles.log_volume - point.profiles.log_volume
        return point._replace(log_loss=max(rise + widening, 0) + self._shortfalls.at(step))

    def _log_error(self, point: _Circles, accuracy: AccuracyGoal) -> float:
        """Return the log of the error that is allowed, against ∫|φ|."""
        cancellation = point.profiles.log_skew + point.log_loss + accuracy.log_margin
        # A mean is the ratio of two coefficients, each of which errs to both sides.
        return accuracy.log_width - cancellation - math.log(4 if self.wanted.means else 2)

    def _around(self, point: _Circles, accuracy: AccuracyGoal, searches: bool) -> SparsePlan | None:
        """Plan around a point. The tree is the greedy one, unless it `searches`."""
        model, log_error = self.saddle.model, self._log_error(point, accuracy)
        axes = point.profiles.axes(log_error - 1)
        bits = (1 - log_error) / math.log(2) + accuracy.extra_bits
        if axes is None or not bits < _MOST_BITS:
            return None
        lengths = [axis.length for axis in axes]
        root = greedy_tree(self.layout, lengths, DiscPrices(DOUBLE, 0, self.wanted.means))

        def spare_bits(format: NodeFormat) -> float:
            units = (part.format_in(format, lengths).unit for part in point.parts)
            noise = sum(map(mul, units, point.profiles.noises)) + 2 * roundings(root) * format.unit
            return -bits - math.log2(noise)

        format = next((format for format in FORMATS if spare_bits(format) >= 0), None)
        spare = spare_bits(format) if format else _SPARE_BALL_BITS
        # Each step of Horner's rule can widen a complex ball by half a bit.
        precision = max(128, int(bits + spare + max(map(len, model.rates), default=0) / 2))
        precision += int(model.jobs + sum(model.copies)).bit_length()
        parts = point.parts if format else [part.with_bits(precision) for part in point.parts]
        prices = DiscPrices(format, precision, self.wanted.means)
        if searches:
            root = GridContraction(self.layout, lengths, prices).search()
        schedule = Slicer(root, parts, axes, prices).schedule()
        cost = Cost(schedule.cost.seconds + self._planning_seconds, schedule.cost.memory)
        return SparsePlan(parts, schedule, format, precision, spare, cost)
