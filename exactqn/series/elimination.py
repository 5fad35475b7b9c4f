"""Search for a cheap order in which to multiply factors and take out their axes.

An order of the axes comes from the greedy rule of the smallest next table, first as it is and
then with seeded noise. Bucket elimination (Dechter, 1999) turns it into a binary tree of
products, which simulated annealing improves by rotations (Kalachev, Panteleev and Yung, 2021).
The effort is counted and never timed, so a problem always gets the same tree.

`Contraction` is a plain tensor contraction. A subclass may have axes that lengthen as factors
join, and its own price of a product. Convolution needs both, and `opt_einsum` and `cotengra`
have neither: to them an axis has one length, and an axis that two tables share is a diagonal.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import exp, inf, log, prod
from operator import attrgetter
from random import Random
from typing import TypeAlias, TypeVar

from exactqn.runtime.prices import price

T = TypeVar("T")
# For each open axis of a table, how much of the axis's total its factors hold.
Shares: TypeAlias = Mapping[int, int]

_SEARCH_SHARE = 0.08  # of the estimated time of the best tree so far
_MOST_NODES = 50_000  # more gains next to nothing
_HOPELESS_SECONDS = 1e9
_HOPELESS_AXES = 48
_LARGEST = 1e100

_total_seconds = attrgetter("total_seconds")


@dataclass(slots=True, eq=False)
class Node:
    """A table: a given factor, the product of two children, or a subclass's step on one child.

    `lengths` has the open axes; an axis is taken out at the node that joins all its factors.
    `label` tells which factor or step it is. `bits` is the size of an entry, where that counts.
    `seconds` is the price of this node, and `total_seconds` includes all below it.
    """

    shares: Shares
    lengths: Mapping[int, int]
    size: float
    children: tuple[Node, ...] = ()
    label: int = -1
    bits: float = 0.0
    seconds: float = 0.0
    total_seconds: float = 0.0

    def bottom_up(self) -> list[Node]:
        """List the nodes of this tree, each after its children."""
        nodes, waiting = [], [self]
        while waiting:
            nodes.append(waiting.pop())
            waiting += nodes[-1].children
        return nodes[::-1]

    def top_down(
        self, value: T, step: Callable[[Node, Node, T], T], wanted: Callable[[Node], bool]
    ) -> Iterator[tuple[Node, T]]:
        """Go down through the wanted nodes. A child's value is step(parent, child, parent's)."""
        waiting = [(self, value)]
        while waiting:
            node, value = waiting.pop()
            yield node, value
            waiting += [
                (child, step(node, child, value)) for child in node.children if wanted(child)
            ]

    def sibling(self, child: Node) -> Node:
        """Return the other of a product's two children."""
        left, right = self.children
        return right if child is left else left

    @property
    def width(self) -> int:
        """The most axes of any table of this tree."""
        return max(len(node.lengths) for node in self.bottom_up())


class Contraction:
    """The sum over all axes of a product of factors, each given by the axes that it has.

    >>> ring = Contraction.of([(0, 1), (1, 2), (2, 3), (3, 0)], lengths=[10, 10, 10, 10])
    >>> root = ring.search()
    >>> root.width, sorted(node.label for node in root.bottom_up() if not node.children)
    (2, [0, 1, 2, 3])
    """

    def __init__(self, factors: Sequence[Shares], lengths: Sequence[int]) -> None:
        self.factors, self.lengths = factors, lengths
        self.totals = [0] * len(lengths)
        for factor in factors:
            for axis, share in factor.items():
                self.totals[axis] += share

    @staticmethod
    def of(factors: Iterable[Iterable[int]], lengths: Sequence[int]) -> Contraction:
        """Make the problem in which each factor has the share 1 of each of its axes."""
        return Contraction([dict.fromkeys(axes, 1) for axes in factors], lengths)

    def length(self, axis: int, share: int) -> int:
        """Return the length of an open axis in a table that holds this share of it."""
        return self.lengths[axis]

    def price(self, left: Node, right: Node, result: Node) -> float:
        """Estimate the seconds of one product: here, in doubles through BLAS."""
        terms = entries({**left.lengths, **right.lengths}.values())
        moved = left.size + right.size + result.size
        return price(array_call=3, blas_term=2 * terms, float_entry=2 * moved)

    def heads(self) -> Sequence[Collection[int]]:
        """List the sets of axes to try at the head of the order."""
        return [()]

    def tree(self, order: Sequence[int]) -> Node:
        """Build the tree that takes out the axes in this order."""
        buckets = Buckets(order)
        for label, factor in enumerate(self.factors):
            buckets.add(self.node(factor, label=label))
        for axis in order:
            if tables := buckets.pop(axis):
                buckets.add(self.product_of(tables))
        return self.product_of(buckets.scalars)

    def node(self, shares: Shares, children: tuple[Node, ...] = (), label: int = -1) -> Node:
        """Make an unpriced node, without the axes that it holds whole."""
        totals, length = self.totals, self.length
        still_open = {axis: share for axis, share in shares.items() if share < totals[axis]}
        lengths = {axis: length(axis, share) for axis, share in still_open.items()}
        return Node(still_open, lengths, entries(lengths.values()), children, label)

    def product(self, left: Node, right: Node) -> Node:
        """Make and price the node of the product of two tables."""
        shares = dict(left.shares)
        for axis, share in right.shares.items():
            shares[axis] = shares.get(axis, 0) + share
        result = self.node(shares, (left, right))
        result.bits = left.bits + right.bits
        result.seconds = self.price(left, right, result)
        result.total_seconds = result.seconds + left.total_seconds + right.total_seconds
        return result

    def product_of(self, tables: Sequence[Node]) -> Node:
        """Multiply tables, always the two smallest. Of none, the product is a node for 1."""
        if not tables:
            return self.node({})
        heap = [(table.size, table.bits, at, table) for at, table in enumerate(tables)]
        heapq.heapify(heap)
        for at in range(len(tables), 2 * len(tables) - 1):
            table = self.product(heapq.heappop(heap)[-1], heapq.heappop(heap)[-1])
            heapq.heappush(heap, (table.size, table.bits, at, table))
        return heap[0][-1]

    def search(self, rival_seconds: float = inf) -> Node:
        """Find a cheap tree, in a small share of its time, or of another method's if less."""
        heads, random = self.heads(), Random(0)
        best = self.tree(greedy_order(self, heads[0]))
        nodes = len(best.bottom_up())
        for head in heads[1:]:
            if _SEARCH_SHARE * best.total_seconds > price(searched_node=nodes):
                best = min(best, self.tree(greedy_order(self, head)), key=_total_seconds)
        if best.total_seconds > _HOPELESS_SECONDS:
            return best
        spent = 0

        def affordable() -> float:
            seconds = _SEARCH_SHARE * min(best.total_seconds, rival_seconds)
            return min(seconds / price(searched_node=1), _MOST_NODES, 10 * nodes**2)

        # A third of the effort goes to other orders, each at about the price of three sweeps.
        while 3 * (spent := spent + 3 * nodes) < affordable():
            order = greedy_order(self, random.choice(heads), random)
            best = min(best, self.tree(order), key=_total_seconds)
        current, cooling = best, 0.0
        while (left := affordable() - spent) > nodes:
            cooling += (1 - cooling) * nodes / left
            current = self.rotated(current, 0.4 * (1 - cooling), random)
            best = min(best, current, key=_total_seconds)
            spent += nodes
        return best

    def rotated(self, root: Node, temperature: float, random: Random) -> Node:
        """Offer each product (a·b)·c the change to (a·c)·b, by Metropolis's rule."""
        new: dict[Node, Node] = {}
        for old in root.bottom_up():
            children = tuple(new[child] for child in old.children)
            total = old.seconds + sum(child.total_seconds for child in children)
            new[old] = node = Node(
                old.shares, old.lengths, old.size, children, old.label, old.bits, old.seconds, total
            )
            sides = [side for side, child in enumerate(children) if len(child.children) == 2]
            if len(children) == 2 and sides:
                side, kept = random.choice(sides), random.getrandbits(1)
                pair = children[side]
                inner = self.product(pair.children[kept], children[1 - side])
                outer = self.product(inner, pair.children[1 - kept])
                growth = log((inner.seconds + outer.seconds) / (pair.seconds + node.seconds))
                if growth <= temperature * random.expovariate(1):
                    new[old] = outer
        return new[root]


class Buckets:
    """Tables, each waiting for the first of its axes in an order."""

    def __init__(self, order: Sequence[int]) -> None:
        self.rank = {axis: at for at, axis in enumerate(order)}
        self.scalars: list[Node] = []
        self._waiting: defaultdict[int, list[Node]] = defaultdict(list)

    def add(self, table: Node) -> None:
        if table.shares:
            self._waiting[min(table.shares, key=self.rank.__getitem__)].append(table)
        else:
            self.scalars.append(table)

    def pop(self, axis: int) -> list[Node]:
        return self._waiting.pop(axis, [])


def greedy_order(
    problem: Contraction, head: Collection[int] = (), noise: Random | None = None
) -> list[int]:
    """Order the axes, those of `head` first, each time taking the one that leaves least."""
    totals, length = problem.totals, problem.length
    tables = dict(enumerate(problem.factors))
    holders: list[set[int]] = [set() for _ in totals]
    # For each axis, the shares of the product of all tables that have it.
    joined: list[dict[int, int]] = [{} for _ in totals]

    def count(key: int, sign: int, but: int = -1) -> None:
        table = tables[key]
        for axis in table.keys() - {but}:
            (holders[axis].add if sign > 0 else holders[axis].remove)(key)
            shares = joined[axis]
            for other, share in table.items():
                if total := shares.get(other, 0) + sign * share:
                    shares[other] = total
                else:
                    del shares[other]

    def score(axis: int) -> tuple[bool, float, int]:
        shares = joined[axis]
        if len(shares) > _HOPELESS_AXES:
            return axis not in head, _LARGEST * len(shares), axis
        size = entries(length(other, s) for other, s in shares.items() if s < totals[other])
        return axis not in head, size * bias[axis], axis

    for key in tables:
        count(key, 1)
    spread = noise.uniform(0.3, 2) if noise else 0
    bias = [exp(noise.gauss(0, spread)) if noise else 1 for _ in totals]
    scores = {axis: score(axis) for axis in range(len(totals))}
    heap = sorted(scores.values())
    order: list[int] = []
    while scores:
        *_, axis = entry = heapq.heappop(heap)
        if scores.get(axis) != entry:
            continue
        if len(joined[axis]) > _HOPELESS_AXES:  # no order of the rest would help
            return order + sorted(scores, key=scores.__getitem__)
        order.append(axis)
        del scores[axis]
        shares = joined[axis]
        for key in holders[axis]:
            count(key, -1, but=axis)
        key = len(tables)
        tables[key] = {other: share for other, share in shares.items() if share < totals[other]}
        count(key, 1)
        for other in shares.keys() & scores.keys():
            scores[other] = score(other)
            heapq.heappush(heap, scores[other])
    return order


def entries(lengths: Iterable[float]) -> float:
    """Return the product of the lengths as a float, capped so that estimates stay finite."""
    return float(min(prod(lengths), _LARGEST))
