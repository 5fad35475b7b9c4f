"""Solve each closed model that an analysis needs, after checking their total cost."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE, SOURCE
from exactqn.numbers.values import Proven, Value, times, total
from exactqn.reduction.closed_terms import ClosedTerm
from exactqn.runtime.errors import LimitError, MethodError, SingularError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run
from exactqn.solver.certifier import Certifier
from exactqn.solver.options import AnySolver
from exactqn.solver.schedule import Schedule

T = TypeVar("T")
# The name of the method that ran, and its result.
Solved: TypeAlias = tuple[str, Means[Proven]]
# What is asked of a closed model, with its schedule if one is made already.
_Question: TypeAlias = Callable[[AnySolver, ClosedModel, Schedule | None], T]

_OPEN_METHOD = "open-sums"
_SAMPLE = 24


def means_of(solver: AnySolver, model: ClosedModel, schedule: Schedule | None) -> Solved:
    """Call `Solver.means`, also for what is left of a network whose classes are all summed out."""
    if model.classes:
        return solver.means(model, schedule)
    solver.run.progress(1)
    return _OPEN_METHOD, Means(mpq(1), (), ((),) * model.queues)


def constant_of(solver: AnySolver, model: ClosedModel, schedule: Schedule | None) -> Proven:
    if model.classes:
        return solver.constant(model, schedule)
    solver.run.progress(1)
    return mpq(1)


def term_values(network: Network, terms: Sequence[ClosedTerm], solver: AnySolver) -> list[Value]:
    """Compute what each term adds to G: its factor times the constant of its model."""
    constants = solve_all(network, terms, solver, constant_of)
    return [times(term.factor, G) for term, G in zip(terms, constants, strict=True)]


def summed_constant(network: Network, terms: Sequence[ClosedTerm], solver: AnySolver) -> Value:
    return total(term_values(network, terms, solver))


def solve_all(
    network: Network, terms: Sequence[ClosedTerm], solver: AnySolver, solve: _Question[T]
) -> list[T]:
    """Call `solve` on the model of each term, once the cost of them all is checked."""
    made = check_cost(network, terms, solver) if terms[1:] else {}
    if solver.named:  # The schedule of an auxiliary model may be that of another method.
        made = {i: schedule for i, schedule in made.items() if not terms[i].is_auxiliary}
    return [
        _solve_one(network, term, for_step(solver, i, len(terms)), solve, made.get(i))
        for i, term in enumerate(terms)
    ]


def for_step(solver: AnySolver, step: int, steps: int) -> AnySolver:
    """Return a solver that reports its progress as that of one among so many equal steps."""
    if steps == 1:
        return solver
    return replace(solver, run=solver.run.part(step / steps, (step + 1) / steps))


def without_progress(solver: AnySolver) -> AnySolver:
    return replace(solver, run=Run(digits=solver.run.digits))


def check_cost(
    network: Network, terms: Sequence[ClosedTerm], solver: AnySolver, repeats: int = 1
) -> dict[int, Schedule]:
    """Refuse `repeats` solves of each term past a limit, or return the schedules that it took."""
    cost, sample = _estimate(network, terms, solver, repeats)
    try:
        cost.check(f"solving {len(terms) * repeats:,} closed models")
    except LimitError as refusal:
        if not isinstance(solver, Certifier):
            raise
        fewer = solver.refused(refusal, lambda own: _estimate(network, terms, own, repeats)[0])
        raise fewer from None
    return sample


def total_cost(network: Network, terms: Sequence[ClosedTerm], solver: AnySolver) -> Cost:
    return _estimate(network, terms, solver, 1)[0]


def schedules(
    network: Network, terms: Sequence[ClosedTerm], solver: AnySolver, stride: int = 1
) -> dict[int, Schedule]:
    """Plan every `stride`-th term that has closed classes. The keys are their positions."""
    return {
        i: _solve_one(network, terms[i], solver, lambda own, model, _: own.schedule(model), None)
        for i in range(0, len(terms), stride)
        if terms[i].model.classes
    }


def _estimate(
    network: Network, terms: Sequence[ClosedTerm], solver: AnySolver, repeats: int
) -> tuple[Cost, dict[int, Schedule]]:
    """Add up the costs, judging a long list by a sample."""
    stride = 1 + len(terms) // _SAMPLE
    sample = schedules(network, terms, solver, stride)
    costs = [schedule.cost for schedule in sample.values()]
    seconds = sum(cost.seconds for cost in costs) * (len(terms) / len(terms[::stride]))
    return Cost(repeats * seconds, max((cost.memory for cost in costs), default=0)), sample


def _solve_one(
    network: Network,
    term: ClosedTerm,
    solver: AnySolver,
    solve: _Question[T],
    schedule: Schedule | None,
) -> T:
    """Solve one term. An auxiliary model that the chosen method cannot take goes to `auto`."""
    try:
        return solve(solver, term.model, schedule)
    except MethodError as error:
        if not (term.is_auxiliary and solver.named):
            if isinstance(error, SingularError):
                _raise_with_names(network, term, error)
            raise
    automatic = replace(solver, method="auto", run=replace(solver.run, branching=None))
    return solve(automatic, term.model, None)


def _raise_with_names(network: Network, term: ClosedTerm, error: SingularError) -> None:
    """Name the stations and classes of a singular step, if the error tells which they are."""
    from exactqn.methods.mom.singular import SingularStep

    if isinstance(error, SingularStep):
        names = network.station_names
        stations = [SOURCE if k == OUTSIDE else names[k] for k in term.stations]
        chains = [network.class_names[own.classes[0]] for own in term.source.closed_workloads]
        raise error.named(stations, chains) from None
