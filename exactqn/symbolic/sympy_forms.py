"""Convert FLINT's polynomials to SymPy, factored as a person would write them."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import sympy
from flint import fmpq
from gmpy2 import remove

from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rational_functions import Poly, Quotient, Ring, places_in
from exactqn.numbers.symbols import Amount, Symbolic, rational_or_symbolic
from exactqn.symbolic.algebra import whole_scale
from exactqn.symbolic.canonical import in_sympys_cache, product_of_powers, raised, sum_of_monomials
from exactqn.symbolic.stand_ins import (
    definition,
    is_bracket,
    layout,
    resolved,
    ring_with,
    without_brackets,
)

# A formula stays in FLINT for as long as it is a rational function.
Form: TypeAlias = Quotient | Expr

# Past these sizes factoring may take long, and only a common monomial is taken out.
_FACTORED_TERMS, _FACTORED_DEGREE, _FACTORED_SYMBOLS = 1000, 100, 30
_LONGEST_RATIO = 4


def expanded(poly: Poly) -> Expr:
    """Convert a polynomial to a SymPy sum, or to a fraction if its stand-ins divide."""
    if not layout(poly.context()).stand_ins:
        return _converted(poly)
    value = resolved(Quotient(poly))
    if not value.denominator.is_one():
        return sympy.Mul(*parts(value))
    opened = without_brackets(value.numerator)
    return _converted(value.numerator if opened is None else opened)


def scalar(value: Amount | int) -> Expr:
    """Convert a number of copies or a rate, which may have symbols and stand-ins."""
    if not isinstance(value, Symbolic):
        return to_sympy(value)
    quotient = value.over(ring_with(value.names))
    return expanded(quotient.numerator) if quotient.denominator.is_one() else compact(quotient)


def _converted(poly: Poly) -> Expr:
    """Convert a polynomial without stand-ins, and write out its brackets and minima."""
    addition = sum_of_monomials(poly)
    return addition.xreplace(meant) if (meant := _meanings(poly.context())) else addition


@lru_cache(maxsize=64)
def _meanings(ring: Ring) -> Mapping[Expr, Expr]:
    """Give the expression of each bracket, and of each min(n, c) of `UnknownServers`."""
    meant = {}
    for name in places_in(ring):
        if is_bracket(name):
            meant[sympy.Symbol(name)] = scalar(definition(name))
        elif name.startswith("#min "):
            _, jobs, count = name.split(" ", 2)
            servers = scalar(rational_or_symbolic(count))
            meant[sympy.Symbol(name)] = sympy.Min(int(jobs), servers, evaluate=False)
    return meant


def factorization(poly: Poly, always: bool = False) -> tuple[fmpq, list[tuple[Poly, int]]]:
    """Split into a number and powers: irreducible ones `always`, if shorter, or if linear.

    Factors have whole coefficients, and a constant term is positive, as in 1 − ρ.
    """
    if poly.is_constant():
        return poly.leading_coefficient(), []
    monomial = poly.term_content()
    if len(poly) == 1:
        return poly.leading_coefficient(), [(monomial, 1)]
    rest = poly / monomial
    rest *= whole_scale(rest) * (1 if rest.leading_coefficient() > 0 else -1)
    factors = [(rest, 1)]
    if always or _is_quick_to_factor(rest):
        irreducible = [(factor, int(power)) for factor, power in rest.factor()[1]]
        is_shorter = sum(len(factor) for factor, _ in irreducible) < len(rest)
        if always or is_shorter or all(factor.total_degree() == 1 for factor, _ in irreducible):
            factors = irreducible
    factors = [(-f if _looks_negative(f) else f, power) for f, power in factors]
    scale = poly.leading_coefficient()
    for factor, power in factors:
        scale /= factor.leading_coefficient() ** power
    return scale, factors if monomial.is_one() else [(monomial, 1), *factors]


def _is_quick_to_factor(poly: Poly) -> bool:
    if len(poly) > _FACTORED_TERMS or (degree := poly.total_degree()) > _FACTORED_DEGREE:
        return False
    return bool(degree * sum(map(bool, poly.degrees())) <= _FACTORED_DEGREE * _FACTORED_SYMBOLS)


def _looks_negative(poly: Poly) -> bool:
    """Tell ρ − 1 from 1 − ρ, and λ − μ from μ − λ."""
    stand_ins, _, rates = layout(poly.context())
    if not stand_ins:
        last = len(poly) - 1
        return poly.coefficient(last) < 0 and not any(poly.monomial(last))
    _, leading = max(poly.terms(), key=lambda t: (sum(t[0][i] for i in rates), -sum(t[0])))
    return bool(leading < 0)


def _opened_factors(poly: Poly, always: bool) -> tuple[fmpq, list[tuple[Poly, int]]]:
    """Factor, and multiply out the brackets in each factor that gains by it."""
    scale, factors = factorization(poly, always)
    if not layout(poly.context()).brackets:
        return scale, factors
    found = []
    for factor, n in factors:
        opened = without_brackets(factor)
        own, inner = (fmpq(1), [(factor, 1)]) if opened is None else factorization(opened, always)
        scale *= own**n
        found += [(base, n * m) for base, m in inner]
    return scale, found


class _Hashable:
    """A polynomial as a key. FLINT cannot hash one, so its length and degrees stand in."""

    def __init__(self, poly: Poly) -> None:
        self.poly, self.ring = poly, poly.context()

    def __hash__(self) -> int:
        return hash((len(self.poly), self.poly.degrees()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Hashable) and self.ring is other.ring and self.poly == other.poly


# The measures share G as their denominator, which is then factored and converted only once.
@in_sympys_cache
def _factored(key: _Hashable, always: bool) -> tuple[fmpq, Mapping[Expr, int]]:
    """Split a polynomial into a number and powers of SymPy expressions."""
    scale, factors = _opened_factors(key.poly, always)
    exponents: dict[Expr, int] = defaultdict(int)
    for factor, n in factors:
        if len(factor) > 1:
            exponents[_converted(factor)] += n
            continue
        for name, degree in zip(places_in(key.ring), factor.degrees(), strict=True):
            if degree:
                symbol = sympy.Symbol(name)
                exponents[_meanings(key.ring).get(symbol, symbol)] += n * int(degree)
    return scale, exponents


def _as_powers(value: Poly | Quotient, always_factor: bool) -> tuple[Expr, dict[Expr, Expr]]:
    """Return a number, and the exponent of each symbol, bracket and sum that is a factor."""
    quotient = resolved(value if isinstance(value, Quotient) else Quotient(value))
    top, bottom = quotient.numerator, quotient.denominator
    scale, above = _factored(_Hashable(top), always_factor)
    divisor, below = (1, {}) if bottom.is_one() else _factored(_Hashable(bottom), always_factor)
    exponents = {x: sympy.Integer(above.get(x, 0) - below.get(x, 0)) for x in (*above, *below)}
    return to_sympy(scale / divisor), exponents


def parts(value: Poly | Quotient, always_factor: bool = False) -> list[Expr]:
    """List the factors of `compact`, so that SymPy multiplies no number into their sums."""
    scale, exponents = _as_powers(value, always_factor)
    return [scale, *map(raised, exponents, exponents.values())]


def compact(value: Poly | Quotient, always_factor: bool = False) -> Expr:
    """Factor where that saves terms. With `always_factor`, SymPy cancels in later ratios."""
    scale, exponents = _as_powers(value, always_factor)
    above = value.numerator if isinstance(value, Quotient) else value
    is_sum = [base.is_Add and n == 1 for base, n in exponents.items()] == [True]
    if is_sum and scale != 1 and not layout(above.context()).stand_ins:
        return expanded(above)  # SymPy would be slow to multiply the number into the terms.
    return product_of_powers(scale, exponents)


def expression_of(form: Form) -> Expr:
    """Convert a formula to SymPy, unless it is there already."""
    return compact(form) if isinstance(form, Quotient) else form


def power(base: Poly, exponent: Expr) -> Expr:
    """Raise a nonzero polynomial, with its denominator apart: (D/2)ᴺ becomes Dᴺ 2⁻ᴺ."""
    if layout(base.context()).stand_ins:  # The exponent is whole, so each factor can take it.
        scale, exponents = _as_powers(base, False)
        pairs = [(sympy.Integer(scale.p), 1), (sympy.Integer(scale.q), -1), *exponents.items()]
        return tidied(sympy.S.One, *(raised(x, n * exponent) for x, n in pairs if x != 1))
    denominator = int(whole_scale(base).p)
    whole = raised(compact(base * denominator), exponent)
    if denominator == 1:
        return whole
    return tidied(whole, raised(sympy.Integer(denominator), -exponent))


def tidied(*terms: Expr) -> Expr:
    """Multiply, with xᵃ·xᵇ as xᵃ⁺ᵇ and 3·3ᴺ as 3ᴺ⁺¹, and cancel ratios of factorials."""
    if len(terms) == 1 and not terms[0].is_Mul:
        return terms[0]
    coefficient = sympy.S.One
    exponents: dict[Expr, Expr] = {}
    for factor in (factor for term in terms for factor in sympy.Mul.make_args(term)):
        if factor.is_Rational:
            coefficient *= factor
        else:
            base, exponent = factor.as_base_exp()
            exponents[base] = exponents[base] + exponent if base in exponents else exponent
    if not coefficient.p:
        return coefficient
    for base in [base for base, n in exponents.items() if base.is_Rational and not n.is_number]:
        times = _times_in(coefficient, base) or -_times_in(coefficient, 1 / base)
        coefficient /= base**times
        exponents[base] += times
    counting = {b: n for b, n in exponents.items() if b.func in (sympy.binomial, sympy.factorial)}
    if (ratio := _cancelled(counting)) is not None:
        rest = (base**n for base, n in exponents.items() if base not in counting)
        return sympy.Mul(coefficient, *ratio, *rest)
    return product_of_powers(coefficient, exponents)


def divided(dividend: Expr, divisor: Expr) -> Expr:
    """Return the `tidied` quotient."""
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(divisor))
    return tidied(dividend, *(raised(base, -n) for base, n in powers))


def _times_in(fraction: Expr, base: Expr) -> int:
    """Count how often the numerator and the denominator of `base` divide those of `fraction`."""
    pairs = (fraction.p, base.p), (fraction.q, base.q)
    return min((int(remove(whole, part)[1]) for whole, part in pairs if part > 1), default=0)


def _cancelled(counting: dict[Expr, Expr]) -> list[Expr] | None:
    """Return the linear factors left of a ratio of binomials and factorials, if they are few."""
    if not all(n.is_Integer for n in counting.values()) or all(n > 0 for n in counting.values()):
        return None
    alike: dict[Expr, list[tuple[Expr, int]]] = defaultdict(list)
    for count, exponent in counting.items():
        for argument, n in _factorials(count):
            number, varying = argument.as_coeff_Add()
            alike[varying + number % 1].append((number, n * int(exponent)))
    factors = []
    for varying, found in alike.items():
        if varying != 0 and sum(n for _, n in found):
            return None
        ends = sorted({number for number, _ in found} | ({sympy.S.Zero} if varying == 0 else set()))
        for low, high in pairwise(ends):
            if exponent := sum(n for number, n in found if number >= high):
                if high - low > _LONGEST_RATIO:
                    return None
                start = varying - low % 1 + low
                factors += [(start + i + 1) ** exponent for i in range(high - low)]
    return factors


def _factorials(count: Expr) -> list[tuple[Expr, int]]:
    if count.func == sympy.factorial:
        return [(count.args[0], 1)]
    n, k = count.args
    return [(n, 1), (k, -1), (n - k, -1)]
