"""The arithmetics that round: MPFR's floats and Arb's balls. One object serves one run."""

import operator
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Self

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq, mpz

from exactqn.numbers.arithmetic import F, Field
from exactqn.numbers.balls import ball, dyadic_of_middle, working_bits, working_precision

_ONE = mpfr(1)
# In gmpy2 2.2, a context divides in the current context instead of itself.
with gmpy2.context():
    _DIVIDES_ELSEWHERE = gmpy2.context(precision=77).div(mpfr(1), mpfr(3)).precision != 77

# The operations that Arb lacks, or names otherwise than gmpy2.
_OF_BALLS: dict[str, Callable[..., arb]] = {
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


class FinitePrecision(Field[F]):
    """A field that rounds to the bits and the range of `context`.

    `failures` names what has gone wrong in it, such as "overflow" or "negative probability".
    """

    def __init__(self, context: gmpy2.context) -> None:
        self.context, self.bits = context, context.precision
        self.failures: set[str] = set()

    @abstractmethod
    def function(self, name: str) -> Callable[..., F]:
        """Return an operation by its name in gmpy2: add, sub, mul, div, sqrt, exp…"""

    @abstractmethod
    def enclose(self, x: F) -> arb:
        """Return the same value as a ball, inside a `working_precision`."""

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Make the operators of its numbers round as it does. `failures` is complete afterwards."""
        with gmpy2.context():  # Entering `context` itself would raise the flags in a copy.
            gmpy2.set_context(self.context)
            yield self
        self.failures.update(f for f in ("overflow", "underflow") if getattr(self.context, f))

    def notice_negative(self, what: str, values: Iterable[F]) -> None:
        if (failure := "negative " + what) not in self.failures:
            for value in values:
                if value < 0:
                    self.failures.add(failure)

    def softplus(self, x: F) -> F:
        """Return ln(1 + eˣ), in which eˣ may underflow without harm."""
        log1p, exp = self._log1p_and_exp
        before = self.context.underflow
        result = log1p(exp(x))
        self.context.underflow = before
        return result

    @cached_property
    def _log1p_and_exp(self) -> tuple[Callable[[F], F], Callable[[F], F]]:
        return self.function("log1p"), self.function("exp")


class Floats(FinitePrecision[mpfr]):
    """MPFR's numbers, whose every operation is correctly rounded."""

    def number(self, value: mpq | mpz | float) -> mpfr:
        return self.context.mul(value, _ONE)  # It rounds as `mpfr` does, in a quarter of the time.

    def function(self, name: str) -> Callable[..., mpfr]:
        return self._divide if name == "div" and _DIVIDES_ELSEWHERE else getattr(self.context, name)

    def enclose(self, x: mpfr) -> arb:
        return float_as_ball(x)

    def size(self, x: mpfr) -> mpfr:
        return abs(x)

    def _divide(self, x: mpfr, y: mpfr) -> mpfr:
        current = gmpy2.get_context()
        gmpy2.set_context(self.context)
        try:
            return x / y
        finally:
            gmpy2.set_context(current)


class Balls(FinitePrecision[arb]):
    """Arb's balls, by default of the working precision. A ball is negative if all of it is."""

    def __init__(self, bits: int | None = None) -> None:
        super().__init__(gmpy2.context(precision=bits or working_bits()))

    def number(self, value: mpq | mpz | float) -> arb:
        return arb(value) if isinstance(value, float) else ball(value)

    def function(self, name: str) -> Callable[..., arb]:
        operation: Callable[..., arb] = _OF_BALLS.get(name) or getattr(arb, name)
        return operation

    def enclose(self, x: arb) -> arb:
        return arb(x)

    def size(self, x: arb) -> arb:
        return abs(x.mid())

    @contextmanager
    def running(self) -> Iterator[Self]:
        with working_precision(self.bits), super().running():
            yield self


def float_as_ball(x: mpfr) -> arb:
    """Return the ball that holds just this float."""
    if not gmpy2.is_finite(x):
        return arb(float(x))
    mantissa, exponent = x.as_mantissa_exp()
    return arb((int(mantissa), int(exponent)))


def middle_as_float(x: arb) -> mpfr:
    """Return the middle of a ball without rounding it."""
    if not (middle := x.mid()).is_finite():
        return mpfr(float(middle))
    mantissa, exponent = dyadic_of_middle(middle)
    exactly = gmpy2.context(precision=mantissa.bit_length() + 2)
    return exactly.mul(exactly.pow(mpfr(2), exponent), mantissa)
