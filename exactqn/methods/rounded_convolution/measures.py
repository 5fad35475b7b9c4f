"""G and the means from one attempt, each as a sum of positive terms.

With F = A·E, where A is the product of the numerators, and dᵣ the scaled demands of a queue:

    Xᵣ·G = [zᴺ] zᵣ·F,
    Qᵣ·G = [zᴺ] dᵣzᵣ·(m·A·(E + S) + E·∂A/∂u),
    Wᵣ·G = [zᴺ] dᵣzᵣ·m·A·S at a fixed rate. A pool puts w_c·uᶜ⁻¹ in the place of one numerator.

At a fixed rate and in a pool, Q is the waiting jobs W plus those in service, m·dᵣ·Xᵣ / α(1).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress
from math import frexp, inf
from typing import NamedTuple, TypeAlias, overload

from flint import arb
from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.methods.rounded_convolution.array_format import DOUBLE, Unproven
from exactqn.methods.rounded_convolution.coefficients import FarCorner, Sums
from exactqn.methods.rounded_convolution.error_bounds import Bound, Encloser, relative_width
from exactqn.methods.rounded_convolution.float_series import Algebra, Series
from exactqn.methods.rounded_convolution.level_layout import Corner
from exactqn.methods.rounded_convolution.numerators import (
    Numerator,
    all_but_one,
    in_order,
    times_all,
)
from exactqn.methods.rounded_convolution.poles import Poles
from exactqn.methods.rounded_convolution.scaled_model import Workspace
from exactqn.methods.rounded_convolution.split_model import Station
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball
from exactqn.numbers.enclosure import Enclosure

Value: TypeAlias = Enclosure | mpq
_ZERO = mpq(0)


class Outcome(NamedTuple):
    """`width` is at least the relative width of each value."""

    offset: int
    means: Means[Value]
    width: arb


def constant(space: Workspace) -> Enclosure:
    algebra, numerators, poles = _stages(space, 0)
    sums = FarCorner(algebra, poles, [0]).sums(times_all(algebra.one(), numerators))
    encloser = Encloser(space.form, sums.error, sums.scale / space.power())
    return Enclosure.of(encloser.ball(sums.values[0, 0, 0]))


def means(space: Workspace, offsets: Sequence[int], waiting: bool) -> list[Outcome]:
    """Return the means with each offset taken from the first class, where G is proven above 0."""
    algebra, numerators, poles = _stages(space, 1)
    far, rests = FarCorner(algebra, poles, offsets), all_but_one(algebra.one(), numerators)
    rest = next(rests, algebra.one())
    whole = numerators[0].times(rest) if numerators else rest
    results = _Results(space, offsets, far.sums(whole), waiting)
    row = 1
    for i, numerator in enumerate(numerators):
        _add_queue(results, far, numerator, next(rests) if i else rest, whole, range(row, row + 1))
        row += numerator.station.has_pole
    for rows in far.batches(row):
        stations = poles.stations[rows[0] - 1 : rows[-1]]
        results.add_poles(stations, poles.loads[rows[0] : rows.stop], far.sums(whole, rows))
    return list(results.outcomes())


def of_no_jobs(model: ClosedModel, waiting: bool) -> Means[Value]:
    lengths = [[_ZERO] * model.classes for _ in model.demands]
    rows = no_jobs_waiting(model) if waiting else None
    return Means(mpq(1), [_ZERO] * model.classes, lengths, waiting_jobs=rows)


def no_jobs_waiting(model: ClosedModel) -> list[list[Value] | None]:
    """Return 0 by class for each queue where waiting has a meaning, and None for the others."""
    zeros: list[Value] = [_ZERO] * model.classes
    return [zeros.copy() if model.servers_of(k) else None for k in range(model.queues)]


def _stages(space: Workspace, extra_jobs: int) -> tuple[Algebra, list[Numerator], Poles]:
    stations = space.split.stations
    algebra = Algebra(space, Corner(space.levels, space.split.degree + extra_jobs))
    numerators = in_order(algebra, stations)
    with_pole = [numerator.station for numerator in numerators if numerator.station.has_pole]
    with_pole += [station for station in stations if station.kind == "fixed"]
    return algebra, numerators, Poles(space, with_pole)


def _add_queue(
    results: _Results, far: FarCorner, numerator: Numerator, rest: Series, whole: Series, row: range
) -> None:
    """`rest` is the product of the other numerators, and `row` that of the queue's pole, if any."""
    station, loads = numerator.station, numerator.loads
    if station.kind == "table":
        for i, series in numerator.counted(rest):
            results.add_class(station, i, far.sums(series))
    elif station.kind == "pool":
        results.add_service(station, loads)
        if station.reach > len(station.rates):
            results.add_waiting(station, loads, far.sums(numerator.waiting(rest), row))
    else:
        results.add_jobs(station, loads, far.sums(numerator.derivative(rest)))
        if station.has_pole:
            results.add_poles([station], [loads], far.sums(whole, row))


def _can_wait(population: Sequence[int], station: Station) -> bool:
    return sum(compress(population, station.demands)) > (len(station.rates) or 1)


class _Row(Sequence[Value]):
    """By class, `common` times a double and a factor. A class without jobs has no axis."""

    def __init__(
        self,
        common: Enclosure,
        values: Sequence[float],
        factors: Sequence[mpq],
        axes: Sequence[int | None],
    ) -> None:
        self._common, self._values, self._factors, self._axes = common, values, factors, axes

    def __len__(self) -> int:
        return len(self._axes)

    @overload
    def __getitem__(self, r: int) -> Value: ...
    @overload
    def __getitem__(self, r: slice) -> list[Value]: ...
    def __getitem__(self, r: int | slice) -> Value | list[Value]:
        if isinstance(r, slice):
            return list(self)[r]
        axis = self._axes[r]
        if axis is None or not (factor := self._factors[axis]):
            return _ZERO
        fraction, exponent = frexp(self._values[axis])
        return self._common.times(factor * int(fraction * 2.0**53), exponent - 53)


class _Results:
    """The means of a sweep, as their terms come in. `at` is a position in `offsets`."""

    def __init__(self, space: Workspace, offsets: Sequence[int], whole: Sums, waiting: bool):
        self._space, self._offsets, self._whole = space, offsets, whole
        model, encloser = space.split.model, Encloser(space.form, whole.error, whole.scale)
        constants = map(encloser.ball, whole.values[0, :, 0])
        self._constants = {at: G for at, G in enumerate(constants) if G > 0}
        if not self._constants:
            raise Unproven
        zeros: list[Value] = [_ZERO] * model.classes
        self._lengths: dict[int, list[Sequence[Value]]] = {
            at: [zeros.copy() for _ in model.demands] for at in self._constants
        }
        self._widths = dict.fromkeys(self._constants, arb(0))
        self._waiting: dict[int, list[Sequence[Value] | None]] = {
            at: [*no_jobs_waiting(model)] for at in self._constants if waiting
        }

    def add_service(self, station: Station, loads: Sequence[mpq]) -> None:
        factors = [station.copies * load / station.rates[0] for load in loads]
        self.add_jobs(station, factors, self._whole)

    def add_jobs(self, station: Station, factors: Sequence[mpq], sums: Sums) -> None:
        for at, _, r, value in self._terms([factors], sums):
            self._add(at, station, r, value)

    def add_waiting(self, station: Station, factors: Sequence[mpq], sums: Sums) -> None:
        for at, _, r, value in self._terms([factors], sums, [station]):
            self._add(at, station, r, value)
            self._set_waiting(at, station, r, value)

    def add_poles(
        self, stations: Sequence[Station], loads: Sequence[Sequence[mpq]], sums: Sums
    ) -> None:
        """Add the terms m·dᵣ·zᵣ·A·(E + S), given the sums of A·S."""
        factors = [
            row if station.copies == 1 else [station.copies * load for load in row]
            for station, row in zip(stations, loads, strict=True)
        ]
        first, second = sums.error, self._whole.error
        underflow = first.underflow + second.underflow + self._space.form.tiny
        error = Bound(max(first.roundings, second.roundings) + 1, underflow)
        both = Sums(sums.values + self._whole.values, sums.scale, error)
        is_fixed = stations[0].kind == "fixed"
        if not (is_fixed and self._set_rows(stations, factors, both, is_waiting=False)):
            for at, i, r, value in self._terms(factors, both):
                self._add(at, stations[i], r, value)
        if self._waiting and is_fixed and not self._set_rows(stations, factors, sums, True):
            for at, i, r, value in self._terms(factors, sums, stations):
                self._set_waiting(at, stations[i], r, value)

    def add_class(self, station: Station, axis: int, sums: Sums) -> None:
        for at, G in self._constants.items():
            if self._population(at)[axis]:
                encloser = Encloser(self._space.form, sums.error, sums.scale / G)
                value = encloser.enclosure(sums.values[0, at, 0])
                self._add(at, station, self._space.split.classes[axis], value)
                self._widths[at] = self._widths[at].max(encloser.width)

    def outcomes(self) -> Iterator[Outcome]:
        space, power = self._space, self._space.power()
        throughputs: dict[int, list[Value]] = {
            at: [_ZERO] * space.split.model.classes for at in self._constants
        }
        for at, _, r, value in self._terms([space.scalings], self._whole):
            throughputs[at][r] = value
        for at, scaled in self._constants.items():
            G: arb = scaled * ball(space.scalings[0]) ** self._offsets[at] / power
            lengths, waiting = self._lengths[at], self._waiting.get(at)
            result = Means(Enclosure.of(G), throughputs[at], lengths, waiting_jobs=waiting)
            widest = self._widths[at].max(relative_width(G))
            # Adding two enclosures rounds their ends a little outward.
            yield Outcome(self._offsets[at], result, widest * 1.001)

    def _set_rows(
        self,
        stations: Sequence[Station],
        factors: Sequence[Sequence[mpq]],
        sums: Sums,
        is_waiting: bool,
    ) -> bool:
        """Set whole rows of `_terms`, to be enclosed when read, if they are ordinary doubles."""
        split = self._space.split
        if self._space.form != DOUBLE or len(self._offsets) > 1 or self._offsets[0]:
            return False
        encloser = Encloser(DOUBLE, sums.error, sums.scale / self._constants[0])
        values = sums.values[:, 0, 1:]
        if (common := encloser.common_factor(values.min())) is None or not values.max() < inf:
            return False
        axes = [split.classes.index(r) if N else None for r, N in enumerate(split.model.population)]
        waiting = self._waiting.get(0)
        for station, row, own in zip(stations, values.tolist(), factors, strict=True):
            if not is_waiting:
                self._lengths[0][station.queue] = _Row(common, row, own, axes)
            elif waiting and _can_wait(split.population, station):
                waiting[station.queue] = _Row(common, row, own, axes)
        self._widths[0] = self._widths[0].max(encloser.width)
        return True

    def _terms(
        self, factors: Sequence[Sequence[mpq]], sums: Sums, waiting_at: Sequence[Station] = ()
    ) -> Iterator[tuple[int, int, int, Enclosure]]:
        """Yield factor·sum / G by offset, row and class, but not where that is 0 by structure."""
        classes = self._space.split.classes
        for at, G in self._constants.items():
            encloser = Encloser(self._space.form, sums.error, sums.scale / G)
            population = self._population(at)
            for i, row in enumerate(sums.values[:, at, 1:].tolist()):
                if waiting_at and not _can_wait(population, waiting_at[i]):
                    continue
                columns = zip(classes, population, row, factors[i], strict=True)
                for r, jobs, value, factor in columns:
                    if jobs and factor:
                        yield at, i, r, encloser.enclosure(value, factor)
            self._widths[at] = self._widths[at].max(encloser.width)

    def _population(self, at: int) -> list[int]:
        first, *others = self._space.split.population
        return [first - self._offsets[at], *others]

    def _add(self, at: int, station: Station, r: int, value: Enclosure) -> None:
        row = self._lengths[at][station.queue]
        assert isinstance(row, list)
        row[r] = value if row[r] is _ZERO else value + row[r]

    def _set_waiting(self, at: int, station: Station, r: int, value: Enclosure) -> None:
        if self._waiting and isinstance(row := self._waiting[at][station.queue], list):
            row[r] = value
