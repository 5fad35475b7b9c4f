"""Reduce a model to smaller ones with the same solution.

Unreachable rates go, equal queues and proportional classes merge, and independent parts separate.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, islice
from math import prod
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import comb, mpq

from exactqn.methods.means import Means
from exactqn.methods.merging import Merged, submodel
from exactqn.model.closed_model import ClosedModel, Rates, rate_at
from exactqn.model.components import connected_components, equal_groups
from exactqn.model.rates import trimmed
from exactqn.numbers.balls import ball, working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.numbers.values import P, Proven, multiple

# For each pool that never fills, by queue: the time that each class spends there.
Delays: TypeAlias = dict[int, list[mpq]]

_ZERO = mpq(0)
# With up to so many jobs, the factor of merged classes is as quick exactly as in Arb.
_FEW_JOBS = 10**5
# Comparing so many demands of each class mostly tells the classes apart.
_FIRST_TIMES = 4


class Component(NamedTuple):
    """Some queues and classes that share no job with the rest."""

    queues: list[int]
    classes: list[int]
    model: ClosedModel


@dataclass(frozen=True)
class Simplified:
    """Solve each of `parts`; `constant` and `means` put the results together.

    A part numbers its queues and classes as they are once equal queues are merged.
    """

    parts: list[Component]
    _delays: Delays
    _merged: Merged
    _twins: _ProportionalClasses

    def constant(self, constants: Sequence[Exact]) -> Exact:
        return prod(constants, start=self._twins.factor())

    def enclosed_constant(self, constants: Sequence[Proven], digits: int) -> Proven:
        """Multiply the parts' constants, of which some may be enclosures, to these digits."""
        product: Proven = self._twins.factor_to(digits)
        for constant in constants:
            product = constant * product if isinstance(constant, Enclosure) else product * constant
        return product

    def means(self, results: Sequence[Means[P]], constant: P) -> Means[P]:
        if not self._delays and [part.model for part in self.parts] == [self._merged.original]:
            return replace(results[0], constant=constant, details={})
        whole = with_delays(self._joined(results, constant), self._delays)
        if all(result.waiting_jobs is None for result in results):
            return whole
        return replace(whole, waiting_jobs=self._waiting_jobs(results, constant))

    def _waiting_jobs(self, results: Sequence[Means[P]], constant: P) -> list[Sequence[P] | None]:
        """Share out the waiting jobs like queue lengths, at the queues where a part gives them."""
        unknown: set[int] = set()
        as_lengths = []
        for part, result in zip(self.parts, results, strict=True):
            rows = result.waiting_jobs or [None] * len(part.queues)
            for k, row in zip(part.queues, rows, strict=True):
                unknown.update(() if row else self._merged.queues[k])
            zeros: Sequence[P] = [_ZERO] * len(part.classes)
            as_lengths.append(replace(result, queue_length=[row or zeros for row in rows]))
        joined = self._joined(as_lengths, constant).queue_length
        return [None if k in unknown else row for k, row in enumerate(joined)]

    def _joined(self, results: Sequence[Means[P]], constant: P) -> Means[P]:
        throughput: list[P] = [_ZERO] * self._merged.model.classes
        lengths = [throughput.copy() for _ in self._merged.queues]
        for part, result in zip(self.parts, results, strict=True):
            for at, r in enumerate(part.classes):
                throughput[r] = result.throughput[at]
                for k, row in zip(part.queues, result.queue_length, strict=True):
                    lengths[k][r] = row[at]
        whole = self._twins.shared_out(Means(constant, throughput, lengths))
        return self._merged.restored_in(whole, _ZERO, multiple)


def simplified(model: ClosedModel) -> Simplified:
    plain, delays = plainer_stations(model)
    merged = Merged.of(plain)
    twins = _ProportionalClasses(merged.model)
    return Simplified(independent_parts(twins.merged), delays, merged, twins)


def with_delays(means: Means[P], delays: Delays) -> Means[P]:
    """Restore the queue lengths of the pools that became think time, by Little's law."""
    lengths = list(means.queue_length)
    for k, times in delays.items():
        lengths[k] = [multiple(X, time) for X, time in zip(means.throughput, times, strict=True)]
    return replace(means, queue_length=lengths)


def plainer_stations(model: ClosedModel, keep: int | None = None) -> tuple[ClosedModel, Delays]:
    """Drop the rates that no job can reach, and make a pool that never fills think time.

    Every queue keeps its place, and `keep` stays a queue. The result holds for smaller
    populations too. `with_delays` restores the queue lengths of the pools.
    """
    demands, think = [], list(model.think)
    rates: list[Rates] = []
    class_rates: list[tuple[Rates, ...]] = []
    delays = {}
    has_all_classes = all(model.population)
    if has_all_classes and model.is_fixed_rate:
        return model, {}
    for k, copies in enumerate(model.copies):
        row = (
            model.demands[k]
            if has_all_classes
            else tuple(
                D if n else _ZERO for D, n in zip(model.demands[k], model.population, strict=True)
            )
        )
        jobs = sum(compress(model.population, row))
        table, by_class = _reachable_rates(model, k, row, jobs)
        is_pool = len(table) == jobs > 1 and table == tuple(
            n * table[0] for n in range(1, jobs + 1)
        )
        if is_pool and not by_class and k != keep:
            delays[k] = [copies * D / table[0] for D in row]
            think = [Z + time for Z, time in zip(think, delays[k], strict=True)]
            row, table = (_ZERO,) * len(row), ()
        elif len(table) == 1:
            row, table = tuple(D / table[0] for D in row), ()
        demands.append(row)
        rates.append(table)
        class_rates.append(by_class)

    plain = replace(model, demands=tuple(demands), think=tuple(think))
    return replace(plain, rates=tuple(rates), class_rates=tuple(class_rates)), delays


def _reachable_rates(
    model: ClosedModel, k: int, row: Sequence[mpq], jobs: int
) -> tuple[Rates, tuple[Rates, ...]]:
    table = model.rates[k][:jobs]
    tables = zip(model.class_rates[k], row, model.population, strict=False)
    by_class = tuple(trimmed(own[:n]) if D else () for own, D, n in tables)
    if any(by_class) and len([D for D in row if D]) == 1:  # one class's count is the total
        own = max(by_class, key=len)
        counts = range(1, max(len(table), len(own)) + 1)
        return trimmed(rate_at(table, n) * rate_at(own, n) for n in counts), ()
    return trimmed(table), by_class if any(by_class) else ()


class _ProportionalClasses:
    """Classes whose times are in proportion become the first of them, with all their jobs."""

    def __init__(self, model: ClosedModel) -> None:
        self.model = model
        columns = list(zip(model.think, *model.demands, strict=True))
        # A class's factor makes its first time 1.
        self.factors = [1 / next(filter(None, times), mpq(1)) for times in columns]
        with_rates = {r for tables in model.class_rates for r, own in enumerate(tables) if own}

        def groups(count: int | None) -> list[list[int]]:
            def key(r: int) -> Hashable:
                places = tuple(islice(compress(range(len(columns[r])), columns[r]), count))
                return places, tuple([columns[r][k] * self.factors[r] for k in places])

            return equal_groups(r if r in with_rates else key(r) for r in range(model.classes))

        self.class_groups = groups(_FIRST_TIMES)
        if len(self.class_groups) < model.classes:
            self.class_groups = groups(None)
        population = list(model.population)
        for first, *others in self.class_groups:
            for r in others:
                population[first] += population[r]
                population[r] = 0
        self.merged = replace(model, population=tuple(population))

    def factor(self) -> Ratio:
        """Return G over the merged model's G: a multinomial times powers of the time ratios."""
        factor = Ratio(1)
        for jobs, own, time in self._labels():
            factor = factor * Ratio(comb(jobs, own)) * time**own
        return factor

    def factor_to(self, digits: int) -> Ratio | Enclosure:
        """Return `factor`, or with many jobs an enclosure that has far more than these digits."""
        if all(jobs <= _FEW_JOBS for jobs, _, _ in self._labels()):
            return self.factor()
        with working_precision(4 * digits + 2 * self.model.jobs.bit_length() + 64):
            factor = arb(1)
            for jobs, own, time in self._labels():
                whole, first, second = (arb(n + 1).gamma() for n in (jobs, own, jobs - own))
                factor *= whole / (first * second) * ball(time) ** own
            return Enclosure.of(factor)

    def _labels(self) -> Iterator[tuple[int, int, mpq]]:
        """Yield for each class that joins a group: their jobs, its own, and its relative time."""
        for first, *others in self.class_groups:
            jobs = self.model.population[first]
            for r in others:
                jobs += self.model.population[r]
                yield jobs, self.model.population[r], self.factors[first] / self.factors[r]

    def shared_out(self, means: Means[P]) -> Means[P]:
        """Split each merged class's means among its members, in proportion to their jobs."""
        throughput, lengths = list(means.throughput), [list(row) for row in means.queue_length]
        for group in self.class_groups:
            for r in reversed(group) if len(group) > 1 else ():
                share = mpq(self.model.population[r], self.merged.population[group[0]])
                speed = self.factors[r] / self.factors[group[0]]
                throughput[r] = multiple(throughput[group[0]], share * speed)
                for row in lengths:
                    row[r] = multiple(row[group[0]], share)
        return Means(means.constant, throughput, lengths)


def independent_parts(model: ClosedModel) -> list[Component]:
    """Split a model where no job crosses. Empty classes and idle queues are in no part."""
    busy = [r for r, jobs in enumerate(model.population) if jobs]
    if busy and all(map(all, model.demands)) and model.queues:  # Every job goes everywhere.
        everywhere = list(range(model.queues))
        return [Component(everywhere, busy, submodel(model, classes=busy))]
    visiting: list[list[int]] = [[] for _ in model.population]
    for k, row in enumerate(model.demands):
        for r in compress(range(model.classes), row):
            visiting[r].append(k)
    visited = [visiting[r] for r in busy]
    parts = []
    for members in connected_components(visited):
        queues, classes = (
            sorted({k for i in members for k in visited[i]}),
            [busy[i] for i in members],
        )
        parts.append(Component(queues, classes, submodel(model, queues, classes)))
    return parts
