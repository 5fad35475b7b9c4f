"""NumPy on the laboratory's numbers, where its arrays of objects would fail or differ.

NumPy hands every call on a `Scalar` or an `Array` to this module (NEP 13 and NEP 18).
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpq

from exactqn.laboratory.scalars.scalar import Scalar, Scalars

# What NumPy hands over, which its protocols leave untyped: a number, an array or an option.
Argument: TypeAlias = Any


class Array(np.ndarray):
    """An array of objects that knows its arithmetic."""

    arithmetic: Scalars

    @classmethod
    def of(cls, values: np.ndarray, arithmetic: Scalars) -> Array:
        array = values.view(cls)
        array.arithmetic = arithmetic
        return array

    def __array_finalize__(self, source: object) -> None:
        if isinstance(source, Array):
            self.arithmetic = source.arithmetic

    def __array_ufunc__(self, *call: object, **options: object) -> Argument:
        return self.arithmetic.call_ufunc(*call, **options)

    def __array_function__(self, *call: object) -> object:
        return self.arithmetic.call_function(*call)


def _log_of_sum(x: Scalar, y: Scalar) -> Scalar:
    small, large = (x, y) if x < y else (y, x)
    return large if small == -math.inf else large + x.arithmetic.softplus(small - large)


_SCALAR_OPERATORS = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}
_TESTS = {"isnan": gmpy2.is_nan, "isinf": gmpy2.is_infinite, "isfinite": gmpy2.is_finite}
_METHODS = "sqrt exp exp2 expm1 log log2 log10 log1p sin cos tan tanh fabs gammaln"
_ON_ENTRIES: dict[str, Callable[..., object]] = {
    **{name: getattr(Scalar, name) for name in _METHODS.split()},
    **{name: lambda x, test=test: test(x.point) for name, test in _TESTS.items()},
    **{
        name: lambda x, name=name: x.arithmetic.apply(f"rint_{name}", x)
        for name in ("floor", "ceil")
    },
    "rint": Scalar.rint,
    "hypot": lambda x, y: (x * x + y * y).sqrt(),
    "divide": operator.truediv,
    "logaddexp": _log_of_sum,
    "float_power": operator.pow,
}


class NumPyScalars(Scalars):
    """An arithmetic whose numbers and arrays answer NumPy's calls."""

    def call_ufunc(self, *call: Argument, **options: Argument) -> object:
        """Answer a ufunc, such as `np.add` or its `reduce`, with the roundings of floats."""
        ufunc, method, *inputs = call
        name = ufunc.__name__
        is_of_scalars = method == "__call__" and not options and all(map(np.isscalar, inputs))
        if is_of_scalars and name in _SCALAR_OPERATORS:
            return _SCALAR_OPERATORS[name](*map(self.take, inputs))
        if name in ("frexp", "ldexp") and method == "__call__" and not options:
            return self._in_powers_of_2(name, *map(_plain, inputs))
        inputs, targets = list(map(_plain, inputs)), options.get("out", ())
        if not any(np.asarray(value).dtype == object for value in (*inputs, *targets)):
            name = ""  # An array of ours has become one of integers or of truth values.
        if (
            name == "add"
            and method == "reduce"
            and (total := _sum(inputs[0], **options)) is not None
        ):
            return _wrapped(total, self)
        if on_entries := _ON_ENTRIES.get(name):
            ufunc = np.frompyfunc(lambda *xs: on_entries(*map(self.take, xs)), ufunc.nin, 1)
        if targets:
            # An array of floats then takes each number through `float`, which reports the escape.
            options["out"] = tuple(map(_plain, targets))
            if method == "__call__":
                options["casting"] = "unsafe"
        result = getattr(ufunc, method)(*inputs, **options)
        if name in _TESTS:
            return np.asarray(result, bool)[()]
        return targets[0] if targets else _wrapped(result, self)

    def _in_powers_of_2(self, name: str, *inputs: Argument) -> object:
        """Answer `frexp` and `ldexp`, by which an algorithm rescales without rounding."""

        def scaled(x: object, power: Argument) -> Scalar:
            return self.apply("mul", self.take(x), self.power_of_2(int(power)))

        def exponent(x: object) -> int:
            point = self.take(x).point
            return gmpy2.get_exp(point) if gmpy2.is_regular(point) else 0

        scale: Callable[..., object] = np.frompyfunc(scaled, 2, 1)
        if name == "ldexp":
            return _wrapped(scale(*inputs), self)
        powers = np.asarray(np.frompyfunc(exponent, 1, 1)(*inputs), int)[()]
        return _wrapped(scale(*inputs, -powers), self), powers

    def call_function(self, *call: Argument) -> object:
        """Answer any other function: by our own version, or by NumPy's on arrays of objects."""
        function, _, arguments, options = call
        if own := _FUNCTIONS.get(function):
            return _wrapped(own(self, *arguments, **options), self)
        as_arrays = [_wrapped(_plain(x), self) if isinstance(x, Scalar) else x for x in arguments]
        # Without it, `function` would come back here. A function that got `like=` has none.
        plain: Argument = getattr(function, "_implementation", function)
        result = _wrapped(plain(*as_arrays, **options), self)
        if function not in _FILLED:
            return result[()] if isinstance(result, Array) and not result.ndim else result
        if result.dtype == object:
            result.flat[:] = [self.take(0 if x is None else x) for x in result.flat]
        return result


def _plain(value: object) -> Argument:
    """Turn our own types into plain arrays, so that NumPy does not hand the call back."""
    return np.asarray(value) if isinstance(value, Scalar | Array) else value


def _wrapped(value: object, arithmetic: Scalars) -> Argument:
    """Give an array of objects its arithmetic. Anything else stays NumPy's own."""
    if not isinstance(value, np.ndarray):
        return value
    return Array.of(value, arithmetic) if value.dtype == object else _plain(value)


def _sum(array: np.ndarray, axis: object = 0, keepdims: bool = False, **others: object) -> object:
    """Add up along the axis that NumPy adds pairwise for floats, or else return None."""
    if others.get("where", True) is not True or others.keys() - {"where", "dtype"}:
        return None
    if others.get("dtype") not in (None, object) or not array.size or not array.ndim:
        return None
    if axis is None:
        total = _pairwise(list(array.ravel("K")))
        return np.full((1,) * array.ndim, total, object) if keepdims else total
    innermost = min(range(array.ndim), key=lambda i: (array.shape[i] == 1, abs(array.strides[i])))
    if not isinstance(axis, int) or axis not in (innermost, innermost - array.ndim):
        return None
    rows = np.moveaxis(array, axis, -1)
    totals = np.empty(rows.shape[:-1], object)
    totals.flat[:] = [_pairwise(list(row)) for row in rows.reshape(-1, rows.shape[-1])]
    return np.expand_dims(totals, axis) if keepdims else totals[()]


def _pairwise(terms: Sequence[Scalar]) -> Scalar:
    """Add in the order of NumPy's sum of floats: halves, down to blocks with eight partial sums."""
    if len(terms) < 8:
        return reduce(operator.add, terms)
    if len(terms) > 128:
        half = len(terms) // 16 * 8
        return _pairwise(terms[:half]) + _pairwise(terms[half:])
    whole = len(terms) // 8 * 8
    a, b, c, d, e, f, g, h = (reduce(operator.add, terms[i:whole:8]) for i in range(8))
    return reduce(operator.add, terms[whole:], ((a + b) + (c + d)) + ((e + f) + (g + h)))


def _square(arithmetic: Scalars, matrix: Argument) -> list[list[Scalar]]:
    if np.ndim(matrix) != 2 or len(matrix) != len(matrix[0]):
        raise np.linalg.LinAlgError("expected one square matrix")
    return [list(map(arithmetic.take, row)) for row in matrix]


def _solve(arithmetic: Scalars, a: Argument, b: Argument) -> np.ndarray:
    solve, right = arithmetic.solver(_square(arithmetic, a)), np.asarray(b, object)
    columns = [solve(list(map(arithmetic.take, c))) for c in right.reshape(len(right), -1).T]
    return np.array(columns, object).T.reshape(right.shape)


def _inverse(arithmetic: Scalars, a: Argument) -> np.ndarray:
    return _solve(arithmetic, a, np.identity(len(a), int))


def _determinant(arithmetic: Scalars, a: Argument) -> Scalar:
    rows, order = arithmetic.factored(_square(arithmetic, a))
    pivots = [row[i] for i, row in enumerate(rows)]
    swaps = sum(later < first for i, first in enumerate(order) for later in order[i:])
    return (
        math.prod(pivots, start=arithmetic.take((-1) ** swaps))
        if all(pivots)
        else arithmetic.take(0)
    )


def _is_close(
    arithmetic: Scalars, a: Argument, b: Argument, rtol: float = 1e-5, atol: float = 1e-8
) -> Argument:
    a, b = np.asarray(a, object), np.asarray(b, object)
    return np.asarray((a == b) | (abs(a - b) <= atol + rtol * abs(b)), bool)[()]


def _without_nan(
    arithmetic: Scalars,
    x: object,
    copy: bool = True,
    nan: float = 0.0,
    posinf: float | None = None,
    neginf: float | None = None,
) -> object:
    """Answer `nan_to_num`. An infinity becomes the largest number of the format, if it has one."""
    context = arithmetic.context
    is_bounded = context.emax < gmpy2.context().emax
    most = (1 - mpq(2) ** -context.precision) * 2**context.emax if is_bounded else math.inf
    stand_ins = {
        math.inf: most if posinf is None else posinf,
        -math.inf: -most if neginf is None else neginf,
    }

    def finite(value: object) -> Scalar:
        number = arithmetic.take(value)
        if gmpy2.is_finite(number.point):
            return number
        return arithmetic.take(stand_ins.get(float(number.point), nan))

    result = np.frompyfunc(finite, 1, 1)(_plain(x))
    if copy or not isinstance(x, np.ndarray):
        return result
    x[...] = result
    return x


_FILLED = (np.zeros_like, np.ones_like, np.empty_like, np.full_like)
_FUNCTIONS: Mapping[object, Callable[..., object]] = {
    np.linalg.solve: _solve,
    np.linalg.inv: _inverse,
    np.linalg.det: _determinant,
    np.isclose: _is_close,
    np.allclose: lambda *call, **options: bool(np.all(_is_close(*call, **options))),
    np.nan_to_num: _without_nan,
}
