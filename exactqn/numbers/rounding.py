"""Correct rounding of a fraction to significant digits, by integer arithmetic alone."""

from typing import Literal, NamedTuple, TypeAlias

from gmpy2 import mpq, mpz

from exactqn.numbers.ratio import Ratio

Rounding: TypeAlias = Literal["nearest", "down", "up"]

_TEN = mpz(10)


class Rounded(NamedTuple):
    """± d.dd…d · 10^exponent, with the digits `figures`. `is_exact` says that nothing was lost."""

    is_negative: bool
    figures: str
    exponent: int
    is_exact: bool

    def text(self) -> str:
        """Write it as `printf("%g")` does, but drop trailing zeros only from an exact value."""
        figures = (self.figures.rstrip("0") or "0") if self.is_exact else self.figures
        sign, exponent = "-" if self.is_negative else "", self.exponent
        if not -5 <= exponent < len(self.figures):
            return f"{sign}{figures[0]}.{figures[1:]}".rstrip(".") + f"e{mpz(exponent):+d}"
        if exponent < 0:
            return f"{sign}0.{'0' * (-exponent - 1)}{figures}"
        figures = figures.ljust(exponent + 1, "0")
        return f"{sign}{figures[: exponent + 1]}.{figures[exponent + 1 :]}".rstrip(".")


def round_fraction(value: mpq | Ratio, digits: int, rounding: Rounding = "nearest") -> Rounded:
    """Round to significant digits: to nearest with ties to even, or toward −∞ or +∞."""
    numerator, denominator = value.numerator, value.denominator
    if not numerator:
        return Rounded(False, "0", 0, True)
    is_negative, top = numerator < 0, abs(numerator)
    # The bit lengths fix the decimal exponent to within one; the loop settles it.
    exponent = (top.bit_length() - denominator.bit_length()) * 30102999566398 // 10**14
    least = _TEN ** (digits - 1)
    while True:
        shift = digits - 1 - exponent
        power = _TEN ** abs(shift)
        divisor = denominator if shift >= 0 else denominator * power
        mantissa, rest = divmod(top * power if shift >= 0 else top, divisor)
        if least <= mantissa < 10 * least:
            break
        exponent += 1 if mantissa >= least else -1
    if rounding == "nearest":
        mantissa += 2 * rest > divisor or (2 * rest == divisor and mantissa.is_odd())
    elif rest and (rounding == "up") != is_negative:
        mantissa += 1
    if mantissa == 10 * least:
        mantissa, exponent = least, exponent + 1
    return Rounded(is_negative, str(mantissa), exponent, not rest)
