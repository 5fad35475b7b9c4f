"""Compute the normalizing constant of a network, without its measures."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from exactqn.model.network import Network
from exactqn.numbers.values import reported
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_sum
from exactqn.reduction.digit_refinement import refined
from exactqn.reduction.solving import summed_constant
from exactqn.report.values import Plain, plain
from exactqn.runtime.run import Progress
from exactqn.solver.options import solver_for

if TYPE_CHECKING:
    from concurrent.futures import Executor


def normalizing_constant(
    network: Network,
    method: str = "auto",
    *,
    digits: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    branching: int | None = None,
    progress: Progress | None = None,
) -> Plain:
    """Compute G, the sum of the product form over all states, with the options of `solve`.

    The states of open classes count too, so a delay station that they visit puts e^ρ in G.

    >>> import exactqn as qn
    >>> qn.normalizing_constant(qn.closed([[2], [3]], [2]))
    mpq(19,1)
    """
    solver = solver_for(
        method,
        digits=digits,
        workers=workers,
        executor=executor,
        branching=branching,
        progress=progress,
    )
    terms = closed_sum(terms_of(network))
    attempt = partial(summed_constant, network, terms)
    constant = refined(solver, attempt, (lambda G: [G]) if terms[1:] else None)
    return plain(reported(constant, solver.run.digits))
