"""Certified digits from the tree: in doubles where they can prove the digits, and else in balls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf, log2, prod
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from exactqn.methods.estimates import saddle_seconds
from exactqn.methods.means import CONSTANT, OutputKey
from exactqn.methods.tree_convolution.estimate import JOBS_IN_RANGE, BallPrices, FloatPrices
from exactqn.methods.tree_convolution.evaluation import Sums, TreeEvaluation
from exactqn.methods.tree_convolution.float_tables import FloatKind, FloatScale, FloatTables
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.object_tables import BallTables
from exactqn.methods.tree_convolution.outputs import Outputs
from exactqn.methods.tree_convolution.tilts import rough_tilts, saddle_tilts
from exactqn.methods.tree_convolution.tree import SearchedTree, searched
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball, working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Progress, Run
from exactqn.series.elimination import entries

Values: TypeAlias = dict[OutputKey, Enclosure]

# With up to this many jobs in each class, a rough tilt is as good as the saddle point.
_FEW_JOBS = 60
# From about this many jobs in a class, tables reach the floor and doubles take two runs.
_JOBS_AT_FLOOR = 100
_UNNOTICED_SECONDS = 0.1
_GUARD_BITS = 40


@dataclass(frozen=True)
class CertifiedSolve:
    """A solve for digits: its choice of arithmetic, and the tree that is searched for each."""

    model: ClosedModel
    graph: Graph
    digits: int
    outputs: Outputs
    rival_seconds: float = inf

    def first_choice(self) -> tuple[SearchedTree, Cost]:
        """Return the tree that `values` runs first, and its estimate."""
        if self._prefers_floats:
            return self._float_tree, self._float_cost
        return self._ball_tree, self._ball_cost

    def values(self, run: Run) -> Values:
        """Enclose G and the means. They have the digits unless that would take far too long."""
        values = None
        attempts = run.attempts(0.9 / self._float_runs if self._prefers_floats else 1)
        if self._prefers_floats:
            for tilts in self._tilts():
                values = self.in_floats(tilts, attempts) or values
                if values and all(value.has_digits(self.digits) for value in values.values()):
                    return values
            if values and not self._ball_cost.is_affordable_after(self._float_cost):
                return values
            self._ball_cost.check("this solve, whose numbers pass the range of doubles,")
        return self.in_balls(next(attempts).progress)

    def in_floats(
        self, tilts: Sequence[mpq], attempts: Iterator[Run], kind: FloatKind = np.float64
    ) -> Values | None:
        """Enclose the values as well as floats can, or give None if they prove nothing."""
        floats = FloatTables(kind, from_above=False)

        def evaluated(tables: FloatTables) -> Sums[FloatScale]:
            tree, progress = self._float_tree, next(attempts).progress
            sums = TreeEvaluation(self.model, tree, tilts, tables, progress).evaluate(self.outputs)
            return {key: tables.stored(table) for key, table in sums.items()}

        with working_precision(floats.bits + self._guard_bits):
            below = evaluated(floats)
            above = evaluated(FloatTables(kind, from_above=True)) if floats.met_floor else below
            sums = {}
            for key in below:
                if (enclosure := floats.enclosure(below[key], above[key])) is None:
                    return None
                sums[key] = enclosure
            if sums[CONSTANT] and 0 in sums[CONSTANT]:
                return None
            return self._divided(sums, tilts)

    def in_balls(self, progress: Progress) -> Values:
        """Enclose the values in balls, which have any range and so need no tilt."""
        tilts = [mpq(1)] * len(self.graph.vertices)
        with working_precision(self._ball_bits):
            evaluation = TreeEvaluation(self.model, self._ball_tree, tilts, BallTables(), progress)
            sums = evaluation.evaluate(self.outputs)
            enclosures = {key: Enclosure.of(table.values.item()) for key, table in sums.items()}
            return self._divided(enclosures, tilts)

    def _tilts(self) -> Iterator[list[mpq]]:
        """Yield the tilts to try: rough ones, or the saddle point where it is worth its time."""
        seconds = saddle_seconds(self.model.queues, self.model.classes)
        many_jobs = max(self.model.population) > _FEW_JOBS
        if not (many_jobs and seconds < max(self._float_cost.seconds, _UNNOTICED_SECONDS)):
            yield rough_tilts(self.model, self.graph)
            if seconds > self._ball_cost.seconds:
                return
        yield saddle_tilts(self.model, self.graph)

    def _divided(self, sums: Values, tilts: Sequence[mpq]) -> Values:
        """Divide the sums by G, and undo the tilts."""
        G = sums.pop(CONSTANT)
        pairs = zip(tilts, self.model.population, strict=False)
        gained = prod((ball(tilt) ** jobs for tilt, jobs in pairs if jobs), start=ball(1))
        values = {CONSTANT: G / Enclosure.of(gained)}
        for key, total in sums.items():
            values[key] = total / G * tilts[key.r] if key.measure == "throughput" else total / G
        return values

    @cached_property
    def _guard_bits(self) -> int:
        """The spare bits of a ball. A power loses as many as its exponent has."""
        copies = max((int(m) for m in self.model.copies), default=1)
        return _GUARD_BITS + self.model.jobs.bit_length() + copies.bit_length()

    @cached_property
    def _ball_bits(self) -> int:
        return ceil(self.digits * log2(10)) + self._guard_bits

    @cached_property
    def _prefers_floats(self) -> bool:
        """Whether doubles have the precision, and are the quicker way."""
        if self.digits > 14 or _roundings(self._float_tree) * 10**self.digits > 2**53:
            return False
        if self._fits_doubles:
            return True
        # Balls are slower, but may keep the axis of a station that doubles cannot.
        return self._float_cost.rank() <= self._first_balls.cost(self.outputs).rank()

    @cached_property
    def _fits_doubles(self) -> bool:
        """Whether any four stations may have an axis at once."""
        return sum(sorted(self.graph.jobs[self.graph.classes :])[-4:]) <= JOBS_IN_RANGE

    @cached_property
    def _first_balls(self) -> SearchedTree:
        """A greedy tree for balls, so that no long search goes to the arithmetic that loses."""
        return searched(BallPrices(self.graph, self._ball_bits), frozenset(), 0)

    @cached_property
    def _float_tree(self) -> SearchedTree:
        graph, rival = self.graph, self.rival_seconds
        if not self._fits_doubles:
            rival = min(rival, self._first_balls.root.total_seconds)
        long = frozenset(v for v in graph.stations if graph.jobs[v] > JOBS_IN_RANGE)
        return searched(FloatPrices(graph), long, rival)

    @cached_property
    def _ball_tree(self) -> SearchedTree:
        return searched(BallPrices(self.graph, self._ball_bits), frozenset(), self.rival_seconds)

    @cached_property
    def _float_cost(self) -> Cost:
        cost = self._float_tree.cost(self.outputs)
        return Cost(self._float_runs * cost.seconds, cost.memory)

    @property
    def _float_runs(self) -> int:
        return 2 if max(self.model.population) >= _JOBS_AT_FLOOR else 1

    @cached_property
    def _ball_cost(self) -> Cost:
        return self._ball_tree.cost(self.outputs)


def _roundings(tree: SearchedTree) -> float:
    """Estimate the relative width of a mean in floats, in units of one rounding."""
    count = 0.0
    for node in tree.root.bottom_up():
        if len(node.children) == 2:
            left, right = (child.lengths for child in node.children)
            count += entries(min(n, right[axis]) for axis, n in left.items() if axis in right)
        else:
            count += 5 * len(node.lengths)
    return 4 * (count + max(node.size for node in tree.root.bottom_up()))
