"""NumPy arrays in the floating-point formats that the convolution runs in, MPFR's included.

The proof needs two facts of a format. An operation errs by at most `unit` of its result, or else by
at most `tiny`, the least normal number (Higham, 2002, §2.2). An overflow gives ∞.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from flint import arb
from gmpy2 import mpq
from numpy.typing import NDArray

from exactqn.numbers.balls import Dyadic, Pause, dyadic_of_middle, precision_with_pauses
from exactqn.numbers.floats import FloatFormat, dyadic_of_float

# A number of some format: a NumPy float of any width, or an `mpfr`.
Float: TypeAlias = Any
Floats: TypeAlias = NDArray[Float]

_GUARD_BITS = 128


class Unproven(Exception):
    """The range or the precision of the format does not suffice for any bound."""


class ArrayFormat(FloatFormat):
    """A format with normal numbers from 2^least to 2^−least. The type `object` stands for MPFR."""

    @staticmethod
    def mpfr(bits: int, least: int = -(2**30) + 8) -> ArrayFormat:
        """Return MPFR's format of so many bits, by default with all its range."""
        return ArrayFormat(bits, least, object)

    @property
    def unit(self) -> arb:
        """The relative error of one operation, which may round in any direction."""
        return self.roundoff(to_nearest=False)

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
            numbers.append(self.number(*dyadic_of_middle(value)))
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
        """Return a computed number ≥ 0 as a mantissa and an exponent, unless it overflowed."""
        if not value < np.inf:
            raise Unproven
        if self.dtype is object:
            mantissa, exponent = gmpy2.mpfr(value).as_mantissa_exp()
            return int(mantissa), int(exponent)
        return dyadic_of_float(value)

    def _whole(self, value: int) -> Float:
        if self.dtype is not object:
            return self.dtype(value)
        with gmpy2.context():  # a mantissa may lie past a narrow range of exponents
            return gmpy2.mpfr(value, self.bits)

    def _dyadic(self, value: mpq) -> Dyadic:
        """Cut off a fraction after more bits than the format has."""
        top, bottom = int(value.numerator), int(value.denominator)
        shift = max(self.bits + 1 + bottom.bit_length() - top.bit_length(), 0)
        return (top << shift) // bottom, -shift


DOUBLE = ArrayFormat.native(np.float64)
