"""List the closed models that the means of a network need, before any is solved."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE
from exactqn.numbers.values import Value
from exactqn.reduction.closed_terms import ClosedTerm, closed_terms
from exactqn.reduction.mixed_model import MixedModel, Terms


@dataclass(frozen=True)
class Request:
    """A closed model to solve, and where it comes from."""

    source: MixedModel
    term: ClosedTerm
    is_auxiliary: bool = False


@dataclass(frozen=True)
class Summand:
    """`factor` times the G of the request at `index`, which has queue q in the rows `rows[q]`."""

    factor: Value
    index: int
    rows: dict[int, list[int]]


Sum: TypeAlias = list[Summand]


@dataclass(frozen=True)
class ConstantRatio:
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
            if queue.station == OUTSIDE or is_usual:
                continue
            if model.is_shared_pool(q):
                self._add_waiting(reduction, q)
                continue
            for r in (r for r, demand in enumerate(queue.demands) if demand):
                if not queue.is_plain and self._needs_ratio(q, r):
                    self.jobs[q, r] = self._seen(reduction, q, r, in_service=False)
                if queue.station in reduction.busy_stations:
                    self.busy[q, r] = self._idle(reduction, q, r) or self._seen(
                        reduction, q, r, in_service=True
                    )

    def _add_waiting(self, reduction: Reduction, q: int) -> None:
        """Express the waiting jobs, which a queue length less the served would lose digits of."""
        queue = self.model.queues[q]
        factor, changed = self.model.seen_while_waiting(q)
        seen = reduction.sum_of(changed)
        for r, demand in enumerate(queue.demands):
            if demand:
                scale = factor * demand * queue.copies
                self.waiting[q, r] = ConstantRatio(scale, seen, self.constant)

    def _needs_ratio(self, q: int, r: int) -> bool:
        """Tell whether E[nᵣ] needs a ratio: for an open class, or where class rates mix."""
        queue = self.model.queues[q]
        visiting = [s for s in self.workloads[r].classes if queue.demands[s]]
        return r not in self.columns or (len(visiting) > 1 and any(map(queue.class_law, visiting)))

    def _seen(self, reduction: Reduction, q: int, r: int, in_service: bool) -> ConstantRatio:
        """Express E[nᵣ], or E[nᵣ / n], by the arrival theorem: from what a tagged job sees."""
        model, base, queue = self.model, self.constant, self.model.queues[q]
        if not any(model.closed_demands(queue)):  # It is independent of the other queues.
            opened = tuple(workload for workload in model.workloads if workload.population is None)
            model, q = MixedModel(opened, (replace(queue, copies=mpq(1)),), model.think), 0
            base = reduction.sum_of(model)
        factor, changed = model.seen_by(q, r, in_service)
        scale = factor * queue.demands[r] * (1 if in_service else queue.copies)
        return ConstantRatio(scale, reduction.sum_of(changed), base)

    def _idle(self, reduction: Reduction, q: int, r: int) -> ConstantRatio | None:
        """Express a copy's idle time by G without it, if one closed chain has it to itself."""
        queue, workload = self.model.queues[q], self.workloads[r]
        own = sum(queue.demands[s] for s in workload.classes)
        if r not in self.columns or own != sum(queue.demands) or self._needs_ratio(q, r):
            return None
        rest = self.model.with_copy(q)
        if not rest.has_room(workload):
            return None
        return ConstantRatio(
            queue.demands[r] / own, reduction.sum_of(rest), self.constant, is_idle=True
        )


class Reduction:
    """A network's terms, and the `requests` for the closed models that their means need.

    The first request is the network's main model. Equal models are asked for once.
    """

    def __init__(self, network: Network, terms: Terms, *, utilization: bool = True) -> None:
        self.network = network
        self.busy_stations = {
            k
            for k, station in enumerate(network.stations)
            if utilization and not station.has_plain_servers and not station.is_delay
        }
        self.requests: list[Request] = []
        self._indices: dict[ClosedModel, int] = {}
        self._sums: dict[MixedModel, Sum] = {}
        self.terms = [MixedTerm(self, coefficient, model) for coefficient, model in terms]
        self._indices.clear()
        self._sums.clear()

    @property
    def may_cancel(self) -> bool:
        """Whether a mean is more than a positive sum of closed means, or a ratio for `waiting`."""
        term, *others = self.terms
        has_drop_rate = OUTSIDE in term.queues_at
        return bool(others or term.constant[1:] or term.jobs or term.busy or has_drop_rate)

    def sum_of(self, model: MixedModel, is_auxiliary: bool = True) -> Sum:
        # A model is slow to hash, and most networks ask for the first alone.
        known = self._sums.setdefault(model, []) if self.requests else []
        if not known:
            known += (self._summand(Request(model, t, is_auxiliary)) for t in closed_terms(model))
        return known

    def _summand(self, request: Request) -> Summand:
        index = len(self.requests)
        if index == 1:
            self._indices[self.requests[0].term.model] = 0
        if index:
            index = self._indices.setdefault(request.term.model, index)
        if index == len(self.requests):
            self.requests.append(request)
        rows = defaultdict(list)
        for row, q in enumerate(request.term.queues):
            rows[q].append(row)
        return Summand(request.term.factor, index, dict(rows))
