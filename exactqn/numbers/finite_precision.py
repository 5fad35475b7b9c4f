"""The arithmetics that round: MPFR's floats and Arb's balls. One object serves one run."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from operator import methodcaller
from typing import Literal, TypeAlias

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq, mpz

from exactqn.numbers.arithmetic import F, Field
from exactqn.numbers.balls import ball, working_bits

FunctionName: TypeAlias = Literal["exp", "log", "log1p", "cos", "sin", "acos"]


class FinitePrecision(Field[F]):
    """A field that rounds. `failures` names what has gone wrong in it."""

    def __init__(self) -> None:
        self.failures: set[str] = set()

    def notice_negative(self, what: str, values: Iterable[F | arb]) -> None:
        if any(value < 0 for value in values):
            self.failures.add(f"negative {what}")

    @abstractmethod
    def enclose(self, x: F) -> arb:
        """Return the same value as a ball, inside a `working_precision`."""

    @property
    @abstractmethod
    def bits(self) -> int:
        """The length of the significand."""

    @property
    def context(self) -> gmpy2.context:
        """The context whose flags tell of an overflow or an underflow."""
        return gmpy2.get_context()

    @abstractmethod
    def function(self, name: FunctionName) -> Callable[[F], F]: ...

    def softplus(self, x: F) -> F:
        """Return ln(1 + eˣ), in which eˣ may vanish without harm."""
        context, log1p, exp = self._softplus
        before = context.underflow
        result = log1p(exp(x))
        context.underflow = before
        return result

    @cached_property
    def _softplus(self) -> tuple[gmpy2.context, Callable[[F], F], Callable[[F], F]]:
        return self.context, self.function("log1p"), self.function("exp")


class Floats(FinitePrecision[mpfr]):
    """MPFR's numbers, for use inside a gmpy2 context."""

    def number(self, value: mpq | mpz | int) -> mpfr:
        return mpfr(value)

    def enclose(self, x: mpfr) -> arb:
        if not gmpy2.is_finite(x):
            return arb(float(x))
        mantissa, exponent = x.as_mantissa_exp()
        return arb((int(mantissa), int(exponent)))

    def size(self, x: mpfr) -> mpfr:
        return abs(x)

    @property
    def bits(self) -> int:
        return self.context.precision

    def function(self, name: FunctionName) -> Callable[[mpfr], mpfr]:
        function: Callable[[mpfr], mpfr] = getattr(gmpy2, name)
        return function


class Balls(FinitePrecision[arb]):
    """Arb's balls, for use inside a `working_precision`. A ball is negative if all of it is."""

    def number(self, value: mpq | mpz | int) -> arb:
        return ball(value)

    def enclose(self, x: arb) -> arb:
        return arb(x)

    def size(self, x: arb) -> arb:
        return abs(x.mid())

    @property
    def bits(self) -> int:
        return working_bits()

    def function(self, name: FunctionName) -> Callable[[arb], arb]:
        return methodcaller(name)
