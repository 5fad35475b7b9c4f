"""How far a given value is from the exact one, and how much of that its form explains."""

from dataclasses import dataclass
from functools import cached_property

from flint import arb
from gmpy2 import mpq, mpz

from exactqn.numbers.balls import to_digits
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.expressions import is_expression
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import ball_of
from exactqn.runtime.errors import LimitError, quoted
from exactqn.runtime.limits import current_limits, past_limit
from exactqn.verification.given import Given, half_unit
from exactqn.verification.quantities import CONSTANTS, LOGARITHMS, Exact

_LEAST_DOUBLE = mpq(1, mpz(2) ** 1022)


@dataclass(frozen=True)
class Deviation:
    """A finite given value beside the exact one. Relative errors are relative to `scale`.

    Printing may have moved it by `rounding`, and arithmetic by `round_off` · scale. It passes
    within their sum, unless the user has `allowed` a relative error instead. A 0 that `is_literal`
    is allowed no rounding: nothing shows that it was rounded, though nothing rules that out.
    """

    measure: str
    given: Given
    exact: mpq
    scale: mpq
    rounding: mpq
    round_off: mpq
    allowed: mpq | None
    is_literal: bool = False

    @classmethod
    def of(
        cls, measure: str, given: Given, exact: Exact, typical: mpq | None, tolerance: mpq | None
    ) -> "Deviation":
        """Set a value beside the exact one. An exact 0 takes the measure's `typical` scale."""
        digits = max(given.judged or 0, 2 * len(given.text)) + 60
        near = (
            to_digits(lambda: ball_of(exact), digits) if is_expression(exact) else rational(exact)
        )
        _check_exponent(measure, given, near)
        scale = abs(near) or typical or mpq(1)
        if measure in LOGARITHMS:
            scale = max(scale, mpq(1))
        round_off = mpq(0) if given.judged is None else mpq(10) ** -given.judged
        if given.is_expression and abs(given.value - near) <= round_off * scale:
            near = given.value
        rounding = mpq(0) if given.printed is None else half_unit(given.exponent)
        return cls(measure, given, near, scale, rounding, round_off, tolerance)

    @property
    def absolute(self) -> mpq:
        """The absolute error that is allowed, on top of the `relative` one."""
        return self.rounding if self.allowed is None and not self.is_literal else mpq(0)

    @property
    def relative(self) -> mpq:
        return self.round_off if self.allowed is None else self.allowed

    @cached_property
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

    def is_within(self, rounding: mpq) -> bool:
        """Tell whether so much rounding, and round-off, explain the error."""
        return bool(self.relative_error <= rounding / self.scale + self.round_off)

    def problem(self) -> str:
        """Name what is wrong with the value, or return "" if it passes."""
        value = self.given.value
        if value < 0 and self.measure not in LOGARITHMS:
            return "negative"
        is_underflow = not value and 0 < self.exact < _LEAST_DOUBLE
        is_lost = self.measure in CONSTANTS and not value and (is_underflow or not self.absolute)
        if self.relative_error <= self.tolerance and not is_lost:
            return ""
        return "underflow" if is_underflow else "differs"

    def slack(self, size: arb) -> arb:
        """Bound how far the given value may be from a true one of this size."""
        return ball_of(self.rounding) + ball_of(max(self.round_off, self.relative)) * size

    def enclosure(self) -> arb:
        """Enclose every number that the given value may stand for."""
        value = self.given.value
        return ball_of(value) + arb(0, 1) * self.slack(ball_of(max(abs(value), self.scale)))


def deciding_points(measure: str, given: Given, exact: Exact) -> list[Exact]:
    """Return the exact value, or the points of its enclosure that decide the verdict.

    The exact values for which a given one passes form an interval around it. So it passes for all
    if it does at both ends, and for none if it fails at the point nearest to it.
    """
    if not isinstance(exact, Enclosure):
        return [exact]
    low, high = exact.lower, exact.upper
    if isinstance(low, Enclosure) or isinstance(high, Enclosure):
        raise LimitError(f"{measure} has too many digits to compare; give its logarithm")
    _check_exponent(measure, given, low)  # before its power of ten is built
    return [low, high, min(max(low, given.value), high)]


def _check_exponent(measure: str, given: Given, exact: mpq) -> None:
    """Refuse an exponent that is further from the exact value's than the limit allows."""
    name = "digits" if measure in CONSTANTS else "exponent"
    own = abs(exact.numerator.num_digits() - exact.denominator.num_digits())
    allowed = getattr(current_limits(), name) + own + len(given.text)
    if abs(given.exponent) > allowed:
        raise past_limit(name, f"the exponent of {quoted(given.text)} passes {allowed:,.0f}")
