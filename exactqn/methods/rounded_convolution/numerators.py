"""Each queue's numerator (Casale, Harrison and Ong, 2021), as an operator on series of floats.

Its weights are balls, since as fractions they would grow with the number of jobs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from flint import arb

from exactqn.methods.rounded_convolution.float_series import FloatSeries, SeriesProducts
from exactqn.numbers.arithmetic import power_by_squaring
from exactqn.numbers.balls import ball
from exactqn.series.lattice import Jobs, Lattice, separable
from exactqn.series.numerators import numerator_power, waiting_numerator
from exactqn.series.power_series import BALL_SERIES
from exactqn.series.split_model import SplitQueue
from exactqn.series.weights import rate_weights_in


class Numerator:
    """The polynomial A(u)ᵐ of a queue with a pole, or the whole factor Hᵐ of any other."""

    def __init__(self, products: SeriesProducts, station: SplitQueue) -> None:
        self.products, self.station = products, station
        self.loads, self.copies = products.scaled.loads(station), int(station.copies)

    def times(self, series: FloatSeries) -> FloatSeries:
        """Multiply a series by the numerator."""
        if self.station.kind == "table":
            return self.products.product(self._other_copies(series), self.table)
        if self.station.kind == "tail":
            return self._times_copy(self._other_copies(series))
        return self.products.times_polynomial(series, self.loads, self._polynomial)

    def derivative(self, series: FloatSeries) -> FloatSeries:
        """Multiply by the derivative with respect to u."""
        weights, poles = self._polynomial, 0
        if self.station.kind == "tail":
            series, poles = self._other_copies(series), 2
            weights = [self.copies * weight for weight in self._polynomial]
        slopes = [j * weight for j, weight in enumerate(weights)][1:]
        slopes += weights[-1:] if poles else []
        return self.products.times_polynomial(series, self.loads, slopes, poles)

    def waiting(self, series: FloatSeries) -> FloatSeries:
        """Multiply by the `waiting_numerator` of a pool."""
        pool = self.station
        weights = waiting_numerator(BALL_SERIES, pool.rates, pool.copies, pool.reach)
        return self.products.times_polynomial(series, self.loads, weights)

    def weighted_by_jobs(self, series: FloatSeries) -> Iterator[tuple[int, FloatSeries]]:
        """Multiply by zᵣ·∂/∂zᵣ of a table, for the axis r of each class that visits it."""
        others, weights = self._other_copies(series), self._weights
        for i, load in enumerate(self.loads):
            if load:
                table = self.products.table([self.copies * n[i] * w for n, w in weights.items()])
                yield i, self.products.product(others, table)

    def _other_copies(self, series: FloatSeries) -> FloatSeries:
        """Multiply by all copies but one, of a queue without a pole."""
        if self.station.kind == "table" and self.copies > 1:
            times = self.products.product
            return times(series, power_by_squaring(self.table, self.copies - 1, times))
        for _ in range(self.copies - 1):
            series = self._times_copy(series)
        return series

    def _times_copy(self, series: FloatSeries) -> FloatSeries:
        return self.products.times_polynomial(series, self.loads, self._polynomial, poles=1)

    @cached_property
    def _polynomial(self) -> list[arb]:
        """The weights of all copies by power of u; with a tail, of one copy up to it."""
        station = self.station
        if station.kind == "tail":
            return rate_weights_in(ball, station.rates, len(station.rates) - 1)
        if station.kind == "series":
            return BALL_SERIES.of_queue(station.rates, station.copies, station.reach)
        return numerator_power(BALL_SERIES, station.rates, self.copies, station.reach)

    @cached_property
    def table(self) -> FloatSeries:
        """The whole factor of one copy of a queue with `class_rates`."""
        return self.products.table(list(self._weights.values()))

    @cached_property
    def _weights(self) -> dict[Jobs, arb]:
        """The weight of one copy at each population, in lexical order."""
        population, station = self.products.scaled.levels.population, self.station
        by_rates = rate_weights_in(ball, station.rates, sum(population))
        by_total = [weight * arb.fac_ui(n) for n, weight in enumerate(by_rates)]
        by_class = list(map(BALL_SERIES.of_class, self.loads, station.class_rates, population))
        pairs = zip(Lattice(population).points(), separable(by_class, arb(1)), strict=True)
        return {n: by_total[sum(n)] * weight for n, weight in pairs}


def numerators_in_order(
    products: SeriesProducts, stations: Sequence[SplitQueue]
) -> list[Numerator]:
    """Return the numerators with the short ones first, which keeps the early products small."""
    with_rates = [station for station in stations if station.kind != "fixed"]
    with_rates.sort(key=lambda station: (station.kind != "table", station.degree))
    return [Numerator(products, station) for station in with_rates]


def times_numerator(series: FloatSeries, numerator: Numerator) -> FloatSeries:
    """Multiply a series by a numerator, as a step of `reduce`."""
    return numerator.times(series)
