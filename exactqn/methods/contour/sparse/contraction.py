"""Carry out a plan: up the tree for G, and down again for every mean, slice by slice.

The way down gives each part its complement, the product of all the others. A mean's coefficient is
that complement times one of the part's rows, times z of one class.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb

from exactqn.methods.contour.estimate import task_count
from exactqn.methods.contour.sparse.discs import Discs
from exactqn.methods.contour.sparse.leaves import ROWS, Leaves, Slice
from exactqn.methods.contour.sparse.plan import SparsePlan
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.run import Progress, Run
from exactqn.runtime.tasks import run_tasks
from exactqn.series.elimination import Node


class PartEntry(NamedTuple):
    """A row and a column of one part's integrand."""

    part: int = 0
    row: int = 0
    column: int = 0


Coefficients: TypeAlias = dict[PartEntry, arb]


def coefficients(plan: SparsePlan, run: Run) -> Coefficients:
    """Enclose the coefficient of F, under `PartEntry()`, and those of the means. Any may be NaN."""
    slices = plan.schedule.slices
    # Each task makes its own tables of the parts, so tasks are long.
    count = min(task_count(plan.cost.seconds, run, task_seconds=30), slices)
    shares = [range(slices * i // count, slices * (i + 1) // count) for i in range(count)]
    results = run_tasks([partial(_sum, plan, share) for share in shares], run)
    with working_precision(plan.bits):
        nodes = arb(math.prod(axis.period for axis in plan.schedule.axes))
        sums = {entry: [result[entry] for result in results] for entry in results[0]}
        return {entry: sum(map(_ball, terms), arb(0)) / nodes for entry, terms in sums.items()}


def _ball(term: Enclosure | None) -> arb:
    return arb.nan() if term is None else term.ball()


@np.errstate(all="ignore")
def _sum(plan: SparsePlan, slices: range, progress: Progress) -> dict[PartEntry, Enclosure | None]:
    """Add up some slices. Unlike a ball, an enclosure pickles."""
    sums: Coefficients = {}
    passes = _SlicePasses(plan)
    for done, number in enumerate(slices):
        advance = Run(progress).part(done / len(slices), (done + 1) / len(slices)).progress
        for entries, table in passes.sums(plan.schedule.slice(number), advance):
            with working_precision(plan.bits):
                values = passes.leaves.arithmetic.real_parts(table)
                for entry, value in zip(entries, values, strict=True):
                    sums[entry] = sums.get(entry, 0) + value
    with working_precision(plan.bits):
        return {entry: Enclosure.of(s) if s.is_finite() else None for entry, s in sums.items()}


class _SlicePasses:
    """The passes of one task. A worker that lacks the plan's format takes Arb."""

    def __init__(self, plan: SparsePlan) -> None:
        format = plan.format if plan.format and plan.format.is_available else None
        self.leaves = Leaves(plan.parts, plan.schedule.axes, format, plan.bits)
        self._root, self._axes = plan.schedule.tree(), len(plan.schedule.axes)
        self._means = plan.parts[0].integrand.wanted.means
        # Each part's last table and its nodes, which the next slice may share.
        self._parts: dict[int, tuple[Slice, Discs]] = {}

    def sums(self, grid: Slice, progress: Progress) -> Iterator[tuple[list[PartEntry], Discs]]:
        """Yield the sums over one slice, with the names of their entries."""
        product, nodes = self.leaves.arithmetic.product, self._root.bottom_up()
        steps = len(nodes) * (2 if self._means else 1)
        tables: dict[Node, Discs] = {}
        for done, node in enumerate(nodes):
            if node.children:
                left, right = (tables[child] for child in node.children)
                tables[node] = product(left, right, node.lengths)
            elif node.label < self._axes:
                tables[node] = self.leaves.weights(node.label, grid[node.label])
            else:
                tables[node] = self._part(node.label - self._axes, grid).at(0)
            progress(done / steps)
        yield [PartEntry()], tables[self._root]
        if not self._means:
            return

        def step(node: Node, child: Node, above: Discs) -> Discs:
            return product(above, tables[node.sibling(child)], child.lengths)

        points = [self.leaves.points(r, each) for r, each in enumerate(grid)]
        complements = self._root.top_down(
            self.leaves.one(), step, lambda node: not 0 <= node.label < self._axes
        )
        for done, (node, complement) in enumerate(complements, len(nodes)):
            if not node.children:
                index = node.label - self._axes
                part = self.leaves.parts[index]
                # A throughput is read at its class's own part alone.
                first = int(part.is_shared)
                rows = self._part(index, grid).at(slice(first, None))
                for column, r in enumerate(part.axes, 1):
                    names = [
                        PartEntry(index, row, column) for row in range(first, part.integrand.rows)
                    ]
                    yield names, product(product(rows, complement, (ROWS, r)), points[r], (ROWS,))
            progress(done / steps)

    def _part(self, index: int, grid: Slice) -> Discs:
        """Return a part's table on a slice. It is kept while its own axes stay the same."""
        nodes = [grid[r] for r in self.leaves.parts[index].axes]
        if index not in self._parts or self._parts[index][0] != nodes:
            self._parts[index] = nodes, self.leaves.part(index, grid)
        return self._parts[index][1]
