"""Split the weights of a table whose last entry repeats into a geometric tail and a finite head."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from math import prod
from operator import mul, truediv
from typing import NamedTuple

from flint import fmpq_poly, fmpz_poly
from gmpy2 import mpq

from exactqn.model.closed_model import Rates
from exactqn.numbers.rationals import to_flint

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
    scale = prod((rates[-1] / rate for rate in rates), start=mpq(1))
    own = _sum_of_products(list(map(truediv, steps, rates)), point, last)
    geometric = _sum_of_products([step / rates[-1] for step in steps], point, last)
    return own - geometric * to_flint(scale), scale


def _sum_of_products(factors: Sequence[mpq], point: mpq, last: int) -> fmpq_poly:
    """Expand Σₙ f₁ ⋯ fₙ (point + x)ⁿ up to the power `last`."""
    _, summed, denominator = _binary_splitting(factors, point, last)
    return 1 + fmpq_poly(summed, denominator)


def _binary_splitting(
    factors: Sequence[mpq], point: mpq, last: int
) -> tuple[fmpz_poly, fmpz_poly, int]:
    """Return the last term P and the sum S of the terms for n ≥ 1, over one denominator Q."""
    if len(factors) > _LEAF:
        halves = factors[: len(factors) // 2], factors[len(factors) // 2 :]
        (P, S, Q), (P2, S2, Q2) = (_binary_splitting(half, point, last) for half in halves)
        P, S, Q = P * P2, S * Q2 + P * S2, Q * Q2
    else:
        top, bottom = map(int, point.as_integer_ratio())
        tops = list(accumulate([int(factor.numerator) for factor in factors], mul))
        steps = [int(factor.denominator) * bottom for factor in reversed(factors)]
        *bottoms, Q = accumulate(steps, mul, initial=1)
        shifted = fmpz_poly([top, bottom])
        P = shifted ** len(factors) * tops[-1]
        S = fmpz_poly([0, *map(mul, tops, reversed(bottoms))])(shifted)
    return P.truncate(last + 1), S.truncate(last + 1), Q
