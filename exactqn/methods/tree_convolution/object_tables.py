"""Exact tables: whole numbers of GMP, times one fraction."""

from collections.abc import Callable, Sequence

import numpy as np
from gmpy2 import divexact, gcd, mpq, mpz, pack, unpack

from exactqn.methods.tree_convolution.estimate import integer_packing
from exactqn.methods.tree_convolution.kronecker import convolved_packed
from exactqn.methods.tree_convolution.products import as_matrices, shape_of
from exactqn.methods.tree_convolution.tables import Array, Table, Window, objects
from exactqn.methods.tree_convolution.vertex_series import RATIONAL_SERIES
from exactqn.series.weights import over_one_denominator


class IntegerTables:
    coefficients = RATIONAL_SERIES

    def vector(self, window: Window, weights: Sequence[mpq]) -> Table[mpq]:
        values, denominator = over_one_denominator(weights)
        return Table(window, objects(values).reshape(shape_of(window)), mpq(1, denominator))

    def product(self, left: Table[mpq], right: Table[mpq], window: Window) -> Table[mpq]:
        matrices, window = as_matrices(left, right, window)
        count = slot = 0
        if matrices.overlaps:
            bits = [side.max().bit_length() for side in matrices[:2]]
            sides = (*matrices.left.shape[-2:], matrices.right.shape[-1])
            count = integer_packing(sides, matrices.overlaps, *bits)[1]
            # Even a sum that wraps around has at most one term for each entry of a side.
            slot = sum(bits) + matrices.right.size.bit_length()
        values = convolved_packed(
            matrices, count, lambda row: pack(row, slot), lambda x: unpack(mpz(x), slot), mpz(0)
        )
        return Table(window, values.reshape(shape_of(window)), left.scale * right.scale)

    def pointwise(self, left: Table[mpq], right: Table[mpq]) -> Table[mpq]:
        values = np.asarray(left.values * right.values, object)
        return Table(left.window, values, left.scale * right.scale)

    def summed(
        self, table: Table[mpq], window: Window, add: Callable[[Array], Array]
    ) -> Table[mpq]:
        return Table(window, np.asarray(add(table.values), object), table.scale)

    def stored(self, table: Table[mpq]) -> Table[mpq]:
        """Move the common divisor, which is mostly factorials, into the scale."""
        entries = table.values.ravel().tolist()
        if len(entries) == 1 or (common := gcd(*entries)) <= 1:
            return table
        values = objects(divexact(entry, common) for entry in entries)
        return Table(table.window, values.reshape(table.values.shape), table.scale * common)
