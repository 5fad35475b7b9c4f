"""Arb's balls (Johansson, 2017): their working precision, its doubling, and the way to rationals.

`flint.ctx.prec` is one value for the whole process. This module alone touches it, and every
computation with balls stands inside `working_precision`.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from threading import RLock
from typing import TypeAlias, TypeVar

from flint import arb, ctx
from gmpy2 import mpq

from exactqn.numbers.rationals import Fractional
from exactqn.numbers.rounding import round_fraction
from exactqn.runtime.errors import InputError
from exactqn.runtime.limits import current_limits, past_limit

Pause: TypeAlias = Callable[[], AbstractContextManager[None]]
# mantissa · 2^exponent. `arb` takes it exactly, and unlike a ball it pickles.
Dyadic: TypeAlias = tuple[int, int]
T = TypeVar("T")

# The length of a bound that is rounded to a short fraction.
KEPT_BITS = 64

_owner = RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with balls of `bits` bits. Other threads wait, and the caller's setting returns."""
    with _owner:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


@contextmanager
def precision_with_pauses(bits: int) -> Iterator[Pause]:
    """Hold a `working_precision`, but let go of it for long work without balls.

    >>> with precision_with_pauses(100) as pause:
    ...     with pause():
    ...         pass  # Other threads have their turn.
    ...     working_bits()
    100
    """

    @contextmanager
    def pause() -> Iterator[None]:
        held.close()
        try:
            yield
        finally:
            held.enter_context(working_precision(bits))

    with ExitStack() as held:
        held.enter_context(working_precision(bits))
        yield pause


def working_bits() -> int:
    """Return the precision of the enclosing `working_precision`."""
    return int(ctx.prec)


def doubling_precision(attempt: Callable[[], T | None], bits: int, attempts: int) -> T | None:
    """Return the first answer of `attempt` at `bits` bits, twice as many, and so on (Ziv, 1991)."""
    for doubling in range(attempts):
        with working_precision(bits << doubling):
            if (answer := attempt()) is not None:
                return answer
    return None


def ball(value: Fractional) -> arb:
    """Return a ball around a rational, at the working precision."""
    # Through an `fmpq` it would take a gcd, which for a long fraction costs far more.
    return arb(int(value.numerator)) / int(value.denominator)


def dyadic_of_middle(value: arb) -> Dyadic:
    """Return the midpoint of a finite ball, exactly."""
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa), int(exponent)


def middle_of(value: arb) -> mpq:
    """Return the midpoint of a finite ball as a fraction."""
    mantissa, exponent = dyadic_of_middle(value)
    return mantissa * mpq(2) ** exponent


def checked_middle(value: arb) -> mpq:
    """Return `middle_of` a ball from a user's input, unless it is past the limit of digits."""
    mantissa, exponent = dyadic_of_middle(value)
    if abs(exponent + mantissa.bit_length()) > 4 * current_limits().digits:
        raise past_limit("digits", f"the value has more than {current_limits().digits:,.0f} digits")
    return middle_of(value)


def middle_text(value: arb, digits: int = 6) -> str:
    """Write the midpoint of a ball for a message, without trailing zeros."""
    return round_fraction(checked_middle(value), digits)._replace(is_exact=True).text()


def upper_end(value: arb) -> mpq:
    """Return a rational of the working precision that no point of the ball exceeds."""
    return middle_of(value.upper())


def rounded_up(value: arb) -> mpq:
    """Return a rational of `KEPT_BITS` bits that no point of the ball exceeds."""
    with working_precision(KEPT_BITS):
        return upper_end(value)


def rounded_down(value: arb) -> mpq:
    """Return a rational of `KEPT_BITS` bits that exceeds no point of the ball."""
    with working_precision(KEPT_BITS):
        return middle_of(value.lower())


def to_digits(enclose: Callable[[], arb], digits: int) -> mpq:
    """Return a fraction that shares `digits` digits with the value that `enclose` holds.

    A value that 64 times the precision cannot tell from 0 is taken as 0, so this proves nothing.
    """
    bits, first = 4 * digits, 4 * digits + 64

    def attempt() -> mpq | None:
        if not (value := enclose()).is_finite():
            return None
        if value.rel_accuracy_bits() >= bits:
            return checked_middle(value)
        is_last = working_bits() == first << 6
        return mpq(0) if is_last and value.contains(0) and value.rad() < arb(2) ** -bits else None

    if (fraction := doubling_precision(attempt, first, 7)) is None:
        raise InputError("the expression has no finite value")
    return fraction
