"""Write one value as text, the same in every output format.

A value is text (`str`), a count (`int`), a truth value, None where it does not exist, a number of
`numbers.values`, or one of the wrappers below, which say how to write what they hold.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from gmpy2 import mpq, mpz

from exactqn.numbers.decimals import decimal
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.expressions import Expr, is_expression, is_from_sympy, keep_exact_in_sympy
from exactqn.numbers.ratio import Ratio, reduced

# What a Python caller gets. The model decides its type, which a caller should not have to narrow.
Plain: TypeAlias = Any

_FRACTIONS = (mpq, Ratio)
# Past this decimal exponent even a Python caller gets a bound as text.
_LARGEST_HELD = 10**6


@dataclass(eq=False, repr=False)
class Bound:
    """A number that may only be rounded one way: "down" for a lower bound, "up" for an upper."""

    value: object
    rounding: Literal["down", "up"]


@dataclass(frozen=True)
class Unrounded:
    """A fraction that is never rounded, since it names a model. With digits it may be a decimal."""

    value: mpq

    def text(self, digits: int | None) -> str:
        top, bottom = self.value.numerator, self.value.denominator
        if digits is None or pow(10, bottom.bit_length(), int(bottom)):
            return str(self.value)
        return decimal(self.value, max(digits, top.num_digits() + bottom.bit_length()))


@dataclass(eq=False, repr=False)
class LongBound:
    """An upper bound that is written with an exponent, as its `fraction` would fill pages."""

    exponent: int
    text: Callable[[int | None], str]
    fraction: Callable[[], mpq]


@dataclass(eq=False, repr=False)
class ClosedForm:
    """A SymPy expression that data formats write for `sympy.sympify`, even without a symbol."""

    expression: Expr
    prefix: str = ""

    def decimal(self, digits: int | None) -> str | None:
        """Round it, if digits are asked for and it is a finite number."""
        value = self.expression
        if digits is None or not value.is_number or value.is_infinite:
            return None
        return decimal(value.doit(), digits)

    def text(self, digits: int | None, as_data: bool) -> str:
        from exactqn.report.formulas import parsable, readable

        write = parsable if as_data else readable
        return self.prefix + (self.decimal(digits) or write(self.expression))


def plain(value: object) -> Plain:
    """Return the value that a Python caller gets: reduced, and without its wrapper."""
    keep_exact_in_sympy()
    if isinstance(value, mpq):
        return value
    if isinstance(value, Bound | Unrounded):
        value = value.value
    if isinstance(value, Ratio):
        return value.reduced()
    if isinstance(value, LongBound):
        is_held = abs(value.exponent) <= _LARGEST_HELD
        return value.fraction() if is_held else value.text(None)
    if isinstance(value, ClosedForm):
        value = value.expression
    if is_from_sympy(value):
        from exactqn.report.long_numbers import printable

        return printable(value)
    return value


def nearest_float(value: object) -> float:
    """Convert to a double, with NaN for None and infinity past the range."""
    if isinstance(value, Enclosure):
        return float(value)
    if isinstance(value, Unrounded):
        value = value.value
    # Far more digits than a double's 17, so that rounding twice cannot show.
    return float("nan" if value is None else decimal(value, 60))


def as_text(value: object, digits: int | None, as_data: bool = False) -> object:
    """Write a formula or a long bound, which tables treat as text. Other values pass."""
    if isinstance(value, LongBound):
        return value.text(digits)
    if getattr(value, "free_symbols", None):
        value = ClosedForm(value)
    return value.text(digits, as_data) if isinstance(value, ClosedForm) else value


def number_text(value: object, digits: int | None) -> str:
    """Write a number as a correctly rounded decimal, or in full for `digits` of None.

    In full, an enclosure has the digits that it proves.
    """
    if isinstance(value, _FRACTIONS):
        return str(reduced(value)) if digits is None else decimal(value, digits)
    if isinstance(value, int):
        return str(mpz(value))
    if isinstance(value, Unrounded):
        return value.text(digits)
    number = value.value if isinstance(value, Bound) else value
    if digits is None and isinstance(value, Bound) and isinstance(number, Enclosure):
        digits = number.shown_digits
    if digits is not None and not getattr(number, "free_symbols", None):
        return decimal(number, digits, value.rounding if isinstance(value, Bound) else "nearest")
    if is_expression(number) or getattr(number, "is_Rational", False):
        from exactqn.report.formulas import readable

        return readable(number)
    return str(plain(number))


def cell_text(value: object, digits: int | None, missing: str = "-") -> str:
    if value is None:
        return missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else number_text(value, digits)
