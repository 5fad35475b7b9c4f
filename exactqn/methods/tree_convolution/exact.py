"""The tree in whole numbers."""

from gmpy2 import mpq

from exactqn.methods.scaling import scaled_to_integers, unscaled_constant
from exactqn.methods.tree_convolution.evaluation import Passes
from exactqn.methods.tree_convolution.object_tables import IntegerTables
from exactqn.methods.tree_convolution.quantities import CONSTANT, Key, Question
from exactqn.methods.tree_convolution.search import SearchedTree
from exactqn.methods.tree_convolution.vertex_series import RATIONAL_SERIES, Weights
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Ratio
from exactqn.runtime.run import Progress
from exactqn.series.weights import with_last_rates_one


def exact_values(
    model: ClosedModel, tree: SearchedTree, question: Question, progress: Progress
) -> dict[Key, Ratio]:
    scaled, factors = scaled_to_integers(with_last_rates_one(model))
    graph = tree.problem.graph
    weights = Weights(scaled, graph, [mpq(1)] * len(graph.vertices), RATIONAL_SERIES)
    sums = Passes(tree, weights, IntegerTables(), progress).answer(question)
    G = sums.pop(CONSTANT)
    whole = G.values.item()
    values = {CONSTANT: unscaled_constant(Ratio(whole) * G.scale, factors, model.population)}
    for key, table in sums.items():
        unit = factors[key.r] if key.measure == "throughput" else 1
        values[key] = Ratio(table.values.item(), whole) * (unit * table.scale / G.scale)
    return values
