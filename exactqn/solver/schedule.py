"""Plan the solve of a closed model: simplify it, and choose a method for each part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple, Self

from exactqn.methods.integer_size import entry_bits
from exactqn.methods.table import METHODS, Method, method_named
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import InputError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.run import Run
from exactqn.solver.chooser import Choice, cheapest_choice, unit_cost
from exactqn.solver.simplify import Component, Simplified, simplified


class Subproblem(NamedTuple):
    model: ClosedModel
    choice: Choice
    cost: Cost


@dataclass(frozen=True)
class Schedule:
    """A subproblem for each connected part of a model, and the cost of joining their results.

    `whole` is None where the one subproblem is the model as it was given.
    """

    whole: Simplified | None
    subproblems: list[Subproblem]
    joining: Cost

    @property
    def cost(self) -> Cost:
        costs = [subproblem.cost for subproblem in self.subproblems]
        seconds = sum(c.seconds for c in costs) + self.joining.seconds
        return Cost(seconds, max((c.memory for c in costs), default=0) + self.joining.memory)

    @property
    def method(self) -> str:
        """The method of the largest part, or the first of the table where there is no job."""
        largest = max(self.subproblems, key=lambda part: part.cost.seconds, default=None)
        return largest.choice.method.name if largest else next(iter(METHODS))

    def shares(self, run: Run) -> Iterator[tuple[Subproblem, Run]]:
        """Yield each subproblem with a run that reports its share of the progress."""
        ends = list(accumulate(subproblem.cost.seconds for subproblem in self.subproblems))
        for subproblem, start, end in zip(self.subproblems, [0.0, *ends], ends, strict=False):
            yield subproblem, run.part(start / ends[-1], end / ends[-1])


@dataclass(frozen=True)
class Scheduler:
    """The planning and the check of limits, which the exact `Solver` and the `Certifier` share."""

    method: str = "auto"
    run: Run = field(default_factory=Run)

    def __post_init__(self) -> None:
        named = self.named
        if self.run.branching is not None and not (named and named.takes_branching):
            names = " or ".join(m.name for m in METHODS.values() if m.takes_branching)
            raise InputError(f"only the method {names} has a branching factor")
        if named:
            named.check_digits(self.run)

    @property
    def named(self) -> Method | None:
        """The method that the user asked for, if any."""
        return None if self.method == "auto" else method_named(self.method)

    @property
    def named_choice(self) -> Choice | None:
        named = self.named
        return Choice(named, named.certifies and self.run.digits is not None) if named else None

    def with_waiting(self) -> Self:
        """Ask certified choices for the waiting jobs, whose digits a difference would lose."""
        return replace(self, run=replace(self.run, waiting=True)) if self.run.digits else self

    def schedule(self, model: ClosedModel) -> Schedule:
        """Plan a solve. A named method gets the model as it is, unless it `simplifies`."""
        named = self.named_choice
        whole = None if named and not named.method.simplifies else simplified(model)
        parts: list[Component] = whole.parts if whole else [Component([], [], model)]
        runs = self.runs_for([part.model for part in parts])
        subproblems = [
            Subproblem(part.model, named, named.method.cost(part.model, named.own(run)))
            if named
            else Subproblem(part.model, *cheapest_choice(part.model, run))
            for part, run in zip(parts, runs, strict=True)
        ]
        is_exact = self.run.digits is None or (named and not named.is_certified)
        return Schedule(whole, subproblems, unit_cost(model) if is_exact else Cost(0, 0))

    def runs_for(self, parts: Sequence[ClosedModel]) -> list[Run]:
        """Return the run for each of these independent parts."""
        return [self.run] * len(parts)

    def check(self, model: ClosedModel, schedule: Schedule) -> None:
        """Refuse a schedule that passes the limits."""
        if schedule.cost.fits():
            return
        which = "the cheapest method" if self.method == "auto" else "the method"
        work = f"{which}, {schedule.method},"
        if not any(part.choice.is_certified for part in schedule.subproblems):
            work += f" on integers of {magnitude(entry_bits(model)):.3g} bits,"
        advice = "try fewer jobs, classes or stations, or `bounds`"
        if self.run.digits is None:
            advice = f"ask for certified digits (--digits, or digits=), {advice}"
        work = self._tree_remark(schedule) + work
        schedule.cost.check(work, advice if self.method == "auto" else "try the method auto")

    def _tree_remark(self, schedule: Schedule) -> str:
        """Name the width of the dearest part, if that is sparse."""
        dearest = max(schedule.subproblems, key=lambda part: part.cost.rank(), default=None)
        if dearest is None or all(map(all, dearest.model.demands)):
            return ""
        tree = next(method for method in METHODS.values() if method.searches)
        if self.named not in (None, tree):
            return ""
        return f"the best order found has {tree.remark(dearest.model, self.run)}, and "
