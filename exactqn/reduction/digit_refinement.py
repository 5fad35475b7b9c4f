"""Reach the wanted digits in every value of a network, where its closed models' terms may cancel.

The closed models are solved again with as many more digits as were lost (Ziv, 1991), and in the
end exactly.

Measures come from positive sums where they can: a response time is Σ Q / X, and not N / X − Z.
Arrival factors, capacities and load-dependent utilizations need differences.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from exactqn.numbers.enclosure import Undecided
from exactqn.numbers.values import Value, fewest_digits
from exactqn.runtime.errors import LimitError
from exactqn.solver.certifier import Certifier, TooFewDigits
from exactqn.solver.options import AnySolver
from exactqn.solver.solver import Solver

T = TypeVar("T")

# With one digit to spare, a quotient of sums of positive values still has the wanted digits.
SPARE_DIGITS = 1
_ATTEMPTS = 5


def refined(
    solver: AnySolver,
    attempt: Callable[[AnySolver], T],
    checked: Callable[[T], Iterable[Value]] | None,
) -> T:
    """Return an attempt whose `checked` values have the solver's digits, and one to spare.

    `checked` is None where nothing cancels, so that the digits of the closed models carry over.
    """
    if not isinstance(solver, Certifier):
        return attempt(solver)
    needed, most = solver.digits + SPARE_DIGITS, 0
    digits, cause = first_digits(solver, checked is not None), "its terms cancel"
    for _ in range(_ATTEMPTS):
        try:
            result = attempt(solver.with_digits(digits))
            found = needed if checked is None else fewest_digits(checked(result), needed)
        except (ZeroDivisionError, Undecided):  # from an enclosure that is still too wide
            found = 0
        except TooFewDigits as error:
            raise _too_few(solver, most or needed - error.lacking, error.cause) from None
        if found == needed:
            return result
        most = max(most, found)
        digits += needed - found + 1 if found else digits + 8
    if solver.named is None or solver.named.result == "exact":
        try:
            return attempt(Solver(solver.method, replace(solver.run, digits=None)))
        except LimitError as refusal:
            cause += f", and exactly {refusal.cause}"
    else:
        cause += "; try the method auto"
    raise _too_few(solver, most, cause)


def reported_digits(solver: AnySolver, is_exact: bool) -> int | None:
    """Return the digits of the enclosures that a user gets, or None for exact values."""
    keeps_exact = isinstance(solver, Certifier) and solver.keeps_exact
    return None if keeps_exact and is_exact else solver.run.digits


def first_digits(solver: Certifier, may_cancel: bool) -> int:
    """Return the digits that the closed models get at first."""
    return solver.digits + SPARE_DIGITS + may_cancel


def _too_few(solver: Certifier, reached: int, cause: str) -> LimitError:
    most = min(reached - SPARE_DIGITS, solver.digits - 1)
    return TooFewDigits.of(cause, solver.digits - max(most, 0)).told(solver.digits)
