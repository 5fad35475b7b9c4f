"""Derivatives of G by a demand, as sums of the constants of other networks.

The derivative of a state's weight by D_kr is the weight of the other jobs, as one job of class r
at station k sees them. Repeating it gives the factorial moments of the queue lengths.
"""

from collections.abc import Sequence
from dataclasses import replace

from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.reduction.mixed_means import Averages
from exactqn.reduction.mixed_model import Terms
from exactqn.reduction.required_models import Reduction, Request
from exactqn.reduction.solving import check_cost, means_of, solve_all
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price
from exactqn.solver.options import AnySolver


def derivative(terms: Terms, k: int, r: int) -> Terms:
    """Return the terms of ∂G / ∂D_kr. After an earlier one, station k may be several queues."""
    seen = []
    for coefficient, model in terms:
        if (fewer := model.without_job(r)) is None:
            continue
        for q, queue in enumerate(model.queues):
            if queue.station == k:
                factor, view = fewer.seen_by(q, r)
                factor *= queue.copies * model.workload_of(r).arrival_factor
                seen.append((coefficient * factor, view))
    return seen


def check_pairs(network: Network, terms: Terms, places: int, solver: AnySolver, work: str) -> None:
    """Refuse a solve for each of so many places, and a value for each pair, past a limit."""
    check_cost(network, Reduction(network, terms, utilization=False).requests, solver, places + 1)
    values = len(terms) * places**2
    Cost(price(mean_value=7.5 * values), 600 * values).check(work, "use fewer classes or stations")


def averages_of(network: Network, sums: Sequence[Terms], solver: AnySolver) -> list[Averages]:
    """Solve each sum. Only the first is the user's own model, and equal models are solved once."""
    reductions = [Reduction(network, terms, utilization=False) for terms in sums]
    requests: dict[ClosedModel, Request] = {}
    for reduction in reductions:
        for request in reduction.requests:
            own = request if reduction is reductions[0] else replace(request, is_auxiliary=True)
            requests.setdefault(request.term.model, own)
    results = solve_all(network, list(requests.values()), solver, means_of)
    solved = {model: means for model, (_, means) in zip(requests, results, strict=True)}
    return [
        Averages(reduction, [solved[r.term.model] for r in reduction.requests])
        for reduction in reductions
    ]
