"""Solve each closed model that an analysis needs, after checking their total cost."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, replace
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE, SOURCE
from exactqn.numbers.values import Proven, Value, times, total
from exactqn.reduction.closed_terms import closed_terms
from exactqn.reduction.mixed_model import Terms
from exactqn.reduction.required_models import Request
from exactqn.runtime.errors import LimitError, MethodError, SingularError
from exactqn.runtime.limits import Cost
from exactqn.solver.certifier import Certifier
from exactqn.solver.options import AnySolver
from exactqn.solver.schedule import Schedule, Scheduler

T = TypeVar("T")
# The name of the method that ran, and its result.
Solved: TypeAlias = tuple[str, Means[Proven]]

OPEN_METHOD = "open-sums"
_SAMPLE = 24


def means_of(solver: AnySolver, model: ClosedModel) -> Solved:
    """Call `Solver.means`, also for what is left of a network whose classes are all summed out."""
    if model.classes:
        return solver.means(model)
    return OPEN_METHOD, Means(mpq(1), (), ((),) * model.queues)


def constant_of(solver: AnySolver, model: ClosedModel) -> Proven:
    return solver.constant(model) if model.classes else mpq(1)


def summands_of(terms: Terms) -> list[tuple[mpq, Request]]:
    """List the closed models in a sum of mixed ones, each with the coefficient of its own."""
    return [(c, Request(model, term)) for c, model in terms for term in closed_terms(model)]


def summed_constant(
    network: Network, summands: Sequence[tuple[mpq, Request]], solver: AnySolver
) -> Value:
    """Compute G of such a sum."""
    constants = solve_all(network, [request for _, request in summands], solver, constant_of)
    pairs = zip(summands, constants, strict=True)
    return total(times(c, request.term.factor, G) for (c, request), G in pairs)


def solve_all(
    network: Network,
    requests: Sequence[Request],
    solver: AnySolver,
    solve: Callable[[AnySolver, ClosedModel], T],
) -> list[T]:
    """Call `solve` on each request, once the cost of them all is checked."""
    count = len(requests)
    if count > 1:
        check_cost(network, requests, solver)
    shares = (
        replace(solver, run=solver.run.part(i / count, (i + 1) / count)) for i in range(count)
    )
    return [_solve_one(network, *pair, solve) for pair in zip(requests, shares, strict=True)]


def check_cost(
    network: Network, requests: Sequence[Request], solver: AnySolver, repeats: int = 1
) -> None:
    """Refuse `repeats` times the requests if they pass a limit."""

    def cost(own: AnySolver) -> Cost:
        seconds, memory = astuple(total_cost(network, requests, own))
        return Cost(repeats * seconds, memory)

    try:
        cost(solver).check(f"solving {len(requests) * repeats:,} closed models")
    except LimitError as refusal:
        if isinstance(solver, Certifier):
            raise solver.refused(refusal, cost) from None
        raise


def total_cost(network: Network, requests: Sequence[Request], solver: AnySolver) -> Cost:
    """Estimate the solves of all requests, judging a long list by a sample."""
    sample = requests[:: 1 + len(requests) // _SAMPLE]
    costs = [schedule.cost for schedule in schedules(network, sample, solver)]
    seconds = sum(cost.seconds for cost in costs) * (len(requests) / len(sample))
    return Cost(seconds, max((cost.memory for cost in costs), default=0))


def schedules(network: Network, requests: Sequence[Request], solver: AnySolver) -> list[Schedule]:
    """List what the solver would do for each request that has closed classes."""
    closed = (request for request in requests if request.term.model.classes)
    return [_solve_one(network, request, solver, Scheduler.schedule) for request in closed]


def _solve_one(
    network: Network,
    request: Request,
    solver: AnySolver,
    solve: Callable[[AnySolver, ClosedModel], T],
) -> T:
    """Solve one request. An auxiliary model that the chosen method cannot take goes to `auto`."""
    try:
        with _naming_singular_steps(network, request):
            return solve(solver, request.term.model)
    except MethodError:
        if not request.is_auxiliary or solver.method == "auto":
            raise
    return solve(
        replace(solver, method="auto", run=replace(solver.run, branching=None)), request.term.model
    )


@contextmanager
def _naming_singular_steps(network: Network, request: Request) -> Iterator[None]:
    try:
        yield
    except SingularError as error:
        from exactqn.methods.mom.singular import SingularStep

        if not isinstance(error, SingularStep):
            raise
        at = (request.source.queues[q].station for q in request.term.queues)
        stations = [SOURCE if k == OUTSIDE else network.station_names[k] for k in at]
        chains = [
            network.class_names[workload.classes[0]] for workload in request.source.closed_workloads
        ]
        raise error.named(stations, chains) from None
