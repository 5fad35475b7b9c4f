"""Where a command prints decimals, reach the digits of the exact solve by the cheapest route.

An enclosure that lies across a rounding boundary is tightened once. If it still does, the model is
solved exactly where that is cheap, and else that value is printed with one digit more.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from exactqn.cli.options import Option
from exactqn.cli.output import is_table, shown_digits
from exactqn.cli.progress import progress_bar
from exactqn.methods.table import METHODS
from exactqn.numbers.enclosure import Enclosure
from exactqn.report.result import Result, leaves_of
from exactqn.runtime.errors import LimitError
from exactqn.runtime.limits import at_most, current_limits
from exactqn.runtime.prices import price
from exactqn.solver.certifier import Certifier, TooFewDigits
from exactqn.solver.options import AnySolver, solver_for
from exactqn.solver.solver import Solver

R = TypeVar("R", bound=Result)

# Digits beyond those that are printed: at first, and to tighten.
_GUARD_DIGITS, _TIGHTER_DIGITS = 1, 4
# The estimated seconds of a model that is small, since it is solved before a certified method has
# loaded; of an exact solve that is cheap; and of the longest tightening.
_SMALL_SECONDS = price(numpy_start=3)
_CHEAP_SECONDS, _TIGHTENING_SECONDS = 2.0, 60.0
_UNSETTLED = "a value lies beside a rounding boundary, and the limits allow no narrower enclosure"


def asked_digits(method: str = "auto") -> int | None:
    """Return the digits that the running command asks of a method, or None if it stays exact."""
    digits, named = shown_digits(), METHODS.get(method)
    if digits is None or (named and named.result != "certified"):
        return None
    return digits + _GUARD_DIGITS


def as_printed(compute: Callable[[AnySolver], R], method: str = "auto", **options: Option) -> R:
    """Compute a result to the digits that the running command prints, with a progress bar."""
    with progress_bar("Solving") as progress:
        solver = solver_for(method, digits=asked_digits(method), progress=progress, **options)
        return _certified(solver, compute) if isinstance(solver, Certifier) else compute(solver)


def _certified(solver: Certifier, compute: Callable[[AnySolver], R]) -> R:
    digits, solver = solver.digits - _GUARD_DIGITS, replace(solver, keeps_exact=True)

    def exactly(seconds: float) -> R | None:
        if not solver.named:
            with suppress(LimitError), at_most(seconds):
                return compute(Solver(run=replace(solver.run, digits=None)))
        return None

    if (exact := exactly(_SMALL_SECONDS)) is not None:
        return exact
    try:
        result = compute(solver)
    except LimitError:  # It may do without the guard, or else says how many digits it could reach.
        result = compute(solver.with_digits(digits))
    if not all(value.rounded(digits) for value in _enclosures(result)):
        with suppress(LimitError), at_most(_TIGHTENING_SECONDS):
            result = compute(solver.with_digits(digits + _TIGHTER_DIGITS))
    unsettled = [value for value in _enclosures(result) if not _is_settled(value, digits)]
    if unsettled and (exact := exactly(_CHEAP_SECONDS)) is not None:
        return exact
    if not all(value.rounded(digits) or value.rounded(digits + 1) for value in unsettled):
        raise TooFewDigits.of(_UNSETTLED, 1).told(digits)
    return result


def is_small(exact_seconds: Callable[[], float]) -> bool:
    """Tell whether a model is solved exactly at once. The limit also ends a long estimate."""
    with suppress(LimitError), at_most(_SMALL_SECONDS):
        return exact_seconds() <= current_limits().seconds
    return False


def _enclosures(result: Result) -> Iterator[Enclosure]:
    if not getattr(result, "certified", False):
        return iter(())
    tables = result._tables() if is_table() else [result._records()]
    values = leaves_of([[table.rows for table in tables], None if is_table() else result._data()])
    return (value for value in values if isinstance(value, Enclosure) and not value.is_exact)


def _is_settled(value: Enclosure, digits: int) -> bool:
    """Tell whether it holds no rounding boundary, nor a decimal that prints with fewer digits."""
    return bool(value.rounded(digits) and value.rounded(digits, "down", correctly=True))
