"""The product of two tables, as a convolution of matrices.

An axis of one table alone is a row or a column, and one that is taken out is summed as in a
product of matrices. The others are convolved. The longest of those may be packed into the entries
by Kronecker's substitution, or folded into Toeplitz matrices. A loop does the rest, and forms no
term that would be cut.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from math import prod
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exactqn.methods.tree_convolution.product_plans import Overlap, ProductShape
from exactqn.methods.tree_convolution.tables import DenseTable, Scale, Window, objects
from exactqn.numbers.arrays import Array, matrix_product

Entry = TypeVar("Entry")
Packed = TypeVar("Packed")


class MatrixConvolution(NamedTuple):
    """Arrays by (overlaps…, row, inner) and by (overlaps…, inner, column), the longest last."""

    left: Array
    right: Array
    overlaps: Sequence[Overlap]

    @property
    def shape(self) -> ProductShape:
        return self.left.shape[-2], self.left.shape[-1], self.right.shape[-1], self.overlaps

    @property
    def terms(self) -> int:
        """A bound on the products that are summed in one entry of the result."""
        return self.shape[1] * prod(min(axis.left, axis.right) for axis in self.overlaps)

    def convolved(self) -> Array:
        """Convolve by a loop over the places of the right."""
        left, right, overlaps = self
        if not overlaps:
            return matrix_product(left, right)
        rows, inner, columns, _ = self.shape
        result = np.zeros((*(axis.result for axis in overlaps), rows, columns), left.dtype)
        for meetings in product(*map(_meetings, overlaps)):
            place, source, target = zip(*meetings, strict=True)
            part = result[target]
            terms = matrix_product(left[source].reshape(-1, inner), right[place])
            part += terms.reshape(part.shape)
        return result


def as_matrices(
    left: DenseTable[Scale], right: DenseTable[Scale], window: Window
) -> tuple[MatrixConvolution, Window]:
    """Arrange two tables for their product, and order the window as its entries will be."""
    if left.values.size < right.values.size:
        left, right = right, left
    ours, theirs = left.window, right.window
    rows = [axis for axis in ours if axis not in theirs]
    columns = [axis for axis in theirs if axis not in ours]
    inner = [axis for axis in ours if axis in theirs and axis not in window]
    convolved = [axis for axis in ours if axis in theirs and axis in window]
    convolved.sort(key=lambda axis: min(len(ours[axis]), len(theirs[axis])))

    def arranged(table: DenseTable[Scale], first: list[int], second: list[int]) -> Array:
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
    matrices = MatrixConvolution(
        np.ascontiguousarray(arranged(left, rows, inner)), backwards, overlaps
    )
    return matrices, {axis: window[axis] for axis in (*convolved, *rows, *columns)}


def convolved_packed(
    matrices: MatrixConvolution,
    count: int,
    pack: Callable[[list[Entry]], Packed],
    unpack: Callable[[Packed], Sequence[Entry]],
    zero: Entry,
) -> Array:
    """Convolve with the last `count` overlaps packed. `unpack` may leave off trailing zeros."""
    if not count:
        return matrices.convolved()
    looped, packed = matrices.overlaps[:-count], matrices.overlaps[-count:]
    in_place, at_end = range(len(looped), len(looped) + count), range(-count, 0)
    strides = [axis.stride for axis in packed[1:]]

    def packed_entries(array: Array) -> Array:
        array = np.moveaxis(array, in_place, at_end)
        outer, lengths = array.shape[:-count], array.shape[-count:]
        padded = np.full((*outer, lengths[0], *strides), zero, object)
        padded[tuple(map(slice, array.shape))] = array
        return objects(map(pack, padded.reshape(prod(outer), -1).tolist())).reshape(outer)

    left, right = packed_entries(matrices.left), packed_entries(matrices.right)
    sums = MatrixConvolution(left, right, looped).convolved()
    rows = packed[0].offset + packed[0].result
    length = rows * prod(strides)
    result = np.full((sums.size, length), zero, object)
    for row, entry in zip(result, sums.flat, strict=True):
        coefficients = unpack(entry)[:length]
        row[: len(coefficients)] = objects(coefficients)
    kept = [slice(None)] * sums.ndim + [slice(a.offset, a.offset + a.result) for a in packed]
    cut = result.reshape(*sums.shape, rows, *strides)[tuple(kept)]
    return np.array(np.moveaxis(cut, at_end, in_place), order="C")


def convolved_folded(matrices: MatrixConvolution, count: int) -> Array:
    """Convolve with the last `count` overlaps folded into Toeplitz matrices for BLAS."""
    (left, right, _), (rows, inner, columns, overlaps) = matrices, matrices.shape
    if len(overlaps) == 1 and rows == inner == columns == 1:
        (axis,) = overlaps
        return np.convolve(left.ravel(), right.ravel())[axis.offset : axis.offset + axis.result]
    if not count:
        return matrices.convolved()
    looped, folded = overlaps[:-count], overlaps[-count:]
    first = len(looped)
    axes = range(first, first + count)
    # At the place (o, i) of the result and the reversed left stands right[o + i + start].
    starts = [axis.offset - axis.left + 1 for axis in folded]
    margins = [(max(-s, 0), a.result + a.left) for s, a in zip(starts, folded, strict=True)]
    shape, inside = list(right.shape), [slice(None)] * first
    for at, axis, (before, span) in zip(axes, folded, margins, strict=True):
        shape[at] = max(before + axis.right, axis.offset + span)
        inside.append(slice(before, before + axis.right))
    padded = np.zeros(shape, right.dtype)
    padded[tuple(inside)] = right
    windows = sliding_window_view(padded, [axis.left for axis in folded], tuple(axes))
    kept = [slice(max(s, 0), max(s, 0) + a.result) for s, a in zip(starts, folded, strict=True)]
    windows = windows[(*inside[:first], *kept)]
    end = first + count
    toeplitz = windows.transpose(*range(first), end, *range(end + 2, windows.ndim), end + 1, *axes)
    wide = inner * prod(axis.left for axis in folded)
    backwards = np.moveaxis(np.flip(left, tuple(axes)), axes, range(-count, 0))
    result = MatrixConvolution(
        np.ascontiguousarray(backwards).reshape(*left.shape[:first], rows, wide),
        np.ascontiguousarray(toeplitz).reshape(*right.shape[:first], wide, -1),
        looped,
    ).convolved()
    result = result.reshape(*result.shape[:-1], columns, *(axis.result for axis in folded))
    return np.moveaxis(result, range(-count, 0), axes)


def _meetings(axis: Overlap) -> list[tuple[int, slice, slice]]:
    """List each place of the right, with the places of the left that it meets, and where."""
    meetings = []
    for j in range(axis.right):
        shift = axis.offset - j
        start, stop = max(0, shift), min(axis.left, axis.result + shift)
        if start < stop:
            meetings.append((j, slice(start, stop), slice(start - shift, stop - shift)))
    return meetings
