"""Values that are not rational, such as e^ρ: their text and their correctly rounded decimals."""

from collections.abc import Callable
from math import prod
from typing import Any, cast

import sympy
from flint import arb, ctx
from gmpy2 import mpq, mpz
from sympy.printing.str import StrPrinter

from exactqn.model.errors import InputError, quoted


class _Printer(StrPrinter):  # type: ignore[misc]
    """SymPy's own text, without Python's limit of 4,300 digits on an integer."""

    def _print_Rational(self, number: Any) -> str:
        return str(mpq(int(number.p), int(number.q)))

    _print_Integer = _print_Rational


def expression_text(expression: Any) -> str:
    return str(_Printer({"order": "none"}).doprint(expression))


def enclosure(expression: Any) -> arb:
    """A ball that holds the value, at FLINT's current precision."""
    if expression.is_Rational:
        return arb(int(expression.p)) / int(expression.q)
    if expression is sympy.E:
        return arb(1).exp()
    if hasattr(expression, "enclosure"):
        return cast(arb, expression.enclosure())
    parts = [enclosure(part) for part in expression.args]
    if expression.is_Add:
        return sum(parts, arb(0))
    if expression.is_Mul:
        return prod(parts, start=arb(1))
    if expression.is_Pow:
        return parts[0] ** (int(expression.exp) if expression.exp.is_Integer else parts[1])
    if isinstance(expression, sympy.exp):
        return parts[0].exp()
    if isinstance(expression, sympy.log):
        return parts[0].log()
    raise InputError(f"{quoted(expression_text(expression))} has no decimal value")


def settled(expression: Any, rounded: Callable[[mpq, bool], str], digits: int) -> str:
    """Raise the precision until both ends of the enclosure round to the same text."""
    for doubling in range(13):
        with ctx.workprec((4 * digits + 64) << doubling):
            ball = enclosure(expression)
            if ball.is_finite():
                low, high = (rounded(_exact(end), False) for end in (ball.lower(), ball.upper()))
                if low == high:
                    return low
    # Only a rational in disguise sits on a rounding boundary for ever.
    simplified = sympy.simplify(expression)
    if not simplified.is_Rational:
        raise InputError(f"cannot settle the digits of {quoted(expression_text(expression))}")
    return rounded(mpq(int(simplified.p), int(simplified.q)), True)


def sign(expression: Any) -> int:
    """−1, 0 or 1, from an enclosure that leaves no doubt."""
    text = settled(expression, lambda end, _: str((end > 0) - (end < 0)), 16)
    return int(text)


def _exact(point: arb) -> mpq:
    mantissa, exponent = point.man_exp()
    return mpz(int(mantissa)) * mpq(2) ** int(exponent)
