"""The operations of one number format, under gmpy2's names: add, sub, mul, div, sqrt, exp…"""

import operator
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq

from exactqn.numbers.balls import ball
from exactqn.numbers.finite_precision import Floats

Raw: TypeAlias = mpfr | arb
Operation: TypeAlias = Callable[..., Raw]

# The chance of each neighbour is right to so many bits.
_CHANCE_BITS = 53
# In gmpy2 2.2, a context divides in the current context instead of itself.
with gmpy2.context():
    _DIVIDES_ELSEWHERE = gmpy2.context(precision=77).div(mpfr(1), mpfr(3)).precision != 77


def operation_in(context: gmpy2.context, name: str) -> Callable[..., mpfr]:
    def divide(x: mpfr, y: mpfr) -> mpfr:
        current = gmpy2.get_context()
        gmpy2.set_context(context)
        try:
            return x / y
        finally:
            gmpy2.set_context(current)

    return divide if name == "div" and _DIVIDES_ELSEWHERE else getattr(context, name)


class Operations(ABC):
    """The `context` has the bits, and keeps the flags of overflow and underflow."""

    def __init__(self, context: gmpy2.context) -> None:
        self.context = context

    @abstractmethod
    def number(self, value: mpq | float) -> Raw:
        """Round a rational, or take in a float that is 0 or not finite."""

    @abstractmethod
    def named(self, name: str) -> Operation: ...

    @abstractmethod
    def point(self, x: Raw) -> mpfr:
        """Return the value by which x compares."""

    def enclose(self, x: Raw) -> arb:
        return Floats().enclose(x) if isinstance(x, mpfr) else x


class FloatOperations(Operations):
    """MPFR's, which are correctly rounded."""

    def number(self, value: mpq | float) -> Raw:
        return mpfr(value, 0, self.context)

    def named(self, name: str) -> Callable[..., mpfr]:
        return operation_in(self.context, name)

    def point(self, x: Raw) -> mpfr:
        assert isinstance(x, mpfr)
        return x


class StochasticOperations(FloatOperations):
    """A result goes to either neighbour, with a chance in proportion to how near that is.

    Such stochastic rounding has no bias (Connolly, Higham and Mary 2021).
    """

    def __init__(self, context: gmpy2.context, seed: int) -> None:
        super().__init__(context)
        self._wide = gmpy2.context(precision=context.precision + _CHANCE_BITS)
        self._down = gmpy2.context(context, round=gmpy2.RoundDown)
        self._up = gmpy2.context(context, round=gmpy2.RoundUp)
        self._chance = random.Random(seed).random

    def number(self, value: mpq | float) -> Raw:
        return self._rounded(mpfr(value, 0, self._wide))

    def named(self, name: str) -> Callable[..., mpfr]:
        operation = operation_in(self._wide, name)
        return lambda *operands: self._rounded(operation(*operands))

    def _rounded(self, x: mpfr) -> mpfr:
        # A product by 1 rounds to a context, and raises its flags.
        nearest, wide = self.context.mul(x, 1), self._wide
        if nearest == x or not gmpy2.is_finite(nearest):
            return nearest
        below, above = self._down.mul(x, 1), self._up.mul(x, 1)
        threshold = wide.mul(wide.sub(above, below), self._chance())
        return above if wide.sub(x, below) > threshold else below


_OF_BALLS: dict[str, Operation] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "pow", "abs")},
    "div": operator.truediv,
    "minus": operator.neg,
    "exp2": lambda x: arb(2) ** x,
    "log2": lambda x: x.log_base(2),
    "log10": lambda x: x.log_base(10),
    "rint_floor": arb.floor,
    "rint_ceil": arb.ceil,
    "lngamma": arb.lgamma,
}


class BallOperations(Operations):
    """Arb's, for use inside a `working_precision`. A ball compares by its middle."""

    def number(self, value: mpq | float) -> Raw:
        return arb(value) if isinstance(value, float) else ball(value)

    def named(self, name: str) -> Operation:
        operation: Operation = _OF_BALLS.get(name) or getattr(arb, name)
        return operation

    def point(self, x: Raw) -> mpfr:
        assert isinstance(x, arb)
        if not (middle := x.mid()).is_finite():
            return mpfr(float(middle))
        mantissa, exponent = map(int, middle.man_exp())
        exactly = gmpy2.context(precision=mantissa.bit_length() + 2)
        scale = exactly.pow(mpfr(2), exponent)
        return exactly.mul(scale, mantissa)
