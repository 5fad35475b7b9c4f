"""A fraction that is reduced only when its value is read."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from numbers import Rational
from typing import NamedTuple, TypeAlias, cast

from gmpy2 import divexact, gcd, mpq, mpz

_LONG_BITS = 1000

_Plain: TypeAlias = mpq | mpz | int
_Operation: TypeAlias = Callable[[mpq, _Plain], mpq]


class Ratio:
    """numerator / denominator, with a positive denominator and no gcd taken.

    The gcd of two constants can cost more than their share of the recursion, and a rounded
    table never needs it. Values with one denominator divide and add without growing. A ratio
    combined with a plain number remembers it, so that X, N / X and X·D share one long gcd.
    `primes`, if known, is a short multiple of every prime in the denominator, and spares the gcd.
    """

    __slots__ = ("_origin", "_reduced", "denominator", "numerator", "primes")

    def __init__(self, numerator: mpz | int, denominator: mpz | int = 1) -> None:
        if denominator <= 0:
            if not denominator:
                raise ZeroDivisionError("a ratio with the denominator 0")
            numerator, denominator = -numerator, -denominator
        self.numerator, self.denominator = mpz(numerator), mpz(denominator)
        self.primes: mpz | None = None
        # The lowest terms wait as a pair, since text needs no `mpq`, which is slow to make of them.
        self._reduced: mpq | tuple[mpz, mpz] | None = None
        self._origin: tuple[_Operation, Ratio, _Plain] | None = None

    @staticmethod
    def of(value: Ratio | _Plain) -> Ratio:
        if isinstance(value, Ratio):
            return value
        ratio = Ratio(value.numerator, value.denominator)
        ratio._reduced = mpq(value)
        return ratio

    def reduced(self) -> mpq:
        if isinstance(known := self._reduced, tuple):
            fraction = _of_coprime(*known)
        elif known is not None:
            return known
        elif self._origin:
            operation, ratio, number = self._origin
            fraction = operation(ratio.reduced(), number)
        elif self.primes and self:
            fraction = _without_common(self.numerator, self.denominator, self.primes)
        else:
            fraction = mpq(self.numerator, self.denominator)
        self._reduced = fraction
        return fraction

    def as_integer_ratio(self) -> tuple[mpz, mpz]:
        """Return the numerator and the denominator in lowest terms."""
        known = self._reduced
        return known if isinstance(known, tuple) else self.reduced().as_integer_ratio()

    def _derived(
        self, top: mpz | int, bottom: mpz | int, operation: _Operation, other: Ratio | _Plain
    ) -> Ratio:
        """Return top / bottom, which is `operation` on this ratio and `other`."""
        result = Ratio(top, bottom)
        # A short history only: a long sum must not keep all its terms.
        if not isinstance(other, Ratio) and self._depth() < 8:
            result._origin = operation, self, other
        return result

    def _depth(self) -> int:
        return 1 + self._origin[1]._depth() if self._origin else 0

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __neg__(self) -> Ratio:
        return self._derived(-self.numerator, self.denominator, operator.mul, -1)

    def __add__(self, other: Ratio | _Plain) -> Ratio:
        if not other.numerator:
            return self
        if not self.numerator:
            return Ratio.of(other)
        if self.denominator == other.denominator:
            top, bottom = self.numerator + other.numerator, self.denominator
        else:
            top = self.numerator * other.denominator + other.numerator * self.denominator
            bottom = self.denominator * other.denominator
        return self._derived(top, bottom, operator.add, other)

    def __sub__(self, other: Ratio | _Plain) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio | _Plain) -> Ratio:
        if (up := other.numerator) == (down := other.denominator):
            return self
        if self.numerator == self.denominator:
            return Ratio.of(other)
        return self._derived(self.numerator * up, self.denominator * down, operator.mul, other)

    def __truediv__(self, other: Ratio | _Plain) -> Ratio:
        if other.numerator == other.denominator:
            return self
        if self.denominator == other.denominator:
            top, bottom = self.numerator, other.numerator
        else:
            top, bottom = self.numerator * other.denominator, self.denominator * other.numerator
        return self._derived(top, bottom, operator.truediv, other)

    def __rtruediv__(self, other: Ratio | _Plain) -> Ratio:
        top, bottom = self.denominator * other.numerator, self.numerator * other.denominator
        return self._derived(top, bottom, _divided_into, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"Ratio({self.numerator}, {self.denominator})"


Exact: TypeAlias = mpq | Ratio


def reduced(value: Ratio | _Plain) -> mpq:
    """Return any rational in lowest terms."""
    return value.reduced() if isinstance(value, Ratio) else mpq(value)


def shares_of(weights: Sequence[mpz]) -> list[Ratio]:
    """Divide each weight by their sum."""
    total = sum(weights)
    return [Ratio(weight, total) for weight in weights]


def reduce_together(ratios: Iterable[Ratio]) -> None:
    """Reduce many at once. Those with one denominator share one long gcd: that of their product."""
    groups: defaultdict[mpz, dict[int, Ratio]] = defaultdict(dict)
    for ratio in ratios:
        while ratio._origin:
            ratio = ratio._origin[1]
        is_long = ratio.numerator and ratio.denominator.bit_length() > _LONG_BITS
        if is_long and ratio._reduced is None:
            groups[ratio.denominator][id(ratio)] = ratio
    for denominator, group in groups.items():
        if len(group) < 3:
            continue
        product, *others = [ratio.numerator for ratio in group.values()]
        for numerator in others:
            product = product * numerator % denominator
        shared = gcd(product, denominator)  # Each ratio's own gcd divides it.
        for ratio in group.values():
            common = gcd(ratio.numerator, shared)
            ratio._reduced = divexact(ratio.numerator, common), divexact(denominator, common)


def _without_common(numerator: mpz, denominator: mpz, primes: mpz) -> mpq:
    """Reduce a fraction, given a multiple of every prime that its two parts share."""
    while (common := gcd(gcd(numerator, primes), denominator)) > 1:
        numerator, denominator = divexact(numerator, common), divexact(denominator, common)
        primes = common * common
    return _of_coprime(numerator, denominator)


def _of_coprime(numerator: mpz, denominator: mpz) -> mpq:
    """Make a fraction of two parts that are known to be coprime."""
    return mpq(Fraction(cast(Rational, _LowestTerms(int(numerator), int(denominator)))))


@Rational.register
class _LowestTerms(NamedTuple):
    """A `Rational` promises lowest terms, so neither `Fraction` nor `mpq` takes the gcd again."""

    numerator: int
    denominator: int


def _divided_into(divisor: mpq, dividend: _Plain) -> mpq:
    return dividend / divisor
