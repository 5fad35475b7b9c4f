"""The tree of products that gives G (Lam and Lien, 1983), and the search for a cheap one.

With a variable xᵥ for each vertex, G is the coefficient of ∏ xᵥ^jobs(v) in the product of one
polynomial Wᵥ(xᵥ) for each vertex and one polynomial E(xᵤ xᵥ) for each edge (see `vertex_series`).
A table keeps only the powers that can still reach that coefficient. There are three nodes:

- a leaf is Wᵥ;
- a product has two children;
- a star multiplies a table in xᵥ alone by the edges from v to the vertices that go out later.

The search counts its effort, up to about 8% of the solve's, so a model always gets the same tree.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache
from math import inf
from operator import attrgetter
from typing import NamedTuple

from exactqn.methods.tree_convolution.estimate import IntegerPrices, TreePrices
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.outputs import AllMeans, Outputs
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.limits import Cost
from exactqn.series.elimination import Buckets, Contraction, Node


class ConvolutionOrder(Contraction):
    """The choice of an order of the vertices. A `pinned` station goes first, and has no axis."""

    def __init__(self, prices: TreePrices, pinned: Collection[int] = ()) -> None:
        graph = prices.graph
        self.graph, self.prices = graph, prices
        self.pinned = {*pinned, *(v for v in graph.stations if graph.copies[v] > 1)}
        factors = [{v: jobs} for v, jobs in enumerate(graph.jobs) if jobs]
        for v in graph.stations:
            factors += [dict.fromkeys((r, v), graph.jobs[r]) for r in graph.neighbours[v]]
        super().__init__(factors, [jobs + 1 for jobs in graph.jobs])

    def powers(self, axis: int, share: int) -> range:
        """Return the powers that a table with this degree keeps."""
        jobs = self.graph.jobs[axis]
        return range(max(0, jobs - (self.totals[axis] - share)), min(jobs, share) + 1)

    def length(self, axis: int, share: int) -> int:
        jobs, rest = self.graph.jobs[axis], self.totals[axis] - share
        return min(jobs, share, rest) + 1

    def price(self, left: Node, right: Node, result: Node) -> float:
        return self.prices.product(left, right, result)

    def heads(self) -> Sequence[Collection[int]]:
        stations = set(self.graph.stations)
        return [stations] if stations == self.pinned else [stations, self.pinned]

    def tree(self, order: Sequence[int]) -> Node:
        buckets = Buckets(order)
        for v in order:
            if v >= self.graph.classes and not self.graph.jobs[v]:
                continue
            tables = buckets.pop(v)
            own = self.product_of([self._leaf(v), *(t for t in tables if len(t.shares) == 1)])
            if later := [u for u in self.graph.neighbours[v] if buckets.rank[u] > buckets.rank[v]]:
                own = self._star(own, v, later)
            buckets.add(self.product_of([own, *(t for t in tables if len(t.shares) > 1)]))
        return self.product_of(buckets.scalars)

    def _leaf(self, v: int) -> Node:
        leaf = self.node({v: self.graph.jobs[v]}, label=v)
        leaf.bits = self.prices.vertex_bits(v)
        leaf.seconds = leaf.total_seconds = self.prices.leaf(leaf)
        return leaf

    def _star(self, centre: Node, v: int, later: Sequence[int]) -> Node:
        shares = {u: self.graph.edge_jobs(u, v) for u in later}
        star = self.node({v: centre.shares[v] + sum(shares.values()), **shares}, (centre,), v)
        star.bits = centre.bits + sum(self.prices.vertex_bits(min(u, v)) for u in later)
        star.seconds = self.prices.star(star)
        # A power takes up to two products a bit, and no pass back.
        if squarings := self.graph.copies[v].bit_length() - 1:
            star.seconds += squarings * self.prices.product(star, star, star)
        star.total_seconds = star.seconds + centre.total_seconds
        return star


class SearchedTree(NamedTuple):
    """A tree, with the problem that it solves."""

    problem: ConvolutionOrder
    root: Node

    def cost(self, outputs: Outputs) -> Cost:
        """Estimate an evaluation for these outputs."""
        waiting = outputs.waiting if isinstance(outputs, AllMeans) else ()
        return self.problem.prices.cost(self.root, waiting)


@lru_cache(maxsize=4)  # A solve follows its estimate, and a sweep of demands keeps the graph.
def searched(
    prices: TreePrices, pinned: frozenset[int] = frozenset(), rival_seconds: float = inf
) -> SearchedTree:
    """Find a cheap tree, in a small share of its time, or of another method's if less."""
    problem, graph = ConvolutionOrder(prices, pinned), prices.graph
    R, stations = graph.classes, graph.stations
    if any(len(graph.neighbours[v]) < R for v in stations):
        return SearchedTree(problem, problem.search(rival_seconds))
    # Where every class visits every station, the choice is all stations first or all classes.
    orders = [[*stations, *range(R)]]
    if len(stations) < R and not problem.pinned:
        orders.append([*range(R), *stations])
    return SearchedTree(problem, min(map(problem.tree, orders), key=attrgetter("total_seconds")))


def exact_tree(model: ClosedModel, graph: Graph, rival_seconds: float = inf) -> SearchedTree:
    """Find a cheap tree for whole numbers."""
    return searched(IntegerPrices.of(model, graph), frozenset(), rival_seconds)
