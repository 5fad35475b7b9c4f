"""One given value beside the exact one."""

import math
from dataclasses import dataclass
from typing import Any

from flint import arb
from gmpy2 import mpq, mpz

from exactqn.lab.verify.balls import ball, to_digits
from exactqn.lab.verify.given import Given
from exactqn.lab.verify.quantities import LOGARITHMS
from exactqn.model.errors import quoted
from exactqn.model.limits import current_limits, past_limit
from exactqn.model.numbers import rational
from exactqn.report.decimals import is_expression


@dataclass(frozen=True)
class Comparison:
    """`problem` is "" for a value that passes, else its name, such as "differs" or "NaN".

    `tolerance` is the relative error that was allowed. `printed_digits` is set where the digits
    that the value was printed with are all that it could be judged to. `step` and `algorithm`
    belong to results stored in a model file.
    """

    measure: str
    station: str | None
    job_class: str | None
    given: str
    exact: Any
    problem: str
    relative_error: mpq | None = None
    tolerance: mpq | None = None
    printed_digits: int | None = None
    step: str | None = None
    algorithm: str | None = None

    @property
    def ok(self) -> bool:
        return not self.problem

    @property
    def correct_digits(self) -> int | float:
        """⌊−log₁₀ of the relative error⌋ and at least 0, or `math.inf` for the exact value."""
        if self.relative_error is None:
            return math.inf if self.ok else 0
        if not self.relative_error:
            return math.inf
        return len(str(self.relative_error.denominator // self.relative_error.numerator)) - 1


@dataclass(frozen=True)
class Judged:
    """A finite value, and how far from the exact one it may be: absolute + relative · scale."""

    given: Given
    exact: mpq
    scale: mpq
    absolute: mpq
    relative: mpq

    @classmethod
    def of(
        cls, measure: str, given: Given, exact: Any, typical: Any, tolerance: mpq | None
    ) -> "Judged":
        """An exact 0 has no relative error, so its scale is the `typical` value of the measure."""
        digits = max(given.judged or 0, 2 * len(given.text)) + 60
        near = _fraction(exact, digits)
        _check_exponent(measure, given, near)
        scale = abs(near) or abs(_fraction(typical, digits)) or mpq(1)
        if measure in LOGARITHMS:
            scale = max(scale, mpq(1))
        round_off = mpq(0) if given.judged is None else mpq(10) ** -given.judged
        if given.is_expression and abs(given.value - near) <= round_off * scale:
            near = given.value
        if tolerance is not None:
            return cls(given, near, scale, mpq(0), tolerance)
        half_unit = mpq(0) if given.printed is None else mpq(10) ** given.exponent / 2
        return cls(given, near, scale, half_unit, round_off)

    @property
    def relative_error(self) -> mpq:
        if self.scale == self.exact:  # spares a gcd of two long numbers
            return abs(self.given.value / self.exact - 1)
        return abs(self.given.value - self.exact) / self.scale

    @property
    def tolerance(self) -> mpq:
        return self.absolute / self.scale + self.relative

    @property
    def printed_digits(self) -> int | None:
        """The printed digits, where they are what limits the judgement."""
        is_limit = self.absolute > self.relative * self.scale and self.given.value != self.exact
        return self.given.printed if is_limit else None

    def problem(self, measure: str) -> str:
        value = self.given.value
        if value < 0 and measure not in LOGARITHMS:
            return "negative"
        if self.relative_error <= self.tolerance and (value or measure != "G"):
            return ""
        return "underflow" if not value and 0 < self.exact < _LEAST_DOUBLE else "differs"

    def enclosure(self) -> arb:
        """Every number that the given value may stand for."""
        value = self.given.value
        radius = self.absolute + self.relative * max(abs(value), self.scale)
        return ball(value) + arb(0, 1) * ball(radius)


_LEAST_DOUBLE = mpq(1, mpz(2) ** 1022)


def _fraction(value: Any, digits: int) -> mpq:
    if is_expression(value):
        return to_digits(lambda: ball(value), digits)
    return rational(value)


def _check_exponent(measure: str, given: Given, exact: mpq) -> None:
    """The limit counts from the exact value, so that no right answer passes it."""
    name = "digits" if measure == "G" else "exponent"
    own = abs(exact.numerator.num_digits() - exact.denominator.num_digits())
    allowed = getattr(current_limits(), name) + own + len(given.text) + given.zeros_added
    if abs(given.exponent) > allowed:
        raise past_limit(name, f"the exponent of {quoted(given.text)} passes {allowed:,.0f}")
