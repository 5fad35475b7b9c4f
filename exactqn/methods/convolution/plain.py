"""Convolution (Buzen 1973; Reiser and Kobayashi 1975) in any arithmetic, without a subtraction.

With the load u = Σᵣ Dᵣ zᵣ and the rates α(1), …, α(s), of which the last repeats, a queue's series
is

    1 + u/α(1) · (1 + u/α(2) · (… (1 + u/α(s − 1) · 1 / (1 − u/α(s))))).

Horner's rule multiplies by it in s passes over the lattice. Only rates by class need a full product
of two series. The laboratory and the formulas run this; the exact solve has a tuned path.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Generic

from gmpy2 import mpq

from exactqn.methods.means import Means, Work
from exactqn.model.closed_model import ClosedModel, Rates, rate_at
from exactqn.numbers.arithmetic import Arithmetic, S
from exactqn.numbers.symbols import is_whole
from exactqn.runtime.limits import magnitude
from exactqn.series.lattice import Lattice, lattice_size, pair_count, separable


@dataclass(frozen=True)
class Factor(Generic[S]):
    """The series of one queue, to the power `copies`.

    With the jobs n it weighs m (m + 1) ⋯ (m + |n| − 1) / ∏ₜ α(t) · ∏ᵣ Dᵣ^nᵣ / (nᵣ! ∏ₜ γᵣ(t)),
    where m is the `order`. Without rates, that is m fixed-rate queues, whole or not.
    """

    demands: Sequence[S]
    order: mpq
    rates: Rates = ()
    class_rates: Sequence[Rates] = ()
    copies: int = 1

    @property
    def is_fixed_rate(self) -> bool:
        return not self.rates and not any(self.class_rates)

    def growth(self, jobs: int) -> mpq:
        """(m + jobs − 1) / (jobs · α(jobs)), the ratio of two successive coefficients in u."""
        return (self.order + jobs - 1) / (jobs * rate_at(self.rates, jobs))


def means_in(model: ClosedModel, arithmetic: Arithmetic[S]) -> Means[S]:
    """Compute G and the means in the given arithmetic."""
    convolution = Convolution(model.population, arithmetic)
    return convolution.means(arithmetic.numbers(model.think), factors_of(model, arithmetic))


def work(model: ClosedModel) -> Work:
    """Count the operations and the numbers of `means_in`."""
    size, jobs = magnitude(lattice_size(model.population)), magnitude(model.jobs)
    dependent = sum(map(any, zip(model.rates, model.class_rates, strict=True)))
    one_pass = 2 * size * model.classes
    operations = (1 + 3 * model.queues) * one_pass
    for copies, rates, own in zip(model.copies, model.rates, model.class_rates, strict=True):
        if own:
            operations += (dependent + 1) / 2 * magnitude(copies * 2 * pair_count(model.population))
        elif rates:
            passes = magnitude(copies) * min(len(rates), jobs)
            operations += (dependent + 1) / 2 * passes * one_pass
        else:
            operations += (magnitude(copies) if _is_few(copies, model.jobs) else jobs) * one_pass
    return Work(operations, (6 + dependent) * size)


def factors_of(model: ClosedModel, arithmetic: Arithmetic[S]) -> list[Factor[S]]:
    """Return a factor for each queue. The copies of a fixed-rate queue become its order."""
    queues = zip(model.demands, model.copies, model.rates, model.class_rates, strict=True)
    return [
        Factor(arithmetic.numbers(demands), mpq(1), rates, own, int(copies))
        if rates or own
        else Factor(arithmetic.numbers(demands), copies)
        for demands, copies, rates, own in queues
    ]


class Convolution(Generic[S]):
    """Power series in z up to a population, as `Lattice` lays them out. G is the last entry."""

    def __init__(self, population: Sequence[int], arithmetic: Arithmetic[S]) -> None:
        self.lattice, self.arithmetic, self.jobs = Lattice(population), arithmetic, sum(population)
        self.zero, self.one = arithmetic.numbers([0, 1])

    def thinking(self, think: Sequence[S]) -> list[S]:
        """exp(Σᵣ Zᵣ zᵣ)."""
        columns = []
        for Z, jobs in zip(think, self.lattice.population, strict=True):
            column = [self.one]
            for n in range(1, jobs + 1):
                column.append(column[-1] * self.arithmetic.divide(Z, self.arithmetic.number(n)))
            columns.append(column)
        return separable(columns, self.one)

    def times(self, series: list[S], factor: Factor[S], spared: int = 0) -> list[S]:
        """Multiply a series by all the copies of a factor but `spared` of them."""
        for _ in range(factor.copies - spared):
            series = self._times_one_copy(series, factor)
        return series

    def weights(self, factor: Factor[S]) -> list[S]:
        """Return the series of one copy: its weight at each population."""
        weights: list[S] = []
        growth = [factor.growth(n) for n in range(1, self.jobs + 1)]
        for point, steps in zip(self.lattice.points(), self.lattice.steps, strict=True):
            total = self.zero if steps else self.one
            for r, stride in steps:
                own = rate_at(factor.class_rates[r], point[r]) if factor.class_rates else 1
                ratio = self.arithmetic.number(growth[sum(point) - 1] / own)
                total = total + weights[-stride] * (factor.demands[r] * ratio)
            weights.append(total)
        return weights

    def means(self, think: Sequence[S], factors: Sequence[Factor[S]]) -> Means[S]:
        """Compute G, Xᵣ = G(N − 1ᵣ) / G(N) and the queue lengths."""
        series = reduce(self.times, (f for f in factors if f.is_fixed_rate), self.thinking(think))
        # Each queue needs the series without it. They share their start, so the dearest lead.
        dependent = [k for k, factor in enumerate(factors) if not factor.is_fixed_rate]
        dependent.sort(key=lambda k: -factors[k].copies * len(factors[k].rates))
        without: dict[int, list[S]] = {}
        for k in dependent:
            without = {other: self.times(rest, factors[k]) for other, rest in without.items()}
            without[k] = self.times(series, factors[k], spared=1)
            series = self._times_one_copy(without[k], factors[k]) if factors[k].copies else series
        G, lengths = series[-1], []
        for k, factor in enumerate(factors):
            if factor.is_fixed_rate:
                wider = self._one_job_less(self.lattice.with_queue(series, factor.demands), G)
                jobs = [D * ratio for D, ratio in zip(factor.demands, wider, strict=True)]
            else:
                jobs = self._mean_jobs(factor, without[k], G)
            count = self.arithmetic.number(factor.order * factor.copies)
            lengths.append([count * Q for Q in jobs])
        return Means(G, self._one_job_less(series, G), lengths)

    def _times_one_copy(self, series: list[S], factor: Factor[S]) -> list[S]:
        if any(factor.class_rates):
            return self.lattice.product(series, self.weights(factor))
        if factor.is_fixed_rate and _is_few(factor.order, self.jobs):
            for _ in range(int(factor.order)):
                series = self.lattice.with_queue(series, factor.demands)
            return series

        def load(jobs: int) -> list[S]:
            growth = self.arithmetic.number(factor.growth(jobs))
            return [D * growth for D in factor.demands]

        result, head = series, self.jobs
        if factor.order == 1 and 0 < len(factor.rates) <= self.jobs:
            head = len(factor.rates) - 1
            result = self.lattice.with_queue(series, load(head + 1))
        for jobs in range(head, 0, -1):
            result = self.lattice.plus_load_times(series, load(jobs), result)
        return result

    def _mean_jobs(self, factor: Factor[S], others: list[S], G: S) -> list[S]:
        """Σₙ nᵣ p(n) at one copy, given the series of the network without that copy."""
        pairs = zip(self.weights(factor), reversed(others), strict=True)
        probabilities = [self.arithmetic.divide(here * rest, G) for here, rest in pairs]
        counts = self.arithmetic.numbers(range(self.jobs + 1))
        return [
            reduce(add, (counts[n] * p for n, p in zip(column, probabilities, strict=True)))
            for column in zip(*self.lattice.points(), strict=True)
        ]

    def _one_job_less(self, series: list[S], G: S) -> list[S]:
        """Return each series(N − 1ᵣ) / G, and 0 for an empty class."""
        pairs = zip(self.lattice.population, self.lattice.strides, strict=True)
        less = [series[-1 - stride] if jobs else self.zero for jobs, stride in pairs]
        return [self.arithmetic.divide(value, G) for value in less]


def _is_few(copies: mpq, jobs: int) -> bool:
    """Tell whether a pass for each copy is possible, and cheaper than a pass for each job."""
    return is_whole(copies) and 0 <= copies <= jobs
