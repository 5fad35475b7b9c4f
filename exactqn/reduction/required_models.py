"""List the closed models that the means of a network need, before any is solved.

Most means are those of the closed models in G. The others are ratios of two constants, by the
arrival theorem (Reiser and Lavenberg, 1980), and so need the models that a tagged job sees.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE
from exactqn.numbers.values import Value
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import ClosedTerm, closed_terms
from exactqn.reduction.mixed_model import MixedModel, Terms


class Summand(NamedTuple):
    """`factor` times the G of the required model at `position`, whose `rows[q]` are queue q."""

    factor: Value
    position: int
    rows: dict[int, list[int]]


Sum: TypeAlias = list[Summand]


class ConstantRatio(NamedTuple):
    """A mean as `scale` times a ratio of two constants, that of `changed` to that of `base`.

    With `is_idle` it is 1 less that ratio. Otherwise `changed` has one job of the class fewer.
    """

    scale: mpq
    changed: Sum
    base: Sum
    is_idle: bool = False


class MixedTerm:
    """One mixed model: its G as a sum, and ratios by (queue, class) for what the means omit."""

    def __init__(self, reduction: Reduction, coefficient: mpq, model: MixedModel) -> None:
        self.coefficient, self.model = coefficient, model
        self.constant = reduction.sum_of(model, is_auxiliary=False)
        self.workloads = {r: workload for workload in model.workloads for r in workload.classes}
        self.columns = {
            r: c for c, workload in enumerate(model.closed_workloads) for r in workload.classes
        }
        self.queues_at: dict[int, list[int]] = defaultdict(list)
        self.jobs: dict[tuple[int, int], ConstantRatio] = {}
        self.waiting: dict[tuple[int, int], ConstantRatio] = {}
        self.busy: dict[tuple[int, int], ConstantRatio] = {}
        for q, queue in enumerate(model.queues):
            self.queues_at[queue.station].append(q)
            is_usual = queue.is_plain and queue.station not in reduction.busy_stations
            if queue.station != OUTSIDE and not is_usual:
                self._add_ratios(reduction, q)

    def _add_ratios(self, reduction: Reduction, q: int) -> None:
        """Express the means at queue q that the closed models of G do not give."""
        queue = self.model.queues[q]
        visiting = [r for r, demand in enumerate(queue.demands) if demand]
        if self.model.is_shared_pool(q):
            # The waiting jobs, which a queue length less the served would lose digits of.
            factor, changed = self.model.seen_while_waiting(q)
            seen = reduction.sum_of(changed)
            for r in visiting:
                scale = factor * queue.demands[r] * queue.copies
                self.waiting[q, r] = ConstantRatio(scale, seen, self.constant)
            return
        for r in visiting:
            if not queue.is_plain and self._needs_ratio(q, r):
                self.jobs[q, r] = self._seen(reduction, q, r, in_service=False)
            if queue.station in reduction.busy_stations:
                idle = self._idle(reduction, q, r)
                self.busy[q, r] = idle or self._seen(reduction, q, r, in_service=True)

    def _needs_ratio(self, q: int, r: int) -> bool:
        """Tell whether E[nᵣ] needs a ratio: for an open class, or where class rates mix."""
        queue = self.model.queues[q]
        visiting = [s for s in self.workloads[r].classes if queue.demands[s]]
        return r not in self.columns or (len(visiting) > 1 and any(map(queue.class_law, visiting)))

    def _seen(self, reduction: Reduction, q: int, r: int, in_service: bool) -> ConstantRatio:
        """Express E[nᵣ], or E[nᵣ / n], by the arrival theorem: from what a tagged job sees."""
        model, base, queue = self.model, self.constant, self.model.queues[q]
        is_independent = not any(model.closed_demands(queue))
        if is_independent and (model.queues[1:] or model.closed_workloads or queue.copies != 1):
            opened = tuple(workload for workload in model.workloads if workload.population is None)
            model, q = MixedModel(opened, (replace(queue, copies=mpq(1)),), model.think), 0
            base = reduction.sum_of(model)
        factor, changed = model.seen_by(q, r, in_service)
        scale = factor * queue.demands[r] * (1 if in_service else queue.copies)
        return ConstantRatio(scale, reduction.sum_of(changed), base)

    def _idle(self, reduction: Reduction, q: int, r: int) -> ConstantRatio | None:
        """Express a copy's idle time by G without it, if one closed chain has it to itself."""
        queue, workload = self.model.queues[q], self.workloads[r]
        own = queue.demand_of(workload.classes)
        if r not in self.columns or own != sum(queue.demands) or self._needs_ratio(q, r):
            return None
        rest = self.model.with_copy(q)
        if not rest.has_room(workload):
            return None
        share = queue.demands[r] / own
        return ConstantRatio(share, reduction.sum_of(rest), self.constant, is_idle=True)


class Reduction:
    """The `terms` of a network's G, and the closed models that are `required` for their means.

    The first is the network's main model, and equal models stand once. Given other terms, such as
    those of a derivative, it leaves out the utilizations that would take solves of their own.
    """

    def __init__(self, network: Network, other_terms: Terms | None = None) -> None:
        self.network = network
        # The stations whose utilization is the probability of being busy, and not X·D / servers.
        self.busy_stations = {
            k
            for k, station in enumerate(network.stations)
            if other_terms is None and not station.has_plain_servers and not station.is_delay
        }
        self.required: list[ClosedTerm] = []
        self._positions: dict[ClosedModel, int] = {}
        self._sums: dict[MixedModel, Sum] = {}
        self.terms = [MixedTerm(self, *term) for term in other_terms or terms_of(network)]
        self._positions.clear()
        self._sums.clear()

    @property
    def may_cancel(self) -> bool:
        """Whether a mean is more than a positive sum of closed means, or a ratio for `waiting`."""
        term, *others = self.terms
        has_drop_rate = OUTSIDE in term.queues_at
        return bool(others or term.constant[1:] or term.jobs or term.busy or has_drop_rate)

    def sum_of(self, model: MixedModel, is_auxiliary: bool = True) -> Sum:
        """Write the G of a model in closed ones, and require those that are new."""
        # A model is slow to hash, and most networks ask for the first alone.
        known = self._sums.setdefault(model, []) if self.required else []
        if not known:
            known += map(self._summand, closed_terms(model, is_auxiliary=is_auxiliary))
        return known

    def _summand(self, term: ClosedTerm) -> Summand:
        position = len(self.required)
        if position == 1:
            self._positions[self.required[0].model] = 0
        if position:
            position = self._positions.setdefault(term.model, position)
        if position == len(self.required):
            self.required.append(term)
        rows: dict[int, list[int]] = {}
        for row, q in enumerate(term.queues):
            rows.setdefault(q, []).append(row)
        return Summand(term.factor, position, rows)
