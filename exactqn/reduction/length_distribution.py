"""Compute the distribution of the jobs at one copy of a station, as a mixture over closed models.

Where open jobs count, the closed models are those of the network in which they skip that copy.
Its closed jobs then give c(n), the weight of all else, and the open jobs are put back beside them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.model.network import Network
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import Exact, reduced
from exactqn.numbers.rationals import bits_of
from exactqn.numbers.values import (
    Proven,
    Value,
    are_exact,
    enclosed,
    minus,
    over,
    times,
    total,
    weighted_sum,
)
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.open_sums import ByFactor, OpenJobs
from exactqn.reduction.station_copy import StationCopy, station_copies
from exactqn.reduction.table_limits import check_table, checked_weights
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.series.polynomials import coefficients, polynomial
from exactqn.solver.options import AnySolver


class LengthDistribution:
    """The distribution of all jobs at station k, or of those of class r."""

    def __init__(self, network: Network, k: int, r: int | None, solver: AnySolver) -> None:
        copies = station_copies(network, terms_of(network), k, r, solver)
        self._parts = [_weights_at(copy, r) for copy in copies]
        self._shares = [copy.weight for copy in copies]
        self.is_exact = are_exact(self._shares) and all(part.is_exact for part in self._parts)
        ends = [part.last for part in self._parts]
        # The most jobs, if there is such a number.
        self.last = None if None in ends else max(filter(None, ends), default=0)
        # One list of probabilities needs no weighing, and its sums are positive.
        self.may_cancel = len(copies) > 1 or self.last is None
        if self.may_cancel:
            whole = self._moment(0)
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

    def listed(self, last: int) -> list[Value]:
        """List P(0) to P(last)."""
        return self._mixed([part.listed(last) for part in self._parts])

    def _mixed(self, lists: Sequence[Sequence[Value]]) -> list[Value]:
        if not self.may_cancel:
            return list(lists[0])
        return [total(map(times, self._shares, column)) for column in zip(*lists, strict=True)]


def _weights_at(copy: StationCopy, r: int | None) -> _JobWeights:
    """Weigh each number of jobs at the copy, all or of class r, in its one closed model."""
    queue, source, digits = copy.queue, copy.term.source, copy.solver.run.digits or 0
    if copy.skipping:
        found, jobs = copy.closed_jobs(), copy.most_jobs
        own = checked_weights(queue.rates(jobs), jobs)

        def with_open_jobs(closed: Sequence[Exact]) -> _JobWeights:
            rest = [reduced(p) / w for p, w in zip(closed, own, strict=True)]
            return _WithOpenJobs(queue, copy.skipping, r, rest)

        return _increasing(with_open_jobs, found, digits)
    if r is None:
        return _Finite(copy.occupancy())
    workload = source.workload_of(r)
    if workload.population is None:
        return _Finite([mpq(1)])
    chain = copy.occupancy(source.closed_workloads.index(workload))
    if queue.demand_of(workload.classes) == queue.demands[r]:
        return _Finite(chain)
    return _increasing(lambda P: _Finite(_of_class(P, queue, r, workload.classes)), chain, digits)


def _increasing(
    weigh: Callable[[Sequence[Exact]], _JobWeights], given: Sequence[Proven], digits: int
) -> _JobWeights:
    """Apply a map under which each weight grows with each probability, to their two ends."""
    exact = [p for p in given if not isinstance(p, Enclosure)]
    if len(exact) == len(given):
        return weigh(exact)
    lower, upper = zip(*(Enclosure.of(p).fractions() for p in given), strict=True)
    return _Between(weigh(lower), weigh(upper), digits)


def _variance(probabilities: Sequence[Value], mean: Value) -> Value:
    """Take the moments about a whole number near the mean, so that little cancels."""
    centre = round(roughly(mean))
    while True:
        offset, square = (
            weighted_sum(probabilities, [(n - centre) ** power for n in range(len(probabilities))])
            for power in (1, 2)
        )
        if not (step := round(roughly(offset))) or step**2 < roughly(square) / 2:
            return minus(square, times(offset, offset))
        centre += step


def roughly(value: Value) -> float:
    return float(enclosed(value, 1))


def _of_class(
    chain: Sequence[Exact], queue: TaggedQueue, r: int, classes: Sequence[int]
) -> Sequence[Value]:
    """Return the distribution of one class, from that of its chain."""
    others, last = [s for s in classes if s != r and queue.demands[s]], len(chain) - 1
    bits = max(bits_of(p.numerator) + bits_of(p.denominator) for p in chain)
    check_table(len(chain) ** 2 / 2, bits)
    if not any(map(queue.class_law, [r, *others])):
        share = queue.demands[r] / queue.demand_of(classes)
        return list(coefficients(polynomial(chain)(polynomial([1 - share, share])), last))
    own, rest = queue.class_weights(r, last), queue.chain_weights(others, last)
    scaled = list(map(over, chain, queue.chain_weights([r, *others], last)))
    return [times(own[i], total(map(times, scaled[i:], rest))) for i in range(last + 1)]


class _Finite(NamedTuple):
    """Weights that are a list of probabilities."""

    probabilities: Sequence[Value]

    @property
    def last(self) -> int:
        return len(self.probabilities) - 1

    @property
    def is_exact(self) -> bool:
        return are_exact(self.probabilities)

    def moment(self, power: int) -> Value:
        counts = [n**power for n in range(len(self.probabilities))]
        return weighted_sum(self.probabilities, counts) if power else 1

    def listed(self, last: int) -> list[Value]:
        return [*self.probabilities[: last + 1], *[0] * (last - self.last)]


@dataclass(frozen=True)
class _Between:
    """Weights that lie between two exact ones. An irrational end is cut after `digits` digits."""

    lower: _JobWeights
    upper: _JobWeights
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
    """The weights of all jobs, or of those of the open class r. `rest[n]` is c(n)."""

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
        """Σₙ c(n) C(n + jobs, n) values[n + jobs], the weight beside so many counted jobs."""
        terms = enumerate(self.rest)
        return total(times(c, comb(n + jobs, n), values[n + jobs]) for n, c in terms)

    def _counted_and_others(self) -> tuple[OpenJobs, OpenJobs]:
        counted = {s: load for s, load in self.loads.items() if self.r in (None, s)}
        others = {s: load for s, load in self.loads.items() if s not in counted}
        return OpenJobs.at(self.queue, counted), OpenJobs.at(self.queue, others)

    def _beside_closed(self, parts: ByFactor, power: int = 0) -> Value:
        """Σₙ nᵖ c(n) · parts[n], over the closed jobs n."""
        return total(
            times(unit, sum(n**power * c * values[n] for n, c in enumerate(self.rest)))
            for unit, values in parts.items()
        )


# Weights by the number of jobs, which ends at `last` unless that is None. Each kind lists them, and
# its `moment` sums nᵖ · weight(n) for the power p = 0, 1 or 2.
_JobWeights: TypeAlias = _Finite | _Between | _WithOpenJobs
