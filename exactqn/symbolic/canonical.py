"""Build SymPy's sums and products directly in their canonical form.

SymPy's constructors spend their time on finding out that nothing simplifies, and on sorting by
`Basic.compare`. Where nothing can simplify, these functions give the same expressions without that.
They lean on SymPy's order and on its private `_from_args`, so `_knows_order` tries them out first.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, cmp_to_key, lru_cache
from itertools import chain, compress, cycle, product
from typing import TypeVar

import sympy
from flint import fmpq

from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rational_functions import Poly, places_in, ring_of
from exactqn.report.formulas import Named

T = TypeVar("T")


def in_sympys_cache(function: Callable[..., T]) -> Callable[..., T]:
    """Remember results as SymPy does its own, so that its `clear_cache` frees them."""
    cached: Callable[..., T] = sympy.cacheit(function)
    return cached


def _in_order(expressions: Iterable[Expr]) -> list[Expr]:
    return sorted(expressions, key=cmp_to_key(sympy.Basic.compare))


# 1, −1 and ½ have types of their own, which SymPy compares before their values.
_NUMBER_RANK = {
    type(number): rank
    for rank, number in enumerate(_in_order(map(sympy.Rational, (1, -1, 1, 2, 1), (1, 1, 2, 1, 3))))
}


def raised(base: Expr, exponent: Expr) -> Expr:
    """Return `base ** exponent`."""
    if exponent is sympy.S.One:
        return base
    is_plain = exponent is not sympy.S.Zero and _stays(base, exponent)
    return sympy.Pow(base, exponent, evaluate=not is_plain)


def product_of_powers(coefficient: Expr, exponents: Mapping[Expr, Expr]) -> Expr:
    """Multiply a rational and the powers of distinct bases."""
    pairs = [(base, n) for base, n in exponents.items() if n is not sympy.S.Zero]
    powers = [raised(*pair) for pair in pairs]
    number = [] if coefficient is sympy.S.One else [coefficient]
    # SymPy multiplies a number into a lone sum, and joins 2ⁿ·3ⁿ.
    is_lone_sum = number and len(powers) == 1 and powers[0].is_Add
    of_numbers = [n for base, n in pairs if base.is_Integer]
    is_plain = coefficient.p and not is_lone_sum and all(_stays(*pair) for pair in pairs)
    if not is_plain or len(set(of_numbers)) < len(of_numbers) or not _knows_order():
        return sympy.Mul(coefficient, *powers)
    return sympy.Mul._from_args([*number, *_in_order(powers)], True)


def sum_of_monomials(poly: Poly) -> Expr:
    """Convert a polynomial, with a SymPy symbol for each variable."""
    if poly.is_constant():
        return to_sympy(poly.leading_coefficient())
    return _presorted(poly) if _knows_order() else _evaluated(poly)


def _stays(base: Expr, exponent: Expr) -> bool:
    """Tell whether SymPy would leave this power as it is."""
    if base.is_Integer:
        return bool(base.p > 1 and not exponent.is_number)
    is_inert = base.is_Add or isinstance(base, sympy.factorial | sympy.Derivative | Named)
    return bool(base.is_Symbol or (is_inert and exponent.is_Integer and not base.is_number))


@cache
def _knows_order() -> bool:
    """Tell whether this SymPy agrees with our order of factors, and of terms of every shape."""
    monomials = list(product(range(3), repeat=3))
    coefficients = cycle([fmpq(1), fmpq(-1), fmpq(2), fmpq(1, 2), fmpq(1), fmpq(-3, 7), fmpq(-5)])
    ring = ring_of(["b", "a10", "a2"])
    mixed = ring.from_dict(dict(zip(monomials, coefficients, strict=False)))
    monic = ring.from_dict(dict.fromkeys(monomials, 1))
    a, b, c = sympy.symbols("a b c")
    factors = sympy.Mul(a**2, c, b**c, a + b + c).args
    try:
        sums_agree = all(_presorted(poly) == _evaluated(poly) for poly in (mixed, monic))
    except (AttributeError, KeyError, TypeError):
        return False
    return sums_agree and list(factors) == _in_order(factors[::-1])


def _evaluated(poly: Poly) -> Expr:
    symbols = list(map(sympy.Symbol, places_in(poly.context())))
    terms = (
        sympy.Mul(to_sympy(c), *(x ** int(n) for x, n in zip(symbols, powers, strict=True) if n))
        for powers, c in poly.terms()
    )
    return sympy.Add(*terms)


def _presorted(poly: Poly) -> Expr:
    """Rank the few distinct powers once, so that tuples of integers give the order of the terms."""
    names = list(places_in(poly.context()))
    count, places = len(names), range(len(names))
    # The power xᵢⁿ has the code n · count + i.
    monomials = [[int(row[i]) * count + i for i in compress(places, row)] for row in poly.monoms()]
    code_of = {
        raised(sympy.Symbol(names[code % count]), sympy.Integer(code // count)): code
        for code in set(chain.from_iterable(monomials))
    }
    ranked = _in_order(code_of)
    rank = {code_of[power]: place for place, power in enumerate(ranked)}
    terms = {}
    for codes, value in zip(monomials, poly.coeffs(), strict=True):
        ranks = sorted(map(rank.__getitem__, codes))
        number, number_key = _coefficient(int(value.p), int(value.q))
        factors = [ranked[place] for place in ranks]
        if number is not sympy.S.One or not factors:
            factors, ranks = [number, *factors], [*number_key, *ranks]
        # A number or a lone power has one factor, and so comes before the products.
        terms[len(factors), *ranks] = sympy.Mul._from_args(factors, True)
    return sympy.Add._from_args([terms[key] for key in sorted(terms)], True)


@lru_cache(maxsize=256)
def _coefficient(p: int, q: int) -> tuple[Expr, tuple[int, ...]]:
    """Convert a fraction, and give it a key that comes before the rank of any power."""
    number = sympy.Rational(p, q)
    return number, (-1, _NUMBER_RANK[type(number)], p, q)
