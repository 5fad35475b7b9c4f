"""The boundary between exact rationals and FLINT's rigorous balls."""

from flint import arb, ctx
from gmpy2 import mpq

KEPT_BITS = 64


def ball(value: mpq | int) -> arb:
    """A ball around `value`, at the working precision."""
    return arb(int(value.numerator)) / int(value.denominator)


def upper_end(value: arb) -> mpq:
    """A rational of the working precision that no point of the ball exceeds."""
    mantissa, exponent = value.upper().man_exp()
    return int(mantissa) * mpq(2) ** int(exponent)


def rounded_up(value: arb) -> mpq:
    with ctx.workprec(KEPT_BITS):
        return upper_end(value)


def rounded_down(value: arb) -> mpq:
    return -rounded_up(-value)


def bits_of(value: mpq) -> int:
    return int(value.numerator.bit_length() + value.denominator.bit_length())


def ceiling(value: mpq) -> int:
    return int(-(-value // 1))
