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

from exactqn.methods.rounded_convolution.array_format import Float, Format, Unproven
from exactqn.numbers.balls import ball
from exactqn.numbers.enclosure import Enclosure


class Bound(NamedTuple):
    """n and a of the inequality above."""

    roundings: int
    underflow: arb

    def then(self, stage: Bound) -> Bound:
        """Add the errors of a stage that does not amplify the earlier ones."""
        return Bound(self.roundings + stage.roundings, self.underflow + stage.underflow)


def exact() -> Bound:
    return Bound(0, arb(0))


def of_conversion(form: Format) -> Bound:
    """A probability that was computed in Arb."""
    return Bound(2, 2 * form.tiny)


def of_horner(form: Format, steps: int, classes: int) -> Bound:
    """Steps of y ← p·b + Σᵣ qᵣ·y(n − 1ᵣ), where the q sum to 1 and so do the p."""
    return Bound(steps * (classes + 2) + 4, steps * (2 * classes + 4) * form.tiny)


def of_pole(form: Format, levels: int, classes: int, load: mpq) -> Bound:
    """y(n) = (1 − ρ)·b(n) + Σᵣ dᵣ·y(n − 1ᵣ) from level to level, where the d sum to ρ."""
    return Bound(levels * (classes + 2) + 3, (2 * classes + 2) * form.tiny / ball(1 - load))


def of_products(form: Format, first: Bound, second: Bound, terms: int, depth: int) -> Bound:
    """A sum of `terms` products of two series' entries, none added more than `depth` times."""
    both = first.then(second)
    crossed = terms * first.underflow * second.underflow
    return both.then(Bound(depth + 1, crossed + 2 * terms * form.tiny))


def of_recursion(form: Format, levels: int, classes: int, copies: list[mpq], least: arb) -> Bound:
    """The recursion of `poles`, where no level's largest entry was below `least` in its unit."""
    rows = len(copies)
    per_entry = (2 * classes * (ball(sum(copies, mpq(1)))) + 2 * rows + 4) * form.tiny
    share = 8 * levels * per_entry / least
    if not share < 1:
        raise Unproven
    return Bound(levels * (classes + rows + 4), share + 2 * form.tiny)


class Encloser:
    """Turns computed values with one bound into enclosures of `scale` times the exact ones.

    `width` is at least the relative width of each enclosure so far.
    """

    def __init__(self, form: Format, bound: Bound, scale: arb) -> None:
        drift = bound.roundings * form.unit
        if not drift < 0.5 or not scale.is_finite():
            raise Unproven
        self._form = form
        self._factor = scale * arb(1, drift / (1 - drift))
        self._slack = arb(0, 2 * bound.underflow)
        # Above 2^clear the slack is less than one more rounding.
        mantissa, exponent = self._slack.rad().man_exp()
        self._clear = int(mantissa.bit_length() + exponent) + form.bits if mantissa else form.least
        relative = self._factor * arb(1, form.unit)
        self._relative, self.width = Enclosure.of(relative), relative_width(relative)

    def common_factor(self, least: Float) -> Enclosure | None:
        """Return e such that e·value encloses each value from `least` up, unless that is tiny."""
        mantissa, exponent = self._form.exactly(least)
        is_clear = mantissa and mantissa.bit_length() + exponent > self._clear
        return self._relative if is_clear else None

    def ball(self, value: Float) -> arb:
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
    """Bound the width over the lower end from above. Without a positive end that is just huge."""
    return (2 * value.rad() / value).upper() if value > 0 else arb(2**64)
