"""Solve a network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exactqn.analysis.solution import Solution, solution_of
from exactqn.model.network import Network
from exactqn.reduction.measures import measures_of
from exactqn.runtime.run import Progress
from exactqn.solver.options import AnySolver, solver_for

if TYPE_CHECKING:
    from concurrent.futures import Executor


def solve(
    network: Network,
    method: str = "auto",
    *,
    digits: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    branching: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Compute G and every mean measure: exactly, or with `digits` as enclosures.

    An `Enclosure` is proven to hold the value, and has a relative width of at most 10^−digits.
    `workers` local processes, or an `executor`, share the work of large models. `branching` is
    the B of `multi-branched`. `progress` is called with the share done, from 0 to 1.

    A process that may have no children, such as a worker of a `multiprocessing.Pool`, does the work
    itself. An `executor` is used even for a small model, unless primes would be far slower than the
    plain recursion.

    At a load-dependent station, the utilization takes one more solve, and so does an open class
    that meets closed ones there. Where `method` does not apply to such a solve, `auto` does it. An
    open class at an Ethernet, or at a delay with `heffes`, takes a few solves for each closed job
    that can be there, and many more if the station has copies.

    >>> import exactqn as qn
    >>> solution = qn.solve(qn.closed([[2], [3]], [2]))
    >>> solution.G, solution.throughput["c1"], solution.queue_length["q2", "c1"]
    (mpq(19,1), mpq(5,19), mpq(24,19))
    """
    solver = solver_for(
        method,
        digits=digits,
        workers=workers,
        executor=executor,
        branching=branching,
        progress=progress,
    )
    return solve_by(solver, network)


def solve_by(solver: AnySolver, network: Network) -> Solution:
    """Do what `solve` does, with a solver that is made already."""
    return solution_of(measures_of(solver, network))
