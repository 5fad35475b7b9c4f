"""The seconds of each node of a tree, and its memory, in whole numbers, balls and floats."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log2

from gmpy2 import gcd, lcm

from exactqn.methods.estimates import log2_factorial, number_bytes, product_seconds, table_bits
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.product_plans import (
    Overlap,
    ProductShape,
    ball_seconds,
    float_folding,
    integer_packing,
    term_seconds,
)
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import SECONDS
from exactqn.series.elimination import Node

# A station's axis spans half a bit a job (see `tilts`), and the floor of doubles is at 509 bits.
JOBS_IN_RANGE = 800
# While a complement is formed, this many tables of its size are alive.
_WORKING_TABLES = 5


@dataclass(frozen=True)
class TreePrices(ABC):
    """The seconds of each node, the pass back included. Subclasses price the arithmetic."""

    graph: Graph

    def cost(self, root: Node, waiting: Collection[int]) -> Cost:
        """Estimate both passes, and again the nodes with the axis of a station of `waiting`."""
        nodes, seconds = root.bottom_up(), root.total_seconds
        for node in nodes if waiting else ():
            axes = {v for child in node.children for v in child.shares} | {*node.shares}
            seconds += node.seconds * sum(v in waiting for v in axes)
        kept = sum(1000 + node.size * self._bytes(node.bits) for node in nodes)
        working = max(
            node.size * (self._bytes(node.bits) + self._bytes(self._complement_bits(node)))
            for node in nodes
        )
        return Cost(seconds, kept + _WORKING_TABLES * working + self._weight_bytes(nodes))

    def vertex_bits(self, v: int) -> float:
        """Return what a vertex, or an edge of a class v, adds to the bits of an entry."""
        return 0.0

    def leaf(self, leaf: Node) -> float:
        """Price the polynomial of a vertex."""
        weights = self._weights(self.graph.jobs[leaf.label])
        return SECONDS["tree_node"] + weights + leaf.size * self._entry(leaf)

    def star(self, star: Node) -> float:
        """Price the product of a vertex's table and its edges, and the means at those edges."""
        edges = sum(self._weights(n) for u, n in star.lengths.items() if u != star.label)
        steps, passes = 2 + 2 * len(star.lengths), 2 + len(star.lengths) / 2
        return steps * SECONDS["tree_node"] + edges + passes * star.size * self._entry(star)

    def product(self, left: Node, right: Node, result: Node) -> float:
        """Price the product and the two complements, which are one sum read three ways."""
        rows = columns = inner = 1
        lengths = []
        for axis, length in left.lengths.items():
            if axis not in right.lengths:
                rows *= length
            elif axis in result.lengths:
                lengths.append((length, right.lengths[axis], result.lengths[axis]))
            else:
                inner *= length
        for axis, length in right.lengths.items():
            if axis not in left.lengths:
                columns *= length
        if (largest := max(left.size, right.size, result.size)) > 1e15:
            return largest * SECONDS["object_entry"]
        lengths.sort(key=min)
        outside, step = self._complement_bits(result), self._step
        upward = [Overlap(a, b, c) for a, b, c in lengths]
        to_left = [Overlap(c, b, a, c - a) for a, b, c in lengths]
        to_right = [Overlap(c, a, b, c - b) for a, b, c in lengths]
        return (
            3 * SECONDS["tree_node"]
            + step((rows, inner, columns, upward), left.bits, right.bits)
            + step((rows, columns, inner, to_left), outside, right.bits)
            + step((columns, rows, inner, to_right), outside, left.bits)
            + (left.size + right.size + result.size) * self._moved()
        )

    @abstractmethod
    def _step(self, shape: ProductShape, left_bits: float, right_bits: float) -> float:
        """Return the seconds of one product of tables."""

    @abstractmethod
    def _entry(self, node: Node) -> float:
        """Return the seconds of one entry of a table times that of its complement."""

    @abstractmethod
    def _bytes(self, bits: float) -> float:
        """Return the bytes of an entry that has these bits as a whole number."""

    def _complement_bits(self, node: Node) -> float:
        return 0.0

    def _weights(self, count: int) -> float:
        """Return the seconds of the coefficients of one polynomial."""
        return magnitude(count) * SECONDS["series_weight"]

    def _weight_bytes(self, nodes: Sequence[Node]) -> float:
        """Return the bytes of the polynomials of a tree while they are formed."""
        return magnitude(max(self.graph.jobs, default=0)) * 3 * number_bytes(128)

    def _moved(self) -> float:
        """Return the seconds of arranging one entry for its products."""
        return 2 * SECONDS["object_entry"]


@dataclass(frozen=True)
class IntegerPrices(TreePrices):
    """The prices in whole numbers. Vertex v adds `bits[v]` to G; a class's edges share them."""

    bits: tuple[float, ...]

    @staticmethod
    def of(model: ClosedModel, graph: Graph) -> IntegerPrices:
        """Estimate the bits of each vertex, with the model scaled to whole times."""
        R = graph.classes
        bits = []
        last = [rates[-1] if rates else 1 for rates in model.rates]
        for r, Z in enumerate(model.think):
            queues = [v - R for v in graph.neighbours[r]]
            times = [Z, *(model.demands[k][r] / last[k] for k in queues)]
            common = lcm(*(time.denominator for time in times))
            whole = int(sum(times) * common) // (gcd(*(time.numerator for time in times)) or 1)
            jobs = magnitude(graph.jobs[r])
            per_job = log2(int(whole) + 1)
            for k in queues:
                per_job += 2 * log2(int(model.copies[k].denominator))
                per_job += log2(int(model.copies[k].numerator)) / len(queues)
                if model.class_rates[k]:
                    per_job += table_bits(model.class_rates[k][r][-1:])
            bits.append(jobs * per_job + (log2_factorial(graph.jobs[r]) / 2 if Z else 0))
        for k, jobs in enumerate(graph.jobs[R:]):
            one_copy = table_bits(model.rates[k][:jobs]) / 2
            one_copy += sum(map(table_bits, model.class_rates[k]))
            bits.append(one_copy * magnitude(min(int(model.copies[k]), jobs)))
        return IntegerPrices(graph, tuple(bits))

    @cached_property
    def total_bits(self) -> float:
        return sum(self.bits)

    def vertex_bits(self, v: int) -> float:
        if v >= self.graph.classes:
            return self.bits[v]
        return self.bits[v] / (1 + len(self.graph.neighbours[v]))

    def _bytes(self, bits: float) -> float:
        return number_bytes(bits)

    def star(self, star: Node) -> float:
        bits = self._factorial_bits(star)
        return super().star(star) + star.size * 2 * product_seconds(bits, bits + star.bits)

    def _weight_bytes(self, nodes: Sequence[Node]) -> float:
        most = max(self.graph.jobs, default=0)
        stars = (n.size * self._factorial_bits(n) for n in nodes if len(n.children) == 1)
        return magnitude(most) * 2 * number_bytes(log2_factorial(most)) + max(stars, default=0) / 3

    def _factorial_bits(self, star: Node) -> float:
        """Return the bits of the factorials that a star has until its common divisor is out."""
        return sum(log2_factorial(n) for u, n in star.lengths.items() if u != star.label)

    def _weights(self, count: int) -> float:
        each = SECONDS["series_weight"] + 3 * SECONDS["bit_added"] * log2_factorial(count)
        return magnitude(count) * each

    def _complement_bits(self, node: Node) -> float:
        return max(self.total_bits - node.bits, 0.0)

    def _entry(self, node: Node) -> float:
        return 2 * SECONDS["object_entry"] + term_seconds(node.bits, self._complement_bits(node))

    def _step(self, shape: ProductShape, left_bits: float, right_bits: float) -> float:
        return integer_packing(shape, left_bits, right_bits)[0]


@dataclass(frozen=True)
class BallPrices(TreePrices):
    """The prices in balls of `precision` bits."""

    precision: int

    def _bytes(self, bits: float) -> float:
        return number_bytes(self.precision + 128)

    def _entry(self, node: Node) -> float:
        return self._term

    @cached_property
    def _term(self) -> float:
        return SECONDS["object_entry"] + term_seconds(self.precision, self.precision)

    def _step(self, shape: ProductShape, left_bits: float, right_bits: float) -> float:
        return ball_seconds(shape, self._term)


@dataclass(frozen=True)
class FloatPrices(TreePrices):
    """The prices in doubles."""

    def _moved(self) -> float:
        return 10 * SECONDS["float_entry"]

    def product(self, left: Node, right: Node, result: Node) -> float:
        """Where a table passes the range of doubles, charge what balls would take instead."""
        jobs, first = self.graph.jobs, self.graph.classes
        spans = (sum(jobs[v] for v in node.lengths if v >= first) for node in (left, right))
        return super().product(left, right, result) * (1000 if max(spans) > JOBS_IN_RANGE else 1)

    def _bytes(self, bits: float) -> float:
        return 8

    def _entry(self, node: Node) -> float:
        return 10 * SECONDS["float_entry"]

    def _step(self, shape: ProductShape, left_bits: float, right_bits: float) -> float:
        return SECONDS["tree_node"] + float_folding(shape)[0]
