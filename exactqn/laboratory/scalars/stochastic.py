"""Stochastic rounding, which has no bias (Connolly, Higham and Mary, 2021)."""

import random
from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr, mpq, mpz

from exactqn.numbers.finite_precision import Floats

# The chance of each neighbour is right to so many bits.
_CHANCE_BITS = 53


class StochasticFloats(Floats):
    """A result goes to either neighbour, with a chance in proportion to how near that is.

    MPFR's operators cannot do that, so an algorithm must get these floats inside `Scalars`.
    """

    def __init__(self, context: gmpy2.context, seed: int) -> None:
        super().__init__(context)
        self._wide = Floats(gmpy2.context(precision=context.precision + _CHANCE_BITS))
        self._down = gmpy2.context(context, round=gmpy2.RoundDown)
        self._up = gmpy2.context(context, round=gmpy2.RoundUp)
        self._chance = random.Random(seed).random

    def number(self, value: mpq | mpz | float) -> mpfr:
        return self._rounded(self._wide.number(value))

    def function(self, name: str) -> Callable[..., mpfr]:
        operation = self._wide.function(name)
        return lambda *operands: self._rounded(operation(*operands))

    def _rounded(self, x: mpfr) -> mpfr:
        # A product by 1 rounds to a context, and raises its flags.
        nearest, wide = self.context.mul(x, 1), self._wide.context
        if nearest == x or not gmpy2.is_finite(nearest):
            return nearest
        below, above = self._down.mul(x, 1), self._up.mul(x, 1)
        threshold = wide.mul(wide.sub(above, below), self._chance())
        return above if wide.sub(x, below) > threshold else below
