"""The distribution of the jobs at one copy of a station, as a mixture over closed models.

Where open jobs count, the closed models are those of the network in which they skip that copy.
Its closed jobs then give c(n), the weight of all else, and the open jobs are put back beside them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import Protocol

from gmpy2 import mpq

from exactqn.model.network import Network
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import Exact, reduced
from exactqn.numbers.rationals import bits_of
from exactqn.numbers.values import Proven, Value, enclosed, minus, over, times, total, weighted_sum
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import ClosedTerm, chain_weights, closed_terms
from exactqn.reduction.mixed_model import MixedModel
from exactqn.reduction.open_sums import ByFactor, OpenJobs
from exactqn.reduction.required_models import Request
from exactqn.reduction.solving import constant_of, solve_all
from exactqn.reduction.table_limits import check_table, checked_weights
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.runtime.run import Run
from exactqn.series.polynomials import coefficients, polynomial
from exactqn.solver.options import AnySolver


class _Weights(Protocol):
    """Weights by the number of jobs, which ends at `last` unless that is None."""

    @property
    def last(self) -> int | None: ...

    @property
    def is_exact(self) -> bool: ...

    def moment(self, power: int) -> Value:
        """Sum nᵖ · weight(n), for the power p = 0, 1 or 2."""

    def listed(self, last: int) -> list[Value]: ...


class Distribution:
    """Of all jobs at station k, or those of class r."""

    def __init__(self, network: Network, k: int, r: int | None, solver: AnySolver) -> None:
        copies = [(c, _OneCopy(model, k, r)) for c, model in terms_of(network)]
        terms = [
            (c, isolated, term) for c, isolated in copies for term in closed_terms(isolated.model)
        ]
        requests = [Request(isolated.model, term) for _, isolated, term in terms]
        constants: Sequence[Value] = [1]
        if terms[1:]:
            quiet = replace(solver, run=Run(digits=solver.run.digits))
            constants = solve_all(network, requests, quiet, constant_of)
        count = len(terms)
        self._parts = [
            isolated.weights(term, replace(solver, run=solver.run.part(i / count, (i + 1) / count)))
            for i, (_, isolated, term) in enumerate(terms)
        ]
        pairs = zip(terms, constants, strict=True)
        self._shares = [times(c, term.factor, G) for (c, _, term), G in pairs] if count > 1 else [1]
        self.is_exact = not any(isinstance(G, Enclosure) for G in constants) and all(
            part.is_exact for part in self._parts
        )
        # One list of probabilities needs no weighing, and its sums are positive.
        self.may_cancel = count > 1 or self.last is None
        if self.may_cancel:
            whole = self._mixed([[part.moment(0)] for part in self._parts])[0]
            self._shares = [over(share, whole) for share in self._shares]

    @cached_property
    def mean(self) -> Value:
        return self._moment(1)

    @cached_property
    def variance(self) -> Value:
        if self.is_exact or self.last is None:
            return minus(self._moment(2), times(self.mean, self.mean))
        return _variance(self.listed(self.last), self.mean)

    def _moment(self, power: int) -> Value:
        return self._mixed([[part.moment(power)] for part in self._parts])[0]

    @cached_property
    def last(self) -> int | None:
        """The most jobs, if there is such a number."""
        ends = [part.last for part in self._parts]
        return None if None in ends else max(filter(None, ends), default=0)

    def listed(self, last: int) -> list[Value]:
        """List P(0) to P(last)."""
        return self._mixed([part.listed(last) for part in self._parts])

    def _mixed(self, lists: Sequence[Sequence[Value]]) -> list[Value]:
        if not self.may_cancel:
            return list(lists[0])
        return [total(map(times, self._shares, column)) for column in zip(*lists, strict=True)]


class _OneCopy:
    """A model in which the queue `q` has the copy in question."""

    def __init__(self, model: MixedModel, k: int, r: int | None) -> None:
        queue, self.r = model.queues[k], r
        self.queue = _one_copy(queue)
        self.loads = model.open_loads(self.queue)
        self.counts_open = r in self.loads if r is not None else bool(self.loads)
        is_folded = queue.is_plain and (queue.is_delay or queue.order != 1)
        self.model, self.q = model, k
        if is_folded or self.loads:
            skipped = self.loads if self.counts_open else ()
            demands = tuple(mpq(0) if s in skipped else D for s, D in enumerate(self.queue.demands))
            if queue.copies.denominator != 1:
                queues = (*model.queues[:k], self.queue, *model.queues[k + 1 :])
                model = replace(model, queues=queues)
            self.model = model.with_copy(k, replace(self.queue, demands=demands))
            self.q = len(self.model.queues) - 1

    def weights(self, term: ClosedTerm, solver: AnySolver) -> _Weights:
        r, jobs = self.r, self.model.closed_jobs(self.model.queues[self.q])
        digits = solver.run.digits or 0

        def occupancy(column: int | None = None) -> Sequence[Proven]:
            if jobs:
                return solver.occupancy(term.model, term.queues.index(self.q), column)
            most = term.model.jobs if column is None else term.model.population[column]
            check_table(most)
            return [mpq(1)] + [mpq(0)] * most

        if self.counts_open:
            found = occupancy()[: jobs + 1] if jobs else [mpq(1)]
            own = checked_weights(self.queue.rates(jobs), jobs)

            def with_open_jobs(closed: Sequence[Exact]) -> _Weights:
                rest = [reduced(p) / w for p, w in zip(closed, own, strict=True)]
                return _WithOpenJobs(self.queue, self.loads, r, rest)

            return _increasing(with_open_jobs, found, digits)
        if r is None:
            return _Finite(occupancy())
        workload = self.model.workload_of(r)
        if workload.population is None:
            return _Finite([mpq(1)])
        chain = occupancy(self.model.closed_workloads.index(workload))
        if not any(self.queue.demands[s] for s in workload.classes if s != r):
            return _Finite(chain)
        return _increasing(
            lambda P: _Finite(_of_class(P, self.queue, r, workload.classes)), chain, digits
        )


def _increasing(
    weigh: Callable[[Sequence[Exact]], _Weights], given: Sequence[Proven], digits: int
) -> _Weights:
    """Apply a map under which each weight grows with each probability, to their two ends."""
    exact = [p for p in given if not isinstance(p, Enclosure)]
    if len(exact) == len(given):
        return weigh(exact)
    lower, upper = zip(*(Enclosure.of(p).fractions() for p in given), strict=True)
    return _Between(weigh(lower), weigh(upper), digits)


def _variance(probabilities: Sequence[Value], mean: Value) -> Value:
    """Take the moments about a whole number near the mean, so that little cancels."""
    centre = round(_roughly(mean))
    while True:
        offset, square = (
            weighted_sum(probabilities, [(n - centre) ** power for n in range(len(probabilities))])
            for power in (1, 2)
        )
        if not (step := round(_roughly(offset))) or step**2 < _roughly(square) / 2:
            return minus(square, times(offset, offset))
        centre += step


def _roughly(value: Value) -> float:
    return float(enclosed(value, 1))


def _one_copy(queue: TaggedQueue) -> TaggedQueue:
    """Return one copy of a queue. A fractional number of copies counts as one station."""
    one = replace(queue, copies=mpq(1), stays_apart=True)
    if queue.copies.denominator == 1:
        return one
    if queue.is_delay:
        return replace(one, demands=tuple(D * queue.copies for D in queue.demands))
    return replace(queue.as_one_station(), stays_apart=True)


def _of_class(
    chain: Sequence[Exact], queue: TaggedQueue, r: int, classes: Sequence[int]
) -> Sequence[Value]:
    """Return the distribution of one class, from that of its chain."""
    others, last = [s for s in classes if s != r and queue.demands[s]], len(chain) - 1
    check_table(
        len(chain) ** 2 / 2,
        max(p.numerator.bit_length() + p.denominator.bit_length() for p in chain),
    )
    if not any(map(queue.class_law, [r, *others])):
        share = queue.demands[r] / sum(queue.demands[s] for s in classes)
        return list(coefficients(polynomial(chain)(polynomial([1 - share, share])), last))
    own, rest = queue.class_weights(r, last), chain_weights(queue, others, last)
    scaled = list(map(over, chain, chain_weights(queue, [r, *others], last)))
    return [times(own[i], total(map(times, scaled[i:], rest))) for i in range(last + 1)]


@dataclass(frozen=True)
class _Finite:
    probabilities: Sequence[Value]

    @property
    def last(self) -> int:
        return len(self.probabilities) - 1

    @property
    def is_exact(self) -> bool:
        return not any(isinstance(p, Enclosure) for p in self.probabilities)

    def moment(self, power: int) -> Value:
        counts = [n**power for n in range(len(self.probabilities))]
        return weighted_sum(self.probabilities, counts) if power else 1

    def listed(self, last: int) -> list[Value]:
        return [*self.probabilities[: last + 1], *[0] * (last - self.last)]


@dataclass(frozen=True)
class _Between:
    """Weights that lie between two exact ones. An irrational end is cut after `digits` digits."""

    lower: _Weights
    upper: _Weights
    digits: int
    is_exact = False

    @property
    def last(self) -> int | None:
        return self.lower.last

    def moment(self, power: int) -> Value:
        return self._joined(self.lower.moment(power), self.upper.moment(power))

    def listed(self, last: int) -> list[Value]:
        return list(map(self._joined, self.lower.listed(last), self.upper.listed(last)))

    def _joined(self, lower: Value, upper: Value) -> Value:
        return Enclosure(enclosed(lower, self.digits), enclosed(upper, self.digits))


@dataclass(frozen=True)
class _WithOpenJobs:
    """All jobs, or those of the open class r. `rest[n]` is c(n)."""

    queue: TaggedQueue
    loads: dict[int, mpq]
    r: int | None
    rest: Sequence[mpq]
    last = None
    is_exact = True

    def moment(self, power: int) -> Value:
        return self._moments[power]

    @cached_property
    def _moments(self) -> list[Value]:
        counted, others = self._counted_and_others()
        plain, once, twice = (
            (jobs * others).summed(self.queue, len(self.rest) - 1)
            for jobs in (counted, counted.counted(), counted.counted().counted())
        )
        if self.r is not None:
            return [self._beside_closed(parts) for parts in (plain, once, twice)]
        mixed = times(2, self._beside_closed(once, 1))
        return [
            self._beside_closed(plain),
            total([self._beside_closed(plain, 1), self._beside_closed(once)]),
            total([self._beside_closed(plain, 2), mixed, self._beside_closed(twice)]),
        ]

    def listed(self, last: int) -> list[Value]:
        counted, others = self._counted_and_others()
        check_table(len(self.rest) * (last + 1), max(map(bits_of, self.rest)))
        if self.r is None:
            return counted.beside(self.rest, self.queue.rates(last), last)
        parts = others.summed(self.queue, last + len(self.rest) - 1)
        table = self.queue.class_table(self.r, last) or (mpq(1),)
        own = checked_weights(tuple(rate / self.loads[self.r] for rate in table), last)
        return [
            total(times(unit, own[i], self._arranged(values, i)) for unit, values in parts.items())
            for i in range(last + 1)
        ]

    def _arranged(self, values: Sequence[mpq], jobs: int) -> Value:
        terms = enumerate(self.rest)
        return total(times(c, comb(n + jobs, n), values[n + jobs]) for n, c in terms)

    def _counted_and_others(self) -> tuple[OpenJobs, OpenJobs]:
        counted = {s: load for s, load in self.loads.items() if self.r in (None, s)}
        others = {s: load for s, load in self.loads.items() if s not in counted}
        return OpenJobs.at(self.queue, counted), OpenJobs.at(self.queue, others)

    def _beside_closed(self, parts: ByFactor, power: int = 0) -> Value:
        return total(
            times(unit, sum(n**power * c * values[n] for n, c in enumerate(self.rest)))
            for unit, values in parts.items()
        )
