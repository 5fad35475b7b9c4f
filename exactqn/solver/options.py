"""Make the solver that the options of a public function ask for."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

from exactqn.numbers.decimals import checked_digits
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import located
from exactqn.runtime.run import Progress, Run
from exactqn.solver.certifier import Certifier
from exactqn.solver.solver import Solver

if TYPE_CHECKING:
    from concurrent.futures import Executor

AnySolver: TypeAlias = Solver | Certifier


def solver_for(
    method: str = "auto",
    *,
    digits: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    branching: int | None = None,
    progress: Progress | None = None,
) -> AnySolver:
    """Check the options of `solve`, and make the solver that follows them."""
    with located("workers"):
        workers = whole(workers, 1)
    with located("branching"):
        branching = None if branching is None else whole(branching, 1)
    digits = None if digits is None else checked_digits(digits)
    run = Run(progress or Run.progress, workers, executor, branching, digits=digits)
    return Solver(method, run) if digits is None else Certifier(method, run)
