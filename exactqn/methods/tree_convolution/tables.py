"""Dense tables of a polynomial's coefficients, and what an arithmetic must do with them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from exactqn.numbers.arithmetic import F
from exactqn.numbers.arrays import Array
from exactqn.series.power_series import PowerSeries

# The powers that a table keeps, by axis.
Window: TypeAlias = Mapping[int, range]
Scale = TypeVar("Scale")


@dataclass(frozen=True, slots=True)
class DenseTable(Generic[Scale]):
    """The coefficients values · 2^exponents · scale, with the axes in the order of `window`.

    `scale` belongs to the arithmetic. Only floats have `exponents`, and only between products.
    """

    window: Window
    values: Array
    scale: Scale
    exponents: Array | None = None

    def rearranged(self, window: Window, move: Callable[[Array], Array]) -> DenseTable[Scale]:
        """Move the entries without computing with them."""
        exponents = None if self.exponents is None else move(self.exponents)
        return replace(self, window=window, values=move(self.values), exponents=exponents)

    def along(self, window: Window) -> DenseTable[Scale]:
        """View the table on the axes of a window, with the length 1 on those that it lacks."""
        own = list(self.window)
        order = [own.index(axis) for axis in window if axis in own]
        shape = [len(window[axis]) if axis in own else 1 for axis in window]
        return self.rearranged(window, lambda array: array.transpose(order).reshape(shape))

    def reversed_along(self, window: Window) -> DenseTable[Scale]:
        """Put each entry at the place of the one that it completes to G."""
        return self.along(window).rearranged(window, np.flip)

    def at(self, window: Window, places: NDArray[np.intp]) -> DenseTable[Scale]:
        """Look up the entries of a table of one axis. The place −1 gives 0."""

        def look_up(array: Array) -> Array:
            return np.concatenate([array, array[:1] * 0])[places]

        return self.rearranged(window, look_up)


class TableArithmetic(Protocol[Scale, F]):
    """Sums and products of tables without a negative entry."""

    @property
    def series(self) -> PowerSeries[F]:
        """The numbers in which `vector` takes its weights."""

    def vector(self, window: Window, weights: Sequence[F]) -> DenseTable[Scale]:
        """Make a table of at most one axis."""

    def product(
        self, left: DenseTable[Scale], right: DenseTable[Scale], window: Window
    ) -> DenseTable[Scale]:
        """Multiply two polynomials, and keep a window. An axis that it lacks is taken out."""

    def pointwise(self, left: DenseTable[Scale], right: DenseTable[Scale]) -> DenseTable[Scale]:
        """Multiply entry by entry, with broadcasting."""

    def summed(
        self, table: DenseTable[Scale], window: Window, add: Callable[[Array], Array]
    ) -> DenseTable[Scale]:
        """Apply `add`, which sums disjoint sets of entries."""

    def stored(self, table: DenseTable[Scale]) -> DenseTable[Scale]:
        """Bring a table into the form that is best for further products."""


def shape_of(window: Window) -> list[int]:
    """Return the shape of a table's array."""
    return [len(powers) for powers in window.values()]


def objects(values: Iterable[object]) -> Array:
    """Make a flat array of Python objects, without NumPy looking into them."""
    return np.fromiter(values, object)
