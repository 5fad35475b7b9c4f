"""The rules of docs/mathematics/engine.md on a whole state at once, in one lane for each prime."""

from dataclasses import dataclass

import numpy as np

from exactqn.methods.minor_basis.arrangement import Arrangement
from exactqn.methods.minor_basis.modular.lanes import Lanes
from exactqn.methods.minor_basis.modular.neighbours import Rows, neighbour_rows, position_of
from exactqn.methods.minor_basis.modular.ties import ModularTies
from exactqn.methods.minor_basis.traversal import Leg
from exactqn.numbers.arrays import Array
from exactqn.runtime.run import Progress


@dataclass(frozen=True)
class _StepFactors:
    """The rows without a form and with it, and their factors in the rules P and I.

    Those are minor / pivot, and unit · ζ / minor. `ties` are the rows whose pivot is 0, and
    `absent` those whose minor is.
    """

    reach: int
    without: Rows
    holding: Rows
    pivot_factors: Array
    think_factors: Array
    ties: Array
    absent: Array


class ModularRecursion:
    """The recursion modulo each prime of `lanes`.

    A minor or pivot that is 0 in every lane is a true zero modulo each of these primes, and is
    treated as one. One that is 0 in some lanes fails those lanes.
    """

    def __init__(self, arrangement: Arrangement, lanes: Lanes) -> None:
        self.arrangement, self.lanes = arrangement, lanes
        self.rank, self.minors = 0, lanes.one
        self._factors: dict[int, _StepFactors] = {}

    def empty(self) -> Array:
        self.rank, self.minors, self._factors = 0, self.lanes.one, {}
        return self.lanes.one

    def widened(self, state: Array, rank: int) -> Array:
        self.rank, self._factors = rank, {}
        self.minors = self._padded(self.minors)
        column = [-row[rank - 1] for row in self.arrangement.demands] + [0] * rank
        rows = self._rows(self.arrangement.queues + rank - 1, rank)[0]
        self.lanes.add_sums(self.minors, self.minors, rows, column)
        return self._padded(state)

    def has_tie(self, form: int, level: int) -> bool:
        factors = self._factors_of(form, level)
        return bool(len(factors.ties) and factors.ties[0] < len(factors.without.up_to(level)))

    def advanced(self, state: Array, leg: Leg, progress: Progress) -> Array:
        if not leg.count:
            return state
        arrangement, lanes = self.arrangement, self.lanes
        first_reach = arrangement.reach(leg.form, leg.level + leg.count - 1)
        factors, weights = self._factors_of(leg.form, first_reach), arrangement.weights(leg.start)
        without, holding = factors.without, factors.holding
        ties = None
        if self.has_tie(leg.form, first_reach):
            present = holding[np.delete(np.arange(len(holding)), factors.absent)]
            ties = ModularTies(lanes, without[factors.ties], present, weights, len(state))
        w = state.copy()
        for done, n in enumerate(leg.steps(arrangement), 1):
            level = leg.level + leg.count - done
            inverse, _ = lanes.inverse(lanes.residues([n]))
            rows = without.up_to(arrangement.reach(leg.form, level))
            lanes.combine(w, w, rows, [-1] * len(weights), lanes.one, factors.pivot_factors)
            rows = holding.up_to(level)
            lanes.combine(w, w, rows, [-a for a in weights], factors.think_factors, inverse)
            w[holding.targets[factors.absent]] = 0
            if ties:
                ties.settle(w, n, inverse)
            progress(done / leg.count)
        return w

    def read(self, state: Array, level: int) -> Array:
        signs, entries = zip(*self.arrangement.read_entries(level), strict=True)
        return np.asarray(state[list(map(position_of, entries))] * np.array(signs)[:, None])

    def _padded(self, old: Array) -> Array:
        new = self.lanes.zeros(self.arrangement.size(self.rank))
        new[len(new) - len(old) :] = old
        return new

    def _rows(self, form: int, reach: int) -> tuple[Rows, Rows]:
        queues, rank = self.arrangement.queues, self.rank
        is_last = form == queues + rank - 1  # `widened` has built all of its rows.
        return neighbour_rows(queues, rank, form, min(queues, rank, rank if is_last else reach))

    def _factors_of(self, form: int, reach: int) -> _StepFactors:
        reach = min(reach, self.rank)
        if form not in self._factors or self._factors[form].reach < reach:
            without, holding = self._rows(form, reach)
            pivots, ties = self._pivot_factors(form, without.up_to(reach))
            think, absent = self._think_factors(form, holding)
            self._factors[form] = _StepFactors(reach, without, holding, pivots, think, ties, absent)
        return self._factors[form]

    def _pivot_factors(self, form: int, rows: Rows) -> tuple[Array, Array]:
        lanes, queues = self.lanes, self.arrangement.queues
        minors = self.minors[rows.targets]
        pivots = minors.copy()
        own = lanes.one if form < queues else lanes.zero
        constants = [-1] * queues + [0] * self.rank
        lanes.combine(pivots, self.minors, rows.compacted(), constants, own, lanes.one)
        pivots[~minors.any(axis=1)] = 1  # An absent entry is no tie.
        inverses, is_tie = lanes.inverse(pivots)
        return lanes.multiply(minors, inverses), np.flatnonzero(is_tie)

    def _think_factors(self, form: int, rows: Rows) -> tuple[Array, Array]:
        lanes, arrangement = self.lanes, self.arrangement
        minors = self.minors[rows.targets]
        think = [0] * arrangement.queues + [Z * arrangement.unit for Z in arrangement.think]
        think = think[: arrangement.queues + self.rank]
        if not any(think):
            return lanes.zero, np.flatnonzero(~minors.any(axis=1))
        inverses, is_absent = lanes.inverse(minors)
        sums = lanes.zeros(len(rows))
        lanes.add_sums(sums, self.minors, rows.compacted(), think)
        factors = lanes.multiply(sums, inverses)
        factors += lanes.residues([think[form]])
        return factors, np.flatnonzero(is_absent)
