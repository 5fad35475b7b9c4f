"""Variables that stand in for a model's expressions, so that the derivations stay polynomial.

A demand such as (1 − p)/μ becomes one variable, which is not negative where the model is valid.
Its name spells out its definition, so a polynomial needs nothing but its ring to be read back.
On the way back, each stand-in becomes a product of powers of symbols and of brackets, variables
for irreducible sums such as 1 − p. That keeps the number of terms.
"""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import comb, prod
from typing import NamedTuple

from flint import fmpq
from gmpy2 import mpq

from exactqn.numbers.rational_functions import Poly, Quotient, Ring, places_in, ring_of, sign
from exactqn.numbers.rationals import from_flint
from exactqn.numbers.symbols import Amount, Compound, Symbol, Symbolic, amount_of, as_fraction
from exactqn.symbolic.algebra import element, whole_scale

_STAND_IN, _BRACKET = "#=", "#("
# A bracket is multiplied out only if that takes at most so many products a term.
_MOST_GROWTH = 30


def stood_in(value: Amount, is_opaque: bool = False) -> mpq:
    """Write a value as a multiple of a stand-in, unless it is a sum of positive terms.

    With `is_opaque`, such a sum gets a stand-in too.
    """
    if isinstance(value, Compound):
        quotient = value.quotient
        if is_opaque or not quotient.denominator.is_one() or value.sign != 1:
            scale = from_flint(whole_scale(quotient.numerator))
            value = Symbol(_name(_STAND_IN, value * scale)) / scale
    return as_fraction(value)


def _name(mark: str, value: Amount) -> str:
    if not isinstance(value, Compound):
        return str(value)
    terms = ([(powers, str(c)) for powers, c in part] for part in (value.above, value.below))
    return mark + json.dumps([value.names, *terms], separators=(",", ":"))


@lru_cache(maxsize=1024)
def definition(name: str) -> Compound:
    """Return what a stand-in or a bracket stands for."""
    names, *parts = json.loads(name[len(_STAND_IN) :])
    above, below = (tuple((tuple(powers), mpq(c)) for powers, c in part) for part in parts)
    return Compound(tuple(names), above, below)


def meaning(name: str) -> Symbolic:
    """Return the value that a variable of a model stands for."""
    return definition(name) if name.startswith(_STAND_IN) else Symbol(name)


def is_bracket(name: str) -> bool:
    return name.startswith(_BRACKET)


@lru_cache(maxsize=1024)
def _in_brackets(name: str) -> tuple[fmpq, Mapping[str, int]]:
    """Factor a stand-in into a number and powers of symbols and brackets."""
    value, scale, powers = definition(name).quotient, fmpq(1), {}
    for poly, side in ((value.numerator, 1), (value.denominator, -1)):
        content, factors = poly.factor()
        scale *= content**side
        for factor, power in factors:
            if min(factor.terms(), key=lambda term: sum(term[0]))[1] < 0:
                factor, scale = -factor, scale * (-1) ** int(power)
            powers[_name(_BRACKET, amount_of(Quotient(factor)))] = side * int(power)
    return scale, powers


def ring_with(names: Iterable[str]) -> Ring:
    """Make the ring of these variables, and of all that they need to be read back."""
    found = list(names)
    for name in [name for name in found if name.startswith(_STAND_IN)]:
        found += [*definition(name).names, *_in_brackets(name)[1]]
    return ring_of(dict.fromkeys(found))


class Layout(NamedTuple):
    """The places in a ring of its stand-ins, its brackets, and the `rates`: symbols that divide."""

    stand_ins: Mapping[int, tuple[fmpq, Mapping[int, int]]]
    brackets: Mapping[int, Poly]
    rates: frozenset[int]


@lru_cache(maxsize=64)
def layout(ring: Ring) -> Layout:
    places, stand_ins, brackets = places_in(ring), {}, {}
    for name, i in places.items():
        if name.startswith(_STAND_IN):
            scale, powers = _in_brackets(name)
            stand_ins[i] = scale, {places[base]: n for base, n in powers.items()}
        elif is_bracket(name):
            brackets[i] = element(ring, definition(name))
    dividing = {i for _, powers in stand_ins.values() for i, n in powers.items() if n < 0}
    return Layout(stand_ins, brackets, frozenset(dividing - brackets.keys()))


def resolved(value: Quotient) -> Quotient:
    """Replace the stand-ins by symbols and brackets."""
    if not layout(value.numerator.context()).stand_ins:
        return value
    return _resolved(value.numerator) / _resolved(value.denominator)


def _resolved(poly: Poly) -> Quotient:
    ring = poly.context()
    stand_ins = layout(ring).stand_ins
    terms: dict[tuple[int, ...], fmpq] = {}
    for monomial, coefficient in poly.terms():
        powers = list(map(int, monomial))
        for i, (scale, bases) in stand_ins.items():
            if n := powers[i]:
                coefficient, powers[i] = coefficient * scale**n, 0
                for base, power in bases.items():
                    powers[base] += n * power
        terms[tuple(powers)] = terms.get(tuple(powers), 0) + coefficient
    below = tuple(max(0, -min(column)) for column in zip(*terms, strict=True))
    if not below:
        return Quotient(poly)
    above = {tuple(map(int.__add__, powers, below)): c for powers, c in terms.items() if c}
    return Quotient(ring.from_dict(above), ring.from_dict({below: 1}))


def without_brackets(poly: Poly) -> Poly | None:
    """Multiply out the brackets of a sum, if it has any and that makes it no longer."""
    brackets, degrees = layout(poly.context()).brackets, poly.degrees()
    if len(poly) < 2 or not (used := {i: len(b) for i, b in brackets.items() if degrees[i] > 0}):
        return None
    products = sum(
        prod(comb(int(powers[i]) + length - 1, length - 1) for i, length in used.items())
        for powers in poly.monoms()
    )
    if products > _MOST_GROWTH * len(poly):
        return None
    return opened if len(opened := _multiplied_out(poly)) <= len(poly) else None


def _multiplied_out(poly: Poly) -> Poly:
    ring = poly.context()
    return poly.compose(*(layout(ring).brackets.get(i, x) for i, x in enumerate(ring.gens())))


def is_at_least_one(poly: Poly) -> bool:
    """Tell whether the coefficients show a polynomial to be at least 1 for all positive symbols."""
    if sign(poly - 1) in (0, 1):
        return True
    value = resolved(Quotient(poly - 1))
    above, below = map(_multiplied_out, (value.numerator, value.denominator))
    return sign(above) in (0, sign(below) or 0)
