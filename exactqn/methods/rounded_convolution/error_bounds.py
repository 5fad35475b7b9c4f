"""The error bound of each stage, and the enclosure that follows from it.

Every stage adds and multiplies numbers ≥ 0 in series whose exact coefficients sum to at most 1.
With ε the format's unit, a computed value ĉ and its exact value c satisfy

    (1 − ε)ⁿ c − (1 + ε)ⁿ a  ≤  ĉ  ≤  (1 + ε)ⁿ (c + a),

where n counts the roundings on the longest path (Higham, 2002, section 3.1), and a bounds what
underflow has lost. docs/mathematics/rounded-convolution.md derives each line of this file.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution.array_format import ArrayFormat, Float, Unproven
from exactqn.numbers.balls import ball, dyadic_of_middle
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.floats import accumulated_error


class ErrorBound(NamedTuple):
    """The count n of roundings and the loss a to underflow, as in the inequality above."""

    roundings: int
    underflow: arb

    def then(self, stage: ErrorBound) -> ErrorBound:
        """Add the errors of a stage that does not amplify the earlier ones."""
        return ErrorBound(self.roundings + stage.roundings, self.underflow + stage.underflow)


def of_exact_values() -> ErrorBound:
    """Return the bound of a series that nothing has rounded."""
    return ErrorBound(0, arb(0))


def of_conversion(form: ArrayFormat) -> ErrorBound:
    """Bound a probability that was computed in Arb, and then converted."""
    return ErrorBound(2, 2 * form.tiny)


def of_horner(form: ArrayFormat, steps: int, classes: int) -> ErrorBound:
    """Bound steps of y ← p·b + Σᵣ qᵣ·y(n − 1ᵣ), where the q sum to 1 and so do the p."""
    return ErrorBound(steps * (classes + 2) + 4, steps * (2 * classes + 4) * form.tiny)


def of_pole(form: ArrayFormat, levels: int, classes: int, load: mpq) -> ErrorBound:
    """Bound y(n) = (1 − ρ)·b(n) + Σᵣ dᵣ·y(n − 1ᵣ) from level to level, where the d sum to ρ."""
    return ErrorBound(levels * (classes + 2) + 3, (2 * classes + 2) * form.tiny / ball(1 - load))


def of_sum(form: ArrayFormat, first: ErrorBound, second: ErrorBound) -> ErrorBound:
    """Bound the sum of two values in the same unit."""
    underflow = first.underflow + second.underflow + form.tiny
    return ErrorBound(max(first.roundings, second.roundings) + 1, underflow)


def of_products(
    form: ArrayFormat, first: ErrorBound, second: ErrorBound, terms: int, depth: int
) -> ErrorBound:
    """Bound a sum of `terms` products of two series' entries, each added `depth` times or less."""
    both = first.then(second)
    crossed = terms * first.underflow * second.underflow
    return both.then(ErrorBound(depth + 1, crossed + 2 * terms * form.tiny))


def of_recursion(
    form: ArrayFormat, levels: int, classes: int, copies: list[mpq], least: arb
) -> ErrorBound:
    """Bound the recursion of `poles`, where each level's largest entry was `least` or more."""
    rows = len(copies)
    per_entry = (2 * classes * ball(sum(copies, mpq(1))) + 2 * rows + 4) * form.tiny
    share = 8 * levels * per_entry / least
    if not share < 1:
        raise Unproven
    return ErrorBound(levels * (classes + rows + 4), share + 2 * form.tiny)


class Encloser:
    """The enclosures of `scale` times exact values, from computed ones that share a bound.

    `width` is at least the relative width of each enclosure so far.
    """

    def __init__(self, form: ArrayFormat, bound: ErrorBound, scale: arb) -> None:
        drift = accumulated_error(bound.roundings, form.unit)
        if not drift < 1 or not scale.is_finite():  # The slack of 2a needs nε < 1/2.
            raise Unproven
        self._form = form
        self._factor = scale * arb(1, drift)
        self._slack = arb(0, 2 * bound.underflow)
        # Above 2^clear the slack is less than one more rounding.
        mantissa, exponent = dyadic_of_middle(self._slack.rad())
        self._clear = mantissa.bit_length() + exponent + form.bits if mantissa else form.least
        relative = self._factor * arb(1, form.unit)
        self._relative, self.width = Enclosure.of(relative), relative_width(relative)

    def common_factor(self, least: Float) -> Enclosure | None:
        """Return e such that e·value encloses each value from `least` up, unless that is tiny."""
        mantissa, exponent = self._form.exactly(least)
        is_clear = mantissa and mantissa.bit_length() + exponent > self._clear
        return self._relative if is_clear else None

    def ball(self, value: Float) -> arb:
        """Return a ball that holds `scale` times the exact value."""
        return (arb(self._form.exactly(value)) + self._slack) * self._factor

    def enclosure(self, value: Float, factor: mpq | int = 1) -> Enclosure:
        """Enclose the value times an exact factor ≥ 0."""
        if self.common_factor(value) is not None:
            mantissa, exponent = self._form.exactly(value)
            return self._relative.times(factor * mantissa, exponent)
        enclosing = self.ball(value)
        self.width = self.width.max(relative_width(enclosing))
        return Enclosure.of(enclosing).times(factor)


def relative_width(value: arb) -> arb:
    """Bound a ball's width over its lower end, or give 2⁶⁴ if it is not positive."""
    return (2 * value.rad() / value).upper() if value > 0 else arb(2**64)
