"""The arithmetic as a parameter, so that one algorithm serves every kind of number.

The exact solve passes `INTEGERS` or `RATIONALS`, the laboratory the floats and balls of
`finite_precision`, and the formulas their polynomials.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add, mul, truediv
from typing import Generic, Protocol, Self, TypeVar

from flint import fmpq_mat
from gmpy2 import divexact, mpq, mpz

from exactqn.numbers.rationals import flint_matrix, from_flint, to_flint


class Unsigned(Protocol):
    """All that an algorithm without subtractions asks of its numbers, which may be logarithms."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


class Number(Protocol):
    """What an algorithm may do with its numbers by itself, also with Python's integers."""

    def __add__(self, other: Self | int, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __sub__(self, other: Self | int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...
    def __neg__(self) -> Self: ...


class Real(Number, Protocol):
    """A number that also has quotients, whole powers and an order."""

    def __truediv__(self, other: Self | int, /) -> Self: ...
    def __rtruediv__(self, other: int, /) -> Self: ...
    def __pow__(self, power: int, /) -> Self: ...
    def __lt__(self, other: Self | int, /) -> bool: ...


S = TypeVar("S", bound=Unsigned)
T = TypeVar("T", bound=Number)
F = TypeVar("F", bound=Real)
V = TypeVar("V")


class Arithmetic(ABC, Generic[S]):
    """What an algorithm needs of its numbers beside +, − and ·."""

    @abstractmethod
    def number(self, value: mpq | mpz | int) -> S:
        """Convert a rational of the model to a number of this arithmetic."""

    @abstractmethod
    def divide(self, dividend: S, divisor: S | int, /) -> S:
        """Return a quotient that the algorithm knows to exist."""

    def numbers(self, values: Iterable[mpq | mpz | int]) -> list[S]:
        return [self.number(value) for value in values]


class Field(Arithmetic[F]):
    """An arithmetic that has every quotient, and so solves linear systems."""

    divide = staticmethod(truediv)  # Inner loops call it, and a method of Python's is slower.

    def size(self, x: F) -> F:
        """Return |x|, in a form that can be sorted."""
        return -x if x < 0 else x

    def notice_negative(self, what: str, values: Iterable[F]) -> None:
        """Note if rounding has made any of `values` negative. It need not read them all."""

    def factored(self, matrix: Sequence[Sequence[F]]) -> tuple[list[list[F]], list[int]]:
        """Return L and U in one square matrix, and the order of its rows.

        This is Gaussian elimination with partial pivoting. A pivot of 0 gives values that are not
        finite.
        """
        rows, order = [list(row) for row in matrix], list(range(len(matrix)))
        for j in range(len(rows)):
            sizes = [self.size(row[j]) for row in rows[j:]]
            best = j + max(range(len(sizes)), key=sizes.__getitem__)
            rows[j], rows[best], order[j], order[best] = rows[best], rows[j], order[best], order[j]
            pivot, *rest = rows[j][j:]
            for row in rows[j + 1 :]:
                row[j] = factor = row[j] / pivot
                row[j + 1 :] = [a - factor * b for a, b in zip(row[j + 1 :], rest, strict=True)]
        return rows, order

    def solver(self, matrix: Sequence[Sequence[F]]) -> Callable[[Sequence[F]], list[F]]:
        """Return the map from b to the x with matrix · x = b. The matrix is factored once."""
        rows, order = self.factored(matrix)
        forward = [(i, rows[i][:i]) for i in range(1, len(rows))]
        backward = [(i, rows[i][i], rows[i][i + 1 :]) for i in reversed(range(len(rows)))]

        def solve(right: Sequence[F]) -> list[F]:
            x = [right[source] for source in order]
            for i, lower in forward:
                x[i] = x[i] - reduce(add, map(mul, lower, x))
            for i, pivot, upper in backward:
                x[i] = (x[i] - reduce(add, map(mul, upper, x[i + 1 :])) if upper else x[i]) / pivot
            return x

        return solve


class Rationals(Field[mpq]):
    """GMP's fractions."""

    def number(self, value: mpq | mpz | int) -> mpq:
        return mpq(value)

    def solver(self, matrix: Sequence[Sequence[mpq]]) -> Callable[[Sequence[mpq]], list[mpq]]:
        """Solve by FLINT, which raises `ZeroDivisionError` for a singular matrix."""
        A = flint_matrix(matrix)

        def solve(right: Sequence[mpq]) -> list[mpq]:
            x = A.solve(fmpq_mat(len(right), 1, list(map(to_flint, right))))
            return list(map(from_flint, x.entries()))

        return solve


class Integers(Arithmetic[mpz]):
    """GMP's integers, for recursions that are scaled so that every quotient is whole.

    A fraction of the model stays one, until a product makes it whole.
    """

    def number(self, value: mpq | mpz | int) -> mpz:
        return mpz(value.numerator) if value.denominator == 1 else value  # type: ignore[return-value]

    def divide(self, dividend: mpz, divisor: mpz | int) -> mpz:
        return divexact(
            dividend.numerator * divisor.denominator, dividend.denominator * divisor.numerator
        )


def power_by_squaring(base: V, exponent: int, times: Callable[[V, V], V]) -> V:
    """Raise to a positive power, with any product: of series that are cut, or of tables."""
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = times(result, result)
        if bit == "1":
            result = times(result, base)
    return result


INTEGERS = Integers()
RATIONALS = Rationals()
