"""Correctly rounded decimals of any magnitude, from integer arithmetic alone."""

from typing import Any, Literal, TypeAlias

from gmpy2 import mpz

from exactqn.model.errors import InputError, located, unknown
from exactqn.model.limits import current_limits, past_limit
from exactqn.model.numbers import rational, whole
from exactqn.model.ratio import Ratio

Rounding: TypeAlias = Literal["nearest", "down", "up"]


def decimal(value: Any, digits: int = 6, rounding: Rounding = "nearest") -> str:
    """A value to `digits` significant digits: to nearest (ties to even), or toward −∞ or +∞.

    Trailing zeros are dropped only where the decimal is the exact value.

    >>> decimal("2/3"), decimal("2/3", 3, "down"), decimal("1/8"), decimal(7**5000, 4)
    ('0.666667', '0.666', '0.125', '3.092e+4225')
    """
    digits = checked_digits(digits)
    if rounding not in ("nearest", "down", "up"):
        raise InputError(unknown("rounding", rounding, ("nearest", "down", "up")))
    if is_expression(value):
        from exactqn.report.expressions import settled

        return settled(value, lambda end, exact: _rounded(end, digits, rounding, exact), digits)
    return _rounded(value if isinstance(value, Ratio) else rational(value), digits, rounding, True)


def latex_decimal(text: str) -> str:
    """A result of `decimal`, with its exponent as a power of ten."""
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else text


def checked_digits(digits: int) -> int:
    with located("digits"):
        digits = whole(digits, 1)
        if digits > current_limits().digits:
            raise past_limit("digits", f"at most {current_limits().digits:,.0f} can be printed")
    return digits


def is_expression(value: object) -> bool:
    """Whether a value comes from SymPy and is not a plain number, without importing SymPy."""
    plain = getattr(value, "is_Rational", False) or getattr(value, "is_Float", False)
    return hasattr(value, "free_symbols") and not plain


def _rounded(value: Any, digits: int, rounding: Rounding, is_exact: bool) -> str:
    if not value:
        return "0"
    negative = value.numerator < 0
    top, bottom = abs(value.numerator), value.denominator
    # The bit lengths fix the decimal exponent to within one; the loop settles it.
    exponent = (top.bit_length() - bottom.bit_length()) * 30102999566398 // 10**14
    least = mpz(10) ** (digits - 1)
    while True:
        shift = digits - 1 - exponent
        power = mpz(10) ** abs(shift)
        divisor = bottom if shift >= 0 else bottom * power
        mantissa, rest = divmod(top * power if shift >= 0 else top, divisor)
        if least <= mantissa < 10 * least:
            break
        exponent += 1 if mantissa >= least else -1
    if rounding == "nearest":
        mantissa += 2 * rest > divisor or (2 * rest == divisor and mantissa.is_odd())
    elif rest and (rounding == "up") != negative:
        mantissa += 1
    if mantissa == 10 * least:
        mantissa, exponent = least, exponent + 1
    figures = str(mantissa).rstrip("0") if is_exact and not rest else str(mantissa)
    return ("-" if negative else "") + _placed(figures, exponent, digits)


def _placed(figures: str, exponent: int, digits: int) -> str:
    if not -5 <= exponent < max(digits, len(figures)):
        return f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{exponent:+d}"
    if exponent < 0:
        return "0." + "0" * (-exponent - 1) + figures
    figures = figures.ljust(exponent + 1, "0")
    return f"{figures[: exponent + 1]}.{figures[exponent + 1 :]}".rstrip(".")
