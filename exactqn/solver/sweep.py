"""Plan every population of one class in one pass, by the methods that can."""

from contextlib import suppress
from typing import NamedTuple

from exactqn.methods.estimates import integer_bits, number_bytes, overhead_seconds
from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.values import P
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.solver.chooser import Choice, automatic_choices
from exactqn.solver.schedule import Schedule, Scheduler
from exactqn.solver.simplify import Delays, plainer_stations, with_delays


class OnePass(NamedTuple):
    """The choice, and the model that it gets, in which the `delays` have become think time."""

    choice: Choice
    model: ClosedModel
    delays: Delays

    def restored(self, means: Means[P]) -> Means[P]:
        return with_delays(means, self.delays)


def populations_up_to(model: ClosedModel, r: int) -> list[tuple[int, ...]]:
    before, after = model.population[:r], model.population[r + 1 :]
    return [(*before, jobs, *after) for jobs in range(model.population[r] + 1)]


def one_pass(solver: Scheduler, model: ClosedModel, r: int, one_solve: Schedule) -> OnePass | None:
    """Plan a sweep of class r within the limits, or return None if separate solves are cheaper."""
    count, named, run = magnitude(model.population[r] + 1), solver.named_choice, solver.run
    # A method that is about the rates reports on them, and so must see them as they are.
    keeps_rates = named is not None and named.method.only_with_rates
    plain, delays = (model, {}) if keeps_rates else plainer_stations(model)

    def with_output(cost: Cost, is_certified: bool) -> Cost:
        values = count * 2 * (model.queues + 1) * model.classes
        if is_certified:
            seconds, each = price(mean_value=values), 4 * number_bytes(4 * (run.digits or 0))
        else:
            seconds, each = count * overhead_seconds(model), number_bytes(integer_bits(model))
        return Cost(cost.seconds + seconds, cost.memory + values * each)

    costs: dict[Choice | None, Cost] = {}
    rivals = (choice for choice in automatic_choices(run) if choice.method.competes_on(plain))
    for choice in [named] if named else rivals:
        if choice.method.sweeps and choice.method.takes_rates_of(plain):
            with suppress(MethodError):
                cost = choice.method.algorithm.sweep_cost(plain, r, choice.own(run))
                costs[choice] = with_output(cost, choice.is_certified)
    if not named or not costs:
        is_certified = any(part.choice.is_certified for part in one_solve.subproblems)
        # An exact solve of fewer jobs is quicker, and a certified one hardly.
        seconds = count * one_solve.cost.seconds / (1 if is_certified else 2)
        cost = Cost(seconds + price(scheduled_solve=count), one_solve.cost.memory)
        costs[None] = with_output(cost, is_certified)
    best, cost = min(costs.items(), key=lambda item: item[1].rank())
    cost.check("this sweep", "try fewer jobs")
    return None if best is None else OnePass(best, plain, delays)
