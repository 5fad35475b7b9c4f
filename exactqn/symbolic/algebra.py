"""The polynomials of one model, in FLINT, and the `Arithmetic` over them.

A ring knows its symbols by name. Auxiliary variables start with #, which no identifier does.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import truediv
from typing import TypeVar

from flint import fmpq, fmpq_mpoly
from gmpy2 import mpq, mpz

from exactqn.numbers.arithmetic import Arithmetic, S
from exactqn.numbers.rational_functions import Poly, Ring, places_in, ring_of
from exactqn.numbers.rationals import to_flint
from exactqn.numbers.symbols import Symbol, Symbolic

T = TypeVar("T")


def extended(ring: Ring, names: Iterable[str]) -> Ring:
    return ring_of([*places_in(ring), *names])


def fresh(name: str, ring: Ring) -> str:
    """Find a name for an index or a variable that no symbol of the model has."""
    while name in places_in(ring):
        name += name[0] if len(name) == 1 else "0"
    return name


def element(ring: Ring, value: Symbolic | mpq | mpz | int | Poly) -> Poly:
    """Take into the ring a number, or a polynomial in some of its variables."""
    if isinstance(value, Symbol):
        return variable(ring, value.name)
    if isinstance(value, Symbolic):
        quotient = value.over(ring)
        return quotient.numerator / quotient.denominator
    if isinstance(value, fmpq_mpoly):
        return value.project_to_context(ring)
    return ring.constant(to_flint(value))


def variable(ring: Ring, name: str) -> Poly:
    return ring.gen(places_in(ring)[name])


def total(ring: Ring, parts: Iterable[Poly]) -> Poly:
    return sum(parts, ring.constant(0))


def polynomial_in(x: Poly, coefficients: Iterable[mpq]) -> Poly:
    """Σᵢ coefficients[i] · xⁱ."""
    ring = x.context()
    return total(ring, (x**i * element(ring, c) for i, c in enumerate(coefficients)))


def collected(poly: Poly, names: Sequence[str]) -> dict[tuple[int, ...], Poly]:
    """Return the coefficient of each monomial in the variables `names`."""
    ring = poly.context()
    places = [places_in(ring)[name] for name in names]
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for monomial, coefficient in poly.terms():
        rest = tuple(0 if i in places else int(power) for i, power in enumerate(monomial))
        groups[tuple(int(monomial[i]) for i in places)][rest] = coefficient
    return {powers: ring.from_dict(terms) for powers, terms in groups.items()}


def proportional(first: Poly, second: Poly) -> bool:
    return bool(first * second.leading_coefficient() == second * first.leading_coefficient())


def distinct(polys: Iterable[T]) -> list[T]:
    """Drop repeats. Polynomials cannot be hashed, but their text is canonical."""
    return list({str(poly): poly for poly in polys}.values())


class OverRing(Arithmetic[S]):
    """Polynomials, or what `lift` makes of them. A division must stay within their type."""

    divide = staticmethod(truediv)

    def __init__(self, ring: Ring, lift: Callable[[Poly], S]) -> None:
        self.ring, self.lift = ring, lift

    def number(self, value: mpq | mpz | int) -> S:
        return self.lift(element(self.ring, value))


def whole_scale(poly: Poly) -> fmpq:
    """Return the positive factor that makes the coefficients whole and coprime."""
    return 1 / reduce(fmpq.gcd, poly.coeffs(), fmpq(0))
