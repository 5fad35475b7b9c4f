"""`auto`: the route with the least estimated time among those that fit in memory.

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
from exactqn.methods.scaling import scaled_to_integers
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


class Route(NamedTuple):
    """A method, and whether it is to give enclosures or exact values."""

    method: Method
    is_certified: bool = False

    def own(self, run: Run) -> Run:
        """Return the run that the method gets: without digits, if the route is exact."""
        return run if self.is_certified or run.digits is None else replace(run, digits=None)


class Candidate(NamedTuple):
    """A route with its estimate, or the reason why it does not apply."""

    route: Route
    cost: Cost | None
    reason: str = ""


def automatic_routes(run: Run) -> list[Route]:
    """List the routes that `auto` may choose, in the order in which it asks them."""
    methods = [method for method in METHODS.values() if method.auto]
    exact = [Route(method) for method in methods if method.result == "exact"]
    if run.digits is None:
        return exact
    certified = [Route(method, True) for method in methods if method.certifies]
    # A search comes last, since it may stop early once it knows its rivals.
    return sorted([*certified, *exact], key=lambda route: route.method.searches)


def candidate(route: Route, model: ClosedModel, run: Run, rival: Cost | None = None) -> Candidate:
    seconds = min(current_limits().seconds, rival.seconds if rival and rival.fits() else 1e300)
    try:
        return Candidate(route, route.method.cost(model, route.own(run), seconds))
    except MethodError as refusal:
        return Candidate(route, None, refusal.cause)


def cheapest_route(
    model: ClosedModel, run: Run, tried: Container[Route] = ()
) -> tuple[Route, Cost]:
    """Choose among the routes that are not `tried`. Some exact one takes every model."""
    best: tuple[Route, Cost] | None = None
    routes, units = automatic_routes(run), None
    if run.digits is not None and model.queues * model.classes <= _FEW_DEMANDS:
        first = next(route for route in routes if not route.is_certified)
        routes.sort(key=lambda route: route != first)
    if model.classes > _MANY_CLASSES and not tried and (quick := _quick_search(model, run, routes)):
        return quick
    for route in routes:
        if route in tried or (route.method.only_with_rates and not any(model.rates)):
            continue
        if not is_worth_asking(route, model, run, best):
            continue
        if cost := candidate(route, model, run, best and best[1]).cost:
            if run.digits is not None and not route.is_certified:
                units = units or unit_cost(model)
                cost = Cost(cost.seconds + units.seconds, cost.memory + units.memory)
            if best is None and _is_good_enough(route.method, cost, run):
                return route, cost
            if best is None or cost.rank() < best[1].rank():
                best = route, cost
    assert best is not None
    return best


def _quick_search(
    model: ClosedModel, run: Run, routes: Sequence[Route]
) -> tuple[Route, Cost] | None:
    """Return a route by tree search, if it solves the model sooner than the others are priced."""
    plans = [route.method.least_seconds(model) for route in routes if route.method.plans]
    asking = Cost(min([*plans, _asking_exact_methods(model)]), 0)
    for route in (route for route in routes if route.is_certified and route.method.searches):
        if (cost := candidate(route, model, run, asking).cost) and cost.rank() < asking.rank():
            return route, cost
    return None


def _asking_exact_methods(model: ClosedModel) -> float:
    """Estimate a few times what the exact methods' estimates take together."""
    return price(scheduled_solve=3, mean_value=25 * model.queues * model.classes)


def unit_cost(model: ClosedModel) -> Cost:
    """Estimate the cost of undoing, in an exact G, the scaling and the merging of classes."""
    _, factors = scaled_to_integers(fixed_rate_part(model))
    labels = (model.classes - 1).bit_length()
    bits = sum(
        magnitude(jobs) * ((factor.numerator * factor.denominator - 1).bit_length() + labels)
        for jobs, factor in zip(model.population, factors, strict=True)
    )
    return Cost(3 * product_seconds(bits, bits), bits)


def is_worth_asking(
    route: Route, model: ClosedModel, run: Run, best: tuple[Route, Cost] | None
) -> bool:
    """Tell whether a route's estimate could save more than it costs."""
    if best is None or not best[1].fits():
        return True
    method, seconds = route.method, best[1].seconds
    if method.searches:
        visits = sum(map(bool, chain(*model.demands)))
        if visits == model.queues * model.classes and model.classes <= model.queues:
            return False  # Its order would be that of convolution.
        # An exact solve may not have loaded NumPy, which its tables need.
        return seconds > price(tree_node=200 + 10 * visits, numpy_start=not route.is_certified)
    if route.is_certified:
        return seconds > method.least_seconds(model)
    return not best[0].is_certified or seconds > _asking_exact_methods(model)


def _is_good_enough(method: Method, cost: Cost, run: Run) -> bool:
    """Tell whether the first route is so quick that no other needs an estimate."""
    uses_executor = run.executor is not None and method.takes_executor
    enough = WORTH_AN_EXECUTOR if uses_executor and run.digits is None else _NOT_WORTH_COMPARING
    return cost.fits() and cost.seconds < enough
