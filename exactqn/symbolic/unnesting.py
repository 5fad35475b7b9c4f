"""Rewrite an expression so that no fraction stands inside a fraction.

Nothing is multiplied out, and nothing is cancelled but equal factors: `sympy.together` and
`cancel` take seconds over symbolic exponents.
"""

from collections import defaultdict
from math import lcm
from typing import TypeAlias

import sympy

from exactqn.numbers.expressions import Expr
from exactqn.report.formulas import divides, has_fraction
from exactqn.symbolic.canonical import in_sympys_cache, raised
from exactqn.symbolic.sympy_forms import tidied

# A rational coefficient, and the exponent of each base.
_Product: TypeAlias = tuple[Expr, dict[Expr, Expr]]


def unnested(expression: Expr) -> Expr:
    """Put each sum in a denominator over one denominator, and others if they have only one."""
    if expression.is_Relational:
        terms = (term for side in expression.args for term in sympy.Add.make_args(side))
        scale = lcm(*(term.as_coeff_mul()[0].q for term in terms))
        return expression.func(*(side * scale for side in expression.args), evaluate=False)
    if not has_fraction(expression):
        return expression
    if expression.is_Add:
        return sympy.Add(*map(unnested, expression.args))
    if isinstance(expression, sympy.Sum):
        term = unnested(expression.function)
        is_same = term == expression.function
        return expression if is_same else sympy.Sum(term, *expression.limits)
    if expression.is_Mul or expression.is_Pow:
        return _multiplied(_product(expression))
    return expression


def sum_as_fraction(addition: Expr) -> Expr:
    """Put a sum over one denominator."""
    return _multiplied(_combined(addition)) if addition.is_Add else addition


def as_one_fraction(expression: Expr) -> Expr:
    """Put every sum over one denominator, for bases that are not 0. A term N/X − Z stays apart."""
    if expression.is_Add:
        return sympy.Add(*map(as_one_fraction, expression.args))
    return _multiplied(_product(expression, True, is_nonzero=True))


def _multiplied(product: _Product) -> Expr:
    coefficient, exponents = product
    return tidied(coefficient, *(raised(base, n) for base, n in exponents.items()))


def _product(expression: Expr, must_combine: bool = False, is_nonzero: bool = False) -> _Product:
    """Split into powers. Where each base `is_nonzero`, b¹⁻ᴺ counts as a fraction too."""
    coefficient, factors = expression.as_coeff_mul()
    exponents: dict[Expr, Expr] = defaultdict(lambda: sympy.S.Zero)
    for factor in factors:
        base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
        is_needed = must_combine or divides(factor)
        if _is_mixed(base, is_nonzero) and (is_needed or _shares_a_divisor(base)):
            scale, inner = _combined(base, is_nonzero)
        elif base.is_Mul or base.is_Rational:
            scale, inner = _product(base, is_needed, is_nonzero)
        else:
            scale, inner = sympy.S.One, {unnested(base): sympy.S.One}
        # Only a whole power of a product is the product of the powers, whatever their signs.
        if (
            not exponent.is_Integer
            and len(inner) > 1
            and not _has_positive_factors(scale, inner, exponent)
        ):
            scale, inner = sympy.S.One, {base: sympy.S.One}
        if exponent.is_Integer:
            coefficient *= scale**exponent
        elif scale != 1:
            exponents[sympy.Integer(scale.p)] += exponent
            exponents[sympy.Integer(scale.q)] -= exponent
        for part, n in inner.items():
            exponents[part] += n * exponent
    exponents.pop(sympy.S.One, None)
    return coefficient, exponents


def _is_mixed(base: Expr, is_nonzero: bool) -> bool:
    """Tell whether this is a sum with a fraction among its terms."""
    if not base.is_Add:
        return False
    return has_fraction(base) or (is_nonzero and any(_falls(x.exp) for x in base.atoms(sympy.Pow)))


def _has_positive_factors(scale: Expr, exponents: dict[Expr, Expr], power: Expr) -> bool:
    """Tell whether a positive product has only positive factors: at most one is a difference."""
    differences = [
        n
        for base, n in exponents.items()
        if base.is_Add and any(t.could_extract_minus_sign() for t in base.args)
    ]
    return bool(not power.is_Rational and scale > 0 and differences in ([], [1], [-1]))


def _shares_a_divisor(addition: Expr) -> bool:
    """Tell whether only numbers and one sum or symbol, up to its sign, divide the terms."""
    factors = (factor for term in addition.args for factor in sympy.Mul.make_args(term))
    bases = {factor.base for factor in factors if divides(factor)}
    is_growing = any(base.is_Rational for base in bases)
    return not is_growing and len({frozenset((base, -base)) for base in bases}) <= 1


@in_sympys_cache
def _combined(addition: Expr, is_nonzero: bool = False) -> _Product:
    """Put a sum over one denominator. Every measure asks this of G."""
    terms = [_product(term, True, is_nonzero) for term in addition.args]
    below: dict[Expr, Expr] = {}
    for _, exponents in terms:
        for base, n in exponents.items():
            if divides(sympy.Pow(base, n, evaluate=False)) or (is_nonzero and _falls(n)):
                below[base] = _larger(below.get(base), -n)
    # Of a − b and b − a, one is kept.
    for base in [base for base in below if base.is_Add and base.could_extract_minus_sign()]:
        if -base in below and all(own.get(base, sympy.S.Zero).is_Integer for _, own in terms):
            below[-base] = _larger(below[-base], below.pop(base))
            for i, (coefficient, exponents) in enumerate(terms):
                n = exponents.pop(base, sympy.S.Zero)
                exponents[-base] += n
                terms[i] = coefficient * (-1) ** n, exponents
    common = lcm(*(coefficient.q for coefficient, _ in terms))
    for _, exponents in terms:
        for base, n in below.items():
            exponents[base] += n
    above = sympy.Add(*(_multiplied((c * common, exponents)) for c, exponents in terms))
    content, above = above.primitive()
    result = defaultdict(lambda: sympy.S.Zero, {base: -n for base, n in below.items()})
    result[above] += 1
    return content / common, result


def _falls(exponent: Expr) -> bool:
    varying = exponent.as_coeff_Add()[1]
    return varying != 0 and all(t.as_coeff_mul()[0] < 0 for t in sympy.Add.make_args(varying))


def _larger(first: Expr | None, second: Expr) -> Expr:
    """Return an exponent that is at least as large as both."""
    if first is None:
        return second
    gap = first - second
    return (first if gap >= 0 else second) if gap.is_Rational else first + second
