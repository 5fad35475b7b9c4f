"""The work of each node of a tree, in whole numbers, balls and floats."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, log2, prod
from typing import TypeAlias

from gmpy2 import gcd, lcm

from exactqn.methods.estimates import log2_factorial, number_bytes, product_seconds, table_bits
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.product_shape import Overlap
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.limits import magnitude
from exactqn.runtime.prices import SECONDS
from exactqn.series.elimination import Node

# The rows, the inner length and the columns of a product of matrices.
Sides: TypeAlias = tuple[float, float, float]

# A station's axis spans half a bit a job (see `tilts`), and the floor of doubles is at 509 bits.
JOBS_IN_RANGE = 800
BALLS_PACKED_FROM = 6
_INTEGERS_PACKED_FROM = 6
_LARGEST_TOEPLITZ = 2**22  # entries, unless the tables themselves have more


def integer_packing(
    sides: Sides, overlaps: Sequence[Overlap], left_bits: float, right_bits: float
) -> tuple[float, int]:
    """Return the least seconds of a product of whole numbers, and how many axes it packs."""
    rows, inner, columns = sides
    slot = left_bits + right_bits
    terms = rows * inner * columns * prod(axis.pairs for axis in overlaps)
    turns = prod(axis.right for axis in overlaps)
    best = SECONDS["array_call"] * turns + terms * _integer_term(left_bits, right_bits), 0
    stride = 1
    results = rows * columns * prod(axis.result for axis in overlaps)
    for count, axis in enumerate(reversed(overlaps), 1):
        if min(axis.left, axis.right) < _INTEGERS_PACKED_FROM:
            break
        terms, turns, results = terms / axis.pairs, turns // axis.right, results / axis.result
        seconds = SECONDS["tree_node"] + SECONDS["array_call"] * turns
        seconds += terms * _integer_term(slot * stride * axis.left, slot * stride * axis.right)
        unpacked = (
            stride
            * (axis.left + axis.right)
            * (2 * SECONDS["object_entry"] + 4 * SECONDS["bit_added"] * slot)
        )
        best = min(best, (seconds + results * (SECONDS["array_call"] + unpacked), count))
        stride *= axis.stride
    return best


def float_folding(sides: Sides, overlaps: Sequence[Overlap]) -> tuple[float, int]:
    """Return the least seconds of a product of floats, and how many axes it folds."""
    rows, inner, columns = sides
    best = inf, 0
    room = max(_LARGEST_TOEPLITZ, rows * max(inner, columns) * prod(a.left for a in overlaps))
    for count in range(len(overlaps) + 1):
        looped = overlaps[: len(overlaps) - count]
        if count:
            axis = overlaps[-count]
            inner, columns = inner * axis.left, columns * axis.result
        turns = prod(axis.right for axis in looped)
        toeplitz = turns * inner * columns
        if count and toeplitz > room:
            break
        lines = rows * prod(axis.pairs for axis in looped)
        seconds = lines * (
            SECONDS["blas_term"] * inner * columns + SECONDS["float_entry"] / 2 * (inner + columns)
        )
        best = min(
            best,
            (seconds + SECONDS["array_call"] * turns + SECONDS["float_entry"] * toeplitz, count),
        )
    return best


def _integer_term(left_bits: float, right_bits: float) -> float:
    return product_seconds(left_bits, right_bits) + SECONDS["bit_added"] * (left_bits + right_bits)


@dataclass(frozen=True)
class Prices(ABC):
    """The seconds of each node, the pass back included. Subclasses price the arithmetic."""

    graph: Graph

    def vertex_bits(self, v: int) -> float:
        """Return what a vertex adds to the bits of an entry, where they grow."""
        return 0.0

    def edge_bits(self, u: int, v: int) -> float:
        return 0.0

    @abstractmethod
    def bytes(self, node: Node, is_complement: bool) -> float:
        """Return the bytes of a node's table, or of its complement."""

    def weight_bytes(self, nodes: Sequence[Node]) -> float:
        """Return the bytes of the weights of a tree while they are formed."""
        return magnitude(max(self.graph.jobs, default=0)) * 3 * number_bytes(128)

    def _weights(self, count: int) -> float:
        return magnitude(count) * SECONDS["series_weight"]

    @abstractmethod
    def _entry(self, node: Node) -> float:
        """Return the seconds of one entry of a table times that of its complement."""

    @abstractmethod
    def _step(
        self, sides: Sides, overlaps: Sequence[Overlap], left_bits: float, right_bits: float
    ) -> float:
        """Return the seconds of one product of tables."""

    def _complement_bits(self, node: Node) -> float:
        return 0.0

    def leaf(self, leaf: Node) -> float:
        return (
            SECONDS["tree_node"]
            + self._weights(self.graph.jobs[leaf.label])
            + leaf.size * self._entry(leaf)
        )

    def star(self, star: Node) -> float:
        edges = sum(self._weights(n) for u, n in star.lengths.items() if u != star.label)
        passes = 2 + len(star.lengths) / 2
        return (
            (2 + 2 * len(star.lengths)) * SECONDS["tree_node"]
            + edges
            + passes * star.size * self._entry(star)
        )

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
            + step((rows, inner, columns), upward, left.bits, right.bits)
            + step((rows, columns, inner), to_left, outside, right.bits)
            + step((columns, rows, inner), to_right, outside, left.bits)
            + (left.size + right.size + result.size) * self._moved()
        )

    def _moved(self) -> float:
        """Return the seconds of arranging one entry for its products."""
        return 2 * SECONDS["object_entry"]


@dataclass(frozen=True)
class IntegerPrices(Prices):
    """`bits[v]` is what a vertex adds to the length of G. A class shares it with its edges."""

    bits: tuple[float, ...]

    @staticmethod
    def of(model: ClosedModel, graph: Graph) -> IntegerPrices:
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

    def edge_bits(self, u: int, v: int) -> float:
        return self.vertex_bits(min(u, v))

    def bytes(self, node: Node, is_complement: bool) -> float:
        bits = self._complement_bits(node) if is_complement else node.bits
        return node.size * number_bytes(bits)

    def star(self, star: Node) -> float:
        bits = self._factorial_bits(star)
        return super().star(star) + star.size * 2 * product_seconds(bits, bits + star.bits)

    def weight_bytes(self, nodes: Sequence[Node]) -> float:
        most = max(self.graph.jobs, default=0)
        stars = (n.size * self._factorial_bits(n) for n in nodes if len(n.children) == 1)
        return magnitude(most) * 2 * number_bytes(log2_factorial(most)) + max(stars, default=0) / 3

    def _factorial_bits(self, star: Node) -> float:
        """Return the bits of the factorials that a star has until its common divisor is out."""
        return sum(log2_factorial(n) for u, n in star.lengths.items() if u != star.label)

    def _weights(self, count: int) -> float:
        return magnitude(count) * (
            SECONDS["series_weight"] + 3 * SECONDS["bit_added"] * log2_factorial(count)
        )

    def _complement_bits(self, node: Node) -> float:
        return max(self.total_bits - node.bits, 0.0)

    def _entry(self, node: Node) -> float:
        return 2 * SECONDS["object_entry"] + _integer_term(node.bits, self._complement_bits(node))

    def _step(
        self, sides: Sides, overlaps: Sequence[Overlap], left_bits: float, right_bits: float
    ) -> float:
        return integer_packing(sides, overlaps, left_bits, right_bits)[0]


@dataclass(frozen=True)
class BallPrices(Prices):
    precision: int

    def bytes(self, node: Node, is_complement: bool) -> float:
        return node.size * number_bytes(self.precision + 128)

    def _entry(self, node: Node) -> float:
        return self._term

    @cached_property
    def _term(self) -> float:
        return SECONDS["object_entry"] + _integer_term(self.precision, self.precision)

    def _step(
        self, sides: Sides, overlaps: Sequence[Overlap], left_bits: float, right_bits: float
    ) -> float:
        rows, inner, columns = sides
        packing = 0.0
        if overlaps and min(overlaps[-1][:2]) >= BALLS_PACKED_FROM:
            *overlaps, axis = overlaps
            length = axis.left + axis.right
            each = 5 + min(axis.left * axis.right / 8, 4 * length * log2(length))
            packing = (
                4
                * SECONDS["object_entry"]
                * length
                * rows
                * columns
                * prod(a.result for a in overlaps)
            )
        else:
            each = 1
        terms = rows * inner * columns * prod(axis.pairs for axis in overlaps)
        return (
            packing
            + SECONDS["array_call"] * prod(axis.right for axis in overlaps)
            + terms * each * self._term
        )


@dataclass(frozen=True)
class FloatPrices(Prices):
    def _moved(self) -> float:
        return 10 * SECONDS["float_entry"]

    def product(self, left: Node, right: Node, result: Node) -> float:
        """Where a table passes the range of doubles, charge what balls would take instead."""
        jobs, first = self.graph.jobs, self.graph.classes
        spans = (sum(jobs[v] for v in node.lengths if v >= first) for node in (left, right))
        return super().product(left, right, result) * (1000 if max(spans) > JOBS_IN_RANGE else 1)

    def bytes(self, node: Node, is_complement: bool) -> float:
        return node.size * 8

    def _entry(self, node: Node) -> float:
        return 10 * SECONDS["float_entry"]

    def _step(
        self, sides: Sides, overlaps: Sequence[Overlap], left_bits: float, right_bits: float
    ) -> float:
        return SECONDS["tree_node"] + float_folding(sides, overlaps)[0]
