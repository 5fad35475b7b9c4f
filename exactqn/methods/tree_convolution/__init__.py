"""Tree convolution (Lam and Lien, 1983), in an order that takes out classes and stations alike.

G is one coefficient of a product of small polynomials, one for each class, station and demand.
A variable is taken out once all its polynomials are multiplied, so the work grows with the most
variables that are open at once, the width, and not with the size of the network. Stations first
is convolution, classes first is RECAL (Conway and Georganas, 1986), and a search finds an order
between them. Every term is positive, so the same tree serves exact and certified results.

    graph, vertex_series            the vertices and edges, and their polynomials
    tree, estimate                  the search for a tree, and the prices that guide it
    outputs, evaluation             what is asked for, and the passes up and down the tree
    exact, certified, tilts         those passes in whole numbers; in doubles or balls
    tables, products, product_plans the tables of the nodes, and how two are multiplied
    object_tables, float_tables     the three arithmetics of those tables

docs/mathematics/sparse.md has the derivation.
"""

from collections.abc import Mapping
from math import inf

from gmpy2 import mpq

from exactqn.methods.means import CONSTANT, Means, OutputKey, means_from_keys
from exactqn.methods.observed_copy import counted_jobs, possible_jobs, with_observed_copy_apart
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.outputs import AllMeans, ConstantAlone, Occupancy, Outputs
from exactqn.methods.tree_convolution.tree import SearchedTree, exact_tree
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.values import Proven
from exactqn.runtime.limits import Cost, current_limits
from exactqn.runtime.run import Run


def cost(model: ClosedModel, run: Run, rival_seconds: float = inf) -> Cost:
    """Estimate `means`. The search takes a small share of that, or of a rival's time if less."""
    return _first_tree(model, _all_means(model, run), run, rival_seconds)[1]


def remark(model: ClosedModel, run: Run) -> str:
    """Give the width for `explain`: the most classes and stations that are open in one table."""
    outputs, limit = _all_means(model, run), current_limits().seconds
    return f"width {_first_tree(model, outputs, run, limit)[0].root.width}"


def constant(model: ClosedModel, run: Run) -> Proven:
    """Compute G: exactly, or as an enclosure if the run has digits."""
    return _values(model, ConstantAlone(), run)[CONSTANT]


def means(model: ClosedModel, run: Run) -> Means[Proven]:
    """Compute G and the means in the same way. What is 0 by structure stays an exact 0."""
    values = _values(model, _all_means(model, run), run)
    return means_from_keys(model, values, run.waiting)


def occupancy_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    """Estimate `occupancy`."""
    model = with_observed_copy_apart(model, k)
    return _first_tree(model, Occupancy(k, r), run)[1]


def occupancy(model: ClosedModel, k: int, r: int | None, run: Run) -> list[Proven]:
    """Return P(0), P(1), … at one copy of queue k, up to all the jobs, or all of class r."""
    model = with_observed_copy_apart(model, k)
    most = counted_jobs(model, r)
    if possible_jobs(model, k, r) == range(1):
        return [mpq(1), *[mpq(0)] * most]
    values = _values(model, Occupancy(k, r), run)
    return [values.get(OutputKey("probability", jobs=jobs), mpq(0)) for jobs in range(most + 1)]


def _all_means(model: ClosedModel, run: Run) -> AllMeans:
    return AllMeans.with_waiting(model) if run.waiting else AllMeans()


def _first_tree(
    model: ClosedModel, outputs: Outputs, run: Run, rival_seconds: float = inf
) -> tuple[SearchedTree, Cost]:
    """Return the tree that a solve would run first, and its estimate."""
    graph = Graph.of(model)
    if run.digits is not None and model.classes:
        from exactqn.methods.tree_convolution.certified import CertifiedSolve

        return CertifiedSolve(model, graph, run.digits, outputs, rival_seconds).first_choice()
    tree = exact_tree(model, graph, rival_seconds)
    return tree, tree.cost(outputs)


def _values(model: ClosedModel, outputs: Outputs, run: Run) -> Mapping[OutputKey, Proven]:
    """Evaluate the tree: exactly, or to the digits of the run."""
    if not model.classes:
        return {CONSTANT: mpq(1)}
    graph = Graph.of(model)
    # These load NumPy, which the estimate for an exact solve does without.
    if run.digits is None:
        from exactqn.methods.tree_convolution.exact import exact_values

        return exact_values(model, exact_tree(model, graph), outputs, run.progress)
    from exactqn.methods.tree_convolution.certified import CertifiedSolve

    values = CertifiedSolve(model, graph, run.digits, outputs).values(run)
    return {key: value or mpq(0) for key, value in values.items()}
