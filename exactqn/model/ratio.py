"""A fraction that is reduced only when its value is read."""

from __future__ import annotations

from typing import TypeAlias

from gmpy2 import mpq, mpz


class Ratio:
    """numerator / denominator, with a positive denominator and no gcd taken.

    The gcd of two constants can cost more than their share of the recursion, and a rounded
    table never needs it. Values with one denominator divide and add without growing.
    """

    __slots__ = ("_reduced", "denominator", "numerator")

    def __init__(self, numerator: mpz | int, denominator: mpz | int = 1) -> None:
        if denominator == 0:
            raise ZeroDivisionError("a ratio with the denominator 0")
        if denominator < 0:
            numerator, denominator = -numerator, -denominator
        self.numerator, self.denominator = mpz(numerator), mpz(denominator)
        self._reduced: mpq | None = None

    @staticmethod
    def of(value: Exact | int) -> Ratio:
        return value if isinstance(value, Ratio) else Ratio(value.numerator, value.denominator)

    def reduced(self) -> mpq:
        if self._reduced is None:
            self._reduced = mpq(self.numerator, self.denominator)
        return self._reduced

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __neg__(self) -> Ratio:
        return Ratio(-self.numerator, self.denominator)

    def __add__(self, other: Exact | int) -> Ratio:
        if not other:
            return self
        if self.denominator == other.denominator:
            return Ratio(self.numerator + other.numerator, self.denominator)
        numerator = self.numerator * other.denominator + other.numerator * self.denominator
        return Ratio(numerator, self.denominator * other.denominator)

    def __sub__(self, other: Exact | int) -> Ratio:
        return self + -other

    def __mul__(self, other: Exact | int) -> Ratio:
        if other.numerator == other.denominator:
            return self
        return Ratio(self.numerator * other.numerator, self.denominator * other.denominator)

    def __truediv__(self, other: Exact | int) -> Ratio:
        if self.denominator == other.denominator:
            return Ratio(self.numerator, other.numerator)
        return self * Ratio(other.denominator, other.numerator)

    def __rtruediv__(self, other: mpq | int) -> Ratio:
        return Ratio.of(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"Ratio({self.numerator}, {self.denominator})"


Exact: TypeAlias = mpq | Ratio


def reduced(value: Exact | int) -> mpq:
    return value.reduced() if isinstance(value, Ratio) else mpq(value)
