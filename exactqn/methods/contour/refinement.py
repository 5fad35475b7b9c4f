"""Repeat either form, on finer grids or with more bits, until it proves the digits (Ziv, 1991).

The term at fault is tightened at most 11 times, while `Cost.is_affordable_after` the first attempt.
What the sparse form still lacks, the dense one tries on the same terms. After that, the wider
enclosures are returned.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from exactqn.methods.contour.measures import Enclosures
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run
from exactqn.series.saddle import Saddle

DEFAULT_DIGITS = 15
# A plan holds its constants to all the digits, so more would make even an estimate slow.
_MOST_DIGITS = 10**5
_ATTEMPTS = 12


class AccuracyGoal(NamedTuple):
    """The log of the relative width to reach, and what earlier attempts showed to be needed.

    `log_lacking` is the log of the factor by which the last attempt was too wide, where known.
    """

    log_width: float
    log_margin: float = 0.0
    extra_bits: float = 0.0
    log_lacking: float = math.inf


class PricedPlan(Protocol):
    """The plan of one attempt of either form."""

    @property
    def cost(self) -> Cost: ...
    @property
    def remark(self) -> str: ...


P = TypeVar("P", bound=PricedPlan)
P_co = TypeVar("P_co", bound=PricedPlan, covariant=True)
# An attempt's enclosures, and how to tighten its goal if they lack digits.
AttemptResult: TypeAlias = tuple[Enclosures, Callable[[AccuracyGoal], AccuracyGoal]]
Attempt: TypeAlias = Callable[[ClosedModel, P, Run], AttemptResult]


class FormPlanner(Protocol[P_co]):
    """What finds such a plan for any goal, if there is one."""

    saddle: Saddle

    def plan(self, accuracy: AccuracyGoal) -> P_co | None: ...


class Form(NamedTuple):
    """A planned solve, and a few words on it."""

    cost: Cost
    remark: str
    solve: Callable[[Run], Enclosures]


@np.errstate(all="ignore")
def planned_form(
    new_planner: Callable[[], FormPlanner[P]], attempt: Attempt[P], digits: int
) -> Form | None:
    """Plan the first attempt of a form, or return None if it has no plan for this model."""
    if digits > _MOST_DIGITS:
        raise MethodError(f"the method contour gives at most {_MOST_DIGITS:,} digits")
    try:
        planner = new_planner()
        plan = planner.plan(AccuracyGoal(-digits * math.log(10)))
    except np.linalg.LinAlgError:  # The covariance is singular in doubles.
        return None
    if plan is None:
        return None
    return Form(plan.cost, plan.remark, partial(refined, planner, attempt, plan, digits))


@np.errstate(all="ignore")
def refined(
    planner: FormPlanner[P], attempt: Attempt[P], plan: P, digits: int, run: Run
) -> Enclosures:
    """Return enclosures with `digits` digits, or the best that a sensible cost gives."""
    accuracy, first_cost = AccuracyGoal(-digits * math.log(10)), plan.cost
    best: Enclosures = {}
    for stretch in islice(run.attempts(), _ATTEMPTS):
        found, tightened = attempt(planner.saddle.model, plan, stretch)
        keep_narrower(best, found)
        if all(value.has_digits(digits) for value in best.values()):
            break
        better = planner.plan(accuracy := tightened(accuracy))
        if better is None or not better.cost.is_affordable_after(first_cost):
            break
        plan = better
    run.progress(1)
    return best


def keep_narrower(best: Enclosures, results: Enclosures) -> None:
    """Put into `best` each result that has at least as many digits."""
    for key, found in results.items():
        if key not in best or found.digits >= best[key].digits:
            best[key] = found
