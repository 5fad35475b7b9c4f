"""Solve a network as precisely as the verdicts need: exactly, or to more and more digits."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from gmpy2 import mpq

from exactqn.analysis.solution import Solution
from exactqn.analysis.solve import solve_by
from exactqn.model.network import Network
from exactqn.runtime.errors import LimitError, located
from exactqn.runtime.limits import at_most
from exactqn.runtime.run import Progress
from exactqn.solver.certifier import Certifier, TooFewDigits
from exactqn.solver.options import AnySolver, solver_for
from exactqn.verification.judging.judge import UndecidedError, judge
from exactqn.verification.matching import Matched
from exactqn.verification.report import Verification

S = TypeVar("S")
V = TypeVar("V")

EXACT_SECONDS = 3.0
# Enough for a table and for any approximation, and within the reach of the routes in doubles.
_FIRST_DIGITS = 8
# A value that is still undecided then lies on the very edge, which only the exact value settles.
_REFINEMENTS = 3


@dataclass(frozen=True)
class Referee:
    """It solves exactly where that takes at most `exact_seconds`. Errors of values name `file`."""

    tolerance: mpq | None
    exact_seconds: float = EXACT_SECONDS
    progress: Progress | None = None
    file: str | None = None

    def verify(self, network: Network, results: Matched) -> Verification:
        return self.decided(partial(solve_by, network=network), lambda s: self.judge(s, results))

    def judge(self, solution: Solution, results: Matched) -> Verification:
        with located(file=self.file):
            return judge(solution, results, self.tolerance)

    def decided(self, solve: Callable[[AnySolver], S], verdict: Callable[[S], V]) -> V:
        """Return the first `verdict` on a solution that raises no `UndecidedError`."""
        exact = solver_for(progress=self.progress)
        if self.exact_seconds == math.inf:
            return verdict(solve(exact))
        solution = None
        if self.exact_seconds:
            with suppress(LimitError), at_most(self.exact_seconds):
                solution = solve(exact)
        if solution is not None:
            return verdict(solution)
        digits: int | None = _FIRST_DIGITS
        doubt, refinements = "", 0
        while True:
            solver = Certifier("auto", replace(exact.run, digits=digits), keeps_exact=True)
            try:
                return verdict(solve(solver if digits else exact))
            except UndecidedError as undecided:
                assert digits is not None
                doubt = f"{undecided} is undecided at {digits} digits (try a wider tolerance), and "
                more = undecided.digits if undecided.digits > digits else 2 * digits
                digits = more if refinements < _REFINEMENTS else None
                refinements += 1
            except LimitError as refusal:
                if digits and isinstance(refusal, TooFewDigits):
                    raise LimitError(doubt + refusal.told(digits).cause) from None
                refusal.cause = doubt + refusal.cause
                raise
