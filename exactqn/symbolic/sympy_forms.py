"""From FLINT to SymPy: once, at the end, in the form that a person would write."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, cmp_to_key, lru_cache
from itertools import cycle, pairwise, product

import sympy
from flint import fmpq
from gmpy2 import remove

from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rational_functions import Poly, Quotient, Ring, places_in, ring_of
from exactqn.numbers.symbols import Amount, Symbolic, rational_or_symbolic
from exactqn.symbolic.algebra import whole_scale
from exactqn.symbolic.stand_ins import (
    definition,
    is_bracket,
    layout,
    resolved,
    ring_with,
    without_brackets,
)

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
    if poly.is_constant():
        return to_sympy(poly.leading_coefficient())
    addition = _presorted(poly) if len(poly) > 2 and _can_presort() else _summed(poly)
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


def _summed(poly: Poly) -> Expr:
    names, terms = list(places_in(poly.context())), []
    for powers, coefficient in poly.terms():
        exponents = {
            sympy.Symbol(names[i]): sympy.Integer(int(n)) for i, n in enumerate(powers) if n
        }
        terms.append(_product(to_sympy(coefficient), exponents))
    return sympy.Add(*terms)


def _stays(base: Expr, exponent: Expr) -> bool:
    """Tell whether SymPy would leave this power as it is, which it is slow to find out."""
    if base.is_Integer:
        return bool(base.p > 1 and not exponent.is_number)
    is_inert = base.is_Add or isinstance(base, sympy.factorial)
    return bool(base.is_Symbol or (is_inert and exponent.is_Integer and not base.is_number))


def raised(base: Expr, exponent: Expr) -> Expr:
    if exponent is sympy.S.One:
        return base
    is_plain = exponent is not sympy.S.Zero and _stays(base, exponent)
    return sympy.Pow(base, exponent, evaluate=not is_plain)


def _product(coefficient: Expr, exponents: Mapping[Expr, Expr]) -> Expr:
    """Multiply powers of distinct bases. Where none can change, they only need SymPy's order."""
    pairs = [(base, n) for base, n in exponents.items() if n is not sympy.S.Zero]
    powers = [raised(*pair) for pair in pairs]
    is_lone_sum = len(powers) == 1 and powers[0].is_Add
    is_plain = coefficient.p and not is_lone_sum and all(_stays(*pair) for pair in pairs)
    # SymPy joins 2ⁿ·3ⁿ.
    of_numbers = [n for base, n in pairs if base.is_Integer]
    if not is_plain or len(set(of_numbers)) < len(of_numbers) or not _knows_order():
        return sympy.Mul(coefficient, *powers)
    number = [] if coefficient is sympy.S.One else [coefficient]
    return sympy.Mul(*number, *_in_order(powers), evaluate=False)


@cache
def _knows_order() -> bool:
    """Tell whether this SymPy keeps the factors of a product as `_in_order` puts them."""
    a, b, c = sympy.symbols("a b c")
    product = sympy.Mul(a**2, c, b**c, a + b + c)
    return list(product.args) == _in_order(product.args[::-1])


@cache
def _can_presort() -> bool:
    """Tell whether `_presorted` agrees with this SymPy, on terms of every shape."""
    monomials = list(product(range(3), repeat=3))
    coefficients = cycle([fmpq(1), fmpq(-1), fmpq(2), fmpq(1, 2), fmpq(1), fmpq(-3, 7), fmpq(-5)])
    ring = ring_of(["b", "a10", "a2"])
    mixed = ring.from_dict(dict(zip(monomials, coefficients, strict=False)))
    monic = ring.from_dict(dict.fromkeys(monomials, 1))
    try:
        return all(_presorted(poly) == _summed(poly) for poly in (mixed, monic))
    except (AttributeError, KeyError, TypeError):
        return False


def _in_order(expressions: Iterable[Expr]) -> list[Expr]:
    return sorted(expressions, key=cmp_to_key(sympy.Basic.compare))


def _presorted(poly: Poly) -> Expr:
    """Build the sum of `_summed` without SymPy's flattening and its comparisons of terms.

    SymPy keeps the arguments of sums and products in the order of `Basic.compare`. Ranking the
    few distinct powers once gives that order from tuples of integers. This leans on SymPy's
    private `_from_args`, and so stands behind `_can_presort`.
    """
    numbers = _in_order(map(sympy.Rational, (1, -1, 2, 1), (2, 1, 1, 3)))
    type_rank = {type(value): rank for rank, value in enumerate(numbers)}
    names = list(places_in(poly.context()))
    monomials = [[(i, int(n)) for i, n in enumerate(powers) if n] for powers in poly.monoms()]
    powers = {
        (i, n): sympy.Symbol(names[i]) ** n
        for i, n in {pair for pairs in monomials for pair in pairs}
    }
    ranked = _in_order(powers.values())
    places = {power: place for place, power in enumerate(ranked)}
    rank = {pair: places[power] for pair, power in powers.items()}
    constant, lone, products = [], [], {}
    for pairs, value in zip(monomials, poly.coeffs(), strict=True):
        ranks = sorted(rank[pair] for pair in pairs)
        factors = [ranked[place] for place in ranks]
        if not factors:
            constant.append(to_sympy(value))
        elif value != 1:
            first = to_sympy(value)
            key = (len(ranks) + 1, 0, type_rank[type(first)], first.p, first.q, *ranks)
            products[key] = sympy.Mul._from_args((first, *factors), True)
        elif len(factors) > 1:
            products[len(ranks), 1, *ranks] = sympy.Mul._from_args(factors, True)
        else:
            lone += factors
    terms = [*constant, *_in_order(lone), *(products[key] for key in sorted(products))]
    return sympy.Add._from_args(terms, True)


def factors_of(poly: Poly, always: bool = False) -> tuple[fmpq, list[tuple[Poly, int]]]:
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
        return bool(poly[(0,) * poly.context().nvars()] < 0)
    _, leading = max(poly.terms(), key=lambda t: (sum(t[0][i] for i in rates), -sum(t[0])))
    return bool(leading < 0)


def _opened_factors(poly: Poly, always: bool) -> tuple[fmpq, list[tuple[Poly, int]]]:
    """Factor, and multiply out the brackets in each factor that gains by it."""
    scale, factors = factors_of(poly, always)
    if not layout(poly.context()).brackets:
        return scale, factors
    found = []
    for factor, n in factors:
        opened = without_brackets(factor)
        own, inner = (fmpq(1), [(factor, 1)]) if opened is None else factors_of(opened, always)
        scale *= own**n
        found += [(base, n * m) for base, m in inner]
    return scale, found


def _powers(poly: Poly, n: int) -> list[Expr]:
    """Raise a factor, and each bracket of a monomial by itself."""
    if len(poly) > 1 or not _meanings(poly.context()):
        return [raised(_converted(poly), sympy.Integer(n))]
    pairs = zip(poly.context().gens(), poly.degrees(), strict=True)
    return [raised(_converted(x), sympy.Integer(n * int(degree))) for x, degree in pairs if degree]


def parts(value: Poly | Quotient, always_factor: bool = False) -> list[Expr]:
    """List the factors of `compact`, so that SymPy multiplies no number into their sums."""
    quotient = resolved(value if isinstance(value, Quotient) else Quotient(value))
    scale, above = _opened_factors(quotient.numerator, always_factor)
    divisor, below = _opened_factors(quotient.denominator, always_factor)
    powers = above + [(factor, -power) for factor, power in below]
    return [to_sympy(scale / divisor), *(part for f, n in powers for part in _powers(f, n))]


def compact(value: Poly | Quotient, always_factor: bool = False) -> Expr:
    """Factor where that saves terms. With `always_factor`, SymPy cancels in later ratios."""
    scale, *factors = parts(value, always_factor)
    if len(factors) != 1 or not factors[0].is_Add:
        return sympy.Mul(scale, *factors)
    if scale == 1:
        return factors[0]
    if layout((value.numerator if isinstance(value, Quotient) else value).context()).stand_ins:
        return scale * factors[0]
    return expanded(value.numerator / value.denominator if isinstance(value, Quotient) else value)


def power(base: Poly, exponent: Expr) -> Expr:
    """Raise a polynomial, with its denominator apart: (D/2)ᴺ becomes Dᴺ 2⁻ᴺ."""
    if base.is_zero():
        return sympy.S.Zero**exponent
    if layout(base.context()).stand_ins:  # The exponent is whole, so each factor can take it.
        scale, *factors = parts(base)
        pairs = [(sympy.Integer(scale.p), 1), (sympy.Integer(scale.q), -1)]
        pairs += [x.as_base_exp() for factor in factors for x in sympy.Mul.make_args(factor)]
        return tidied(sympy.S.One, *(raised(x, n * exponent) for x, n in pairs if x != 1))
    denominator = int(whole_scale(base).p)
    whole = raised(compact(base * denominator), exponent)
    return (
        whole if denominator == 1 else tidied(whole, raised(sympy.Integer(denominator), -exponent))
    )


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
    return _product(coefficient, exponents)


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
