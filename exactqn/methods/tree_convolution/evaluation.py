"""Evaluate a tree upward for G, and downward for every mean, in any arithmetic.

The way down gives each node its complement: the product of all that is not below it. That is the
parent's complement times the sibling, so it takes no division and no subtraction. A node times
its complement, entry by entry, is G split by the powers of the node's axes. At a star these are
the jobs on its edges, which gives the queue lengths.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from functools import cached_property, partial, reduce
from operator import itemgetter
from typing import Generic, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from exactqn.methods.means import CONSTANT, OutputKey, OutputKind
from exactqn.methods.tree_convolution.outputs import AllMeans, Occupancy, Outputs
from exactqn.methods.tree_convolution.tables import (
    DenseTable,
    Scale,
    TableArithmetic,
    Window,
    shape_of,
)
from exactqn.methods.tree_convolution.tree import SearchedTree
from exactqn.methods.tree_convolution.vertex_series import GraphPolynomials
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, power_by_squaring
from exactqn.numbers.arrays import Array
from exactqn.runtime.run import Progress
from exactqn.series.elimination import Node

# G, and G times each other output, as tables of one entry.
Sums: TypeAlias = dict[OutputKey, DenseTable[Scale]]
_Tables: TypeAlias = MutableMapping[Node, DenseTable[Scale]]


class TreeEvaluation(Generic[Scale, F]):
    """One run of a tree, for a model with these tilts of its vertices."""

    def __init__(
        self,
        model: ClosedModel,
        tree: SearchedTree,
        tilts: Sequence[mpq],
        arithmetic: TableArithmetic[Scale, F],
        progress: Progress,
    ) -> None:
        self.problem, self.graph, self.root = tree.problem, tree.problem.graph, tree.root
        self.polynomials = GraphPolynomials(model, self.graph, tilts, arithmetic.series)
        self.arithmetic, self.number, self.progress = arithmetic, arithmetic.series.number, progress
        self._edges: dict[tuple[int, int], DenseTable[Scale]] = {}
        self._counts: dict[int, DenseTable[Scale]] = {}
        self._done = 0.0

    def evaluate(self, outputs: Outputs) -> Sums[Scale]:
        """Return G, and G times each value that is asked for."""
        if isinstance(outputs, AllMeans):
            return self._means(outputs.waiting)
        if isinstance(outputs, Occupancy):
            return self._occupancy(outputs)
        return {CONSTANT: self._upward(keep=False)[self.root]}

    def _advance(self, node: Node, share: float) -> None:
        """Report that this share of a node's work is done."""
        self._done += share * node.seconds / self.root.total_seconds
        self.progress(min(self._done, 1.0))

    def _upward(self, keep: bool) -> _Tables[Scale]:
        """Compute the table of each node. Unless they are kept, only the root's remains."""
        tables: _Tables[Scale] = {}
        for node in self.root.bottom_up():
            children = [tables[child] if keep else tables.pop(child) for child in node.children]
            tables[node] = self._table(node, children)
            self._advance(node, 1 / 3 if keep else 1)
        return tables

    def _means(self, waiting: frozenset[int]) -> Sums[Scale]:
        tables = self._upward(keep=True)
        sums = {CONSTANT: tables[self.root]}
        for node, complement in self._complements(self.root, self._one(), tables, self._has_means):
            if len(node.children) == 1:
                sums |= self._jobs("length", node, tables[node], complement)
            elif not node.children:
                sums[OutputKey("throughput", r=node.label)] = self._one_job_less(node, complement)
            for v in {v for child in node.children for v in child.shares if v in waiting}:
                if v not in node.shares:
                    path = self._path(self._leaves[v], node)
                    sums |= self._waiting(path, complement, tables)
            self._advance(node, 2 / 3)
        return sums

    def _occupancy(self, outputs: Occupancy) -> Sums[Scale]:
        """Split G by the power at the station's leaf, or at the star that has the class's edge."""
        tables, v, r = self._upward(keep=True), self.graph.classes + outputs.k, outputs.r
        axis, target = v, self._leaves[v]
        if r is not None:
            stars = (node for node in tables if len(node.children) == 1)
            target = next(s for s in stars if s.label in (v, r) and v + r - s.label in s.shares)
            axis = v + r - target.label
        path = set(self._path(target, self.root))
        *_, (_, complement) = self._complements(self.root, self._one(), tables, path.__contains__)
        by_power = self._marginal(self._split(tables[target], complement), axis)
        sums, most = {CONSTANT: tables[self.root]}, len(by_power.window[axis]) - 1
        for place in range(most + 1):
            key = OutputKey("probability", jobs=most - place if r is None else place)
            sums[key] = by_power.rearranged({}, itemgetter((place, ...)))
        return sums

    @cached_property
    def _leaves(self) -> dict[int, Node]:
        return {node.label: node for node in self.root.bottom_up() if not node.children}

    @cached_property
    def _parents(self) -> dict[Node, Node]:
        return {child: node for node in self.root.bottom_up() for child in node.children}

    def _path(self, bottom: Node, top: Node) -> list[Node]:
        """List the nodes from `bottom` up to `top`."""
        path = [bottom]
        while path[-1] is not top:
            path.append(self._parents[path[-1]])
        return path

    def _one(self) -> DenseTable[Scale]:
        return self.arithmetic.vector({}, [self.number(mpq(1))])

    def _has_means(self, node: Node) -> bool:
        """Tell whether a node needs its complement, as all but a station's leaf do."""
        return bool(node.children) or node.label < self.graph.classes

    def _window(self, node: Node) -> Window:
        return {axis: self.problem.powers(axis, share) for axis, share in node.shares.items()}

    def _complement_window(self, node: Node) -> Window:
        totals, powers = self.problem.totals, self.problem.powers
        return {axis: powers(axis, totals[axis] - share) for axis, share in node.shares.items()}

    def _table(self, node: Node, children: list[DenseTable[Scale]]) -> DenseTable[Scale]:
        """Compute the table of a leaf, a product or a star, from those of its children."""
        arithmetic, window = self.arithmetic, self._window(node)
        if not children:
            return self._leaf(node, self.polynomials.vertex(node.label))
        if len(children) == 2:
            return arithmetic.stored(arithmetic.product(children[0], children[1], window))
        centre = children[0].at(window, self._places(node))
        star = arithmetic.stored(arithmetic.pointwise(centre, self._spokes(node)))
        return power_by_squaring(
            star,
            self.graph.copies[node.label],
            lambda left, right: arithmetic.stored(arithmetic.product(left, right, window)),
        )

    def _leaf(self, leaf: Node, weights: list[F]) -> DenseTable[Scale]:
        return self.arithmetic.vector(self._window(leaf), weights if leaf.shares else weights[-1:])

    def _spokes(self, star: Node) -> DenseTable[Scale]:
        """Return the product of a star's edges, which lacks the axis of its centre."""
        window, v = self._window(star), star.label
        for u in window:
            if u != v and (u, v) not in self._edges:
                self._edges[u, v] = self.arithmetic.vector(
                    {u: window[u]}, self.polynomials.edge(u, v)
                )
        edges = (self._edges[u, v].along(window) for u in window if u != v)
        return reduce(self.arithmetic.pointwise, edges)

    def _places(self, star: Node) -> NDArray[np.intp]:
        """Return the place in the centre's table for each entry of a star, or −1 for none."""
        window, v = self._window(star), star.label
        powers = dict(zip(window, np.ix_(*window.values()), strict=True))
        left = powers.pop(v, self.graph.jobs[v]) - sum(powers.values())
        return np.maximum(left - self._window(star.children[0])[v].start, -1)

    def _complements(
        self,
        top: Node,
        complement: DenseTable[Scale],
        tables: _Tables[Scale],
        wanted: Callable[[Node], bool],
    ) -> Iterator[tuple[Node, DenseTable[Scale]]]:
        """Go down from `top` through the wanted nodes, and give each with its complement."""

        def step(node: Node, child: Node, above: DenseTable[Scale]) -> DenseTable[Scale]:
            if len(node.children) == 1:
                return self._centre_complement(node, above)
            window = self._complement_window(child)
            return self.arithmetic.product(above, tables[node.sibling(child)], window)

        return top.top_down(complement, step, wanted)

    def _centre_complement(self, star: Node, complement: DenseTable[Scale]) -> DenseTable[Scale]:
        """Return the complement of a star's centre: its own, times the edges, summed."""
        window, places = self._complement_window(star.children[0]), self._places(star)

        def add(values: Array) -> Array:
            sums = np.zeros(shape_of(window)[0] + 1, values.dtype)
            np.add.at(sums, places.ravel(), values.ravel())
            return sums[-2::-1]

        facing = complement.reversed_along(self._window(star))
        terms = self.arithmetic.pointwise(facing, self._spokes(star))
        return self.arithmetic.summed(terms, window, add)

    def _split(self, table: DenseTable[Scale], complement: DenseTable[Scale]) -> DenseTable[Scale]:
        """Return G split by the powers of a table's axes."""
        return self.arithmetic.pointwise(table, complement.reversed_along(table.window))

    def _marginal(self, table: DenseTable[Scale], axis: int) -> DenseTable[Scale]:
        """Sum a table over all its axes but one."""
        others = tuple(place for place, other in enumerate(table.window) if other != axis)
        if not others:
            return table
        window = {axis: table.window[axis]}
        return self.arithmetic.summed(table, window, partial(np.sum, axis=others))

    def _jobs(
        self,
        measure: OutputKind,
        star: Node,
        table: DenseTable[Scale],
        complement: DenseTable[Scale],
        at: int | None = None,
    ) -> Sums[Scale]:
        """Return G times the mean jobs on each edge of a star, or on each that meets `at`."""
        split, v = self._split(table, complement), star.label
        return {
            OutputKey(measure, *self.graph.queue_and_class(u, v)): self.arithmetic.product(
                self._marginal(split, u), self._counting_down(u, jobs), {}
            )
            for u, jobs in table.window.items()
            if u != v and at in (None, u, v)
        }

    def _counting_down(self, axis: int, jobs: range) -> DenseTable[Scale]:
        """Return the table whose product with a marginal weighs each entry by its jobs."""
        if len(jobs) not in self._counts:
            counts = [self.number(mpq(n)) for n in reversed(jobs)]
            self._counts[len(jobs)] = self.arithmetic.vector({axis: jobs}, counts)
        return self._counts[len(jobs)].rearranged({axis: jobs}, np.asarray)

    def _one_job_less(self, leaf: Node, complement: DenseTable[Scale]) -> DenseTable[Scale]:
        """Return G(N − 1ᵣ), which has x·W(x) in place of the class's W(x)."""
        shifted = [self.number(mpq(0)), *self.polynomials.vertex(leaf.label)[:-1]]
        return self.arithmetic.product(self._leaf(leaf, shifted), complement, {})

    def _waiting(
        self, path: list[Node], complement: DenseTable[Scale], tables: _Tables[Scale]
    ) -> Sums[Scale]:
        """Repeat both passes with other weights at one station, where its axis is open.

        `path` leads from the station's leaf to the node that takes it out.
        """
        leaf, v = path[0], path[0].label
        changed = ChainMap({leaf: self._leaf(leaf, self.polynomials.waiting(v))}, tables)
        for node in path[1:]:
            if node is not path[-1] or len(node.children) == 1:
                changed[node] = self._table(node, [changed[child] for child in node.children])
        sums: Sums[Scale] = {}
        for node, below in self._complements(
            path[-1], complement, changed, lambda node: v in node.shares and node is not leaf
        ):
            if len(node.children) == 1:
                sums |= self._jobs("waiting", node, changed[node], below, at=v)
        return sums
