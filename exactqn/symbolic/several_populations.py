"""G for several symbolic populations, in the form with the fewest summation indices.

The stations fall into blocks, and G sums the product of the blocks' constants over the ways to
share out each class among them. A block of one station has its product-form weight. A larger one
has fixed-rate queues, and its constant comes from residues. The forms differ in their blocks:

- states: every station alone;
- residues: all fixed-rate queues together;
- elimination: classes are taken out in a sparse order (Dechter, 1999), and the queues that meet
  on the way are joined wherever that saves an index.

Each class's sum stands around only the blocks that it visits, so a sparse network nests its sums.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.symbols import is_whole
from exactqn.series.elimination import Contraction, greedy_order
from exactqn.symbolic.divided_difference import DividedDifference
from exactqn.symbolic.states import queue_weight, thinking_weight
from exactqn.symbolic.sums import Jobs, indices, shared, summed
from exactqn.symbolic.symbolic_model import QueueFactor, SymbolicModel
from exactqn.symbolic.sympy_forms import tidied

# In the order of preference at equal counts: the first has positive terms and no conditions.
FORMS = ("states", "residues", "elimination")
_PIVOTS_TRIED = 4


@dataclass(frozen=True)
class StationBlock:
    """Stations whose constant is one factor of the terms, for the jobs of its `classes`."""

    classes: Sequence[int]
    constant: Callable[[Mapping[int, Jobs], bool], Expr]
    factor_count: int
    index_count: int = 0
    unequal: Sequence[tuple[Poly, Poly]] = ()
    # Only queues that residues can take.
    queues: Sequence[QueueFactor] = ()

    @property
    def cost(self) -> int:
        """Its own indices, and one for each class that must be shared with it."""
        return self.index_count + len(self.classes)


@dataclass(frozen=True)
class BlockSum:
    """G as nested sums over the jobs in each block. `order` has the classes, innermost first."""

    form: str
    model: SymbolicModel
    blocks: Sequence[StationBlock]
    order: Sequence[int]

    @property
    def index_count(self) -> int:
        return sum(block.cost for block in self.blocks) - len(self.order)

    @property
    def factor_count(self) -> int:
        return sum(block.factor_count for block in self.blocks)

    @cached_property
    def unequal(self) -> dict[frozenset[str], tuple[Poly, Poly]]:
        """The pairs of demands that must differ, by their text."""
        return {frozenset(map(str, pair)): pair for block in self.blocks for pair in block.unequal}

    def constant(self, for_print: bool = False) -> Expr:
        ring, populations = self.model.ring, self.model.sympy_populations
        names = indices("n", sum(len(b.classes) for b in self.blocks) - len(self.order), ring)
        jobs: list[dict[int, Jobs]] = [{} for _ in self.blocks]
        sharings, absent = {}, []
        for r in sorted(self.order):
            N = populations[r]
            places = [i for i, block in enumerate(self.blocks) if r in block.classes]
            if not places:
                absent.append(sympy.S.Zero**N)
                continue
            sharings[r] = shared(Jobs(N, N), len(places), names, for_print)
            for i, share in zip(places, sharings[r].shares, strict=True):
                jobs[i][r] = share
        factors = [
            (set(block.classes), block.constant(dict(sorted(own.items())), for_print))
            for block, own in zip(self.blocks, jobs, strict=True)
        ]
        for r in filter(sharings.__contains__, self.order):
            _, limits, guard = sharings[r]
            if limits:
                inside = [factor for factor in factors if r in factor[0]]
                factors = [factor for factor in factors if r not in factor[0]]
                term = tidied(sympy.Mul(guard, *(value for _, value in inside)))
                factors.append((set().union(*(own for own, _ in inside)), summed(term, limits)))
        return tidied(sympy.Mul(*absent, *(value for _, value in factors)))


def block_sum(model: SymbolicModel, form: str = "auto", beside: BlockSum | None = None) -> BlockSum:
    """Choose the blocks. A sum `beside` another needs no condition that the other lacks."""
    classes = [r for r, jobs in enumerate(model.populations) if jobs]
    alone = list(_stations(model, classes))
    supports = [[classes.index(r) for r in block.classes] for block in alone]
    order = [classes[i] for i in greedy_order(Contraction.of(supports, [2] * len(classes)))]
    ways = {
        "states": lambda: alone,
        "residues": lambda: _joined(alone, beside),
        "elimination": lambda: _eliminated(alone, order, beside),
    }
    sums = (BlockSum(name, model, ways[name](), order) for name in FORMS if form in ("auto", name))
    return min(sums, key=lambda found: (found.index_count, len(found.unequal)))


def _stations(model: SymbolicModel, classes: Sequence[int]) -> Iterator[StationBlock]:
    """Yield a block for each station, with equal fixed-rate queues as one, and one for thinking."""
    alike: dict[str, QueueFactor] = {}
    for queue in model.queues:
        if queue.is_fixed_rate:
            row = str([queue.demands[r] for r in classes])
            order = queue.full_order + (alike[row].order if row in alike else 0)
            alike[row] = QueueFactor.fixed_rate(queue.demands, order)
    queues = list(alike.values())
    for queue in model.queues:
        if any(queue.class_rates):
            queues += [replace(queue, copies=1)] * queue.copies
        elif queue.rates:
            queues.append(queue)
    yield from (block for queue in queues if (block := _station(queue, classes)).classes)
    for r in classes:
        if model.think[r]:
            yield StationBlock([r], lambda jobs, _: thinking_weight(model.think, _numbers(jobs)), 2)


def _station(queue: QueueFactor, classes: Sequence[int]) -> StationBlock:
    visitors = [r for r in classes if queue.demands[r]]
    tables = len(queue.rates) * queue.copies + sum(map(len, queue.class_rates))
    return StationBlock(
        visitors,
        lambda jobs, _: queue_weight(queue, _numbers(jobs)),
        2 * len(visitors) + tables,
        queues=[queue] if queue.is_fixed_rate and is_whole(queue.order) else [],
    )


def _numbers(jobs: Mapping[int, Jobs]) -> dict[int, Expr]:
    return {r: share.number for r, share in jobs.items()}


def _joined(blocks: Sequence[StationBlock], beside: BlockSum | None) -> list[StationBlock]:
    """Make one block of all that residues can take, with the best of a few first classes."""
    if len(parts := [block for block in blocks if block.queues]) < 2:
        return list(blocks)
    queues = [queue for block in parts for queue in block.queues]
    classes = sorted({r for block in parts for r in block.classes})
    # A class with many different demands is the pivot of many pairs.
    classes.sort(key=lambda r: -len({str(queue.demands[r]) for queue in queues}))
    candidates = []
    for first in classes[:_PIVOTS_TRIED]:
        residues = DividedDifference(queues, [first, *(r for r in classes if r != first)])
        unequal = residues.unequal
        if beside is None or all(frozenset(map(str, pair)) in beside.unequal for pair in unequal):
            counts = residues.factor_count, residues.index_count
            candidates.append(StationBlock(classes, residues.constant, *counts, unequal, queues))
    if not candidates:
        return list(blocks)
    best = min(candidates, key=lambda block: (block.index_count, len(block.unequal)))
    return [best, *(block for block in blocks if not block.queues)]


def _eliminated(
    stations: Sequence[StationBlock], order: Sequence[int], beside: BlockSum | None
) -> list[StationBlock]:
    """Join queues with the same classes, then those that each class brings together, if it pays."""

    def best(blocks: list[StationBlock]) -> list[StationBlock]:
        return min(
            blocks, _joined(blocks, beside), key=lambda way: sum(block.cost for block in way)
        )

    same_classes: dict[tuple[int, ...], list[StationBlock]] = {}
    for block in stations:
        same_classes.setdefault(tuple(block.classes), []).append(block)
    groups = list(map(best, same_classes.values()))
    for r in order:
        meeting = [group for group in groups if any(r in block.classes for block in group)]
        if len(meeting) > 1:
            groups = [group for group in groups if all(group is not met for met in meeting)]
            groups.append(best([block for group in meeting for block in group]))
    return [block for group in groups for block in group]
