"""FLINT's polynomials in symbols that a ring knows by name, and their quotients."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Poly: TypeAlias = fmpq_mpoly
Ring: TypeAlias = fmpq_mpoly_ctx


def ring_of(names: Iterable[str]) -> Ring:
    """Make the ring of these symbols, escaped, as FLINT takes names in ASCII only."""
    return fmpq_mpoly_ctx.get(
        tuple(name.encode("unicode_escape").decode() for name in names), "lex"
    )


@lru_cache(maxsize=64)
def places_in(ring: Ring) -> Mapping[str, int]:
    """Return the position of each variable, by name and in order."""
    return {name.encode().decode("unicode_escape"): i for i, name in enumerate(ring.names())}


def symbols_in(poly: Poly) -> list[str]:
    names = places_in(poly.context())
    return [name for name, degree in zip(names, poly.degrees(), strict=True) if degree > 0]


def sign(poly: Poly) -> int | None:
    """Return 1, 0 or −1, where the coefficients show the sign for all positive symbols."""
    signs = {1 if coefficient > 0 else -1 for coefficient in poly.coeffs()} or {0}
    return signs.pop() if len(signs) == 1 else None


class Quotient:
    """A rational function in lowest terms."""

    __slots__ = ("denominator", "numerator")

    def __init__(
        self, numerator: Poly, denominator: Poly | None = None, coprime: bool = False
    ) -> None:
        if denominator is None:
            denominator = numerator.context().constant(1)
        elif not denominator.is_one():
            common = denominator**0 if coprime else numerator.gcd(denominator)
            common *= denominator.leading_coefficient()
            numerator, denominator = numerator / common, denominator / common
        self.numerator: Poly = numerator
        self.denominator: Poly = denominator

    def _like(self, other: Quotient | Poly | fmpq | int) -> Quotient:
        if isinstance(other, Quotient):
            return other
        return Quotient(self.numerator.context().constant(1) * other)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __add__(self, term: Quotient | Poly | fmpq | int) -> Quotient:
        other = self._like(term)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        return Quotient(self.numerator * theirs + other.numerator * mine, self.denominator * theirs)

    def __sub__(self, term: Quotient | Poly | fmpq | int) -> Quotient:
        return self + self._like(term) * -1

    def __mul__(self, factor: Quotient | Poly | fmpq | int) -> Quotient:
        other = self._like(factor)
        first = Quotient(self.numerator, other.denominator)
        second = Quotient(other.numerator, self.denominator)
        numerator = first.numerator * second.numerator
        return Quotient(numerator, first.denominator * second.denominator, coprime=True)

    def __truediv__(self, divisor: Quotient | Poly | fmpq | int) -> Quotient:
        return self * self._like(divisor) ** -1

    def __pow__(self, exponent: int) -> Quotient:
        above, below = self.numerator ** abs(exponent), self.denominator ** abs(exponent)
        return Quotient(*((above, below) if exponent >= 0 else (below, above)), coprime=True)

    __radd__ = __add__
    __rmul__ = __mul__
