"""Tables of hardware floats, with counted roundings and no underflow.

No entry is negative, so one that went through n roundings is within (1 ± u)ⁿ of its true value,
in whatever order its sums were taken (Higham, 2002, chapters 3 and 4). All that is assumed of
NumPy's products of matrices is that they add up the products of entries, fused or not.

Before a product or a sum, a table is scaled by a power of two so that its largest entry is below
1. An entry below the square root of the least normal number is then dropped, in a run from
below, or raised to that floor, in a run from above. So nothing underflows, and since every step
is monotone, the two runs enclose the truth. If the first run drops nothing, it is both.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb
from gmpy2 import mpq

from exactqn.methods.tree_convolution.product_plans import float_folding
from exactqn.methods.tree_convolution.products import as_matrices, convolved_folded
from exactqn.methods.tree_convolution.tables import DenseTable, Window, shape_of
from exactqn.numbers.arrays import Array
from exactqn.numbers.balls import dyadic_of_middle
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.floats import FloatFormat
from exactqn.series.power_series import BALL_SERIES

FloatKind: TypeAlias = type[np.float32] | type[np.float64]

_NO_EXPONENT = -(2**62)


class FloatScale(NamedTuple):
    """A table's power of two, and the most roundings that any of its entries went through."""

    exponent: int
    roundings: int

    def times(self, other: "FloatScale", roundings: int) -> "FloatScale":
        """Return the scale of a product that itself rounds so many times."""
        total = self.roundings + other.roundings + roundings
        return FloatScale(self.exponent + other.exponent, total)


FloatTable: TypeAlias = DenseTable[FloatScale]


class FloatTables:
    """One run in floats. Its weights are balls, so use it inside `working_precision`."""

    series = BALL_SERIES

    def __init__(self, kind: FloatKind, from_above: bool) -> None:
        form = FloatFormat.native(kind)
        self.kind, self.bits, self.floor = kind, form.bits, form.least // 2 + 2
        self.from_above, self.met_floor = from_above, False

    def vector(self, window: Window, weights: Sequence[arb]) -> FloatTable:
        mantissas, exponents, accuracy = [], [], self.bits + 2
        for weight in weights:
            mantissa, exponent = dyadic_of_middle(weight)
            length = mantissa.bit_length()
            mantissas.append(mantissa / (1 << length))
            exponents.append(exponent + length)
            accuracy = min(accuracy, weight.rel_accuracy_bits())
        # One rounding to a double, one to this kind, and the radius, which is at most 2^−accuracy.
        roundings = 2 + 2 ** min(self.bits + 2 - accuracy, self.bits)
        shape = shape_of(window)
        values = np.array(mantissas, self.kind).reshape(shape)
        places = np.array(exponents, np.int64).reshape(shape)
        return DenseTable(window, values, FloatScale(0, roundings), places)

    def product(self, left: FloatTable, right: FloatTable, window: Window) -> FloatTable:
        left, right = self.stored(left), self.stored(right)
        matrices, window = as_matrices(left, right, window)
        values = convolved_folded(matrices, float_folding(matrices.shape)[1]).reshape(
            shape_of(window)
        )
        return self._levelled(window, values, 0, left.scale.times(right.scale, matrices.terms))

    def pointwise(self, left: FloatTable, right: FloatTable) -> FloatTable:
        values, carried = np.frexp(left.values * right.values)
        exponents = carried.astype(np.int64)
        for table in left, right:
            if table.exponents is not None:
                exponents += table.exponents
        scale = left.scale.times(right.scale, 1)
        return DenseTable(left.window, np.asarray(values), scale, np.asarray(exponents))

    def summed(
        self, table: FloatTable, window: Window, add: Callable[[Array], Array]
    ) -> FloatTable:
        table = self.stored(table)
        scale = table.scale.times(FloatScale(0, 0), table.values.size)
        return self._levelled(window, add(table.values), 0, scale)

    def stored(self, table: FloatTable) -> FloatTable:
        if table.exponents is None:
            return table
        return self._levelled(table.window, table.values, table.exponents, table.scale)

    def enclosure(self, below: FloatTable, above: FloatTable) -> Enclosure | None:
        """Enclose a number from its two `stored` tables, or give None after too many roundings."""
        # 1 − n u is at most (1 − u)ⁿ, and at most (1 + u)⁻ⁿ.
        margin = 1 - mpq(max(below.scale.roundings, above.scale.roundings), 2**self.bits)
        if margin <= 0:
            return None
        low, high = (mpq(float(table.values)) for table in (below, above))
        gap = below.scale.exponent - above.scale.exponent
        low = low * mpq(2) ** gap if low and gap > self.floor else mpq(0)
        unit = Enclosure.of(arb((1, above.scale.exponent)))
        return Enclosure(low * margin, high / margin) * unit

    def _levelled(
        self, window: Window, values: Array, exponents: Array | int, scale: FloatScale
    ) -> FloatTable:
        """Scale values · 2^exponents to below 1, and drop or raise what is under the floor."""
        mantissas, own = np.frexp(values)
        places = np.add(own, exponents, dtype=np.int64)
        present = mantissas > 0
        top = int(np.max(places, where=present, initial=_NO_EXPONENT))
        if top == _NO_EXPONENT:
            return DenseTable(window, np.asarray(mantissas), scale)
        places = places - top
        small = present & (places < self.floor)
        if small.any():
            self.met_floor = True
            if not self.from_above:
                mantissas = mantissas * ~small
        values = np.ldexp(mantissas, np.maximum(np.minimum(places, 0), self.floor).astype(np.intc))
        return DenseTable(
            window, np.asarray(values), FloatScale(scale.exponent + top, scale.roundings)
        )
