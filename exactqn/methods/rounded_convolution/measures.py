"""G and the means from one run in one format, each as a sum of positive terms.

With F = A·E, where A is the product of the numerators, and dᵣ the scaled demands of a queue:

    Xᵣ·G = [zᴺ] zᵣ·F,
    Qᵣ·G = [zᴺ] dᵣzᵣ·(m·A·(E + S) + E·∂A/∂u),
    Wᵣ·G = [zᴺ] dᵣzᵣ·m·A·S at a fixed rate. A pool puts w_c·uᶜ⁻¹ in the place of one numerator.

At a fixed rate and in a pool, Q is the waiting jobs W plus those in service, m·dᵣ·Xᵣ / α(1).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain, compress
from math import frexp, inf
from operator import add
from typing import Literal, NamedTuple, TypeAlias, overload

from flint import arb
from gmpy2 import mpq

from exactqn.methods.means import Means, means_from_rows
from exactqn.methods.rounded_convolution.array_format import DOUBLE, Unproven
from exactqn.methods.rounded_convolution.coefficients import Coefficients, TopCoefficients
from exactqn.methods.rounded_convolution.error_bounds import Encloser, of_sum, relative_width
from exactqn.methods.rounded_convolution.float_series import FloatSeries, SeriesProducts
from exactqn.methods.rounded_convolution.level_layout import Corner
from exactqn.methods.rounded_convolution.numerators import (
    Numerator,
    numerators_in_order,
    times_numerator,
)
from exactqn.methods.rounded_convolution.poles import Poles
from exactqn.methods.rounded_convolution.scaled_model import ScaledModel
from exactqn.numbers.balls import ball
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.values import Proven
from exactqn.series.leave_one_out import all_but_one
from exactqn.series.split_model import SplitQueue

_Measure: TypeAlias = Literal["length", "waiting"]
_Rows: TypeAlias = Sequence[Sequence[mpq]]
_ZERO = mpq(0)


class _Term(NamedTuple):
    """The part factors[i][r] · [zᴺ] zᵣ·(row i) / G of some measures, at each stations[i]."""

    measures: Sequence[_Measure]
    stations: Sequence[SplitQueue]
    factors: _Rows
    coefficients: Coefficients


def constant(scaled: ScaledModel) -> Enclosure:
    """Enclose G."""
    products, numerators, poles = _factors(scaled, 0)
    top = TopCoefficients(products, poles, [0])
    whole = top.read(reduce(times_numerator, numerators, products.one()))
    encloser = Encloser(scaled.form, whole.error, whole.scale / scaled.power())
    return Enclosure.of(encloser.ball(whole.values[0, 0, 0]))


def means(
    scaled: ScaledModel, offsets: Sequence[int], digits: int, waiting: bool
) -> dict[int, Means[Proven]]:
    """Return the means with each offset taken from the first class, where G is proven above 0.

    Those that have the digits say so in `proven_digits`.
    """
    products, numerators, poles = _factors(scaled, 1)
    top = TopCoefficients(products, poles, offsets)
    rests = all_but_one(products.one(), numerators, times_numerator, lambda A: A.station.passes)
    rest = next(rests, products.one())
    product = numerators[0].times(rest) if numerators else rest
    whole = top.read(product)
    constants = map(Encloser(scaled.form, whole.error, whole.scale).ball, whole.values[0, :, 0])
    readers = [_Quotients(scaled, at, offsets[at], G) for at, G in enumerate(constants) if G > 0]
    if not readers:
        raise Unproven

    def pole_terms(rows: range) -> Iterator[_Term]:
        """Yield m·dᵣzᵣ·A·(E + S), and at a fixed rate the waiting jobs m·dᵣzᵣ·A·S."""
        stations, queued = poles.stations[rows[0] - 1 : rows[-1]], top.read(product, rows)
        factors = [
            loads if station.copies == 1 else [station.copies * load for load in loads]
            for station, loads in zip(stations, poles.loads[rows[0] : rows.stop], strict=True)
        ]
        error = of_sum(scaled.form, queued.error, whole.error)
        both = Coefficients(queued.values + whole.values, queued.scale, error)
        yield _Term(["length"], stations, factors, both)
        if waiting and stations[0].kind == "fixed":
            yield _Term(["waiting"], stations, factors, queued)

    terms: list[_Term] = []
    row = 1
    for numerator, others in zip(numerators, chain([rest], rests), strict=False):
        terms += _numerator_terms(numerator, others, top, whole, range(row, row + 1))
        if numerator.station.kind == "rising":
            terms += pole_terms(range(row, row + 1))
        row += numerator.station.has_pole
    for rows in top.batches(row):
        terms += pole_terms(rows)
    return {reader.offset: reader.means(whole, terms, digits, waiting) for reader in readers}


def _factors(scaled: ScaledModel, extra_jobs: int) -> tuple[SeriesProducts, list[Numerator], Poles]:
    """Set up A and E. The poles of queues with a numerator come first, and in the same order."""
    stations = scaled.split.stations
    products = SeriesProducts(scaled, Corner(scaled.levels, scaled.split.degree + extra_jobs))
    numerators = numerators_in_order(products, stations)
    with_pole = [numerator.station for numerator in numerators if numerator.station.has_pole]
    with_pole += [station for station in stations if station.kind == "fixed"]
    return products, numerators, Poles(scaled, with_pole)


def _numerator_terms(
    numerator: Numerator, rest: FloatSeries, top: TopCoefficients, whole: Coefficients, row: range
) -> Iterator[_Term]:
    """Yield the terms of a queue with rates: all of a pool's, and else those of ∂A/∂u.

    `rest` is the product of the other numerators, and `row` that of the queue's pole, if any.
    """
    station, loads = numerator.station, numerator.loads
    if station.kind == "table":
        for axis, series in numerator.weighted_by_jobs(rest):
            # The series already holds its factor zᵣ, so its plain coefficient is the one wanted.
            jobs, only = top.read(series), [mpq(i == axis) for i in range(len(loads))]
            jobs.values[..., 1 + axis] = jobs.values[..., 0]
            yield _Term(["length"], [station], [only], jobs)
    elif station.kind == "pool":
        in_service = [station.copies * load / station.rates[0] for load in loads]
        yield _Term(["length"], [station], [in_service], whole)
        if station.reach > len(station.rates):
            queued = top.read(numerator.waiting(rest), row)
            yield _Term(["length", "waiting"], [station], [loads], queued)
    else:
        yield _Term(["length"], [station], [loads], top.read(numerator.derivative(rest)))


class _Quotients:
    """The quotients by G at one offset of a sweep, which has the place `at` among the offsets."""

    def __init__(self, scaled: ScaledModel, at: int, offset: int, G: arb) -> None:
        self._scaled, self._at, self.offset, self._G = scaled, at, offset, G
        first, *others = scaled.split.population
        self._population, self._width = [first - offset, *others], arb(0)
        self._axes: list[int | None] = [None] * scaled.split.model.classes
        for axis, r in compress(enumerate(scaled.split.classes), self._population):
            self._axes[r] = axis

    def means(
        self, whole: Coefficients, terms: Sequence[_Term], digits: int, waiting: bool
    ) -> Means[Proven]:
        """Add up the terms by queue and class. What is 0 by structure stays an exact 0."""
        scaled = self._scaled
        totals: dict[_Measure, dict[int, Sequence[Proven]]] = {"length": {}, "waiting": {}}
        for measures, stations, factors, coefficients in terms:
            if "waiting" in measures:
                factors = list(map(self._if_jobs_wait, stations, factors))
            rows = self._rows(coefficients, factors)
            for total in map(totals.__getitem__, measures):
                for station, row in zip(stations, rows, strict=True):
                    earlier = total.get(station.queue)
                    total[station.queue] = list(map(add, earlier, row)) if earlier else row
        (throughput,) = self._rows(whole, [scaled.scalings])
        G = self._G * ball(scaled.scalings[0]) ** self.offset / scaled.power()
        waits = totals["waiting"] if waiting else None
        result = means_from_rows(
            scaled.split.model, Enclosure.of(G), throughput, totals["length"], waits
        )
        # Adding two enclosures rounds their ends a little outward.
        is_proven = self._width.max(relative_width(G)) * 1.001 * arb(10) ** digits < 1
        return replace(result, proven_digits=digits) if is_proven else result

    def _if_jobs_wait(self, station: SplitQueue, factors: Sequence[mpq]) -> Sequence[mpq]:
        """Return the factors, or zeros if the queue's visitors are no more than its servers."""
        can_wait = sum(compress(self._population, station.demands)) > (len(station.rates) or 1)
        return factors if can_wait else [_ZERO] * len(factors)

    def _rows(self, coefficients: Coefficients, factors: _Rows) -> Sequence[Sequence[Proven]]:
        """Enclose factor · coefficient / G by row and class. Many doubles wait to be read."""
        form, values = self._scaled.form, coefficients.values[:, self._at, 1:]
        encloser = Encloser(form, coefficients.error, coefficients.scale / self._G)
        pairs = zip(values.tolist(), factors, strict=True)
        are_many_doubles = len(values) > 1 and form == DOUBLE and values.max() < inf
        rows: Sequence[Sequence[Proven]]
        if are_many_doubles and (common := encloser.common_factor(values.min())):
            rows = [_LazyRow(common, row, own, self._axes) for row, own in pairs]
        else:
            rows = [
                [
                    _ZERO if i is None or not own[i] else encloser.enclosure(row[i], own[i])
                    for i in self._axes
                ]
                for row, own in pairs
            ]
        self._width = self._width.max(encloser.width)
        return rows


@dataclass(slots=True, eq=False)
class _LazyRow(Sequence[Proven]):
    """By class, `common` times a double and a factor. A class without jobs has no axis."""

    common: Enclosure
    values: Sequence[float]
    factors: Sequence[mpq]
    axes: Sequence[int | None]

    def __len__(self) -> int:
        return len(self.axes)

    @overload
    def __getitem__(self, r: int) -> Proven: ...
    @overload
    def __getitem__(self, r: slice) -> list[Proven]: ...
    def __getitem__(self, r: int | slice) -> Proven | list[Proven]:
        if isinstance(r, slice):
            return list(self)[r]
        axis = self.axes[r]
        if axis is None or not (factor := self.factors[axis]):
            return _ZERO
        fraction, exponent = frexp(self.values[axis])
        return self.common.times(factor * int(fraction * 2.0**53), exponent - 53)
