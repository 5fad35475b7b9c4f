"""Tree convolution (Lam and Lien, 1983), in an order that takes out classes and stations alike.

G is one coefficient of a product of small polynomials, one for each class, station and demand.
A variable is taken out once all its polynomials are multiplied, so the work grows with the most
variables that are open at once, the width, and not with the size of the network. Stations first
is convolution, classes first is RECAL (Conway and Georganas, 1986), and a search finds an order
between them. Every term is positive, so the same tree serves exact and certified results.
"""

from collections.abc import Mapping
from math import inf
from typing import TYPE_CHECKING, TypeAlias

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.quantities import (
    CONSTANT,
    AllMeans,
    ConstantAlone,
    Key,
    Occupancy,
    Question,
    by_queue,
    throughputs,
    with_one_copy_apart,
)
from exactqn.methods.tree_convolution.search import SearchedTree, exact_tree
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact
from exactqn.runtime.limits import Cost, current_limits
from exactqn.runtime.run import Run

if TYPE_CHECKING:
    from exactqn.numbers.enclosure import Enclosure

# Enclosures where the run has `digits`, except for what is 0 by the model's structure.
Value: TypeAlias = "Exact | Enclosure"


def cost(model: ClosedModel, run: Run, rival_seconds: float = inf) -> Cost:
    """Estimate `means`. The search takes a small share of that, or of a rival's time if less."""
    graph = Graph.of(model)
    return _searched(model, graph, _all_means(model, graph, run), run, rival_seconds)[1]


def width(model: ClosedModel, run: Run) -> int:
    """Return the most classes and stations that are open in one table."""
    graph = Graph.of(model)
    question, limit = _all_means(model, graph, run), current_limits().seconds
    return _searched(model, graph, question, run, limit)[0].root.width


def remark(model: ClosedModel, run: Run) -> str:
    return f"width {width(model, run)}"


def constant(model: ClosedModel, run: Run) -> Value:
    return _values(model, Graph.of(model), ConstantAlone(), run)[CONSTANT]


def means(model: ClosedModel, run: Run) -> Means[Value]:
    graph = Graph.of(model)
    values = _values(model, graph, _all_means(model, graph, run), run)
    lengths, waiting = by_queue(model, values, "length"), None
    if run.waiting:
        rows = enumerate(by_queue(model, values, "waiting"))
        waiting = [row if model.servers_of(k) else None for k, row in rows]
    return Means(values[CONSTANT], throughputs(model, values), lengths, waiting_jobs=waiting)


def occupancy_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    model = with_one_copy_apart(model, k)
    return _searched(model, Graph.of(model), Occupancy(k, r), run)[1]


def occupancy(model: ClosedModel, k: int, r: int | None, run: Run) -> list[Value]:
    """Return P(0), P(1), … at one copy of queue k, up to all the jobs, or all of class r."""
    model = with_one_copy_apart(model, k)
    graph, most = Graph.of(model), model.jobs if r is None else model.population[r]
    visitors = graph.neighbours[graph.classes + k]
    if not (visitors if r is None else r in visitors):
        return [mpq(1), *[mpq(0)] * most]
    values = _values(model, graph, Occupancy(k, r), run)
    return [values.get(Key("probability", jobs=jobs), mpq(0)) for jobs in range(most + 1)]


def _all_means(model: ClosedModel, graph: Graph, run: Run) -> AllMeans:
    return AllMeans.with_waiting(model, graph) if run.waiting else AllMeans()


def _searched(
    model: ClosedModel, graph: Graph, question: Question, run: Run, rival_seconds: float = inf
) -> tuple[SearchedTree, Cost]:
    if run.digits is not None and model.classes:
        from exactqn.methods.tree_convolution.certified import Certified

        return Certified(model, graph, run.digits, question, rival_seconds).first_choice()
    tree = exact_tree(model, graph, rival_seconds)
    return tree, tree.cost(question)


def _values(model: ClosedModel, graph: Graph, question: Question, run: Run) -> Mapping[Key, Value]:
    if not model.classes:
        return {CONSTANT: mpq(1)}
    # These load NumPy, which the estimate for an exact solve does without.
    if run.digits is None:
        from exactqn.methods.tree_convolution.exact import exact_values

        return exact_values(model, exact_tree(model, graph), question, run.progress)
    from exactqn.methods.tree_convolution.certified import Certified

    values = Certified(model, graph, run.digits, question).values(run)
    return {key: value or mpq(0) for key, value in values.items()}
