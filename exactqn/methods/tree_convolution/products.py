"""The product of two tables, as a convolution of matrices.

An axis of one table alone is a row or a column, and one that is taken out is summed as in a
product of matrices. The others are convolved. An arithmetic may fold the longest of those into
the matrices or their entries. A loop does the rest, and forms no term that would be cut.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from exactqn.methods.tree_convolution.product_shape import Overlap
from exactqn.methods.tree_convolution.tables import Array, Scale, Table, Window


class Matrices(NamedTuple):
    """Arrays by (overlaps…, row, inner) and by (overlaps…, inner, column), the longest last."""

    left: Array
    right: Array
    overlaps: Sequence[Overlap]

    @property
    def terms(self) -> int:
        """A bound on the products that are summed in one entry of the result."""
        inner: int = self.left.shape[-1]
        return inner * prod(min(axis.left, axis.right) for axis in self.overlaps)

    def convolved(self) -> Array:
        left, right, overlaps = self
        if not overlaps:
            return _matrix_product(left, right)
        rows, inner, columns = *left.shape[-2:], right.shape[-1]
        result = np.zeros((*(axis.result for axis in overlaps), rows, columns), left.dtype)
        for meetings in product(*map(_meetings, overlaps)):
            place, source, target = zip(*meetings, strict=True)
            part = result[target]
            terms = _matrix_product(left[source].reshape(-1, inner), right[place])
            part += terms.reshape(part.shape)
        return result


def as_matrices(left: Table[Scale], right: Table[Scale], window: Window) -> tuple[Matrices, Window]:
    """Arrange two tables for their product, and order the window as its entries will be."""
    if left.values.size < right.values.size:
        left, right = right, left
    ours, theirs = left.window, right.window
    rows = [axis for axis in ours if axis not in theirs]
    columns = [axis for axis in theirs if axis not in ours]
    inner = [axis for axis in ours if axis in theirs and axis not in window]
    convolved = [axis for axis in ours if axis in theirs and axis in window]
    convolved.sort(key=lambda axis: min(len(ours[axis]), len(theirs[axis])))

    def arranged(table: Table[Scale], first: list[int], second: list[int]) -> Array:
        axes, lengths = list(table.window), {a: len(kept) for a, kept in table.window.items()}
        values = table.values.transpose([axes.index(a) for a in (*convolved, *first, *second)])
        sides = [prod(lengths[axis] for axis in side) for side in (first, second)]
        return values.reshape([lengths[axis] for axis in convolved] + sides)

    overlaps = [
        Overlap(len(a), len(b), len(c), c.start - a.start - b.start)
        for a, b, c in ((ours[axis], theirs[axis], window[axis]) for axis in convolved)
    ]
    # Along an axis that is taken out, the first power of one side meets the last of the other.
    backwards = np.ascontiguousarray(arranged(right, inner, columns)[..., ::-1, :])
    matrices = Matrices(np.ascontiguousarray(arranged(left, rows, inner)), backwards, overlaps)
    return matrices, {axis: window[axis] for axis in (*convolved, *rows, *columns)}


def shape_of(window: Window) -> list[int]:
    return [len(powers) for powers in window.values()]


def _matrix_product(left: Array, right: Array) -> Array:
    result: Array = left * right if len(right) == 1 else left @ right
    return result


def _meetings(axis: Overlap) -> list[tuple[int, slice, slice]]:
    """List each place of the right, with the places of the left that it meets, and where."""
    meetings = []
    for j in range(axis.right):
        shift = axis.offset - j
        start, stop = max(0, shift), min(axis.left, axis.result + shift)
        if start < stop:
            meetings.append((j, slice(start, stop), slice(start - shift, stop - shift)))
    return meetings
