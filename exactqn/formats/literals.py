"""Exact numbers as the text of a model file."""

from gmpy2 import mpq, mpz, remove

from exactqn.numbers.decimals import decimal
from exactqn.numbers.symbols import Symbolic


def decimal_text(value: mpq) -> str | None:
    """Return the decimal that equals a number, if there is one.

    >>> decimal_text(mpq(1, 8)), decimal_text(mpq(3, 10**9)), decimal_text(mpq(1, 3))
    ('0.125', '3e-9', None)
    """
    if value.denominator == 1:
        return str(value)
    odd, twos = remove(value.denominator, 2)
    rest, fives = remove(odd, 5)
    if rest != 1:
        return None
    return decimal(value, (value * mpz(10) ** max(twos, fives)).numerator.num_digits())


def literal(value: mpq | int | Symbolic) -> str:
    """Write a decimal where that is exact, or else a fraction, or an expression."""
    if isinstance(value, Symbolic):
        return str(value)
    return decimal_text(mpq(value)) or str(value)
