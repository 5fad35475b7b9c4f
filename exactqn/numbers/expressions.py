"""Exact values that are not rational, such as e^ρ. SymPy holds them, and loads only for them."""

from __future__ import annotations

import sys
from math import prod
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from flint import arb
from gmpy2 import mpq, mpz

from exactqn.numbers.balls import ball
from exactqn.numbers.rationals import Fractional, rational
from exactqn.runtime.errors import InputError, quoted

if TYPE_CHECKING:
    from typing_extensions import TypeIs

# Any object of SymPy, which ships no types.
Expr: TypeAlias = Any


class Expression(Protocol):
    """A SymPy expression as one kind of value among others, which `Expr` would all swallow."""

    @property
    def free_symbols(self) -> set[Expr]: ...
    def __neg__(self) -> Expression: ...


def is_from_sympy(value: object) -> bool:
    # The class is asked, since the value would answer by searching its whole tree.
    return hasattr(type(value), "free_symbols")


def is_expression(value: object) -> TypeIs[Expression]:
    """Tell whether a value comes from SymPy and is not a plain number."""
    return is_from_sympy(value) and not (
        getattr(value, "is_Rational", False) or getattr(value, "is_Float", False)
    )


def to_sympy(value: Fractional) -> Expr:
    """Convert a fraction of any library to a SymPy `Rational`."""
    import sympy

    return sympy.Rational(int(value.numerator), int(value.denominator))


def keep_exact_in_sympy() -> None:
    """Have SymPy, once it is loaded, take an `mpq` as a Rational.

    It does so by itself unless python-flint is installed; then it rounds one to a Float.
    """
    converter = getattr(sys.modules.get("sympy.core.sympify"), "converter", None)
    if converter is not None and mpq not in converter:
        converter[mpq] = converter[mpz] = to_sympy


def expression_ball(expression: Expr) -> arb:
    """Return a ball that holds the value, at the working precision.

    A function of our own gives its ball through a method `enclosure`.
    """
    import sympy

    if expression.is_Rational:
        return ball(expression)
    if expression is sympy.E:
        return arb(1).exp()
    if hasattr(expression, "enclosure"):
        return arb(expression.enclosure())
    parts = [expression_ball(part) for part in expression.args]
    if expression.is_Add:
        return sum(parts, arb(0))
    if expression.is_Mul:
        return prod(parts, start=arb(1))
    if expression.is_Pow:
        return parts[0] ** (int(expression.exp) if expression.exp.is_Integer else parts[1])
    if isinstance(expression, sympy.exp):
        return parts[0].exp()
    if isinstance(expression, sympy.log):
        return parts[0].log()
    raise InputError(f"{quoted_expression(expression)} has no decimal value")


def quoted_expression(expression: Expr) -> str:
    try:
        return quoted(str(expression))
    except ValueError:  # Python does not write integers past 4,300 digits.
        return "a very long expression"


def constant_ratio(numerator: Expr, denominator: Expr) -> mpq | None:
    """Find the rational that takes one sum to the other term by term, if there is one."""
    above, below = numerator.as_coefficients_dict(), denominator.as_coefficients_dict()
    if numerator == 0:
        return mpq(0)
    if above.keys() != below.keys():
        return None
    ratio, *others = {above[term] / below[term] for term in below}
    return None if others or not ratio.is_Rational else rational(ratio)
