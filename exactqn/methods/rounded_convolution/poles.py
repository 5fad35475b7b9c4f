"""The series E = exp(Z·z) ∏ₖ (1 − uₖ)^−mₖ of thinking and of all poles, level by level.

With Sₖ = E·uₖ / (1 − uₖ), the recursion of LBANC (Chandy and Sauer, 1980) has no subtraction:

    Sₖ(n) = Σᵣ d_kr·(Sₖ + E)(n − 1ᵣ),      |n|·E(n) = Σᵣ Zᵣ·E(n − 1ᵣ) + Σₖ mₖ·Sₖ(n).

Many or fractional copies cost nothing more, and only one level is kept. E spans far more than the
range of a format, so a level is held in a unit of its own, a power of two.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import mul, sub
from typing import TypeAlias

from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution import error_bounds
from exactqn.methods.rounded_convolution.array_format import Float, Floats, Unproven
from exactqn.methods.rounded_convolution.kernels import LevelArrays
from exactqn.methods.rounded_convolution.scaled_model import ScaledModel
from exactqn.numbers.balls import ball
from exactqn.series.split_model import SplitQueue

# Receives a level's number, and its values by row and slot.
Keeper: TypeAlias = Callable[[int, Floats], None]

_ONE = mpq(1)
# A product of so many short fractions is quicker than one of balls.
_MULTIPLIED_EXACTLY = 16


class Poles:
    """The series E in row 0, and the S of stations[i] in row i + 1, all in units of `scale`."""

    def __init__(self, scaled: ScaledModel, stations: Sequence[SplitQueue]) -> None:
        self.scaled, self.stations = scaled, stations
        thinking = [Z * x for Z, x in zip(scaled.split.think, scaled.scalings, strict=True)]
        self.loads = [thinking, *map(scaled.loads, stations)]
        self._copies = [mpq(1), *(station.copies for station in stations)]
        self._exponent = self._mass_exponent()
        self.scale = arb((1, self._exponent))

    def run(self, wanted: range, rows: slice | list[int], keep: Keeper) -> error_bounds.ErrorBound:
        """Give `keep` these rows of each wanted level that is not all 0, and bound their error."""
        scaled, form, levels = self.scaled, self.scaled.form, self.scaled.levels
        absent = sum(levels.population[i] for i in scaled.split.stranded(self.stations))
        top = min(levels.jobs - absent, wanted[-1])
        with scaled.without_balls():
            least = form.exactly(self._climb(top, wanted, rows, keep))
        return error_bounds.of_recursion(form, top, levels.classes, self._copies, arb(least))

    def _climb(self, top: int, wanted: range, rows: slice | list[int], keep: Keeper) -> Float:
        """Run up to the level `top`. Return a floor under each level's largest E, in its unit."""
        scaled, form, levels = self.scaled, self.scaled.form, self.scaled.levels
        loads = form.coefficients(load for row in self.loads for load in row)
        loads, copies = loads.reshape(-1, levels.classes), form.coefficients(self._copies)
        state = form.zeros(len(copies), levels.slots + 1)
        one = state[0, 1] = form.number(1, 0)
        low, high = form.number(1, form.least // 16), form.number(1, -form.least // 16)
        least, exponent, old = one / 2, -self._exponent, levels.span(0)
        advance, count = scaled.kernels.level, scaled.count
        arrays = LevelArrays(state, loads, copies, levels.below)
        for level, span in enumerate(levels.spans(top)):
            if level:
                largest, old = advance(arrays, one * level, old, span), span
                if largest < least:
                    least = largest
                if not low < largest < high:
                    if not largest:
                        raise Unproven
                    mantissa, shift = form.exactly(largest)
                    shift += mantissa.bit_length()
                    state[:, slice(*span)] = form.shifted(state[:, slice(*span)], -shift)
                    exponent += shift
                count(len(copies) * (span[1] - span[0]))
            if level in wanted:
                keep(level, form.shifted(state[rows, slice(*span)], exponent))
        return least

    def _mass_exponent(self) -> int:
        """Return an e such that the coefficients of no E + Sₖ sum to more than 2ᵉ."""
        gaps = [reduce(sub, row, _ONE) for row in self.loads[1:]]
        narrowest = min(gaps, default=mpq(1))
        if narrowest <= 0:
            raise Unproven
        logarithm = ball(sum(self.loads[0], mpq(0))) - ball(narrowest).log()
        single = []
        for gap, copies in zip(gaps, self._copies[1:], strict=True):
            if copies == _ONE:
                single.append(gap)
            else:
                logarithm -= ball(copies) * ball(gap - 1).log1p()
        for first in range(0, len(single), _MULTIPLIED_EXACTLY):
            logarithm -= ball(reduce(mul, single[first : first + _MULTIPLIED_EXACTLY])).log()
        upper = (logarithm / arb.const_log2()).upper()
        if not upper < 2**60:
            raise Unproven
        return int(upper.ceil().fmpz())
