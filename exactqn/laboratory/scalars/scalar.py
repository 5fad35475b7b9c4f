"""A number that behaves like a float of Python or NumPy, in any format."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Self, SupportsFloat, TypeGuard

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq, mpz

from exactqn.laboratory.scalars.sites import Site, running_action, running_frame
from exactqn.numbers.finite_precision import (
    Balls,
    FinitePrecision,
    Floats,
    float_as_ball,
    middle_as_float,
)
from exactqn.numbers.rationals import ceiling

_NO_SHADOW = mpfr(0)
# Functions that take a double, but give none back.
_TESTS = ("isnan", "isinf", "isfinite")
_HARMLESS = (*_TESTS, "isclose", "%")
# A double with more significant bits than this was most likely rounded.
_SHORT_DOUBLE_BITS = 44


class OutOfOperations(BaseException):
    """The run has used up its operations. An algorithm's `except Exception` must not hide it."""


def _binary(name: str, is_reflected: bool = False) -> Callable[[Scalar, object], Scalar]:
    def method(self: Scalar, other: object) -> Scalar:
        arithmetic = self.arithmetic
        if type(other) is not Scalar or other.arithmetic is not arithmetic:
            if type(other) is not int and not _is_real(other):
                return NotImplemented  # type: ignore[no-any-return]
            other = arithmetic.take(other)
        if is_reflected:
            return arithmetic.apply(name, other, self)
        return arithmetic.apply(name, self, other)

    return method


def _unary(name: str) -> Callable[[Scalar], Scalar]:
    return lambda self: self.arithmetic.apply(name, self)


def _comparison(
    holds: Callable[[mpfr, mpfr | mpq | float], bool],
) -> Callable[[Scalar, object], bool]:
    def method(self: Scalar, other: object) -> bool:
        if not isinstance(other, numbers.Real):
            return NotImplemented  # type: ignore[no-any-return]
        return holds(self.point, other.point if isinstance(other, Scalar) else _exactly(other))

    return method


class Scalar:
    """A float or a ball. Ints, floats and fractions mix with it, once rounded to its format.

    Only `Shadows` use the rest: a precise twin of the value, the bits by which the two differ, and
    the sites whose losses flow into it, as the bits of an integer.
    """

    __slots__ = ("arithmetic", "lost", "shadow", "sites", "value")

    def __init__(
        self,
        value: mpfr | arb,
        arithmetic: Scalars,
        shadow: mpfr = _NO_SHADOW,
        lost: float = 0,
        sites: int = 0,
    ) -> None:
        self.value, self.arithmetic = value, arithmetic
        self.shadow, self.lost, self.sites = shadow, lost, sites

    __add__, __radd__ = _binary("add"), _binary("add", True)
    __sub__, __rsub__ = _binary("sub"), _binary("sub", True)
    __mul__, __rmul__ = _binary("mul"), _binary("mul", True)
    __truediv__, __rtruediv__ = _binary("div"), _binary("div", True)
    __rpow__, _power = _binary("pow", True), _binary("pow")
    __neg__, __abs__ = _unary("minus"), _unary("abs")
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    _equals = _comparison(operator.eq)
    # NumPy looks for these on the entries of a plain array of objects.
    sqrt, exp, exp2, expm1 = map(_unary, ("sqrt", "exp", "exp2", "expm1"))
    log, log2, log10, log1p = map(_unary, ("log", "log2", "log10", "log1p"))
    sin, cos, tan, tanh = map(_unary, ("sin", "cos", "tan", "tanh"))
    fabs, gammaln = _unary("abs"), _unary("lngamma")

    def __pow__(self, power: object) -> Scalar:
        if isinstance(power, numbers.Integral):  # which a short format might not hold
            return self.arithmetic.apply("pow", self, self.arithmetic.exponent(int(power)))
        return self._power(power)

    def __divmod__(self, other: Scalar | float) -> tuple[Scalar, Scalar]:
        """Round the exact quotient down, since a rounded one may reach the next whole number."""
        arithmetic, divisor = self.arithmetic, self.arithmetic.take(other)
        if not (divisor and gmpy2.is_finite(self.point) and gmpy2.is_finite(divisor.point)):
            quotient = arithmetic.apply("rint_floor", self / divisor)
            return quotient, self - quotient * divisor if quotient else self
        whole = int(mpq(self.point) // mpq(divisor.point))
        return arithmetic.take(whole), self - divisor * whole

    def __rdivmod__(self, other: float) -> tuple[Scalar, Scalar]:
        return divmod(self.arithmetic.take(other), self)

    def __floordiv__(self, other: Scalar | float) -> Scalar:
        return divmod(self, other)[0]

    def __rfloordiv__(self, other: float) -> Scalar:
        return self.__rdivmod__(other)[0]

    def __mod__(self, other: Scalar | float) -> Scalar:
        return divmod(self, other)[1]

    def __rmod__(self, other: float) -> Scalar:
        return self.__rdivmod__(other)[1]

    def rint(self) -> Scalar:
        return (
            self.arithmetic.take(round(mpq(self.point))) if gmpy2.is_regular(self.point) else self
        )

    def __eq__(self, other: object) -> bool:
        # A cache that is keyed by the demands must not answer with the numbers of another run.
        if isinstance(other, Scalar) and other.arithmetic is not self.arithmetic:
            return False
        return self._equals(other)

    def __hash__(self) -> int:
        return hash(self.point)

    @property
    def point(self) -> mpfr:
        """The value by which it compares: that of a float, or the middle of a ball."""
        return self.value if isinstance(self.value, mpfr) else middle_as_float(self.value)

    def __bool__(self) -> bool:
        return bool(self.point)

    def __float__(self) -> float:
        frame = running_frame()
        action = running_action(frame)
        if action not in _HARMLESS:
            self.arithmetic.escapes.setdefault(Site.of(frame), action)
        return 1.0 if action in _TESTS and gmpy2.is_finite(self.point) else float(self.point)

    def __trunc__(self) -> int:
        return int(mpq(self.point))

    __int__ = __trunc__

    def __floor__(self) -> int:
        return int(mpq(self.point) // 1)

    def __ceil__(self) -> int:
        return ceiling(mpq(self.point))

    def __round__(self, places: int | None = None) -> Scalar | int:
        rounded = round(mpq(self.point), places or 0)
        return int(rounded) if places is None else self.arithmetic.number(rounded)

    def __format__(self, form: str) -> str:
        return format(float(self.point), form) if form else str(self)

    def __repr__(self) -> str:
        return str(self.value)

    def _itself(self, memo: object = None) -> Scalar:
        return self

    __pos__ = __copy__ = __deepcopy__ = conjugate = copy = item = sum = _itself
    real = property(_itself)
    imag = 0

    def __array_ufunc__(self, *call: object, **options: object) -> object:
        return self.arithmetic.call_ufunc(*call, **options)

    def __array_function__(self, *call: object) -> object:
        return self.arithmetic.call_function(*call)


numbers.Real.register(Scalar)


class Scalars(FinitePrecision[Scalar]):
    """The arithmetic of one run, which may take `budget` operations of its `base`.

    `escapes` has what each line did that turned a number into a double. `doubles` has the lines
    at which a double that looks rounded came in.
    """

    def __init__(self, base: Floats | Balls, budget: float = math.inf) -> None:
        super().__init__(base.context)
        self.base, self.failures, self._budget, self.count = base, base.failures, budget, 0
        self.escapes: dict[Site, str] = {}
        self.doubles: dict[Site, float] = {}
        function: Callable[[str], Callable[..., mpfr | arb]] = base.function
        self._operation = cache(function)
        self._small: dict[int, Scalar] = {}

    @contextmanager
    def running(self) -> Iterator[Self]:
        # What is computed beside the scalars raises its flags in a copy of their context.
        with self.base.running(), gmpy2.context(self.context):
            yield self

    def number(self, value: mpq | mpz | float) -> Scalar:
        """Round a rational, or take in a float that is 0 or not finite."""
        return Scalar(self.base.number(value), self)

    def take(self, value: object) -> Scalar:
        """Take in any real number that an algorithm holds."""
        if type(value) is int:
            if (taken := self._small.get(value)) is None:
                taken = self.number(value)
                if value.bit_length() <= min(self.bits, 15):  # so that it was not rounded
                    self._small[value] = taken
            return taken
        if isinstance(value, Scalar):
            if value.arithmetic is not self:
                raise ValueError(
                    "a number is left from an earlier call; clear caches between calls"
                )
            return value
        exact = _exactly(value)
        if not isinstance(value, numbers.Rational) and isinstance(exact, mpq) and _is_long(exact):
            self.doubles.setdefault(Site.of(running_frame()), float(exact))
        return self.number(exact)

    def exponent(self, power: int) -> Scalar:
        """Take in a whole power without rounding it."""
        exact = mpfr(power, power.bit_length() + 2, gmpy2.context())
        return Scalar(arb(power) if isinstance(self.base, Balls) else exact, self, exact)

    def power_of_2(self, power: int) -> Scalar:
        """Return 2^power, even where it is outside the format's range."""
        exact = gmpy2.context().pow(mpfr(2), power)
        return Scalar(arb(2) ** power if isinstance(self.base, Balls) else exact, self, exact)

    def apply(self, name: str, x: Scalar, y: Scalar | None = None) -> Scalar:
        """Count and do one operation, by its name in gmpy2."""
        self.count += 1
        if self.count > self._budget:
            raise OutOfOperations
        operation = self._operation(name)
        return Scalar(operation(x.value) if y is None else operation(x.value, y.value), self)

    def function(self, name: str) -> Callable[..., Scalar]:
        return partial(self.apply, name)

    def notice_negative(self, what: str, values: Iterable[Scalar]) -> None:
        # All are computed, so that no failure changes how a seed rounds what follows.
        super().notice_negative(what, list(values))

    def size(self, x: Scalar) -> Scalar:
        return abs(x)

    def enclose(self, x: Scalar) -> arb:
        return x.value if isinstance(x.value, arb) else float_as_ball(x.value)

    def call_ufunc(self, *call: object, **options: object) -> object:
        """Answer one of NumPy's calls, which `NumPyScalars` does."""
        return NotImplemented

    def call_function(self, *call: object) -> object:
        return NotImplemented


def _exactly(value: object) -> mpq | float:
    """Return a rational, or a float for ±0.0, an infinity and NaN."""
    if isinstance(value, numbers.Rational):
        return mpq(int(value.numerator), int(value.denominator))
    if not _is_real(value):
        raise TypeError(f"expected a real number, not {type(value).__name__}")
    double = float(value)
    return mpq(double) if double and math.isfinite(double) else double


def _is_real(value: object) -> TypeGuard[SupportsFloat]:
    """Tell whether it is a real number, as NumPy's truth values are not declared to be."""
    return isinstance(value, numbers.Real) or type(value).__name__ in ("bool", "bool_")


def _is_long(double: mpq) -> bool:
    return gmpy2.remove(double.numerator, 2)[0].bit_length() > _SHORT_DOUBLE_BITS
