"""Exact values from the tree, in whole numbers."""

from gmpy2 import mpq

from exactqn.methods.scaling import scaled_to_integers, unscaled_constant
from exactqn.methods.tree_convolution.evaluation import TreeEvaluation
from exactqn.methods.tree_convolution.object_tables import IntegerTables
from exactqn.methods.tree_convolution.quantities import CONSTANT, Quantity, Question
from exactqn.methods.tree_convolution.tree import SearchedTree
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Ratio
from exactqn.runtime.run import Progress
from exactqn.series.weights import with_last_rates_one


def exact_values(
    model: ClosedModel, tree: SearchedTree, question: Question, progress: Progress
) -> dict[Quantity, Ratio]:
    """Compute G and the other quantities of a question, unreduced."""
    scaled, factors = scaled_to_integers(with_last_rates_one(model))
    tilts = [mpq(1)] * len(tree.problem.graph.vertices)
    sums = TreeEvaluation(scaled, tree, tilts, IntegerTables(), progress).answer(question)
    G = sums.pop(CONSTANT)
    whole = G.values.item()
    values = {CONSTANT: unscaled_constant(Ratio(whole) * G.scale, factors, model.population)}
    for quantity, table in sums.items():
        unit = factors[quantity.r] if quantity.measure == "throughput" else 1
        values[quantity] = Ratio(table.values.item(), whole) * (unit * table.scale / G.scale)
    return values
