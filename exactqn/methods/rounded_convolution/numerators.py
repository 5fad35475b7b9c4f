"""What each queue has beside its pole, as an operator on series, and products of these."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, product
from math import prod

from flint import arb, arb_poly
from gmpy2 import mpq

from exactqn.methods.rounded_convolution.float_series import Algebra, Series
from exactqn.methods.rounded_convolution.split_model import Station
from exactqn.model.closed_model import Rates, rate_at
from exactqn.numbers.arithmetic import power_by_squaring
from exactqn.numbers.balls import ball


class Numerator:
    """The polynomial A(u)ᵐ of a queue with a pole, or the whole factor Hᵐ of any other."""

    def __init__(self, algebra: Algebra, station: Station) -> None:
        self.algebra, self.station = algebra, station
        self.loads, self.copies = algebra.space.loads(station), int(station.copies)

    def times(self, series: Series) -> Series:
        if self.station.kind == "table":
            return self.algebra.product(self._other_copies(series), self._table)
        if self.station.kind == "tail":
            return self._times_copy(self._other_copies(series))
        return self.algebra.times_polynomial(series, self.loads, self._polynomial)

    def derivative(self, series: Series) -> Series:
        """Multiply by the derivative with respect to u."""
        weights, poles = self._polynomial, 0
        if self.station.kind == "tail":
            series, poles = self._other_copies(series), 2
            weights = [self.copies * weight for weight in self._polynomial]
        slopes = [j * weight for j, weight in enumerate(weights)][1:]
        slopes += weights[-1:] if poles else []
        return self.algebra.times_polynomial(series, self.loads, slopes, poles)

    def waiting(self, series: Series) -> Series:
        """Multiply by what counts the waiting jobs of a pool."""
        return self.algebra.times_polynomial(series, self.loads, waiting_numerator(self.station))

    def counted(self, series: Series) -> Iterator[tuple[int, Series]]:
        """Multiply by a table with each weight times its jobs of a class, for each visitor."""
        others, weights = self._other_copies(series), self._weights_by_population
        for i, load in enumerate(self.loads):
            if load:
                pairs = zip(self._populations(), weights, strict=True)
                table = self.algebra.table([self.copies * n[i] * weight for n, weight in pairs])
                yield i, self.algebra.product(others, table)

    def _other_copies(self, series: Series) -> Series:
        if self.station.kind == "table" and self.copies > 1:
            times = self.algebra.product
            return times(series, power_by_squaring(self._table, self.copies - 1, times))
        for _ in range(self.copies - 1):
            series = self._times_copy(series)
        return series

    def _times_copy(self, series: Series) -> Series:
        return self.algebra.times_polynomial(series, self.loads, self._polynomial, poles=1)

    @cached_property
    def _polynomial(self) -> list[arb]:
        """The weights of all copies by power of u; with a tail, of one copy up to it."""
        station = self.station
        if station.kind == "tail":
            return rate_weight_balls(station.rates, len(station.rates) - 1)
        if station.kind == "series":
            return _power(
                rate_weight_balls(station.rates, station.reach), self.copies, station.reach
            )
        return numerator_power(station, self.copies)

    @cached_property
    def _table(self) -> Series:
        return self.algebra.table(self._weights_by_population)

    @cached_property
    def _weights_by_population(self) -> list[arb]:
        return table_weights(self.station, self.loads, self.algebra.space.levels.population)

    def _populations(self) -> Iterator[tuple[int, ...]]:
        return product(*(range(jobs + 1) for jobs in self.algebra.space.levels.population))


def rate_weight_balls(rates: Rates, jobs: int) -> list[arb]:
    """Return 1 / (α(1) ⋯ α(n)) for n from 0 to `jobs`. As fractions they grow with n."""
    weights, last = [arb(1)], ball(rate_at(rates, len(rates)))
    for n in range(jobs):
        weights.append(weights[-1] / (ball(rates[n]) if n < len(rates) else last))
    return weights


def numerator_power(station: Station, copies: int) -> list[arb]:
    """Return the coefficients of A(u)^copies, as far as jobs can reach."""
    weights, rates = (
        rate_weight_balls(station.rates, len(station.rates) - 1),
        (mpq(0), *station.rates),
    )
    return _power([w * ball(1 - rates[j]) for j, w in enumerate(weights)], copies, station.reach)


def waiting_numerator(pool: Station) -> list[arb]:
    """Return the coefficients of m·A(u)ᵐ⁻¹·w_c·uᶜ⁻¹, for m pools of c servers."""
    head, copies = rate_weight_balls(pool.rates, len(pool.rates) - 1), int(pool.copies)
    others = numerator_power(pool, copies - 1)
    return [arb(0)] * (len(head) - 1) + [copies * head[-1] * weight for weight in others]


def table_weights(station: Station, loads: Sequence[mpq], population: Sequence[int]) -> list[arb]:
    """Return the scaled weight of one copy for each population, in lexical order."""
    by_total = [
        w * arb.fac_ui(n) for n, w in enumerate(rate_weight_balls(station.rates, sum(population)))
    ]
    columns = [
        [w * ball(load) ** n / arb.fac_ui(n) for n, w in enumerate(rate_weight_balls(rates, jobs))]
        for load, rates, jobs in zip(loads, station.class_rates, population, strict=True)
    ]
    totals = map(sum, product(*(range(jobs + 1) for jobs in population)))
    return [prod(own, start=by_total[n]) for n, own in zip(totals, product(*columns), strict=True)]


def in_order(algebra: Algebra, stations: Sequence[Station]) -> list[Numerator]:
    """Return the numerators with the short ones first, which keeps the early products small."""
    ordered = sorted(stations, key=lambda own: (own.kind != "table", own.degree))
    return [Numerator(algebra, station) for station in ordered if station.kind != "fixed"]


def times_all(series: Series, numerators: Sequence[Numerator]) -> Series:
    for numerator in numerators:
        series = numerator.times(series)
    return series


def all_but_one(series: Series, numerators: Sequence[Numerator]) -> Iterator[Series]:
    """Yield, for each numerator in turn, the series times all the others.

    Halving takes about log₂ M products with each numerator, and holds as many series at a time.
    """
    if len(numerators) <= 1:
        yield from [series] * len(numerators)
        return
    work = list(accumulate(numerator.station.passes for numerator in numerators))
    half = 1 + min(range(len(work) - 1), key=lambda i: abs(2 * work[i] - work[-1]))
    yield from all_but_one(times_all(series, numerators[half:]), numerators[:half])
    yield from all_but_one(times_all(series, numerators[:half]), numerators[half:])


def _power(weights: list[arb], power: int, degree: int) -> list[arb]:
    def cut_product(first: list[arb], second: list[arb]) -> list[arb]:
        terms: list[arb] = (arb_poly(first) * arb_poly(second)).coeffs()
        return terms[: degree + 1]

    return power_by_squaring(weights, power, cut_product) if power else [arb(1)]
