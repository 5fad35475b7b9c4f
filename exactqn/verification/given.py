"""Read one value as a solver gave it, with what its form says about its precision."""

import math
import numbers
import re
from decimal import Decimal
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq, mpz

from exactqn.numbers.balls import ball, to_digits
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.expressions import is_expression
from exactqn.numbers.grammar import OPERATIONS, Parser, tokens_of
from exactqn.numbers.rationals import float_text, rational
from exactqn.report.values import number_text
from exactqn.runtime.errors import InputError, quoted

DOUBLE_DIGITS = 17
# The last digits of a floating-point result may be round-off, so a double is judged to 12.
_GUARD_DIGITS = 5
_JUDGED_OF_DOUBLE = DOUBLE_DIGITS - _GUARD_DIGITS
_JUDGED_BY_BYTES = {2: 2, 4: 5}

_DECIMAL = re.compile(
    r"([+-]?)(?=\.?\d)(\d*+)(?:\.(\d*+))?(?:[eEdD]([+-]?\d{1,18}))?\s*+(%?)", re.ASCII
)
_FRACTION = re.compile(r"[^/()*A-Za-z]*+(/[^/()*A-Za-z]*+)?|[\d.,+-]++[eE][\d+-]++")
_NOT_NUMBERS = {
    "NaN": re.compile(r"[+-]?([qs]?nan(\(\w*\))?|1\.#(ind|[qs]nan)0*|#num!|#div/0!)%?", re.I),
    "infinity": re.compile(r"[+-]?(inf|infinity|z?oo|∞|1\.#inf0*)%?", re.I),
    "missing": re.compile(r"|-|null|none|na|<na>|#?n/a", re.I),
}
_FUNCTIONS = {"exp": arb.exp, "log": arb.log, "sqrt": arb.sqrt}


class Given(NamedTuple):
    """The number mantissa · 10^exponent, unless `fault` says what stands in its place.

    Round-off may have spoilt all but `judged` digits; None claims that the value is exact.
    A printed value shows `printed` significant digits, the last of which is worth 10^exponent.
    """

    text: str
    mantissa: mpq = mpq(0)
    exponent: int = 0
    judged: int | None = None
    printed: int | None = None
    fault: str = ""
    is_expression: bool = False

    @property
    def value(self) -> mpq:
        return self.mantissa * mpq(10) ** self.exponent

    def equals(self, number: int) -> bool:
        """Compare with a small integer, without building a power of ten that could fill memory."""
        if self.fault or not self.mantissa:
            return not self.fault and not number
        return abs(self.exponent) <= len(self.text) + len(str(number)) and self.value == number


def half_unit(place: int) -> mpq:
    """Return the most that rounding to a multiple of 10^place changes."""
    return mpq(10) ** place / 2


def read_given(value: object) -> Given:
    """Read a value. Text and `Decimal` count as printed, floats do not, and fractions are exact."""
    if value is None or type(value).__name__ in ("NAType", "MaskedConstant"):
        return Given("null", fault="missing")
    if type(value).__name__ in ("Infinity", "NegativeInfinity", "ComplexInfinity", "NaN"):
        return _from_text(str(value))  # SymPy's
    if is_expression(value):
        return _from_text(number_text(value, None))
    if isinstance(value, float) or getattr(getattr(value, "dtype", None), "kind", "") == "f":
        judged = _JUDGED_BY_BYTES.get(getattr(value, "itemsize", 8), _JUDGED_OF_DOUBLE)
        return as_float(_from_text(float_text(value)), judged)
    if isinstance(value, str | Decimal | Enclosure):
        return _from_text(str(value))
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        return _from_text(str(value))._replace(printed=None)  # a float of gmpy2, mpmath or SymPy
    exact = rational(value)
    return Given(str(exact), exact)


def as_float(given: Given, judged: int = _JUDGED_OF_DOUBLE) -> Given:
    """Take text for a floating-point number in full, however few digits it shows."""
    return given._replace(judged=judged, printed=None)


def _from_text(written: str) -> Given:
    text = written.strip().replace("−", "-")
    if match := _DECIMAL.fullmatch(text):
        return _from_decimal(text, *match.groups(""))
    for fault, pattern in _NOT_NUMBERS.items():
        if pattern.fullmatch(text):
            return Given(text, fault=fault)
    if _FRACTION.fullmatch(text):
        return Given(text, rational(text))
    digits = 2 * max(map(len, tokens_of(text))) + 60  # over twice those of its longest number
    value = to_digits(lambda: _BallParser(text).whole(), digits)
    return Given(text, value, judged=digits - _GUARD_DIGITS, is_expression=True)


def _from_decimal(text: str, sign: str, units: str, decimals: str, power: str, per: str) -> Given:
    figures = (units + decimals).lstrip("0")
    exponent = int(power or 0) - len(decimals) - 2 * bool(per)
    mantissa = rational(sign + (figures or "0"))
    needed = figures.rstrip("0")
    judged: int | None = _JUDGED_OF_DOUBLE
    if len(needed) > DOUBLE_DIGITS and not _is_a_double(figures, exponent):
        judged = len(figures) - _GUARD_DIGITS if decimals or power else None
    return Given(text, mantissa, exponent, judged, len(figures))


def _is_a_double(figures: str, exponent: int) -> bool:
    """Tell whether these are the digits that `%.30g` or `%f` prints of a double."""
    double = float(f"{figures}e{exponent}")
    if not 0 < double < math.inf:
        return False
    return bool(2 * abs(mpq(double) / mpq(10) ** exponent - mpz(figures)) <= 1)


class _BallParser(Parser[arb]):
    """The value of text such as `3*exp(1/2)`: arithmetic, E, exp, log and sqrt, and no more."""

    def number(self, token: str) -> arb:
        return ball(rational(token))

    def name(self, token: str) -> arb:
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self.in_brackets())
        if token != "E":
            raise self.refusal()
        return arb(1).exp()

    def apply(self, operation: str, left: arb, right: arb) -> arb:
        return arb(OPERATIONS[operation](left, right))

    def refusal(self) -> InputError:
        return InputError(f"{quoted(self.text)} is not a number")
