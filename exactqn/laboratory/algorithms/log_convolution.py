"""Convolution (Buzen, 1973) on logarithms, with log-sum-exp for each sum."""

from __future__ import annotations

from typing import Generic

from gmpy2 import mpq, mpz

from exactqn.laboratory.algorithms.protocol import ScaledMeans
from exactqn.methods.convolution import plain
from exactqn.methods.means import Work
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import Arithmetic, F
from exactqn.numbers.finite_precision import FinitePrecision

# An operation on logarithms takes as long as so many on the numbers themselves.
_SLOWDOWN = 20


def means_in(model: ClosedModel, arithmetic: FinitePrecision[F]) -> ScaledMeans[F]:
    means = plain.means_in(model, _Logarithms(arithmetic))
    log = means.constant.log
    assert log is not None, "G is positive"
    return ScaledMeans(
        lambda: arithmetic.enclose(log).exp(),
        [X.value() for X in means.throughput],
        [[Q.value() for Q in row] for row in means.queue_length],
    )


def work(model: ClosedModel) -> Work:
    operations, numbers = plain.work(model)
    return Work(_SLOWDOWN * operations, 2 * numbers)


class _Logarithm(Generic[F]):
    """A number from 0 up. `log` is None for 0."""

    __slots__ = ("base", "log")

    def __init__(self, log: F | None, base: FinitePrecision[F]) -> None:
        self.log: F | None = log
        self.base: FinitePrecision[F] = base

    def value(self) -> F:
        return self.base.number(0) if self.log is None else self.base.function("exp")(self.log)

    def __add__(self, other: _Logarithm[F]) -> _Logarithm[F]:
        if self.log is None or other.log is None:
            return other if self.log is None else self
        small, large = (self.log, other.log) if self.log < other.log else (other.log, self.log)
        return _Logarithm(large + self.base.softplus(small - large), self.base)

    def __mul__(self, other: _Logarithm[F]) -> _Logarithm[F]:
        if self.log is None or other.log is None:
            return self if self.log is None else other
        return _Logarithm(self.log + other.log, self.base)


class _Logarithms(Arithmetic[_Logarithm[F]]):
    """The arithmetic of logarithms that are held in the arithmetic `base`."""

    def __init__(self, base: FinitePrecision[F]) -> None:
        self.base, self._log = base, base.function("log")

    def number(self, value: mpq | mpz | int) -> _Logarithm[F]:
        return _Logarithm(self._log(self.base.number(value)) if value else None, self.base)

    def divide(self, dividend: _Logarithm[F], divisor: _Logarithm[F] | int) -> _Logarithm[F]:
        log = (self.number(divisor) if isinstance(divisor, int) else divisor).log
        if log is None:
            raise ZeroDivisionError
        return dividend if dividend.log is None else _Logarithm(dividend.log - log, self.base)
