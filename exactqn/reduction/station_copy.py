"""Find the closed jobs at one copy of a station, in each closed model of a network's G.

Where the open jobs at that copy count, they skip it in those models, and the caller puts them back.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.model.network import Network
from exactqn.numbers.values import Proven, Value
from exactqn.reduction.closed_terms import ClosedTerm, closed_terms
from exactqn.reduction.mixed_model import MixedModel, Terms
from exactqn.reduction.solving import for_step, term_values, without_progress
from exactqn.reduction.table_limits import check_table
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.solver.options import AnySolver


class StationCopy(NamedTuple):
    """The copy as a `queue`, within a closed `term` whose share of G is in proportion to `weight`.

    It is part of the queue `q` of the term's source. `skipping` are the open loads left out there.
    """

    weight: Value
    term: ClosedTerm
    solver: AnySolver
    q: int
    queue: TaggedQueue
    skipping: dict[int, mpq]

    @property
    def most_jobs(self) -> int:
        """The most closed jobs that can be at the copy."""
        return self.term.source.closed_jobs(self.queue)

    def closed_jobs(self) -> Sequence[Proven]:
        """List the probabilities of 0 to `most_jobs` closed jobs."""
        return self.occupancy()[: self.most_jobs + 1] if self.most_jobs else [mpq(1)]

    def occupancy(self, column: int | None = None) -> Sequence[Proven]:
        """List the probability of each number of closed jobs, all or of one column, up to N."""
        model = self.term.model
        if self.most_jobs:
            return self.solver.occupancy(model, self.term.queues.index(self.q), column)
        check_table(most := model.jobs if column is None else model.population[column])
        return [mpq(1)] + [mpq(0)] * most


def station_copies(
    network: Network, terms: Terms, k: int, r: int | None, solver: AnySolver
) -> list[StationCopy]:
    """Observe a copy of station k in each closed model, to count its jobs: all or of class r."""
    found = []
    for coefficient, model in terms:
        queue = _one_copy(model.queues[k])
        loads = model.open_loads(queue)
        skipping = loads if r is None or r in loads else {}
        apart, q = _set_apart(model, k, queue.without(skipping), bool(loads))
        found += [(term, q, queue, skipping) for term in closed_terms(apart, coefficient)]
    weights: Sequence[Value] = [1] * len(found)
    if found[1:]:
        weights = term_values(network, [term for term, *_ in found], without_progress(solver))
    return [
        StationCopy(weights[i], term, for_step(solver, i, len(found)), q, queue, skipping)
        for i, (term, q, queue, skipping) in enumerate(found)
    ]


def _set_apart(
    model: MixedModel, k: int, copy: TaggedQueue, has_loads: bool
) -> tuple[MixedModel, int]:
    """Give the copy a queue of its own, unless the closed model shows it as it is."""
    queue = model.queues[k]
    is_folded = queue.is_plain and (queue.is_delay or queue.order != 1)
    if not is_folded and not has_loads:
        return model, k
    if queue.copies.denominator != 1:
        return model.with_queue(k, copy), k
    apart = model.with_copy(k, copy)
    return apart, len(apart.queues) - 1


def _one_copy(queue: TaggedQueue) -> TaggedQueue:
    """Return one copy of a queue. A fractional number of copies counts as one station."""
    one = replace(queue, copies=mpq(1), stays_apart=True)
    if queue.copies.denominator == 1:
        return one
    if queue.is_delay:
        return replace(one, demands=tuple(D * queue.copies for D in queue.demands))
    return replace(queue.as_one_station(), stays_apart=True)
