"""`decimal`: the correctly rounded digits of a fraction, an expression or an enclosure."""

from gmpy2 import mpq

from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.expressions import is_expression
from exactqn.numbers.ratio import Ratio
from exactqn.numbers.rationals import rational, whole
from exactqn.numbers.rounding import Rounding, round_fraction
from exactqn.numbers.values import settled
from exactqn.runtime.errors import InputError, located, unknown
from exactqn.runtime.limits import current_limits, past_limit

_FRACTIONS = (mpq, Ratio)


def decimal(value: object, digits: int = 6, rounding: Rounding = "nearest") -> str:
    """Round to `digits` significant digits: to nearest (ties to even), or toward −∞ or +∞.

    Trailing zeros are dropped only where the decimal is the exact value.

    >>> decimal("2/3"), decimal("2/3", 3, "down"), decimal("1/8"), decimal(7**5000, 4)
    ('0.666667', '0.666', '0.125', '3.092e+4225')
    """
    digits = checked_digits(digits)
    if rounding not in ("nearest", "down", "up"):
        raise InputError(unknown("rounding", rounding, ("nearest", "down", "up")))
    if isinstance(value, Enclosure):
        return value.text(digits, rounding)
    if not isinstance(value, _FRACTIONS) and is_expression(value):
        return settled(value, lambda e: e.rounded(digits, rounding, correctly=True), digits).text()
    number = value if isinstance(value, _FRACTIONS) else rational(value)
    return round_fraction(number, digits, rounding).text()


def checked_digits(digits: int) -> int:
    """Check a number of digits that a user asks for."""
    if type(digits) is int and 1 <= digits <= current_limits().digits:
        return digits  # A table asks this for every cell.
    with located("digits"):
        digits = whole(digits, 1)
        if digits > current_limits().digits:
            raise past_limit("digits", f"at most {current_limits().digits:,.0f} can be printed")
    return digits
