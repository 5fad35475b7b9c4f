"""Tables of Python's objects: GMP's whole numbers times one fraction, and Arb's balls."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from flint import arb, arb_poly
from gmpy2 import divexact, gcd, mpq, mpz, pack, unpack

from exactqn.methods.tree_convolution.product_plans import integer_packing, packed_ball_axes
from exactqn.methods.tree_convolution.products import as_matrices, convolved_packed
from exactqn.methods.tree_convolution.tables import DenseTable, Window, objects, shape_of
from exactqn.numbers.arrays import Array
from exactqn.series.power_series import BALL_SERIES, RATIONAL_SERIES
from exactqn.series.weights import over_one_denominator

ObjectTable: TypeAlias = DenseTable[mpq]


class _ObjectTables:
    """The steps that leave all arithmetic to the entries themselves."""

    def pointwise(self, left: ObjectTable, right: ObjectTable) -> ObjectTable:
        values = np.asarray(left.values * right.values, object)
        return DenseTable(left.window, values, left.scale * right.scale)

    def summed(
        self, table: ObjectTable, window: Window, add: Callable[[Array], Array]
    ) -> ObjectTable:
        return DenseTable(window, np.asarray(add(table.values), object), table.scale)


class IntegerTables(_ObjectTables):
    """Exact tables."""

    series = RATIONAL_SERIES

    def vector(self, window: Window, weights: Sequence[mpq]) -> ObjectTable:
        values, denominator = over_one_denominator(weights)
        return DenseTable(window, objects(values).reshape(shape_of(window)), mpq(1, denominator))

    def product(self, left: ObjectTable, right: ObjectTable, window: Window) -> ObjectTable:
        matrices, window = as_matrices(left, right, window)
        count = slot = 0
        if matrices.overlaps:
            bits = [side.max().bit_length() for side in matrices[:2]]
            count = integer_packing(matrices.shape, *bits)[1]
            # Even a sum that wraps around has at most one term for each entry of a side.
            slot = sum(bits) + matrices.right.size.bit_length()
        values = convolved_packed(
            matrices, count, lambda row: pack(row, slot), lambda x: unpack(mpz(x), slot), mpz(0)
        )
        return DenseTable(window, values.reshape(shape_of(window)), left.scale * right.scale)

    def stored(self, table: ObjectTable) -> ObjectTable:
        """Move the common divisor, which is mostly factorials, into the scale."""
        entries = table.values.ravel().tolist()
        if len(entries) == 1 or (common := gcd(*entries)) <= 1:
            return table
        values = objects(divexact(entry, common) for entry in entries)
        return DenseTable(table.window, values.reshape(table.values.shape), table.scale * common)


class BallTables(_ObjectTables):
    """Tables for any digits and any range, with the scale 1. They need a `working_precision`."""

    series = BALL_SERIES

    def vector(self, window: Window, weights: Sequence[arb]) -> ObjectTable:
        return DenseTable(window, objects(weights).reshape(shape_of(window)), mpq(1))

    def product(self, left: ObjectTable, right: ObjectTable, window: Window) -> ObjectTable:
        matrices, window = as_matrices(left, right, window)
        count = packed_ball_axes(matrices.overlaps)
        values = convolved_packed(matrices, count, arb_poly, arb_poly.coeffs, arb(0))
        return DenseTable(window, values.reshape(shape_of(window)), mpq(1))

    def stored(self, table: ObjectTable) -> ObjectTable:
        return table
