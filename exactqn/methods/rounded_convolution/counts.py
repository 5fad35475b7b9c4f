"""The weight of each number of jobs at one copy of a queue, from one attempt.

It is Σₙ W(n)·Rest(N − n) over the n with that number, where W is the copy's factor. On the level j,
W is wⱼρʲ times a multinomial distribution. For all jobs together that factor stays in Arb, so that
only the mix of the classes and the rest of the network can underflow.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution import error_bounds
from exactqn.methods.rounded_convolution.array_format import Floats
from exactqn.methods.rounded_convolution.float_series import Algebra, Series
from exactqn.methods.rounded_convolution.level_layout import Corner, Levels
from exactqn.methods.rounded_convolution.numerators import (
    in_order,
    rate_weight_balls,
    table_weights,
    times_all,
)
from exactqn.methods.rounded_convolution.poles import Poles
from exactqn.methods.rounded_convolution.scaled_model import Workspace
from exactqn.methods.rounded_convolution.split_model import SplitModel, Station
from exactqn.numbers.balls import ball


def without_copy(split: SplitModel, k: int) -> tuple[Station, SplitModel]:
    """Return one copy of queue k, or all if they are fractional, and the rest of the network."""
    station = next(station for station in split.stations if station.queue == k)
    copies = mpq(1) if station.copies.denominator == 1 else station.copies
    others = [own for own in split.stations if own is not station]
    if station.copies > copies:
        others.append(station._replace(copies=station.copies - copies))
    return station._replace(copies=copies), replace(split, stations=others)


def in_total(space: Workspace, station: Station, fewest: int, most: int) -> list[arb]:
    """Return xᴺ times the weights of `fewest` to `most` jobs. `space` holds the rest."""
    levels, form = space.levels, space.form
    corner = Corner(levels, levels.jobs - fewest)
    rest, own = _series_of(space, corner), _Copy(space, station, most)
    with space.without_balls():
        sums = [
            np.dot(values, rest.values[corner.level(levels.jobs - level)][::-1])
            for level, values in own.by_level(fewest)
        ]
    widest = max(last - first for first, last in corner.spans)
    error = error_bounds.of_products(form, rest.error, own.error, widest, widest)
    encloser = error_bounds.Encloser(form, error, rest.scale)
    return [encloser.ball(total) * w for total, w in zip(sums, own.weights[fewest:], strict=True)]


def of_first_class(space: Workspace, station: Station, fewest: int, most: int) -> list[arb]:
    """Return the same for the jobs of the first class."""
    levels, form = space.levels, space.form
    short = Levels([levels.population[0] - fewest, *levels.population[1:]])
    corner = Corner(short, short.jobs)
    rest = _series_of(replace(space, levels=short), corner)
    own = _Copy(space, station, levels.jobs - levels.population[0] + most)
    total = sum(own.weights, arb(0))
    weights = form.probabilities(weight / total for weight in own.weights)
    sums, firsts = form.zeros(levels.population[0] + 1), np.array(levels.firsts)
    with space.without_balls():
        for level, values in own.by_level(fewest):
            others = rest.values[corner.level(levels.jobs - level)][::-1]
            # The slots with one sum have the same number of the first class.
            first = levels.span(level)[0]
            lowest, highest = levels.sums[first], levels.sums[first + len(others) - 1]
            terms = values[: len(others)] * weights[level] * others
            by_sum = np.add.reduceat(terms, firsts[lowest : highest + 1] - first)
            sums[level - highest : level - lowest + 1] += by_sum[::-1]
    weighted = error_bounds.of_products(form, own.error, error_bounds.of_conversion(form), 1, 0)
    depth = int(np.diff(firsts).max()) + len(firsts)
    error = error_bounds.of_products(form, rest.error, weighted, levels.slots, depth)
    encloser = error_bounds.Encloser(form, error, rest.scale * total)
    return [encloser.ball(value) for value in sums[fewest : most + 1]]


def _series_of(space: Workspace, corner: Corner) -> Series:
    stations, values = space.split.stations, space.form.zeros(corner.end(corner.degree))

    def keep(level: int, rows: Floats) -> None:
        values[corner.level(level)] = rows[0]

    poles = Poles(space, [station for station in stations if station.has_pole])
    error = poles.run(range(corner.degree + 1), slice(1), keep)
    series = Series(values, corner.degree, poles.scale, error)
    return times_all(series, in_order(Algebra(space, corner), stations))


class _Copy:
    """The copy's factor up to a level: on each, a weight times values that sum to at most 1."""

    def __init__(self, space: Workspace, station: Station, top: int) -> None:
        self._space, self._loads, self._top = space, space.loads(station), top
        levels, self._table = space.levels, None
        if station.kind == "table":
            self._corner = Corner(levels, levels.jobs)
            weights = table_weights(station, self._loads, levels.population)
            self._table = Algebra(space, self._corner).table(weights)
            self.weights, self.error = [self._table.scale] * (top + 1), self._table.error
            return
        self.error = error_bounds.of_horner(space.form, top, levels.classes)
        self.weights, power, load = [], arb(1), ball(sum(self._loads, mpq(0)))
        for jobs, weight in enumerate(rate_weight_balls(station.rates, top)):
            self.weights.append(weight * power)
            power *= (
                load if station.copies == 1 else load * ball((station.copies + jobs) / (jobs + 1))
            )

    def by_level(self, lowest: int) -> Iterator[tuple[int, Floats]]:
        if self._table is not None:
            for level in range(lowest, self._top + 1):
                yield level, self._table.values[self._corner.level(level)]
            return
        space, levels, load = self._space, self._space.levels, sum(self._loads, mpq(0))
        shares = space.form.coefficients(own / load for own in self._loads)
        state = space.form.zeros(levels.slots + 1)
        state[1] = space.form.number(1, 0)
        for level, (first, last) in enumerate(levels.spans(self._top)):
            if level:
                state[first:last] = shares.dot(state.take(levels.below[:, first:last]))
                space.count(last - first)
            if level >= lowest:
                yield level, state[first:last]
