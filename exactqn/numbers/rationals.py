"""GMP's fractions: reading them from any number or text, and handing them to and from FLINT."""

import math
import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Protocol, SupportsInt

from flint import fmpq, fmpq_mat, fmpz
from gmpy2 import mpfr, mpq, mpz

from exactqn.runtime.errors import InputError, quoted
from exactqn.runtime.limits import current_limits, past_limit

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*+)(?:\.(\d*+))?(?:[eE]([+-]?\d++))?", re.ASCII)
NOT_FINITE = {"nan", "snan", "inf", "infinity"}


class Fractional(Protocol):
    """An integer or a fraction of any library, reduced or not."""

    @property
    def numerator(self) -> SupportsInt: ...
    @property
    def denominator(self) -> SupportsInt: ...


def rational(value: object) -> mpq:
    """Convert any accepted number to a fraction. A float means its shortest decimal.

    >>> rational("0.1"), rational(0.1), rational("2.5e-3"), rational("1/3")
    (mpq(1,10), mpq(1,10), mpq(1,400), mpq(1,3))
    """
    if isinstance(value, mpq):
        return value
    if type(value) is int:
        return mpq(value)
    if isinstance(value, str):
        return _parse(value)
    if isinstance(value, bool):
        raise InputError(f"expected a number, not {str(value).lower()}")
    if isinstance(value, fmpq | fmpz):
        return from_flint(value)
    if isinstance(value, numbers.Integral):
        return mpq(int(value))
    if isinstance(value, numbers.Rational):
        return mpq(int(value.numerator), int(value.denominator))
    if isinstance(value, mpfr) and value.is_finite():
        return mpq(value)
    if isinstance(value, numbers.Real | Decimal) or getattr(value, "is_Float", False):
        return _parse(float_text(value))
    raise InputError(f"expected a number, not {'nothing' if value is None else quoted(value)}")


def float_text(value: object) -> str:
    """Write a float as `str` does, but a NumPy one in full whatever the caller's print options."""
    if not hasattr(value, "dtype"):
        return str(value)
    import numpy as np

    if not isinstance(value, np.floating) or not np.get_printoptions()["legacy"]:
        return str(value)
    if isinstance(value, float):
        return float.__repr__(value)
    is_plain = not value or 1e-4 <= abs(float(value)) < 1e16
    return (
        np.format_float_positional(value, trim="0")
        if is_plain
        else np.format_float_scientific(value, trim="-")
    )


def not_negative(value: object) -> mpq:
    number = rational(value)
    if number < 0:
        raise InputError(f"must not be negative, but is {quoted(value)}")
    return number


def positive(value: object) -> mpq:
    number = rational(value)
    if number <= 0:
        raise InputError(f"must be above 0, not {quoted(value)}")
    return number


def whole(value: object, least: int = 0) -> int:
    """Convert to a count of at least `least`. `12.0` is 12; `12.5` is an error."""
    number = rational(value)
    if number.denominator != 1:
        raise InputError(f"must be a whole number, not {quoted(value)}")
    if number < least:
        raise InputError(f"must be at least {least}, not {quoted(value)}")
    return int(number)


def _parse(text: str) -> mpq:
    numerator, slash, denominator = text.replace("−", "-").partition("/")
    if not slash:
        return _parse_decimal(numerator, text)
    top, bottom = _parse_decimal(numerator, text), _parse_decimal(denominator, text)
    if bottom == 0:
        raise InputError(f"{quoted(text)} divides by zero")
    return top / bottom


def _parse_decimal(part: str, text: str) -> mpq:
    match = _DECIMAL.fullmatch(part.strip())
    if match is None:
        if part.strip().lstrip("+-").casefold() in NOT_FINITE:
            raise InputError(f"{quoted(text)} is not a finite number")
        hint = "; write a decimal point, and no thousands separator" if "," in text else ""
        raise InputError(f"{quoted(text)} is not a number{hint}")
    sign, units, decimals, exponent = match.groups("")
    allowed = current_limits()
    if len(part) > allowed.digits:
        raise past_limit("digits", f"the number has more than {allowed.digits:,.0f} digits")
    power = mpz(exponent.lstrip("+") or "0", 10)
    if abs(power) > allowed.exponent:
        raise past_limit(
            "exponent", f"the exponent of {quoted(text)} passes {allowed.exponent:,.0f}"
        )
    return mpz(sign.lstrip("+") + units + decimals, 10) * mpq(10) ** (power - len(decimals))


def to_flint(value: mpq | mpz | int) -> fmpq:
    return fmpq(int(value.numerator), int(value.denominator))


def flint_matrix(rows: Iterable[Iterable[mpq | int]]) -> fmpq_mat:
    # FLINT takes in a whole number much faster than a fraction.
    return fmpq_mat([[int(x) if x.denominator == 1 else to_flint(x) for x in row] for row in rows])


def from_flint(value: fmpq | fmpz) -> mpq:
    return mpq(int(value.numerator), int(value.denominator))


def bits_of(fraction: mpq | mpz | int | fmpq | fmpz) -> int:
    """Count the bits of the numerator and the denominator together."""
    return fraction.numerator.bit_length() + fraction.denominator.bit_length()


def ceiling(value: mpq) -> int:
    """Round up to an `int`, where `math.ceil` gives an `mpz`."""
    return int(-(-value // 1))


def logarithm(value: mpq) -> float:
    """Return ln(value) as a double, for a rational of any size; −∞ for 0."""
    if not value:
        return -math.inf
    return math.log(int(value.numerator)) - math.log(int(value.denominator))
