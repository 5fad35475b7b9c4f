"""Write the derivatives of G by a demand as sums of the constants of other networks.

The derivative of a state's weight by D_kr is the weight of the other jobs, as one job of class r
at station k sees them. Repeating it gives the factorial moments of the queue lengths
(Heffes, 1982).
"""

from collections.abc import Sequence
from typing import TypeAlias

from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import ClosedTerm
from exactqn.reduction.mixed_means import MixedMeans, mixed_means
from exactqn.reduction.mixed_model import Terms
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import check_cost, means_of, solve_all
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price
from exactqn.solver.options import AnySolver

# A station and a class.
Cell: TypeAlias = tuple[int, int]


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


class TaggedViews:
    """A network, and the same as a tagged job sees it from each of the cells where one can be.

    A solve for each cell and a value for each pair are refused, as `work`, if they pass a limit.
    """

    def __init__(
        self, network: Network, cells: Sequence[Cell], solver: AnySolver, work: str
    ) -> None:
        terms = terms_of(network)
        self._network, self._own = network, Reduction(network, terms)
        check_cost(network, self._own.required, solver, len(cells) + 1)
        values = len(terms) * len(cells) ** 2
        cost = Cost(price(mean_value=7.5 * values), 600 * values)
        cost.check(work, "use fewer classes or stations")
        seen = {cell: derivative(terms, *cell) for cell in cells}
        self._views = {cell: Reduction(network, own) for cell, own in seen.items() if own}

    def solved(self, solver: AnySolver) -> tuple[MixedMeans, dict[Cell, MixedMeans]]:
        """Return the means of the network and of each view. Equal models are solved once."""
        terms: dict[ClosedModel, ClosedTerm] = {term.model: term for term in self._own.required}
        for term in (term for view in self._views.values() for term in view.required):
            terms.setdefault(term.model, term._replace(is_auxiliary=True))
        results = solve_all(self._network, list(terms.values()), solver, means_of)
        solved = dict(zip(terms, results, strict=True))

        def means(reduction: Reduction) -> MixedMeans:
            return mixed_means(reduction, [solved[term.model] for term in reduction.required])

        return means(self._own), {cell: means(view) for cell, view in self._views.items()}
