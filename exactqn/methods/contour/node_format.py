"""The floating-point formats in which nodes are evaluated, and what the proof assumes of them.

With ε the unit roundoff: +, −, ×, ÷ and √ are off by at most ε of the result, or by the least
normal number where they underflow; sums and matrix products may take any order and fuse operations;
`sin`, `cos`, `exp`, `expm1`, `log`, `log1p`, `arctan` and `abs` are off by at most `LIBRARY`·ε.
The constants below are in units of ε. docs/mathematics/contour.md derives them.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from flint import arb

from exactqn.numbers.arrays import Array
from exactqn.numbers.floats import FloatFormat

LIBRARY = 8
NARROW_BALL = 3  # of at least 128 bits, rounded to the format
PRODUCT = 3  # of two complex numbers, against the modulus
ANGLE = 12
CHORD = ANGLE + 2 * LIBRARY + 2  # e^(iθ) − 1, against |θ|

# Bounds keep first-order terms only. While those add up to at most FIRST_ORDER, the factor SLACK
# covers the higher orders and the rounding of the bound itself.
FIRST_ORDER = 1 / 64
SLACK = 1.125

_TURN = "6.283185307179586476925286766559"  # as text, since a double would lack bits


class NodeFormat(FloatFormat):
    """A hardware format, with the operations whose errors the constants above bound."""

    dtype: type[np.floating]

    @cached_property
    def complex(self) -> type[np.complexfloating]:
        return np.promote_types(self.dtype, np.complex64).type

    @cached_property
    def unit(self) -> float:
        """The unit roundoff ε."""
        return float(self.roundoff())

    @property
    def floor(self) -> float:
        """The cube root of the least normal number: more than all that underflow can lose."""
        return 2.0 ** (max(self.least, DOUBLE.least) // 3 + 1)

    @property
    def is_available(self) -> bool:
        """Whether this process has it. A worker's long doubles may be of another kind."""
        return self.bits <= DOUBLE.bits or self in FORMATS

    def rounded(self, balls: Iterable[arb]) -> Array:
        """Round narrow balls. What is too large for the format becomes infinite."""
        balls = list(balls)
        doubles = [float(each) for each in balls]
        values = np.array(doubles).astype(self.dtype)
        if self.bits > DOUBLE.bits:
            values += [float(a - b) for a, b in zip(balls, doubles, strict=True)]
        return values

    def quotients(self, numerators: Array, denominator: int) -> Array:
        """Divide whole numbers below 10³⁰⁰, to within 5ε and in doubles at least."""
        return np.asarray(self._whole(numerators) / self._whole(np.array([denominator], object)))

    def _whole(self, numbers: Array) -> Array:
        wide = np.promote_types(self.dtype, np.float64)
        if numbers.dtype != object or self.bits <= DOUBLE.bits:
            return numbers.astype(wide)
        leading = numbers.astype(float)
        rest = (numbers - np.frompyfunc(int, 1, 1)(leading)).astype(float)
        return np.asarray(rest.astype(wide) + leading)

    def angles(self, turns: Array, denominator: int) -> Array:
        """Return 2π·turns / denominator, to within `ANGLE`·ε."""
        return np.asarray(self.quotients(turns, denominator) * self.dtype(_TURN), self.dtype)

    def chords(self, angles: Array) -> Array:
        """Return e^(iθ) − 1, without cancellation."""
        chords = np.empty(angles.shape, self.complex)
        chords.real, chords.imag = -versines_of(angles), np.sin(angles)
        return chords


def versines_of(angles: Array) -> Array:
    """Return 1 − cos θ, without cancellation."""
    return np.asarray(2 * np.sin(angles / 2) ** 2)


# Quadruple precision is left out: it is done in software.
FORMATS = NodeFormat.hardware(long_bits=(64,))
DOUBLE = FORMATS[0]
