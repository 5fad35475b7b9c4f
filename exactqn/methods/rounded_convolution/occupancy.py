"""The distribution of the jobs at one copy of a queue, to relative digits however small they are.

P(j) ∝ Σₙ W(n)·G⁻(N − n) over the n with j jobs, where W is the copy's factor and G⁻ the series of
the rest (Buzen, 1973). On the level j, W is wⱼρʲ times a multinomial distribution. For all jobs
together wⱼρʲ stays in Arb, so that only the mix of the classes and G⁻ can underflow.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import compress
from math import ceil, log2
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from exactqn.methods.observed_copy import counted_jobs, observed_copies, possible_jobs
from exactqn.methods.rounded_convolution import error_bounds, estimate
from exactqn.methods.rounded_convolution.array_format import Floats
from exactqn.methods.rounded_convolution.escalation import (
    Escalation,
    first_cost,
    underflow_seconds,
    wanted_digits,
)
from exactqn.methods.rounded_convolution.float_series import FloatSeries, SeriesProducts
from exactqn.methods.rounded_convolution.level_layout import Corner, Levels
from exactqn.methods.rounded_convolution.numerators import (
    Numerator,
    numerators_in_order,
    times_numerator,
)
from exactqn.methods.rounded_convolution.poles import Poles
from exactqn.methods.rounded_convolution.scaled_model import ScaledModel
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.rationals import logarithm
from exactqn.numbers.values import Proven
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.power_series import BALL_SERIES
from exactqn.series.split_model import SplitModel, SplitQueue


def occupancy_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    """Estimate `occupancy`, with a second run for the far end where that will underflow."""
    digits, split = wanted_digits(run), SplitModel.of(model, r).checked()
    if not (possible := possible_jobs(model, k, r))[1:]:
        count = magnitude(counted_jobs(model, r) + 1)
        return Cost(price(solve=1, float_entry=5 * count), 8 * count)
    observed = ObservedCopy.of(split, k, r)
    first = first_cost(observed.operations(0), digits + 1)
    second = underflow_seconds(observed.operations(possible[-1]), digits + 1, observed.depth())
    return Cost(first.seconds + second, first.memory)


def occupancy(model: ClosedModel, k: int, r: int | None, run: Run) -> list[Proven]:
    """Return P(0), P(1), … up to all the jobs, or all those of class r."""
    occupancy_cost(model, k, r, run).check("this distribution", "try fewer jobs")
    possible = possible_jobs(model, k, r)
    result: list[Proven] = [mpq(0)] * (counted_jobs(model, r) + 1)
    result[possible.start : possible.stop] = (
        _probabilities(model, k, r, possible, run) if possible[1:] else [mpq(1)]
    )
    return result


class ObservedCopy(NamedTuple):
    """A copy of a queue and the rest of the network."""

    station: SplitQueue
    rest: SplitModel
    counts_all_classes: bool

    @staticmethod
    def of(split: SplitModel, k: int, r: int | None) -> ObservedCopy:
        """Take a copy out of queue k, which some job visits. Class r must have the first axis."""
        station = next(station for station in split.stations if station.queue == k)
        copies = observed_copies(split.model, k)
        others = [other for other in split.stations if other is not station]
        if station.copies > copies:
            others.append(station._replace(copies=station.copies - copies))
        rest = replace(split, stations=others)
        return ObservedCopy(station._replace(copies=copies), rest, r is None)

    def operations(self, fewest: int) -> estimate.Operations:
        """Count a run for the weights of `fewest` jobs or more."""
        return estimate.of_distribution(self.rest, self.station, fewest)

    def depth(self) -> float:
        """Estimate −ln of the least weight that the floats must hold.

        That is the chance that no job thinks, with asymptotic throughputs. For one class, the
        floats also hold the power of its load at the copy.
        """
        depth, rest = 0.0, self.rest
        counted = range(len(rest.classes) if self.counts_all_classes else 1)
        for i in compress(counted, self.station.demands):
            jobs, own = rest.population[i], self.station.demands[i]
            gap = max(rest.think[i] / jobs, own, *(other.demands[i] for other in rest.stations))
            depth += magnitude(rest.think[i] / gap)
            depth += 0 if self.counts_all_classes else magnitude(jobs) * logarithm(gap / own)
        return depth

    def weights(self, scaled: ScaledModel, fewest: int, most: int) -> list[arb]:
        """Return xᴺ·G·P(j) for j from `fewest` to `most`."""
        weigh = _weights_in_total if self.counts_all_classes else _weights_of_first_class
        return weigh(replace(scaled, split=self.rest), self.station, fewest, most)


def _probabilities(
    model: ClosedModel, k: int, r: int | None, possible: range, run: Run
) -> list[Enclosure]:
    """Enclose P(j) for each possible j. A wider format redoes only what underflow spoilt."""
    digits, split = wanted_digits(run), SplitModel.of(model, r)
    observed = ObservedCopy.of(split, k, r)
    bits, unproven = ceil(digits * log2(10)) + 3, list(possible)
    escalation = Escalation(split, observed.operations(possible.start), digits + 1, run.attempts())
    weights: dict[int, arb] = {}

    def compute(scaled: ScaledModel) -> dict[int, arb]:
        return dict(enumerate(observed.weights(scaled, unproven[0], unproven[-1]), unproven[0]))

    for stretch in escalation.results(compute):
        weights |= stretch
        unproven = [j for j, weight in stretch.items() if weight.rel_accuracy_bits() < bits]
        if not unproven:
            break
        escalation.work = observed.operations(unproven[0])
    with working_precision(bits + 64):
        if not (total := sum(weights.values(), arb(0))) > 0:
            escalation.refuse()
        probabilities = [Enclosure.of(weights[j] / total) for j in possible]
    run.progress(1)
    return probabilities


def _weights_in_total(
    scaled: ScaledModel, station: SplitQueue, fewest: int, most: int
) -> list[arb]:
    """Return the weights by the jobs of all classes. `scaled` holds the rest of the network."""
    levels, form = scaled.levels, scaled.form
    corner = Corner(levels, levels.jobs - fewest)
    rest, own = _series_of(scaled, corner), _CopyFactor(scaled, station, most)
    with scaled.without_balls():
        sums = [
            np.dot(values, rest.values[corner.level(levels.jobs - level)][::-1])
            for level, values in own.by_level(fewest)
        ]
    widest = max(last - first for first, last in corner.spans)
    error = error_bounds.of_products(form, rest.error, own.error, widest, widest)
    encloser = error_bounds.Encloser(form, error, rest.scale)
    return [encloser.ball(total) * w for total, w in zip(sums, own.weights[fewest:], strict=True)]


def _weights_of_first_class(
    scaled: ScaledModel, station: SplitQueue, fewest: int, most: int
) -> list[arb]:
    """Return the weights by the jobs of the first class."""
    levels, form = scaled.levels, scaled.form
    short = Levels([levels.population[0] - fewest, *levels.population[1:]])
    corner = Corner(short, short.jobs)
    rest = _series_of(replace(scaled, levels=short), corner)
    own = _CopyFactor(scaled, station, levels.jobs - levels.population[0] + most)
    total = sum(own.weights, arb(0))
    weights = form.probabilities(weight / total for weight in own.weights)
    sums, firsts = form.zeros(levels.population[0] + 1), np.array(levels.firsts)
    with scaled.without_balls():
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


def _series_of(scaled: ScaledModel, corner: Corner) -> FloatSeries:
    """Return the whole series A·E of a network, on a corner."""
    stations, values = scaled.split.stations, scaled.form.zeros(corner.end(corner.degree))

    def keep(level: int, rows: Floats) -> None:
        values[corner.level(level)] = rows[0]

    poles = Poles(scaled, [station for station in stations if station.has_pole])
    error = poles.run(range(corner.degree + 1), slice(1), keep)
    series = FloatSeries(values, corner.degree, poles.scale, error)
    numerators = numerators_in_order(SeriesProducts(scaled, corner), stations)
    return reduce(times_numerator, numerators, series)


class _CopyFactor:
    """The copy's factor up to a level: on each, a weight times values that sum to at most 1."""

    def __init__(self, scaled: ScaledModel, station: SplitQueue, top: int) -> None:
        self._scaled, self._loads, self._top = scaled, scaled.loads(station), top
        levels, self._table = scaled.levels, None
        if station.kind == "table":
            self._corner = Corner(levels, levels.jobs)
            self._table = Numerator(SeriesProducts(scaled, self._corner), station).table
            self.weights, self.error = [self._table.scale] * (top + 1), self._table.error
            return
        self.error = error_bounds.of_horner(scaled.form, top, levels.classes)
        one_copy = BALL_SERIES.of_queue(station.rates, station.copies, top)
        self.weights = BALL_SERIES.scaled(one_copy, sum(self._loads, mpq(0)))

    def by_level(self, lowest: int) -> Iterator[tuple[int, Floats]]:
        """Yield each level from `lowest` up, with its values."""
        if self._table is not None:
            for level in range(lowest, self._top + 1):
                yield level, self._table.values[self._corner.level(level)]
            return
        scaled, levels, load = self._scaled, self._scaled.levels, sum(self._loads, mpq(0))
        shares = scaled.form.coefficients(own / load for own in self._loads)
        state = scaled.form.zeros(levels.slots + 1)
        state[1] = scaled.form.number(1, 0)
        for level, (first, last) in enumerate(levels.spans(self._top)):
            if level:
                state[first:last] = shares.dot(state.take(levels.below[:, first:last]))
                scaled.count(last - first)
            if level >= lowest:
                yield level, state[first:last]
