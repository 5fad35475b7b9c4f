"""Series of floats on a corner of the lattice, and their products, each with its error bound."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution import error_bounds
from exactqn.methods.rounded_convolution.array_format import Floats, Unproven
from exactqn.methods.rounded_convolution.level_layout import Corner, Indices
from exactqn.methods.rounded_convolution.scaled_model import ScaledModel
from exactqn.numbers.balls import ball
from exactqn.series.lattice import lattice_size
from exactqn.series.power_series import BALL_SERIES


class FloatSeries(NamedTuple):
    """The computed values of a series, in a unit `scale` in which the exact ones sum to ≤ 1."""

    values: Floats
    degree: int
    scale: arb
    error: error_bounds.ErrorBound


class SeriesProducts:
    """Products of series, cut off past the corner. No term past it can reach one inside."""

    def __init__(self, scaled: ScaledModel, corner: Corner) -> None:
        self.scaled, self.corner, self.form = scaled, corner, scaled.form

    def one(self) -> FloatSeries:
        """Return the series 1."""
        values = self.form.zeros(2)
        values[1] = self.form.number(1, 0)
        return FloatSeries(values, 0, arb(1), error_bounds.of_exact_values())

    def times_polynomial(
        self, series: FloatSeries, loads: Sequence[mpq], weights: Sequence[arb], poles: int = 0
    ) -> FloatSeries:
        """Multiply by Σⱼ weights[j]·uʲ, u = loads·z, by Horner's rule.

        The last `poles` terms are also divided by 1 − u, each once more than the one before.
        """
        corner, form, load = self.corner, self.form, sum(loads, mpq(0))
        terms = _terms_at(load, weights, poles)
        total = sum(terms, arb(0))
        probabilities = form.probabilities(term / total for term in terms)
        shares, last = form.coefficients(own / load for own in loads), len(terms) - 1
        degree = corner.degree if poles else min(series.degree + last, corner.degree)
        error = series.error.then(error_bounds.of_horner(form, len(terms), len(loads)))
        for _ in range(poles):
            error = error.then(error_bounds.of_pole(form, degree, len(loads), load))
        with self.scaled.without_balls():
            source, result = self.padded(series, degree), form.zeros(corner.end(degree))
            for j in range(min(last, corner.degree), -1, -1):
                # j more steps follow, and each moves the values up a level.
                part = result[: corner.end(degree - j)]
                self.scaled.kernels.horner(part, shares, probabilities[j], source, corner.below)
                self.scaled.count(len(part))
                if j > last - poles:
                    self._divide(result, loads, degree - j)
        return FloatSeries(result, degree, series.scale * total, error)

    def table(self, weights: Sequence[arb]) -> FloatSeries:
        """Return the series with these coefficients, for all populations in lexical order."""
        total = sum(weights, arb(0))
        values = self._from_box(self.form.probabilities(weight / total for weight in weights))
        return FloatSeries(values, self.corner.degree, total, error_bounds.of_conversion(self.form))

    def product(self, first: FloatSeries, second: FloatSeries) -> FloatSeries:
        """Multiply term by term."""
        shape = [jobs + 1 for jobs in self.scaled.levels.population]
        few, many = sorted((self._to_box(first), self._to_box(second)), key=np.count_nonzero)
        few, many, result = few.reshape(shape), many.reshape(shape), self.form.zeros(*shape)
        points = np.argwhere(few).tolist()
        with self.scaled.without_balls():
            for point in points:
                fitting = many[tuple(slice(size - n) for size, n in zip(shape, point, strict=True))]
                result[tuple(slice(n, None) for n in point)] += few[tuple(point)] * fitting
                self.scaled.count(fitting.size // len(shape))
        error = error_bounds.of_products(
            self.form, first.error, second.error, prod(shape), len(points)
        )
        values = self._from_box(result.ravel())
        return FloatSeries(values, self.corner.degree, first.scale * second.scale, error)

    def padded(self, series: FloatSeries, degree: int) -> Floats:
        """Return the values of a series, with zeros up to a level."""
        missing = self.corner.end(degree) - len(series.values)
        return np.append(series.values, self.form.zeros(missing)) if missing else series.values

    def _divide(self, values: Floats, loads: Sequence[mpq], top: int) -> None:
        """Multiply by (1 − ρ) / (1 − u) in place, up to the level `top` (Buzen, 1973)."""
        corner, load = self.corner, sum(loads, mpq(0))
        rounded = self.form.coefficients([*loads, 1 - load])
        values *= rounded[-1]
        for level in range(1, top + 1):
            points = corner.level(level)
            values[points] += np.dot(rounded[:-1], values.take(corner.below[:, points]))
        self.scaled.count(corner.end(top))

    @cached_property
    def _places(self) -> Indices:
        """The index of each point in the box of all populations, in lexical order."""
        levels = self.scaled.levels
        return self.corner.numbered(levels.slots, levels.places)[1:]

    def _to_box(self, series: FloatSeries) -> Floats:
        box = self.form.zeros(lattice_size(self.scaled.levels.population))
        box[self._places[: len(series.values) - 1]] = series.values[1:]
        return box

    def _from_box(self, box: Floats) -> Floats:
        return np.append(self.form.zeros(1), box[self._places])


def _terms_at(load: mpq, weights: Sequence[arb], poles: int) -> list[arb]:
    """Return the value of each term at z = 1."""
    if poles and load >= 1:
        raise Unproven
    terms = BALL_SERIES.scaled(weights, load)
    for i in range(poles):
        terms[-1 - i] /= ball(1 - load) ** (poles - i)
    return terms
