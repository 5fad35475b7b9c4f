"""Formulas as Python functions: exact ones, and ones for NumPy's arrays.

Arrays go through doubles with a running error estimate (Wilkinson, 1963). An entry that lost its
digits, to cancellation or to the range of a double, is computed again in Arb's balls.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import sympy
from flint import arb, fmpq
from numpy.typing import NDArray

from exactqn.numbers.balls import doubling_precision
from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rationals import from_flint, rational, to_flint
from exactqn.report.formulas import readable
from exactqn.report.values import Plain, nearest_float, plain
from exactqn.runtime.errors import InputError, located, unknown
from exactqn.symbolic.closures import Closures

Array: TypeAlias = NDArray[np.float64]

_ROUNDING, _UNDERFLOW = 2.0**-52, 2.0**-1022
_TOLERANCE = 1e-12
_CHUNK = 8192  # entries at a time, so that the intermediate arrays stay in the cache
_FIRST_BITS, _DOUBLINGS = 128, 7


class _Doubles:
    """Values, and estimates of their absolute errors."""

    __slots__ = ("error", "value")

    def __init__(self, value: Array, error: Array | float = 0.0) -> None:
        self.value, self.error = value, error + _ROUNDING * abs(value)

    @classmethod
    def of(cls, number: fmpq) -> _Doubles:
        try:
            value = int(number.p) / int(number.q)
        except OverflowError:
            value = np.nan
        return cls(np.array(value), _UNDERFLOW * bool(number))

    def __add__(self, other: _Doubles) -> _Doubles:
        return _Doubles(self.value + other.value, self.error + other.error)

    def __mul__(self, other: _Doubles) -> _Doubles:
        error = self.error * (abs(other.value) + other.error) + other.error * abs(self.value)
        return _Doubles(self.value * other.value, error + _UNDERFLOW)

    def __pow__(self, other: _Doubles | int) -> _Doubles:
        exponent = np.array(float(other)) if isinstance(other, int) else other.value
        value, size = self.value**exponent, abs(self.value)
        relative = abs(exponent) * self.error / size
        if not isinstance(other, int):
            relative = relative + other.error * abs(np.log(size))
        return _Doubles(value, abs(value) * relative * (1 + relative) + _UNDERFLOW)

    def exp(self) -> _Doubles:
        value = np.exp(self.value)
        return _Doubles(value, value * np.expm1(self.error) + _UNDERFLOW)


class FormulaFunction:
    """A formula, or nested lists of formulas, as a function of `symbols`, by position or name."""

    def __init__(
        self,
        formulas: Plain,
        symbols: Sequence[str],
        whole: Sequence[str],
        conditions: Sequence[Expr],
        exact: bool,
    ) -> None:
        self.symbols, self._whole, self._is_exact = tuple(symbols), whole, exact
        self._formulas = np.array(formulas, dtype=object)
        self._present = [i for i, formula in enumerate(self._formulas.flat) if formula is not None]
        self._conditions = conditions
        self._closures = Closures([self._formulas.flat[i] for i in self._present])
        self._gaps = Closures([condition.lhs - condition.rhs for condition in conditions])
        self._variables = list(map(sympy.Symbol, symbols))
        for i in self._present:
            for symbol in self._formulas.flat[i].free_symbols - set(self._variables):
                raise InputError(unknown("symbol", symbol.name, self.symbols))

    def __repr__(self) -> str:
        return f"<function of {', '.join(self.symbols)}>"

    def __call__(self, *values: object, **named: object) -> Plain:
        given = dict(zip(self.symbols, values, strict=False))
        for name in named:
            if name not in self.symbols:
                raise InputError(unknown("symbol", name, self.symbols))
        if len(values) + len(named) != len(self.symbols) or given.keys() & named.keys():
            raise InputError(f"give one value for each of {', '.join(self.symbols)}")
        ordered = [(given | named)[name] for name in self.symbols]
        return self._exactly(ordered) if self._is_exact else self._in_doubles(ordered)

    def _exactly(self, values: Sequence[object]) -> Plain:
        numbers = {}
        for x, value in zip(self._variables, values, strict=True):
            with located(x.name):
                numbers[x] = to_flint(rational(value))
        if (cause := self._broken(numbers)) is not None:
            raise InputError(f"the formula holds only where {cause}")
        results = np.full(self._formulas.shape, None, dtype=object)
        for i, value in zip(self._present, self._exact_values(numbers), strict=True):
            results.flat[i] = value
        return results.tolist()

    def _exact_values(self, numbers: Mapping[Expr, fmpq]) -> list[Plain]:
        has_root = any(n.q > 1 and x in self._closures.exponents for x, n in numbers.items())
        if self._closures.is_rational and not has_root:
            return list(map(from_flint, self._closures.at_numbers(numbers, fmpq)))
        values = self._closures.at_numbers(numbers, to_sympy)
        return [rational(value) if value.is_Rational else plain(value) for value in values]

    def _broken(self, numbers: Mapping[Expr, fmpq]) -> str | None:
        """Name a condition that these values break."""
        for x, number in numbers.items():
            if number < 0:
                return f"{x.name} >= 0"
            if x.name in self._whole and number.q != 1:
                return f"{x.name} is a whole number"
        # In order, since an earlier condition keeps a later one from dividing by 0.
        gaps = self._gaps.at_numbers(numbers, fmpq)
        for condition, gap in zip(self._conditions, gaps, strict=True):
            if not _COMPARISONS[condition.rel_op](gap, 0):
                return readable(condition)
        return None

    def _in_doubles(self, values: Sequence[object]) -> Plain:
        try:
            arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
        except (TypeError, ValueError) as error:
            cause = f"the values must be numbers or arrays of one shape: {error}"
            raise InputError(cause) from None
        shape = arrays[0].shape if arrays else ()
        points = np.array([array.ravel() for array in arrays]).reshape(-1, int(np.prod(shape)) or 1)
        results = np.full((self._formulas.size, int(np.prod(shape))), np.nan)
        if results.size:
            with np.errstate(all="ignore"):
                self._fill(results, points)
        return results.reshape(self._formulas.shape + shape)[()]

    def _fill(self, results: Array, points: Array) -> None:
        """Compute the columns that meet the conditions, together where their counts agree."""
        is_count = [x in self._closures.counts | self._gaps.counts for x in self._variables]
        whole = points[[name in self._whole for name in self.symbols]]
        is_valid = (np.isfinite(points) & (points >= 0)).all(axis=0) & (whole % 1 == 0).all(axis=0)
        valid = np.flatnonzero(is_valid)
        valid = valid[np.lexsort([valid, *points[is_count][:, valid]])]
        batches = np.split(valid, 1 + np.flatnonzero(np.diff(points[is_count][:, valid]).any(0)))
        chunks = (batch[i : i + _CHUNK] for batch in batches for i in range(0, len(batch), _CHUNK))
        for columns in chunks:
            for column in columns[~self._fill_batch(results, points[:, columns], columns)]:
                results[self._present, column] = self._in_balls(points[:, column])

    def _fill_batch(
        self, results: Array, points: Array, columns: NDArray[np.intp]
    ) -> NDArray[np.bool_]:
        """Compute in doubles, and tell which columns came out well."""

        def run(closures: Closures) -> Iterator[_Doubles]:
            values = {
                x: _exact(row[0]) if x in closures.counts else _Doubles(_unless_constant(row))
                for x, row in zip(self._variables, points, strict=True)
            }
            return closures.at(values, _Doubles.of)

        is_good = np.ones(len(columns), dtype=bool)
        for condition, gap in zip(self._conditions, run(self._gaps), strict=True):
            is_exact = all(x.name in self._whole for x in condition.free_symbols)
            is_sure = (abs(gap.value) > gap.error) | is_exact
            is_good &= is_sure & _COMPARISONS[condition.rel_op](gap.value, 0)
        if is_good.any():
            for row, result in zip(self._present, run(self._closures), strict=True):
                results[row, columns] = result.value
                is_good &= np.isfinite(result.value)
                is_good &= result.error <= _TOLERANCE * abs(result.value)
        return is_good

    def _in_balls(self, point: Array) -> list[float]:
        numbers = dict(zip(self._variables, map(_exact, point), strict=True))
        if self._broken(numbers) is not None:
            return [np.nan] * len(self._present)

        def attempt() -> list[float] | None:
            balls = list(self._closures.at_numbers(numbers, arb))
            is_narrow = all(ball.is_zero() or ball.rel_accuracy_bits() > 60 for ball in balls)
            return list(map(float, balls)) if is_narrow else None

        # No ball shows that terms cancel to 0.
        floats = doubling_precision(attempt, _FIRST_BITS, _DOUBLINGS)
        return list(map(nearest_float, self._exact_values(numbers))) if floats is None else floats


_COMPARISONS = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "!=": operator.ne,
}


def _unless_constant(row: Array) -> Array:
    """Shorten a row of equal values to one, which NumPy broadcasts."""
    return row[:1] if (row == row[0]).all() else row


def _exact(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())
