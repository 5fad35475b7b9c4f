"""Compute with lists of fractions as FLINT's polynomials."""

from collections.abc import Sequence
from operator import add

from flint import fmpq_poly
from gmpy2 import mpq, mpz

from exactqn.numbers.arithmetic import power_by_squaring
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.series.weights import over_one_denominator


def polynomial(values: Sequence[Exact]) -> fmpq_poly:
    numerators, common = over_one_denominator(values)
    return fmpq_poly(list(map(int, numerators)), int(common))


def binomial_sums(values: Sequence[mpq], last: int) -> list[Ratio]:
    """Σᵢ values[i] · C(m, i) for m from 0 to `last`, by a table of differences."""
    differences, common = over_one_denominator(values)
    sums = []
    for _ in range(last + 1):
        sums.append(Ratio(differences[0], common))
        differences = [*map(add, differences, differences[1:]), differences[-1]]
    return sums


def coefficients(p: fmpq_poly, last: int | None = None) -> list[mpq]:
    """Return all the coefficients, or those from 0 to `last`."""
    count = p.degree() + 1 if last is None else last + 1
    common = mpz(int(p.denom()))
    values = [mpq(int(c), common) for c in p.numer().coeffs()[:count]]
    return values + [mpq(0)] * (count - len(values))


def convolved(a: Sequence[mpq], b: Sequence[mpq], last: int) -> list[mpq]:
    """Multiply two series, from 0 to `last`."""
    if len(a) == 1:
        return [a[0] * value for value in b[: last + 1]] + [mpq(0)] * (last + 1 - len(b))
    return coefficients(polynomial(a[: last + 1]) * polynomial(b[: last + 1]), last)


def truncated_power(p: fmpq_poly, exponent: int, last: int) -> fmpq_poly:
    """p^exponent up to the power `last`, by squaring. python-flint 0.8 lacks `pow_trunc`."""
    if not exponent:
        return fmpq_poly([1])
    return power_by_squaring(
        p.truncate(last + 1), exponent, lambda a, b: (a * b).truncate(last + 1)
    )
