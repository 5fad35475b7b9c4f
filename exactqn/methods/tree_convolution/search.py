"""The searched tree of a model, with its width and its estimate.

The search counts its effort, up to about 8% of the solve's, so a model always gets the same tree.
"""

from __future__ import annotations

from functools import lru_cache
from math import inf
from operator import attrgetter
from typing import NamedTuple

from exactqn.methods.tree_convolution.estimate import IntegerPrices, Prices
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.quantities import AllMeans, Question
from exactqn.methods.tree_convolution.tree import Convolution
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.limits import Cost
from exactqn.series.elimination import Node

# While a complement is formed, this many tables of its size are alive.
_WORKING_TABLES = 5


class SearchedTree(NamedTuple):
    problem: Convolution
    root: Node

    def cost(self, question: Question) -> Cost:
        """Estimate the answer. All but the waiting jobs are priced as both passes."""
        waiting = question.servers if isinstance(question, AllMeans) else {}
        nodes, prices = self.root.bottom_up(), self.problem.prices
        seconds = self.root.total_seconds
        for node in nodes if waiting else ():
            axes = {v for child in node.children for v in child.shares} | {*node.shares}
            seconds += node.seconds * sum(v in waiting for v in axes)
        kept = sum(1000 + prices.bytes(node, False) for node in nodes)
        working = max(prices.bytes(node, True) + prices.bytes(node, False) for node in nodes)
        return Cost(seconds, kept + _WORKING_TABLES * working + prices.weight_bytes(nodes))


@lru_cache(maxsize=4)  # A solve follows its estimate, and a sweep of demands keeps the graph.
def searched(
    prices: Prices, pinned: frozenset[int] = frozenset(), rival_seconds: float = inf
) -> SearchedTree:
    problem, graph = Convolution(prices, pinned), prices.graph
    R, stations = graph.classes, graph.stations
    if any(len(graph.neighbours[v]) < R for v in stations):
        return SearchedTree(problem, problem.search(rival_seconds))
    # Where every class visits every station, the choice is all stations first or all classes.
    orders = [[*stations, *range(R)]]
    if len(stations) < R and not problem.pinned:
        orders.append([*range(R), *stations])
    return SearchedTree(problem, min(map(problem.tree, orders), key=attrgetter("total_seconds")))


def exact_tree(model: ClosedModel, graph: Graph, rival_seconds: float = inf) -> SearchedTree:
    return searched(IntegerPrices.of(model, graph), frozenset(), rival_seconds)
