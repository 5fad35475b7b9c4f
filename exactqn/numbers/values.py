"""Arithmetic on the values of results, whatever their kind.

Long fractions stay unreduced `Ratio`s, and short ones are GMP's. With an irrational the result is a
SymPy expression, and with an `Enclosure` it is an enclosure: e^ρ times a certified G is certified.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from math import prod
from typing import TypeAlias, TypeVar

from flint import arb
from gmpy2 import divexact, gcd, mpq, mpz

from exactqn.numbers.balls import ball
from exactqn.numbers.enclosure import Enclosure, narrowed
from exactqn.numbers.expressions import (
    Expr,
    Expression,
    constant_ratio,
    expression_ball,
    is_expression,
    quoted_expression,
    to_sympy,
)
from exactqn.numbers.ratio import Ratio, reduced
from exactqn.numbers.rationals import Fractional, bits_of, rational
from exactqn.runtime.errors import InputError

Value: TypeAlias = int | mpz | mpq | Ratio | Expression | Enclosure
# What a method gives: the value itself, or an enclosure of it.
Proven: TypeAlias = mpq | Ratio | Enclosure
P = TypeVar("P", mpq | Ratio, Proven)
T = TypeVar("T")

_RATIONALS = (mpq, Ratio, int, mpz)
_ZERO, _ONE = mpq(0), mpq(1)
# An expression beside an enclosure gets so many more digits, so that it adds little width.
_GUARD_DIGITS = 10
# A fraction of up to so many bits is quickly reduced, and so stays exact in an enclosure.
_SHORT_BITS = 2000
# Up to so many bits, a gcd pays even if the value is only rounded in the end.
_REDUCED_AT_ONCE = 800
_DOUBLINGS = 13


def ball_of(value: Fractional | Expression | Enclosure) -> arb:
    """Return a ball that holds a value of any kind, at the working precision."""
    if isinstance(value, Enclosure):
        return value.ball()
    return expression_ball(value) if is_expression(value) else ball(value)


def settled(expression: Expr, decide: Callable[[Enclosure], T | None], digits: int) -> T:
    """Narrow an enclosure of the expression until `decide` answers, as it must for an exact one."""
    import sympy

    answer = narrowed(expression, decide, 4 * digits + 64, _DOUBLINGS)
    if answer is None and (simplified := sympy.simplify(expression)).is_Rational:
        answer = decide(Enclosure.of(rational(simplified)))
    if answer is None:
        raise InputError(f"cannot settle the digits of {quoted_expression(expression)}")
    return answer


def enclosed(value: Value, digits: int) -> Enclosure:
    """Return an enclosure as it is, and enclose an exact value to more than `digits` digits."""
    if isinstance(value, Enclosure):
        return value
    digits += _GUARD_DIGITS
    if not isinstance(value, _RATIONALS):
        return settled(value, lambda e: e if e.has_digits(digits) else None, digits)
    if isinstance(value, Ratio) and value.denominator.bit_length() > _SHORT_BITS:
        return Enclosure.near(value, 4 * digits)
    return Enclosure.of(value)


def reported(value: Value, digits: int | None) -> Value:
    """Return a value as a user gets it: exact without `digits`, and else as an enclosure."""
    return value if digits is None else enclosed(value, digits)


def are_exact(values: Iterable[object]) -> bool:
    return not any(isinstance(value, Enclosure) for value in values)


def fewest_digits(values: Iterable[Value], most: int) -> int:
    """Return the digits that all the values have, up to `most`."""
    for value in values:
        if isinstance(value, Enclosure) and not value.has_digits(most):
            most = int(value.digits)
    return most


def multiple(value: P, factor: mpq) -> P:
    """Multiply a method's value by a short fraction, without a gcd or a rounding."""
    if isinstance(value, Enclosure):
        return value.times(factor)
    return Ratio.of(value) * factor


def reduced_if_short(value: Value) -> Value:
    """Reduce a ratio whose gcd costs less than carrying it unreduced through further steps."""
    if isinstance(value, Ratio) and value.denominator.bit_length() <= _REDUCED_AT_ONCE:
        return mpq(value.numerator, value.denominator)
    return value


def times(*factors: Value) -> Value:
    if len(factors) == 2 and type(number := factors[1]) is mpq:
        # Most measures are a mean times a number of the model, and that is often 1.
        if type(mean := factors[0]) is Ratio:
            return mean if number == 1 else mean * number
        if type(mean) is mpq and _are_short(mean, number):
            return mean * number
    short, ratios = _ONE, []
    others: list[Expression | Enclosure] = []
    for factor in factors:
        if not isinstance(factor, _RATIONALS):
            others.append(factor)
        elif isinstance(factor, Ratio) or factor.denominator.bit_length() > _SHORT_BITS:
            ratios.append(factor)
        else:
            short *= factor
    product = prod(ratios[1:], start=Ratio.of(ratios[0])) * short if ratios else short
    if not others:
        return product
    if enclosures := _enclosed(others):
        found = prod(enclosures[1:], start=enclosures[0])
        is_short = product.numerator.bit_length() + product.denominator.bit_length() < 256
        return found.times(reduced(product)) if is_short else found * Ratio.of(product)
    import sympy

    return _value(sympy.Mul(to_sympy(product), *map(as_expression, others)))


def over(numerator: Value, denominator: Value) -> Value:
    """Divide. Two expressions that differ by a rational factor give that rational."""
    if isinstance(numerator, _RATIONALS) and isinstance(denominator, _RATIONALS):
        if isinstance(denominator, Ratio):
            return numerator / denominator
        if isinstance(numerator, Ratio) or bits_of(denominator) > _SHORT_BITS:
            return Ratio.of(numerator) / denominator
        return mpq(numerator) / denominator
    if isinstance(denominator, Enclosure):
        return times(numerator, 1 / denominator)
    if isinstance(numerator, Enclosure):
        return times(numerator, over(1, denominator))
    above, below = as_expression(numerator), as_expression(denominator)
    return constant_ratio(above, below) or _value(above / below)


def quotient_of_means(mean: Value, other: Value) -> Value:
    """Divide two values of one solve, and cancel the G that both have in their denominators."""
    if not isinstance(mean, Ratio) or not isinstance(other, Ratio):
        return over(mean, other)
    if min(mean.denominator, other.denominator).bit_length() <= _SHORT_BITS:
        return mean / other
    mean_part, other_part = _cofactors(mean, other)
    return Ratio(mean.numerator * other_part, other.numerator * mean_part)


def total(terms: Iterable[Value]) -> Value:
    short, ratios = _ZERO, []
    others: list[Expression | Enclosure] = []
    for term in terms:
        if not isinstance(term, _RATIONALS):
            others.append(term)
        elif isinstance(term, Ratio) or term.denominator.bit_length() > _SHORT_BITS:
            ratios.append(term)
        else:
            short += term
    result = reduce(_sum, ratios[1:], Ratio.of(ratios[0])) + short if ratios else short
    if not others:
        return result
    if enclosures := _enclosed(others):
        found = (
            Enclosure.sum_of(enclosures) if enclosures[2:] else sum(enclosures[1:], enclosures[0])
        )
        return found + result if result else found
    import sympy

    return _value(sympy.Add(to_sympy(result), *map(as_expression, others)))


def weighted_sum(values: Sequence[Value], factors: Sequence[int]) -> Value:
    """Σ factor · value."""
    enclosures = [value for value in values if isinstance(value, Enclosure)]
    pairs = list(zip(values, factors, strict=True))
    others = [times(value, n) for value, n in pairs if not isinstance(value, Enclosure)]
    if not enclosures:
        return total(others)
    own = (n for value, n in pairs if isinstance(value, Enclosure))
    return total([Enclosure.sum_of(enclosures, own), total(others)])


def minus(value: Value, other: Value) -> Value:
    if type(value) is Ratio and type(other) is Ratio and other.numerator:
        return _sum(value, Ratio(-other.numerator, other.denominator))
    if type(value) is mpq and type(other) is mpq and _are_short(value, other):
        return value - other
    return total([value, -other])


def _are_short(a: mpq, b: mpq) -> bool:
    return a.denominator.bit_length() + b.denominator.bit_length() <= _SHORT_BITS


def _sum(a: Ratio, b: Ratio | mpq | mpz | int) -> Ratio:
    if type(b) is not Ratio or a.denominator == b.denominator or not (a.numerator and b.numerator):
        return a + b
    a_part, b_part = _cofactors(a, b)
    return Ratio(a.numerator * b_part + b.numerator * a_part, a_part * b.denominator)


def _cofactors(a: Ratio, b: Ratio) -> tuple[mpz, mpz]:
    """Return the two denominators over their gcd.

    Those of one solve are small multiples of G, so Euclid stops after a few steps.
    """
    common = gcd(a.denominator, b.denominator)
    return divexact(a.denominator, common), divexact(b.denominator, common)


def _enclosed(values: Sequence[Expression | Enclosure]) -> list[Enclosure]:
    """Enclose the expressions as narrowly as the enclosures, or give nothing if all stay exact."""
    enclosures = [value for value in values if isinstance(value, Enclosure)]
    if len(enclosures) == len(values):
        return enclosures
    if all(isinstance(e.lower, mpq) and e.is_exact for e in enclosures):
        return []
    digits = int(max((e.digits for e in enclosures if not e.is_exact), default=90))
    return [enclosed(value, digits) for value in values]


def weighted_mean(weights: Sequence[Value], values: Sequence[Value]) -> Value:
    """Σ weight · value / Σ weight. Single weights may be negative."""
    if len(values) == 1 or all(not minus(value, values[0]) for value in values[1:]):
        return values[0]  # SymPy would not see that irrational weights cancel.
    terms = (times(weight, value) for weight, value in zip(weights, values, strict=True))
    return over(total(map(_lowest, terms)), total(map(_lowest, weights)))


def _lowest(value: Value) -> Value:
    return reduced(value) if isinstance(value, _RATIONALS) else value


def is_negative(value: Value) -> bool:
    """Tell with proof whether a value is below 0. An enclosure around 0 is an error."""
    if isinstance(value, _RATIONALS):
        return value.numerator < 0
    if isinstance(value, Enclosure):
        return value < 0
    return settled(value, lambda e: e < 0 if e.is_exact or 0 not in e else None, 16)


def exponential(power: mpq) -> Value:
    """e^power."""
    if not power:
        return mpq(1)
    import sympy

    return _value(sympy.exp(to_sympy(power)))


def raised(base: mpq, power: mpq) -> Value:
    """Raise a positive number to a power that may be a fraction."""
    whole, rest = divmod(power, 1)
    if not rest or base == 1:
        return base**whole
    return _lowest(times(base**whole, _value(to_sympy(base) ** to_sympy(rest))))


def whole_power(base: Value, power: int) -> Value:
    """Raise to a whole power. Where that of a root is rational, it comes as a fraction."""
    if isinstance(base, _RATIONALS):
        number = reduced(base)
        return number if number == 1 else number**power
    return base**power if isinstance(base, Enclosure) else _value(as_expression(base) ** power)


def as_expression(value: Value) -> Expr:
    """Convert an exact value to SymPy."""
    if isinstance(value, Enclosure) and value.is_exact:
        value = value.lower
    if isinstance(value, Enclosure):
        raise TypeError("an enclosure is not an exact value")
    return value if is_expression(value) else to_sympy(value)


def _value(expression: Expr) -> Value:
    """Take a result from SymPy, where a rational one becomes a fraction."""
    value: Value = rational(expression) if expression.is_Rational else expression
    return value
