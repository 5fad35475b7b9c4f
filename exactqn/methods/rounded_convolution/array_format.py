"""The floating-point formats that the convolution runs in, as NumPy arrays.

The proof needs two facts of a format. An operation errs by at most `unit` of its result, or else by
at most `tiny`, the least normal number. An overflow gives ∞.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from flint import arb
from gmpy2 import mpq
from numpy.typing import NDArray

from exactqn.numbers.balls import Pause, precision_with_pauses

# A number of some format: a NumPy float of any width, or an `mpfr`.
Float: TypeAlias = Any
Floats: TypeAlias = NDArray[Float]
# mantissa · 2^exponent
Dyadic: TypeAlias = tuple[int, int]

_GUARD_BITS = 128


class Unproven(Exception):
    """The range or the precision of the format does not suffice for any bound."""


@dataclass(frozen=True)
class Format:
    """Mantissas of `bits` bits, and normal numbers from 2^least to 2^−least. `object` is MPFR."""

    bits: int
    least: int
    dtype: type

    @staticmethod
    def native(dtype: type[np.floating[Any]]) -> Format:
        facts = np.finfo(dtype)
        return Format(facts.nmant + 1, facts.minexp, dtype)

    @staticmethod
    def mpfr(bits: int, least: int = -(2**30) + 8) -> Format:
        return Format(bits, least, object)

    @property
    def unit(self) -> arb:
        return arb((1, 1 - self.bits))

    @property
    def tiny(self) -> arb:
        return arb((1, self.least))

    @contextmanager
    def active(self) -> Iterator[Pause]:
        """Compute in this format, and in balls that are much finer, whatever the caller has set."""
        context = gmpy2.context(precision=self.bits, emin=self.least + 1, emax=2 - self.least)
        balls = precision_with_pauses(self.bits + _GUARD_BITS)
        with context, np.errstate(all="ignore"), balls as pause:
            yield pause

    def zeros(self, *shape: int) -> Floats:
        if self.dtype is object:
            return np.full(shape, gmpy2.mpfr(0), object)
        return np.zeros(shape, self.dtype)

    def coefficients(self, values: Iterable[mpq]) -> Floats:
        """Convert rationals ≥ 0 with one rounding each, and with no underflow."""
        exact = list(values)
        if self.dtype is np.float64:
            try:  # gmpy2 2.2 rounds toward 0 here, which `unit` allows for.
                rounded = np.array(list(map(float, exact)))
            except OverflowError:
                raise Unproven from None
        else:
            rounded = np.array([self.number(*self._dyadic(value)) for value in exact], self.dtype)
        normal = (rounded > self.number(1, self.least)) & (rounded < self.number(1, -self.least))
        if np.count_nonzero(normal) < sum(map(bool, exact)):
            raise Unproven
        return rounded

    def probabilities(self, values: Iterable[arb]) -> Floats:
        """Convert balls in [0, 1] with two roundings each. Those below `tiny` become 0."""
        numbers = []
        for value in values:
            if not value.is_zero() and value.rel_accuracy_bits() < self.bits + 2:
                raise Unproven
            numbers.append(self.number(*map(int, value.mid().man_exp())))
        return np.array(numbers, self.dtype)

    def number(self, mantissa: int, exponent: int) -> Float:
        """Round mantissa·2^exponent toward 0."""
        excess = max(mantissa.bit_length() - self.bits, 0)
        if mantissa.bit_length() + exponent <= self.least:
            mantissa = 0
        return self.shifted(self._whole(mantissa >> excess), exponent + excess)

    def shifted(self, values: Float, exponent: int) -> Float:
        """Multiply a number or an array by 2^exponent."""
        exponent = max(min(exponent, -4 * self.least), 4 * self.least)
        if self.dtype is not object:
            return np.ldexp(values, exponent)
        shift = gmpy2.mul_2exp if exponent >= 0 else gmpy2.div_2exp
        return np.frompyfunc(shift, 2, 1)(values, abs(exponent))

    def exactly(self, value: Float) -> Dyadic:
        if not value < np.inf:
            raise Unproven
        if self.dtype is object:
            mantissa, exponent = gmpy2.mpfr(value).as_mantissa_exp()
            return int(mantissa), int(exponent)
        numerator, denominator = value.as_integer_ratio()
        return numerator, 1 - denominator.bit_length()

    def _whole(self, value: int) -> Float:
        if self.dtype is not object:
            return self.dtype(value)
        with gmpy2.context():  # a mantissa may lie past a narrow range of exponents
            return gmpy2.mpfr(value, self.bits)

    def _dyadic(self, value: mpq) -> Dyadic:
        top, bottom = int(value.numerator), int(value.denominator)
        shift = max(self.bits + 1 + bottom.bit_length() - top.bit_length(), 0)
        return (top << shift) // bottom, -shift


DOUBLE = Format.native(np.float64)


def hardware_formats() -> list[Format]:
    """Return doubles, and long doubles where they are IEEE's extended or quadruple format."""
    extended, one = Format.native(np.longdouble), np.longdouble(1)
    # An x87 unit can be set to round to doubles.
    if extended.bits in (64, 113) and one + np.finfo(np.longdouble).eps > one:
        return [DOUBLE, extended]
    return [DOUBLE]
