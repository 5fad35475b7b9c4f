"""The coefficients at N of a short series B times the series of `poles`.

[zᴺ] B·E = Σₙ B(n)·E(N − n) needs E only as far below N as B is long. A sweep reads the same sums
at N − i·1₀, for several offsets i of the first class.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import arb

from exactqn.methods.rounded_convolution import error_bounds
from exactqn.methods.rounded_convolution.array_format import DOUBLE, Floats
from exactqn.methods.rounded_convolution.float_series import FloatSeries, SeriesProducts
from exactqn.methods.rounded_convolution.poles import Poles

# The rows that are kept at a time hold at most this many values, or else two rows.
MOST_VALUES = 2**25
_GATHERED = 2**18


class Coefficients(NamedTuple):
    """Computed coefficients at N in the unit `scale`, for some rows of `Poles` and offsets.

    values[row, offset, 0] is that of B·row, and values[row, offset, 1 + r] that of zᵣ·B·row.
    """

    values: Floats
    scale: arb
    error: error_bounds.ErrorBound


def block_length(is_double: bool) -> int:
    """Return how many terms are summed at once. Short blocks count fewer roundings."""
    return 4096 if is_double else 512


class TopCoefficients:
    """The top levels of E and of a batch of the Sₖ. A later batch runs the recursion again."""

    def __init__(self, products: SeriesProducts, poles: Poles, offsets: Sequence[int]) -> None:
        self._products, self._poles = products, poles
        levels, corner = products.scaled.levels, products.corner
        self._depth = min(corner.degree + max(offsets), levels.jobs)
        self._width = corner.spans[-1][1] - 1
        # The one value past these is 0, and stands for every population with a negative entry.
        self._size = (min(self._depth, levels.population[0]) + 1) * self._width
        slots = np.arange(levels.slots + 1) - 1
        self._places = corner.numbered(self._width, slots)
        self._by_slot = slots - self._width * levels.sums
        self._offsets = self._width * np.array(offsets)[:, None]
        self.batch = max(MOST_VALUES // self._size, 1)
        self._load(1)

    def batches(self, first: int) -> list[range]:
        """Split the rows from `first` on so that each range can be read at once."""
        end = len(self._poles.loads)
        cuts = [first, *(row for row in range(1, end, self.batch) if row > first), end]
        return [range(*pair) for pair in pairwise(cuts) if pair[0] < pair[1]]

    def read(self, series: FloatSeries, rows: range = range(1)) -> Coefficients:
        """Return the coefficients of the series times E, or times some rows of one batch."""
        products, form = self._products, self._products.form
        if rows[0] and not self._first <= rows[0] < self._first + self.batch:
            self._load(rows[0] - (rows[0] - 1) % self.batch)
        start = rows[0] and rows[0] - self._first + 1
        far, classes = self._values[start : start + len(rows)], products.scaled.levels.classes
        values, length = products.padded(series, series.degree + 1), block_length(form == DOUBLE)
        total = form.zeros(len(rows), len(self._offsets), 1 + classes)
        blocks = range(1, len(values), length)
        with products.scaled.without_balls():
            for first in blocks:
                block = slice(first, min(first + length, len(values)))
                near = np.vstack([values[block], values.take(products.corner.below[:, block])]).T
                step = max(_GATHERED // (len(near) * len(rows)), 1)
                for i in range(0, len(self._offsets), step):
                    places = self._places[block] + self._offsets[i : i + step]
                    gathered = far.take(places, axis=1, mode="clip").reshape(-1, len(near))
                    total[:, i : i + step] += np.dot(gathered, near).reshape(
                        len(rows), len(places), -1
                    )
                products.scaled.count(len(near) * len(rows) * len(self._offsets))
        depth = min(length, len(values)) + len(blocks)
        error = error_bounds.of_products(form, series.error, self._error, len(values), depth)
        return Coefficients(total, series.scale * self._poles.scale, error)

    def _load(self, first_row: int) -> None:
        """Run the recursion, and keep E and one batch by their distance below N."""
        levels = self._products.scaled.levels
        rows = [0, *range(first_row, min(first_row + self.batch, len(self._poles.loads)))]
        self._first, self._values = first_row, self._products.form.zeros(len(rows), self._size + 1)

        def keep(level: int, values: Floats) -> None:
            distance = levels.jobs - level
            first, last = levels.span(distance)
            places = self._by_slot[first : min(last, self._width + 1)] + distance * self._width
            self._values[:, places] = values[:, ::-1][:, : len(places)]

        self._error = self._poles.run(range(levels.jobs - self._depth, levels.jobs + 1), rows, keep)
