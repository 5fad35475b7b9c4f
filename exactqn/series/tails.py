"""Split the weights of a table whose last entry repeats into a geometric tail and a finite head."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from math import prod
from operator import mul, truediv
from typing import NamedTuple

from flint import fmpq_poly, fmpz, fmpz_poly
from gmpy2 import mpq

from exactqn.model.closed_model import Rates

# So many terms are composed with the shift at once, since a split would cost more calls.
_LEAF = 32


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
    own, bottom = _sum_of_products(list(map(truediv, steps, rates)), point, last)
    geometric, below = _sum_of_products([step / rates[-1] for step in steps], point, last)
    scale = prod((rates[-1] / rate for rate in rates), start=mpq(1))
    # One subtraction in integers, since FLINT reduces every coefficient after each step.
    up, down = map(int, (scale * bottom / below).as_integer_ratio())
    return fmpq_poly(own * down - geometric * up, bottom * down), scale


def _sum_of_products(factors: Sequence[mpq], point: mpq, last: int) -> tuple[fmpz_poly, int]:
    """Expand Σₙ f₁ ⋯ fₙ (point + x)ⁿ up to the power `last`, as a numerator and a denominator."""
    top, bottom = map(int, point.as_integer_ratio())
    shifted = fmpz_poly([top, bottom])

    @cache
    def power(n: int) -> fmpz_poly:
        return (shifted**n if n <= _LEAF else power(n // 2) * power(n - n // 2)).truncate(last + 1)

    def binary_splitting(own: Sequence[mpq]) -> tuple[fmpz, fmpz_poly, fmpz]:
        """Return the last term's factor P and the sum S for n ≥ 1, over one denominator Q."""
        if len(own) > _LEAF:
            half = len(own) // 2
            (P, S, Q), (P2, S2, Q2) = binary_splitting(own[:half]), binary_splitting(own[half:])
            return P * P2, S * Q2 + (power(half) * S2).truncate(last + 1) * P, Q * Q2
        tops = list(accumulate([int(factor.numerator) for factor in own], mul))
        steps = [int(factor.denominator) * bottom for factor in reversed(own)]
        *bottoms, whole = accumulate(steps, mul, initial=1)
        S = fmpz_poly([0, *map(mul, tops, reversed(bottoms))])(shifted)
        return fmpz(tops[-1]), S.truncate(last + 1), fmpz(whole)

    _, summed, denominator = binary_splitting(factors)
    return summed + denominator, int(denominator)
