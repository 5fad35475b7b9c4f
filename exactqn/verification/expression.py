"""The value of text such as `3*exp(1/2)`: arithmetic, E and three functions, and nothing else."""

from flint import arb
from gmpy2 import mpq

from exactqn.numbers.balls import ball, to_digits
from exactqn.numbers.grammar import OPERATIONS, Parser, tokens_of
from exactqn.numbers.rationals import rational
from exactqn.runtime.errors import InputError, quoted

_FUNCTIONS = {"exp": arb.exp, "log": arb.log, "sqrt": arb.sqrt}


def evaluated(text: str) -> tuple[mpq, int]:
    """Return the value and its digits, which are over twice those of the longest number."""
    digits = 2 * max(map(len, tokens_of(text))) + 60
    return to_digits(lambda: _InBalls(text).whole(), digits), digits


class _InBalls(Parser[arb]):
    def number(self, token: str) -> arb:
        return ball(rational(token))

    def name(self, token: str) -> arb:
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self.in_brackets())
        if token != "E":
            raise self.refusal()
        return arb(1).exp()

    def apply(self, operation: str, left: arb, right: arb) -> arb:
        return arb(OPERATIONS[operation](left, right))

    def refusal(self) -> InputError:
        return InputError(f"{quoted(self.text)} is not a number")
