"""Choose and run a method for the distribution of the number of jobs at one copy of a queue."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.methods.estimates import integer_bits, number_bytes
from exactqn.methods.observed_copy import counted_jobs
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.values import P
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.solver.chooser import Choice, automatic_choices, is_worth_asking
from exactqn.solver.simplify import independent_parts, plainer_stations

_WORK = "this distribution", "try fewer jobs"


class Observed(NamedTuple):
    """Queue k of a connected model, and the class whose jobs count, or None for all."""

    model: ClosedModel
    k: int
    r: int | None


def distribution(
    model: ClosedModel,
    k: int,
    r: int | None,
    run: Run,
    solve: Callable[[Choice, Observed], Sequence[P]],
) -> list[P]:
    """List P(0), P(1), … up to all the jobs, or all those of class r.

    The choices are taken in order of cost, until `solve` gives a list that is not empty.
    """
    count: int = 1 + counted_jobs(model, r)
    bits = integer_bits(model) if run.digits is None else 16 * run.digits
    values = magnitude(count)
    Cost(price(mean_value=values / 4), values * number_bytes(bits)).check(*_WORK)
    observed = _observed(model, k, r)
    if observed is None:
        return [mpq(1), *[mpq(0)] * (count - 1)]
    for choice, cost in _choices(observed, run):
        cost.check(*_WORK)
        found: Sequence[P] = solve(choice, observed)
        if found:
            listed: list[P] = list(found[:count])
            return listed + [mpq(0)] * (count - len(found))
    raise AssertionError("an exact choice gives a result")


def least_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    observed = _observed(model, k, r)
    return _choices(observed, run)[0][1] if observed else Cost(0, 0)


def _observed(model: ClosedModel, k: int, r: int | None) -> Observed | None:
    """Find the independent part that holds queue k, or None if the counted jobs never visit it."""
    for part in independent_parts(plainer_stations(model, keep=k)[0]):
        if k in part.queues and (r is None or (r in part.classes and model.demands[k][r])):
            own = part.queues.index(k)
            is_all = r is None or sum(map(bool, part.model.demands[own])) == 1
            return Observed(part.model, own, None if r is None or is_all else part.classes.index(r))
    return None


def _choices(observed: Observed, run: Run) -> list[tuple[Choice, Cost]]:
    costs: dict[Choice, Cost] = {}
    jobs = magnitude(observed.model.reachable_jobs(observed.k))
    for choice in automatic_choices(run):
        method = choice.method
        if not method.distributions or not method.takes_rates_of(observed.model):
            continue
        best = min(costs.items(), key=lambda item: item[1].rank(), default=None)
        rival = best[1].seconds if best and best[1].fits() else inf
        if rival < jobs * method.least_seconds(observed.model):  # It plans each number of jobs.
            continue
        if not method.searches or is_worth_asking(choice, observed.model, run, best):
            with suppress(MethodError):
                costs[choice] = method.distributing.occupancy_cost(*observed, choice.own(run))
    return sorted(costs.items(), key=lambda item: item[1].rank())
