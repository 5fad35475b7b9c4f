"""`auto`: the method with the least estimated time among those that fit in memory.

The minor basis wins with many jobs; MVA, LBANC and convolution with many queues and few jobs;
RECAL with many classes and few queues; Koenigsberg with one class; lld with many pools; the tree
in a sparse network. With digits the certified methods compete too. The choice depends on the
model, the options and the installed extras alone.
"""

from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from exactqn.methods.estimates import product_seconds
from exactqn.methods.scaling import scaling_factors
from exactqn.methods.table import METHODS, Method
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, current_limits, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import WORTH_AN_EXECUTOR, Run
from exactqn.series.numerators import fixed_rate_part

# Below so many seconds, asking the other methods for their estimates costs more than it could save.
_NOT_WORTH_COMPARING = 0.0005
# A model with up to so many demands may be that quick, and so is first offered to an exact method.
_FEW_DEMANDS = 40
# With more classes the lattice is out of reach, and the other estimates are slow.
_MANY_CLASSES = 24


class Choice(NamedTuple):
    """A method, and whether it is to give enclosures or exact values."""

    method: Method
    is_certified: bool = False

    def own(self, run: Run) -> Run:
        """Return the run that the method gets: without digits, if the choice is exact."""
        return run if self.is_certified or run.digits is None else replace(run, digits=None)


class Candidate(NamedTuple):
    """A choice with its estimate, or the reason why it does not apply."""

    choice: Choice
    cost: Cost | None
    reason: str = ""


def automatic_choices(run: Run) -> list[Choice]:
    """List the choices that `auto` has, in the order in which it asks them."""
    methods = [method for method in METHODS.values() if method.auto]
    exact = [Choice(method) for method in methods if method.result == "exact"]
    if run.digits is None:
        return exact
    certified = [Choice(method, True) for method in methods if method.certifies]
    # A search comes last, since it may stop early once it knows its rivals.
    return sorted([*certified, *exact], key=lambda choice: choice.method.searches)


def candidate(choice: Choice, model: ClosedModel, run: Run, rival: Cost | None = None) -> Candidate:
    seconds = min(current_limits().seconds, rival.seconds if rival and rival.fits() else 1e300)
    try:
        return Candidate(choice, choice.method.cost(model, choice.own(run), seconds))
    except MethodError as refusal:
        return Candidate(choice, None, refusal.cause)


def cheapest_choice(
    model: ClosedModel, run: Run, tried: Container[Choice] = ()
) -> tuple[Choice, Cost]:
    """Take the cheapest choice that is not `tried`. Some exact one takes every model."""
    best: tuple[Choice, Cost] | None = None
    choices, units = automatic_choices(run), None
    if run.digits is not None and model.queues * model.classes <= _FEW_DEMANDS:
        first = next(choice for choice in choices if not choice.is_certified)
        choices.sort(key=lambda choice: choice != first)
    has_many_classes = model.classes > _MANY_CLASSES
    if has_many_classes and not tried and (quick := _quick_search(model, run, choices)):
        return quick
    for choice in choices:
        if choice in tried or not choice.method.competes_on(model):
            continue
        if not is_worth_asking(choice, model, run, best):
            continue
        if cost := candidate(choice, model, run, best and best[1]).cost:
            if run.digits is not None and not choice.is_certified:
                units = units or unit_cost(model)
                cost = Cost(cost.seconds + units.seconds, cost.memory + units.memory)
            if best is None and _is_good_enough(choice.method, cost, run):
                return choice, cost
            if best is None or cost.rank() < best[1].rank():
                best = choice, cost
    assert best is not None
    return best


def _quick_search(
    model: ClosedModel, run: Run, choices: Sequence[Choice]
) -> tuple[Choice, Cost] | None:
    """Choose the tree search, if it solves the model sooner than the others are priced."""
    plans = [choice.method.least_seconds(model) for choice in choices if choice.method.plans]
    asking = Cost(min([*plans, _asking_exact_methods(model)]), 0)
    for choice in (choice for choice in choices if choice.is_certified and choice.method.searches):
        if (cost := candidate(choice, model, run, asking).cost) and cost.rank() < asking.rank():
            return choice, cost
    return None


def _asking_exact_methods(model: ClosedModel) -> float:
    """Estimate a few times what the exact methods' estimates take together."""
    return price(scheduled_solve=3, mean_value=25 * model.queues * model.classes)


def unit_cost(model: ClosedModel) -> Cost:
    """Estimate the cost of undoing, in an exact G, the scaling and the merging of classes."""
    factors = scaling_factors(fixed_rate_part(model))
    labels = (model.classes - 1).bit_length()
    bits = sum(
        magnitude(jobs) * ((factor.numerator * factor.denominator - 1).bit_length() + labels)
        for jobs, factor in zip(model.population, factors, strict=True)
    )
    return Cost(3 * product_seconds(bits, bits), bits)


def is_worth_asking(
    choice: Choice, model: ClosedModel, run: Run, best: tuple[Choice, Cost] | None
) -> bool:
    """Tell whether a choice's estimate could save more than it costs."""
    if best is None or not best[1].fits():
        return True
    method, seconds = choice.method, best[1].seconds
    if method.searches:
        visits = sum(map(bool, chain(*model.demands)))
        if visits == model.queues * model.classes and model.classes <= model.queues:
            return False  # Its order would be that of convolution.
        # An exact solve may not have loaded NumPy, which its tables need.
        return seconds > price(tree_node=200 + 10 * visits, numpy_start=not choice.is_certified)
    if choice.is_certified:
        return seconds > method.least_seconds(model)
    return not best[0].is_certified or seconds > _asking_exact_methods(model)


def _is_good_enough(method: Method, cost: Cost, run: Run) -> bool:
    """Tell whether the first choice is so quick that no other needs an estimate."""
    uses_executor = run.executor is not None and method.takes_executor
    enough = WORTH_AN_EXECUTOR if uses_executor and run.digits is None else _NOT_WORTH_COMPARING
    return cost.fits() and cost.seconds < enough
