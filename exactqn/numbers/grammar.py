"""Arithmetic as text, read by recursive descent. Nothing is handed to `eval`.

sum     = product {("+" | "-") product}
product = factor {("*" | "/") factor}
factor  = ("+" | "-") factor | atom [("**" | "^") factor]
atom    = number | name | "(" sum ")"
"""

import operator
import re
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from exactqn.runtime.errors import InputError
from exactqn.runtime.limits import current_limits, past_limit

T = TypeVar("T")

_TOKEN = re.compile(r"[0-9.]++(?:[eE][+-]?[0-9]++)?|\w++|\*\*|\S")


def tokens_of(text: str) -> list[str]:
    return _TOKEN.findall(text)


class Parser(ABC, Generic[T]):
    """The grammar. A subclass says what numbers, names and operations mean."""

    def __init__(self, text: str) -> None:
        self.text, self._left, self._depth = text, ["", *reversed(tokens_of(text))], 0

    @abstractmethod
    def number(self, token: str) -> T: ...

    @abstractmethod
    def name(self, token: str) -> T:
        """Return the value of a name. For a function, read its argument with `in_brackets`."""

    @abstractmethod
    def apply(self, operation: str, left: T, right: T) -> T:
        """Apply one of + - * / ^."""

    @abstractmethod
    def refusal(self) -> InputError:
        """Return the error for text outside the grammar."""

    def whole(self) -> T:
        """Read the whole text."""
        value = self._sum()
        self._expect("")
        return value

    def in_brackets(self) -> T:
        self._expect("(")
        value = self._sum()
        self._expect(")")
        return value

    def _take(self, *wanted: str) -> str | None:
        return self._left.pop() if self._left[-1] in wanted else None

    def _expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self.refusal()

    def _sum(self) -> T:
        value = self._product()
        while sign := self._take("+", "-"):
            value = self.apply(sign, value, self._product())
        return value

    def _product(self) -> T:
        value = self._factor()
        while sign := self._take("*", "/"):
            value = self.apply(sign, value, self._factor())
        return value

    def _factor(self) -> T:
        self._depth += 1
        if self._depth > current_limits().nesting:
            raise past_limit("nesting", "the expression is nested too deeply")
        if sign := self._take("+", "-"):
            value = self.apply(sign, self.number("0"), self._factor())
        else:
            value = self._atom()
            if self._take("**", "^"):
                value = self.apply("^", value, self._factor())
        self._depth -= 1
        return value

    def _atom(self) -> T:
        if self._left[-1].startswith(tuple("0123456789.")):
            return self.number(self._left.pop())
        return self.name(self._left.pop()) if self._left[-1].isidentifier() else self.in_brackets()


OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
