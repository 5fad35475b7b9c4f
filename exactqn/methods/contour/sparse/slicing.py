"""Search for the tree, cut the grid into slices that fit, and count the work.

Leaf r of the tree is the weights of axis r, and leaf R + i is part i. No result depends on this.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from exactqn.methods.contour.estimate import node_seconds
from exactqn.methods.contour.node_format import DOUBLE, NodeFormat
from exactqn.methods.contour.sparse.axes import GridAxis
from exactqn.methods.contour.sparse.discs import roundings_of_sum
from exactqn.methods.contour.sparse.parts import Part, PartLayout
from exactqn.methods.estimates import saddle_seconds
from exactqn.runtime.limits import Cost, current_limits
from exactqn.runtime.prices import price
from exactqn.series.elimination import Contraction, Node, entries, greedy_order

# The bytes of tables that a slice aims for, unless the limit on memory is lower.
SLICE_BYTES = 4e8
# While a product is formed, this many tables of the size of its largest are alive.
_WORKING_TABLES = 4
HOPELESS_SECONDS = 1e8


@dataclass(frozen=True)
class DiscPrices:
    """The prices of tables in a format, or else in balls of `bits` bits. Means take two passes."""

    format: NodeFormat | None
    bits: int
    means: bool

    @cached_property
    def _term_and_entry(self) -> tuple[float, float]:
        """The seconds of one term of a product, and of one entry that is read or written."""
        radii = price(blas_term=2), price(float_entry=7)
        if self.format is None:
            words = price(rounded_word_product=4 * (self.bits / 64) ** 1.7)
            return price(rounded_operation=0.3) + words, price(rounded_operation=6) + words
        if self.format.bits > DOUBLE.bits:
            return radii[0] + price(long_float_entry=1), radii[1] + price(long_float_entry=6)
        return radii[0] + price(blas_term=3), radii[1]

    @property
    def entry_bytes(self) -> float:
        return 8 + (self.format.complex().itemsize if self.format else 130 + self.bits / 4)

    def product(self, terms: float, moved: float) -> float:
        """Price one product of so many terms, which reads and writes `moved` entries."""
        term, entry = self._term_and_entry
        return price(tree_node=1.5) + terms * term + moved * entry

    def node(self, terms: float, moved: float) -> float:
        """Price a product and, for means, the complements of its two factors."""
        return self.product(terms, moved) * (3 if self.means else 1)

    def part(self, part: Part, size: float, lengths: Sequence[int]) -> tuple[float, float]:
        """Return the seconds of a part's table, and those of reading its means off."""
        rows, degree = part.integrand.rows, len(part.axes)
        longest = max((station.degree for station in part.integrand.stations), default=0)
        table = price(
            array_call=100 + 45 * degree + longest, float_entry=size * (8 * rows + 9 * degree)
        )
        format = self.format and part.format_in(self.format, lengths)
        table += node_seconds(part.integrand, size, format) + self.product(0, size * rows)
        reading = self.product(0, size * (1 + rows)) + 3 * self.product(0, 0)
        return table, degree * reading if self.means else 0


class GridContraction(Contraction):
    """The weights of the axes and the parts, as a contraction at the prices of discs."""

    def __init__(self, layout: PartLayout, lengths: Sequence[int], prices: DiscPrices) -> None:
        factors = [*((axis,) for axis in range(len(lengths))), *layout.groups]
        super().__init__([dict.fromkeys(axes, 1) for axes in factors], lengths)
        self.prices = prices

    def price(self, left: Node, right: Node, result: Node) -> float:
        terms = entries({**left.lengths, **right.lengths}.values())
        return self.prices.node(terms, left.size + right.size + result.size)


def greedy_tree(layout: PartLayout, lengths: Sequence[int], prices: DiscPrices) -> Node:
    """Return the tree of the greedy order, without a search."""
    grid = GridContraction(layout, lengths, prices)
    return grid.tree(greedy_order(grid))


def sparse_planning_seconds(layout: PartLayout, queues: int) -> float:
    """Estimate the saddle point and the choice of the axes."""
    axes = price(array_call=200 * len(layout.groups), rounded_operation=1000 * queues)
    return saddle_seconds(queues, len(layout.classes)) + axes


@dataclass(frozen=True)
class SlicedTree:
    """A tree, flattened so that it pickles at any depth, and the pieces that each axis is cut into.

    Each step is a leaf's number, or −1 for the product of the last two tables, with its axes.
    """

    steps: Sequence[tuple[int, tuple[int, ...]]]
    axes: Sequence[GridAxis]
    pieces: dict[int, int]
    cost: Cost

    @property
    def slices(self) -> int:
        return math.prod(self.pieces.values())

    @property
    def width(self) -> int:
        return max(len(axes) for _, axes in self.steps)

    def slice(self, number: int) -> list[range]:
        """Return the nodes of each axis in one slice."""
        grid = [range(axis.length) for axis in self.axes]
        for r, pieces in self.pieces.items():
            number, piece = divmod(number, pieces)
            length = self.axes[r].length
            grid[r] = range(length * piece // pieces, length * (piece + 1) // pieces)
        return grid

    def tree(self) -> Node:
        """Rebuild the tree, without its prices."""
        stack: list[Node] = []
        for leaf, axes in self.steps:
            children = (stack.pop(), stack.pop()) if leaf < 0 else ()
            stack.append(Node({}, dict.fromkeys(axes, 0), 0, children, leaf))
        return stack.pop()


def roundings(root: Node) -> float:
    """Estimate what the products of a tree add to the relative error, in units of ε."""
    sums = (
        math.prod(n for axis, n in node.children[0].lengths.items() if axis not in node.lengths)
        for node in root.bottom_up()
        if node.children
    )
    return sum(map(roundings_of_sum, sums))


class Slicer:
    """The choice of the axis to fold, and of the axes to cut until a slice fits in memory."""

    def __init__(
        self, root: Node, parts: Sequence[Part], axes: Sequence[GridAxis], prices: DiscPrices
    ):
        self.nodes, self.parts, self.axes, self.prices = root.bottom_up(), parts, list(axes), prices

    def schedule(self) -> SlicedTree:
        folded = max(self._dearest_axes(), key=self._seconds_with)
        self.axes[folded] = replace(self.axes[folded], folded=True)
        room = min(SLICE_BYTES, current_limits().memory / 4)
        pieces: dict[int, int] = {}
        cost, largest = self._cost(pieces)
        while cost.memory > room:
            if cost.seconds > HOPELESS_SECONDS:
                cost = Cost(cost.seconds, min(cost.memory, room))
                break
            choices = [
                {**pieces, r: min(-(-3 * pieces.get(r, 1) // 2), self.axes[r].length)}
                for r in largest.lengths
                if pieces.get(r, 1) < self.axes[r].length
            ]
            priced = [(*self._cost(choice), choice) for choice in choices]
            # Slices cannot shrink the many small tables of a long network.
            if not priced or min(each[0].memory for each in priced) > 0.97 * cost.memory:
                break
            cost, largest, pieces = min(
                priced, key=lambda each: each[0].seconds ** 3 * each[0].memory
            )
        steps = [(node.label, tuple(node.lengths)) for node in self.nodes]
        setup = price(array_call=130 * sum(len(part.axes) for part in self.parts))
        return SlicedTree(steps, self.axes, pieces, Cost(cost.seconds + setup, cost.memory + 5e7))

    def _dearest_axes(self) -> set[int]:
        """Return the axes of the dearest product."""
        dearest = max(self.nodes, key=lambda node: node.seconds)
        return {r for child in dearest.children for r in child.lengths} or {0}

    def _seconds_with(self, axis: int) -> float:
        """Estimate the seconds of the steps that have this axis, which folding it would halve."""
        return sum(
            node.seconds if node.children else node.size * price(float_entry=100)
            for node in self.nodes
            if any(axis in each.lengths for each in (node, *node.children))
        )

    def _cost(self, pieces: dict[int, int]) -> tuple[Cost, Node]:
        """Return the cost with these pieces, and the node whose table is largest in a slice."""
        whole = [axis.length for axis in self.axes]
        lengths = [length / pieces.get(r, 1) for r, length in enumerate(whole)]
        slices, seconds = math.prod(pieces.values()), 0.0
        sizes: dict[Node, float] = {}
        held: dict[Node, float] = {}
        for node in self.nodes:
            held[node] = sizes[node] = size = entries(lengths[r] for r in node.lengths)
            if node.children:
                left, right = node.children
                terms = entries(lengths[r] for r in {**left.lengths, **right.lengths})
                seconds += slices * self.prices.node(terms, size + sizes[left] + sizes[right])
            elif node.label >= len(lengths):
                part = self.parts[node.label - len(lengths)]
                table, reading = self.prices.part(part, size, whole)
                is_cut = not pieces.keys().isdisjoint(part.axes)
                seconds += table * (slices if is_cut else 1) + reading * slices
                held[node] *= part.integrand.rows
        largest = max(held, key=held.__getitem__)
        memory = (sum(held.values()) + _WORKING_TABLES * held[largest]) * self.prices.entry_bytes
        return Cost(seconds, memory), largest
