"""A closed interval that is proven to hold a value, with outward-rounded interval arithmetic.

The ends are fractions times one power of two, so a G of 10^(10^10) takes a few words. Unlike
Arb's balls, an enclosure needs no working precision: its own width says how much to keep.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from decimal import MAX_EMAX, ROUND_HALF_EVEN, Context, Decimal, localcontext
from itertools import repeat
from numbers import Rational, Real
from typing import TypeAlias, TypeVar

from flint import arb, fmpq, fmpz
from gmpy2 import mpq, mpz

from exactqn.numbers.balls import ball, doubling_precision, dyadic_of_middle, working_precision
from exactqn.numbers.expressions import Expr, constant_ratio, expression_ball, is_expression
from exactqn.numbers.ratio import Ratio
from exactqn.numbers.rationals import rational
from exactqn.numbers.rounding import Rounded, Rounding, round_fraction
from exactqn.runtime.errors import InputError

T = TypeVar("T")

# Rounding the ends widens an enclosure by at most 2^(1 − _GUARD_BITS) of its width.
_GUARD_BITS = 40
# The longest power of two that is written out in a fraction: 20 million digits.
_LONGEST_SHIFT = 2**26
_TWO = mpq(2)
# How many precisions are tried to tell whether an expression lies inside.
_DOUBLINGS = 10
_FORMAT = re.compile(r"(?P<layout>.*?)(?:\.(?P<precision>\d+))?(?P<kind>[eEfFgG%]?)", re.DOTALL)


class Undecided(InputError):
    """The ends of an enclosure lie on both sides of what it is compared with."""


class Enclosure:
    """lower ≤ value ≤ upper, proven. Where the value is known exactly, the two are equal.

    Arithmetic with enclosures and plain numbers gives an enclosure. A comparison that the ends
    do not decide is an error, and text shows proven digits only.

    >>> third = Enclosure("0.333333", "0.333334")
    >>> mpq(1, 3) in third, 1 in 3 * third, third < 0.5, f"{third:.4f}"
    (True, True, True, '0.3333')
    """

    __slots__ = ("_exponent", "_high", "_low")
    _low: mpq
    _high: mpq
    _exponent: int

    def __init__(self, lower: Operand | str, upper: Operand | str | None = None) -> None:
        first = Enclosure.of(lower)
        last = first if upper is None else Enclosure.of(upper)
        exponent = max(
            filter(None, (first, last)), key=Enclosure._magnitude, default=last
        )._exponent
        self._low, self._high = first._ends(exponent)[0], last._ends(exponent)[1]
        self._exponent = exponent
        if self._low > self._high:
            raise InputError("the lower end of an enclosure is above the upper")

    @staticmethod
    def of(value: Operand | arb | str) -> Enclosure:
        """Enclose a finite ball, or take a number exactly. A float counts by its binary value."""
        if isinstance(value, Enclosure):
            return value
        if isinstance(value, arb):
            if not value.is_finite():
                raise InputError("an enclosure needs finite ends")
            return _of_ball(value)
        if (number := _fraction(value)) is None:
            raise InputError("an enclosure needs finite ends")
        return _scaled(number, number, 0)

    @staticmethod
    def near(value: Ratio, bits: int) -> Enclosure:
        """Enclose a fraction to so many bits without reducing it, which spares its gcd."""
        top, bottom = value.numerator, value.denominator
        exponent = top.bit_length() - bottom.bit_length() - bits - 1
        whole, rest = divmod(top << max(-exponent, 0), bottom << max(exponent, 0))
        return _scaled(mpq(whole), mpq(whole + bool(rest)), exponent)

    @staticmethod
    def sum_of(terms: Iterable[Enclosure], factors: Iterable[int] | None = None) -> Enclosure:
        """Σ factor · term. One rounding at the end is quicker than +."""
        pairs = [(e, n) for e, n in zip(terms, factors or repeat(1), strict=False) if n and e]
        sizes = [e._magnitude() + n.bit_length() for e, n in pairs]
        largest = pairs[sizes.index(max(sizes))][0] if pairs else Enclosure.of(0)
        if largest.is_exact:
            return sum((e.times(n) for e, n in pairs), Enclosure.of(0))
        unit = max(sizes) - largest._length() - _GUARD_BITS - len(pairs).bit_length()
        low = high = mpq(0)
        for (term, factor), size in zip(pairs, sizes, strict=True):
            first, last = (term._low, term._high) if factor > 0 else (term._high, term._low)
            if size < unit:  # rounded out to one unit, so that no long shift is made
                low, high = low - (first * factor < 0), high + (last * factor > 0)
            else:
                scale = factor * _TWO ** (term._exponent - unit)
                low, high = low + first * scale // 1, high - -last * scale // 1
        return _trimmed(low, high, unit)

    @property
    def lower(self) -> mpq | Enclosure:
        """The lower end: a fraction or, past 20 million digits, an enclosure of no width."""
        return self._end(self._low)

    @property
    def upper(self) -> mpq | Enclosure:
        """The upper end, in the same form as `lower`."""
        return self._end(self._high)

    def fractions(self) -> tuple[mpq, mpq]:
        """Return both ends as fractions. One below 2^−(2^26) is rounded outward to that."""
        return self._ends(0)

    @property
    def is_exact(self) -> bool:
        return self._low == self._high

    @property
    def digits(self) -> float:
        """The greatest whole D for which the relative width is at most 10^−D; `inf` if exact."""
        if self.is_exact:
            return math.inf
        if self._low <= 0 <= self._high:
            return 0
        widths = min(abs(self._low), abs(self._high)) / (self._high - self._low)
        return max(round_fraction(widths, 1, "down").exponent, 0)

    @property
    def shown_digits(self) -> int:
        """How many digits `str` writes."""
        return 17 if self.is_exact else max(int(self.digits) - 1, 1)

    def has_digits(self, digits: int) -> bool:
        """Tell whether the relative width is at most 10^−digits."""
        if digits <= 0 or self._low <= 0:
            return self.digits >= digits
        return (self._high - self._low) * mpz(10) ** digits <= self._low

    def ball(self) -> arb:
        """Return a ball that holds the enclosure, at the working precision."""
        return ball(self._low).union(ball(self._high)) * arb((1, self._exponent))

    def times(self, factor: mpq | int, exponent: int = 0) -> Enclosure:
        """Multiply by factor·2^exponent without rounding the ends, which is quicker than ×."""
        low, high = (self._high, self._low) if factor < 0 else (self._low, self._high)
        return _scaled(low * factor, high * factor, self._exponent + exponent)

    def rounded(
        self, digits: int, rounding: Rounding = "nearest", *, correctly: bool = False
    ) -> Rounded | None:
        """Round to nearest, with None if the two ends round apart; or round one end outward.

        With `correctly`, the ends must round alike in a directed rounding too.
        """
        # A power of ten that no fraction could hold is taken out in Arb.
        inner, shift = self, 0
        if abs(self._exponent) > 4 * digits + 2**16:
            known = 0 if self.is_exact else max(self._length(), 0)
            with working_precision(4 * digits + 128 + known + self._exponent.bit_length()):
                shift = int(_of_ball(self._exponent / arb(10).log_base(2))._ends(0)[0])
                inner = self * Enclosure.of(arb(10) ** -shift)
        low, high = (round_fraction(end, digits, rounding) for end in inner._ends(0))
        if (correctly or rounding == "nearest") and low[:3] != high[:3]:
            return None
        end = high if rounding == "up" else low
        if end.figures == "0":
            return end
        return end._replace(exponent=end.exponent + shift, is_exact=end.is_exact and inner.is_exact)

    def text(self, digits: int, rounding: Rounding = "nearest") -> str:
        """Write the correctly rounded digits. Beside a rounding boundary that takes one more.

        An enclosure that is too wide gets fewer, and one that proves none shows its two ends.
        """
        most = int(min(digits + 1, self.digits + 2))
        for count in (digits, most, *range(most - 1, 0, -1)):
            if rounded := self.rounded(count, rounding):
                return rounded.text()
        return f"[{self.text(2, 'down')}, {self.text(2, 'up')}]"

    def __str__(self) -> str:
        return self.text(self.shown_digits)

    def __repr__(self) -> str:
        digits = self.shown_digits + 2
        return f"Enclosure({self.text(digits, 'down')!r}, {self.text(digits, 'up')!r})"

    def __format__(self, specification: str) -> str:
        """Format as a float is formatted, but with no more digits than are proven."""
        match = _FORMAT.fullmatch(specification)
        assert match is not None
        layout, precision, kind = match.group("layout", "precision", "kind")
        if precision is None and not kind:
            return format(str(self), layout if re.search("[<>^]", layout) else f">{layout}")
        if not self:
            return format(0.0, specification)
        # Both ends, cut outward well past the last place, go through Python's own formatting.
        places = int(precision or 6)
        length = places + 40 + (max(self._magnitude(), 0) // 3 if kind in ("f", "F", "%") else 0)
        if length > _LONGEST_SHIFT:
            raise InputError("the value is too long to write without an exponent")
        if abs(self._magnitude()) > MAX_EMAX:  # past the exponents of `Decimal`
            return self.text(max(places + (kind in ("e", "E")), 1))
        ends = [Decimal(self.text(length, way)) for way in ("down", "up")]
        with localcontext(Context(rounding=ROUND_HALF_EVEN)):
            for count in range(places, -1, -1):
                low, high = (format(end, f"{layout}.{count}{kind or 'g'}") for end in ends)
                if low == high:
                    return re.sub(r"(?<=[eE][+-])(?=\d\b)", "0", low) if not layout else low
        return str(self)

    def __float__(self) -> float:
        """Return the double nearest to the middle; infinite or 0 beyond the range of doubles."""
        middle = (self._low + self._high) / 2
        if not middle:
            return 0.0
        if abs(size := _log2(middle) + self._exponent) > 1100:
            return math.copysign(math.inf if size > 0 else 0, 1 if middle > 0 else -1)
        middle *= _TWO**self._exponent
        try:
            return int(middle.numerator) / int(middle.denominator)
        except OverflowError:
            return math.inf if middle > 0 else -math.inf

    def __reduce__(self) -> tuple[Callable[[mpq, mpq, int], Enclosure], tuple[mpq, mpq, int]]:
        return _scaled, (self._low, self._high, self._exponent)

    def __contains__(self, value: object) -> bool:
        if is_expression(value):
            return self._holds_expression(value)
        if isinstance(value, Enclosure) or (isinstance(value, arb) and value.is_finite()):
            inner = Enclosure.of(value)
        elif isinstance(value, _NUMBERS) and (number := _fraction(value)) is not None:
            inner = Enclosure.of(number)
        else:
            return False
        below, above = inner._only(inner._low), inner._only(inner._high)
        return self._only(self._low) <= below and above <= self._only(self._high)

    def __eq__(self, other: object) -> bool:
        """Tell whether the ends are the same. A plain number equals only an exact enclosure."""
        if isinstance(other, Enclosure):
            return other in self and self in other
        return self.is_exact and other in self if isinstance(other, _NUMBERS) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.lower if self.is_exact and isinstance(self.lower, mpq) else float(self))

    def __lt__(self, other: Operand) -> bool:
        return self._is_below(other, or_equal=False)

    def __le__(self, other: Operand) -> bool:
        return self._is_below(other, or_equal=True)

    def __gt__(self, other: Operand) -> bool:
        return not self._is_below(other, or_equal=True)

    def __ge__(self, other: Operand) -> bool:
        return not self._is_below(other, or_equal=False)

    def __bool__(self) -> bool:
        """Tell whether it is anything but an exact 0."""
        return bool(self._low or self._high)

    def __neg__(self) -> Enclosure:
        return _scaled(-self._high, -self._low, self._exponent)

    def __pos__(self) -> Enclosure:
        return self

    def __abs__(self) -> Enclosure:
        low = max(self._low, -self._high, mpq(0))
        return _scaled(low, max(-self._low, self._high), self._exponent)

    def __add__(self, other: Operand) -> Enclosure:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        small, large = sorted((self, self._operand(other)), key=Enclosure._magnitude)
        if not small or not large:
            return large or small
        kept = _LONGEST_SHIFT if large.is_exact else large._length() + _GUARD_BITS
        low, high = small._ends(large._exponent, large._magnitude() - kept)
        return _trimmed(large._low + low, large._high + high, large._exponent)

    def __mul__(self, other: Operand) -> Enclosure:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        factor = self._operand(other)
        corners = [a * b for a in (self._low, self._high) for b in (factor._low, factor._high)]
        return _trimmed(min(corners), max(corners), self._exponent + factor._exponent)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Operand) -> Enclosure:
        return self + -self._operand(other) if isinstance(other, _OPERANDS) else NotImplemented

    def __rsub__(self, other: Operand) -> Enclosure:
        return (-self).__add__(other)

    def __truediv__(self, other: Operand) -> Enclosure:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return self * self._operand(other)._reciprocal()

    def __rtruediv__(self, other: Operand) -> Enclosure:
        return self._reciprocal().__mul__(other)

    def __pow__(self, power: int) -> Enclosure:
        if not isinstance(power, int | mpz):
            return NotImplemented
        if power < 0:
            return self._reciprocal() ** -power
        if power == 0:
            return Enclosure.of(1)
        half = abs(self) ** (power // 2)
        return half * half * (self if power % 2 else 1)

    def _holds_expression(self, expression: Expr) -> bool:
        def decide(around: Enclosure) -> bool | None:
            if around in self:
                return True
            return None if around.lower in self or self.lower in around else False

        bits = 4 * int(min(0 if self.is_exact else self.digits, 10**4)) + 256
        if (answer := narrowed(expression, decide, bits, _DOUBLINGS)) is None:
            raise Undecided(f"the expression lies too close to an end of {self!r} to decide")
        return answer

    def _reciprocal(self) -> Enclosure:
        if self._low <= 0 <= self._high:
            raise ZeroDivisionError("division by an enclosure that holds 0")
        return _scaled(1 / self._high, 1 / self._low, -self._exponent)

    def _operand(self, other: Operand) -> Enclosure:
        """Enclose an operand. Beside an inexact value a `Ratio` is cut, which spares its gcd."""
        if not isinstance(other, Ratio) or self.is_exact:
            return Enclosure.of(other)
        return Enclosure.near(other, self._length() + 2 * _GUARD_BITS)

    def _is_below(self, other: Operand, or_equal: bool) -> bool:
        if not isinstance(other, Enclosure | Ratio) and other in (-math.inf, math.inf):
            return other == math.inf
        limit = Enclosure.of(other)
        largest = (self._only(self._high) - limit._only(limit._low))._high
        if largest < 0 or (or_equal and largest == 0):
            return True
        least = (self._only(self._low) - limit._only(limit._high))._low
        if least > 0 or (not or_equal and least == 0):
            return False
        raise Undecided(f"{self!r} is too wide to decide this comparison; ask for more digits")

    def _only(self, end: mpq) -> Enclosure:
        """Return the exact enclosure of `_low` or `_high`."""
        return _scaled(end, end, self._exponent)

    def _end(self, end: mpq) -> mpq | Enclosure:
        if abs(self._exponent) > _LONGEST_SHIFT:
            return self._only(end)
        return end * _TWO**self._exponent

    def _ends(self, exponent: int, least: int | None = None) -> tuple[mpq, mpq]:
        """Return the ends in units of 2^exponent. What is below 2^least is rounded out to it."""
        least = exponent - _LONGEST_SHIFT if least is None else least
        if not self:
            return self._low, self._high
        if self._magnitude() < least:
            unit = _TWO ** (least - exponent)
            return -unit if self._low < 0 else mpq(0), unit if self._high > 0 else mpq(0)
        unit = _TWO ** (self._exponent - exponent)
        return self._low * unit, self._high * unit

    def _magnitude(self) -> int:
        """Return an e with |value| < 2^e, at most 2 above the least."""
        return _log2(max(-self._low, self._high)) + 1 + self._exponent

    def _length(self) -> int:
        """Estimate how many bits the ends of an inexact enclosure share."""
        return self._magnitude() - self._exponent - _log2(self._high - self._low)


Operand: TypeAlias = Enclosure | mpq | mpz | Ratio | Rational | int | float | Decimal
_OPERANDS = (Enclosure, mpq, mpz, Ratio, Rational, int, float, Decimal)
_NUMBERS = (mpq, mpz, Ratio, Real, Decimal, fmpq, fmpz)


def narrowed(
    expression: Expr, decide: Callable[[Enclosure], T | None], bits: int, attempts: int
) -> T | None:
    """Enclose an expression with ever more bits, as its terms may cancel, until `decide` can."""

    def attempt() -> T | None:
        value = expression_ball(expression)
        return decide(Enclosure.of(value)) if value.is_finite() else None

    if (answer := doubling_precision(attempt, bits, 2)) is not None:
        return answer
    # Only a rational in disguise sits on a boundary for ever.
    ratio = constant_ratio(*(part.expand() for part in expression.as_numer_denom()))
    if ratio is not None:
        return decide(Enclosure.of(ratio))
    return doubling_precision(attempt, 4 * bits, attempts - 2)


def _fraction(value: object) -> mpq | None:
    """Return a number of any library exactly, or None for a float that is infinite or NaN."""
    if isinstance(value, Ratio):
        return value.reduced()
    if isinstance(value, Rational | str):
        return rational(int(value) if isinstance(value, bool) else value)
    if ratio := getattr(value, "as_integer_ratio", None):
        try:
            return mpq(*ratio())
        except (OverflowError, ValueError):
            return None
    if binary := getattr(value, "_mpf_", None):  # a float of SymPy or mpmath
        is_negative, mantissa, exponent, _ = binary
        if not mantissa and exponent:
            return None
        return mpq(int(-mantissa if is_negative else mantissa)) * _TWO ** int(exponent)
    return rational(value)


def _scaled(low: mpq, high: mpq, exponent: int) -> Enclosure:
    """[low, high] · 2^exponent."""
    enclosure = object.__new__(Enclosure)
    enclosure._low, enclosure._high = low, high
    enclosure._exponent = exponent if low or high else 0
    return enclosure


def _trimmed(low: mpq, high: mpq, exponent: int) -> Enclosure:
    """Return `_scaled`, with the ends rounded outward to a unit not far below the width."""
    if low == high:
        return _scaled(low, high, exponent)
    shift = _log2(high - low) - 1 - _GUARD_BITS
    unit = _TWO**shift
    return _scaled(mpq(low // unit), mpq(-(-high // unit)), exponent + shift)


def _of_ball(value: arb) -> Enclosure:
    middle, exponent = dyadic_of_middle(value)
    radius, unit = dyadic_of_middle(value.rad())
    if radius and abs(exponent - unit) < 2**12:  # the usual case: exact ends are short
        least = min(exponent, unit)
        middle, radius = middle << exponent - least, radius << unit - least
        return _scaled(mpq(middle - radius), mpq(middle + radius), least)
    return _scaled(mpq(middle), mpq(middle), exponent) + _scaled(mpq(-radius), mpq(radius), unit)


def _log2(value: mpq) -> int:
    """log₂ |value|, to within 1."""
    return value.numerator.bit_length() - value.denominator.bit_length()
