"""The shape of a product of two tables, and the cheapest way to form it in each arithmetic.

The estimates ask for its seconds, and `products` for its way. NumPy is not needed here.
"""

from collections.abc import Sequence
from math import inf, log2, prod
from typing import NamedTuple, TypeAlias

from exactqn.methods.estimates import product_seconds
from exactqn.runtime.prices import SECONDS

_PACKED_FROM = 6  # entries along an axis, on both sides
_LARGEST_TOEPLITZ = 2**22  # entries, unless the tables themselves have more


class Overlap(NamedTuple):
    """The three lengths of a convolved axis. The places i and j meet at i + j − offset."""

    left: int
    right: int
    result: int
    offset: int = 0

    @property
    def pairs(self) -> float:
        """The pairs that meet: a triangle on a class's axis, and a rectangle on a station's."""
        least, middle, most = sorted(self[:3])
        return least * (least + 1) / 2 if least == most else least * middle

    @property
    def stride(self) -> int:
        """The length of a cyclic convolution in which nothing wraps into the result."""
        whole = self.left + self.right - 1
        return max(self.left, self.right, self.offset + self.result, whole - self.offset)


# The rows, the inner length and the columns of the matrices, and the axes that are convolved.
ProductShape: TypeAlias = tuple[int, int, int, Sequence[Overlap]]


def term_seconds(left_bits: float, right_bits: float) -> float:
    """Price one product of long numbers, and its addition to a sum."""
    return product_seconds(left_bits, right_bits) + SECONDS["bit_added"] * (left_bits + right_bits)


def integer_packing(shape: ProductShape, left_bits: float, right_bits: float) -> tuple[float, int]:
    """Return the least seconds of a product of whole numbers, and how many axes it packs."""
    rows, inner, columns, overlaps = shape
    slot, stride = left_bits + right_bits, 1
    terms = rows * inner * columns * prod(axis.pairs for axis in overlaps)
    turns = prod(axis.right for axis in overlaps)
    results: float = rows * columns * prod(axis.result for axis in overlaps)
    best = SECONDS["array_call"] * turns + terms * term_seconds(left_bits, right_bits), 0
    for count, axis in enumerate(reversed(overlaps), 1):
        if min(axis.left, axis.right) < _PACKED_FROM:
            break
        terms, turns, results = terms / axis.pairs, turns // axis.right, results / axis.result
        seconds = SECONDS["tree_node"] + SECONDS["array_call"] * turns
        seconds += terms * term_seconds(slot * stride * axis.left, slot * stride * axis.right)
        each = 2 * SECONDS["object_entry"] + 4 * SECONDS["bit_added"] * slot
        seconds += results * (SECONDS["array_call"] + stride * (axis.left + axis.right) * each)
        best = min(best, (seconds, count))
        stride *= axis.stride
    return best


def packed_ball_axes(overlaps: Sequence[Overlap]) -> int:
    """Return 0 or 1: Arb is quick only where the sizes of the coefficients vary smoothly."""
    return int(bool(overlaps) and min(overlaps[-1][:2]) >= _PACKED_FROM)


def ball_seconds(shape: ProductShape, term: float) -> float:
    """Price a product of balls, of which one term takes `term` seconds."""
    rows, inner, columns, overlaps = shape
    seconds, each = 0.0, 1.0
    if packed_ball_axes(overlaps):
        *overlaps, axis = overlaps
        length, results = axis.left + axis.right, prod(other.result for other in overlaps)
        each = 5 + min(axis.left * axis.right / 8, 4 * length * log2(length))
        seconds = 4 * SECONDS["object_entry"] * length * rows * columns * results
    seconds += SECONDS["array_call"] * prod(axis.right for axis in overlaps)
    terms = rows * inner * columns * prod(axis.pairs for axis in overlaps)
    return seconds + terms * each * term


def float_folding(shape: ProductShape) -> tuple[float, int]:
    """Return the least seconds of a product of floats, and how many axes it folds."""
    rows, inner, columns, overlaps = shape
    best, entry = (inf, 0), SECONDS["float_entry"]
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
        seconds = lines * (SECONDS["blas_term"] * inner * columns + entry / 2 * (inner + columns))
        best = min(best, (seconds + SECONDS["array_call"] * turns + entry * toeplitz, count))
    return best
