"""Exact values from the tree, in whole numbers."""

from gmpy2 import mpq

from exactqn.methods.means import CONSTANT, OutputKey
from exactqn.methods.scaling import scaled_to_integers, unscaled_constant
from exactqn.methods.tree_convolution.evaluation import TreeEvaluation
from exactqn.methods.tree_convolution.object_tables import IntegerTables
from exactqn.methods.tree_convolution.outputs import Outputs
from exactqn.methods.tree_convolution.tree import SearchedTree
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Ratio
from exactqn.runtime.run import Progress
from exactqn.series.weights import with_last_rates_one


def exact_values(
    model: ClosedModel, tree: SearchedTree, outputs: Outputs, progress: Progress
) -> dict[OutputKey, Ratio]:
    """Compute G and the other outputs, unreduced."""
    scaled, factors = scaled_to_integers(with_last_rates_one(model))
    tilts = [mpq(1)] * len(tree.problem.graph.vertices)
    sums = TreeEvaluation(scaled, tree, tilts, IntegerTables(), progress).evaluate(outputs)
    G = sums.pop(CONSTANT)
    whole = G.values.item()
    values = {CONSTANT: unscaled_constant(Ratio(whole) * G.scale, factors, model.population)}
    for key, table in sums.items():
        unit = factors[key.r] if key.measure == "throughput" else 1
        values[key] = Ratio(table.values.item(), whole) * (unit * table.scale / G.scale)
    return values
