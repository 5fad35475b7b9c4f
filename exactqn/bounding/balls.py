"""The boundary between exact rationals and FLINT's rigorous balls."""

from flint import arb
from gmpy2 import mpq


def ball(value: mpq | int) -> arb:
    """A ball around `value`, at the working precision."""
    return arb(int(value.numerator)) / int(value.denominator)


def upper_end(value: arb) -> mpq:
    """A rational that no point of the ball exceeds."""
    mantissa, exponent = value.upper().man_exp()
    return int(mantissa) * mpq(2) ** int(exponent)
