"""A mixed BCMP model (Baskett, Chandy, Muntz and Palacios, 1975), without names or routes.

Its open classes arrive at constant rates.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise
from math import comb, factorial
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.model.rates import RateTable
from exactqn.reduction.table_limits import check_weights
from exactqn.reduction.tagged_queue import TaggedQueue


class Workload(NamedTuple):
    """A closed chain with its population or, where that is None, open classes with one factor."""

    classes: tuple[int, ...]
    population: int | None
    arrival_factor: mpq = mpq(1)


@dataclass(frozen=True)
class MixedModel:
    """Workloads, queues, and think times by class.

    Several queues may stand for one station, and the source of a finite capacity for none.
    """

    workloads: tuple[Workload, ...]
    queues: tuple[TaggedQueue, ...]
    think: tuple[mpq, ...]

    @cached_property
    def closed_workloads(self) -> list[Workload]:
        """The columns of its closed models."""
        return [workload for workload in self.workloads if workload.population is not None]

    @cached_property
    def _has_own_columns(self) -> bool:
        """Whether each class is a closed chain by itself, in its order."""
        chains = [workload.classes for workload in self.closed_workloads]
        return chains == [(r,) for r in range(len(self.think))]

    def workload_of(self, r: int) -> Workload:
        return next(workload for workload in self.workloads if r in workload.classes)

    def think_of(self, classes: Iterable[int]) -> mpq:
        return sum((self.think[r] for r in classes), mpq(0))

    def closed_demands(self, queue: TaggedQueue) -> tuple[mpq, ...]:
        """Return the demand of each of the `closed_workloads`."""
        if self._has_own_columns:
            return queue.demands
        return tuple([queue.demand_of(workload.classes) for workload in self.closed_workloads])

    def closed_jobs(self, queue: TaggedQueue) -> int:
        """Return the most closed jobs that the queue can hold."""
        populations = [workload.population or 0 for workload in self.closed_workloads]
        return sum(compress(populations, self.closed_demands(queue)))

    def open_loads(self, queue: TaggedQueue) -> dict[int, mpq]:
        """Return the load on one copy, for each open class that visits."""
        return {
            r: queue.demands[r] * workload.arrival_factor
            for workload in self.workloads
            if workload.population is None
            for r in workload.classes
            if queue.demands[r]
        }

    def open_load(self, queue: TaggedQueue) -> mpq:
        return sum(self.open_loads(queue).values(), mpq(0))

    def has_room(self, *workloads: Workload) -> bool:
        """Tell whether these closed chains have a place to be: by default, all that have jobs."""
        rows = (self.think, *(queue.demands for queue in self.queues))
        chains = workloads or [workload for workload in self.workloads if workload.population]
        return all(any(row[r] for row in rows for r in chain.classes) for chain in chains)

    def with_queue(self, q: int, queue: TaggedQueue) -> MixedModel:
        return replace(self, queues=(*self.queues[:q], queue, *self.queues[q + 1 :]))

    def with_copy(self, q: int, *instead: TaggedQueue) -> MixedModel:
        """Take one copy of queue q out, and append the queues `instead`."""
        others = replace(self.queues[q], copies=self.queues[q].copies - 1)
        kept = [others] if others.copies else []
        return replace(self, queues=(*self.queues[:q], *kept, *self.queues[q + 1 :], *instead))

    def without_job(self, r: int) -> MixedModel | None:
        """Take one job out of the chain of class r, if it is closed. None if it has no job."""
        workload = self.workload_of(r)
        if workload.population is None:
            return self
        fewer = workload._replace(population=workload.population - 1)
        workloads = tuple(fewer if own is workload else own for own in self.workloads)
        return replace(self, workloads=workloads) if workload.population else None

    def in_order(self) -> MixedModel:
        """Sort the queues, so that the order in which jobs were tagged does not show."""
        queues = sorted(self.queues, key=lambda queue: (queue.station, queue.tagged, queue.copies))
        return replace(self, queues=tuple(queues))

    def seen_by(self, q: int, r: int, in_service: bool = False) -> tuple[mpq, MixedModel]:
        """Tag a job of class r at a copy of queue q: return a factor on G, and what it sees."""
        queue = self.queues[q]
        if in_service or not queue.is_plain:
            factor, seen = queue.seen_by(r, in_service)
            return factor, self.with_copy(q, seen)
        if queue.is_delay:
            return mpq(1), self
        wider = TaggedQueue(queue.station, queue.demands, queue.width + 1)
        return queue.order, self.with_queue(q, wider)

    def is_shared_pool(self, q: int) -> bool:
        """Tell whether queue q is a pool of servers at which open and closed jobs meet."""
        queue = self.queues[q]
        is_pool = len(queue.laws) == 1 and queue.laws[0].servers and not queue.is_delay
        if not is_pool or not self.closed_jobs(queue) or not self.open_load(queue):
            return False
        return replace(queue, laws=()).is_plain

    def seen_while_waiting(self, q: int) -> tuple[mpq, MixedModel]:
        """Tag a job that waits at a shared pool: return a factor on G, and what it sees.

        With c servers and the open load ρ, the others at its copy have the series
        (ρ + u)ᶜ / ((c − 1)! (c − ρ − u)²): that of two closed queues, one of them with rates.
        """
        queue = self.queues[q]
        servers, load = queue.laws[0].servers or 1, self.open_load(queue)
        spare, weights = servers - load, [mpq(1)]
        check_weights(servers + 1, [load, spare])
        for n in range(1, min(servers + 1, self.closed_jobs(queue)) + 1):
            weights.append(weights[-1] / spare + comb(servers, n) / load**n)
        rates = RateTable(tuple(before / after for before, after in pairwise(weights)))
        demands = queue.without(self.open_loads(queue)).demands
        full = TaggedQueue(queue.station, demands, laws=(rates,))
        ahead = TaggedQueue(queue.station, tuple(D / spare for D in demands))
        return load**servers / (factorial(servers - 1) * spare**2), self.with_copy(q, full, ahead)


# G is the sum, over such terms, of the coefficient times the model's G.
Terms: TypeAlias = list[tuple[mpq, MixedModel]]
