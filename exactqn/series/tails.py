"""Split the weights of a table whose last entry repeats into a geometric tail and a finite head."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from operator import truediv
from typing import NamedTuple

from flint import fmpq_poly, fmpz, fmpz_poly
from gmpy2 import mpq

from exactqn.model.closed_model import Rates
from exactqn.numbers.rationals import to_flint


class Geometric(NamedTuple):
    """The product of a table's first n factors, as scale · ratioⁿ + corrections[n].

    >>> [str(Geometric.of_rates((mpq(1), mpq(2))).at(n)) for n in range(4)]
    ['1', '1', '1/2', '1/4']
    """

    scale: mpq
    ratio: mpq
    corrections: list[mpq]

    @classmethod
    def of_factors(cls, factors: Sequence[mpq]) -> Geometric:
        """Split a table whose last factor repeats. A factor of 0 ends it and leaves no tail."""
        products = [mpq(1)]
        for factor in factors:
            if not factor:
                return cls(mpq(0), mpq(0), products)
            products.append(products[-1] * factor)
        ratio = factors[-1] if factors else mpq(1)
        scale = products[-1] / ratio ** len(factors)
        return cls(scale, ratio, [p - scale * ratio**n for n, p in enumerate(products[:-2])])

    @classmethod
    def of_rates(cls, rates: Rates) -> Geometric:
        """Split the weights 1 / (α(1) ⋯ α(n))."""
        return cls.of_factors([1 / rate for rate in rates])

    def at(self, n: int) -> mpq:
        correction = self.corrections[n] if n < len(self.corrections) else 0
        return self.scale * self.ratio**n + correction


def split_series(
    steps: Sequence[mpq], rates: Rates, point: mpq, last: int
) -> tuple[fmpq_poly, mpq]:
    """Write Σ cₙ xⁿ / (α(1) ⋯ α(n)) as P(x) + K Σ cₙ (x/β)ⁿ, for rates that end in β.

    Return P(point + x) up to the power `last`, and K. `steps` has cₙ / cₙ₋₁ for each rate, and c₀
    is 1. Two servers have −1 + 2 / (1 − x/2):

    >>> split_series([mpq(1)] * 2, (mpq(1), mpq(2)), mpq(0), 3)
    ((-1), mpq(2,1))
    """
    scale = prod((rates[-1] / rate for rate in rates), start=mpq(1))
    own = _sum_of_products(list(map(truediv, steps, rates)), point, last)
    geometric = _sum_of_products([step / rates[-1] for step in steps], point, last)
    return own - geometric * to_flint(scale), scale


def _sum_of_products(factors: Sequence[mpq], point: mpq, last: int) -> fmpq_poly:
    """Expand Σₙ f₁ ⋯ fₙ (point + x)ⁿ up to the power `last`, by binary splitting in integers."""
    top, bottom = map(int, point.as_integer_ratio())
    shifted = fmpz_poly([top, bottom])

    def split(first: int, end: int) -> tuple[fmpz_poly, fmpz_poly, fmpz]:
        """Return the product of these steps and the sum of their products, over a denominator."""
        if end - first == 1:
            product = shifted * int(factors[first].numerator)
            return product, product, fmpz(int(factors[first].denominator) * bottom)
        middle = (first + end) // 2
        (P1, S1, Q1), (P2, S2, Q2) = split(first, middle), split(middle, end)
        return (P1 * P2).truncate(last + 1), (S1 * Q2 + P1 * S2).truncate(last + 1), Q1 * Q2

    _, summed, denominator = split(0, len(factors))
    return 1 + fmpq_poly(summed.truncate(last + 1), denominator)
