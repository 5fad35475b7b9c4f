"""Values by class, or by station and class, indexed by name or by position."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from operator import getitem
from typing import TYPE_CHECKING

from exactqn.model.network import position
from exactqn.numbers.enclosure import Enclosure
from exactqn.report.frames import Axis, labelled_frame, wants_floats
from exactqn.report.result import TABLE_DIGITS
from exactqn.report.table import Table
from exactqn.report.values import Plain, nearest_float, plain
from exactqn.runtime.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import DTypeLike


class Measure:
    """The values of one measure. Like a pandas Series, it iterates over values, not names.

    A value is computed and reduced when it is first read.
    """

    def __init__(
        self, axes: Sequence[Axis], compute: Callable[..., object], wider: Measure | None = None
    ) -> None:
        self._axes, self._compute, self._wider = axes, compute, wider
        self._values: dict[tuple[int, ...], object] = {}

    def unreduced(self, *index: int) -> Plain:
        if index in self._values:
            return self._values[index]
        value = self._values[index] = self._compute(*index)
        return value

    def __getitem__(self, key: object) -> Plain:
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) > len(self._axes):
            if self._wider is not None:
                return self._wider[key]
            raise InputError("index this measure by " + " and ".join(a for a, _ in self._axes))
        if any(isinstance(part, slice) for part in keys):
            return self._sliced(keys)
        index = [
            position(axis, part, names)
            for part, (axis, names) in zip(keys, self._axes, strict=False)
        ]
        if len(index) == len(self._axes):
            return plain(self.unreduced(*index))
        return self._within(*index)

    def _within(self, *index: int) -> Measure:
        return Measure(self._axes[len(index) :], partial(self.unreduced, *index))

    def _sliced(self, keys: tuple[object, ...]) -> list[Plain]:
        first, *rest = keys
        if not isinstance(first, slice):
            return list(self[first][tuple(rest)])
        return [self[(i, *rest)] for i in range(len(self))[first]]

    def __len__(self) -> int:
        return len(self._axes[0][1])

    def __iter__(self) -> Iterator[Plain]:
        if self._axes[1:]:
            return map(self._within, range(len(self)))
        values = map(self.unreduced, range(len(self)))
        return (value if type(value) is Enclosure else plain(value) for value in values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Measure | list | tuple):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(names) for _, names in self._axes)

    def keys(self, axis: int = 0) -> list[str]:
        return list(self._axes[axis][1])

    def values(self) -> list[Plain]:
        return list(self)

    def items(self) -> list[tuple[str, Plain]]:
        return list(zip(self.keys(), self, strict=True))

    def tolist(self) -> list[Plain]:
        return [row.tolist() for row in self] if self._axes[1:] else list(self)

    def to_numpy(self, dtype: DTypeLike = float) -> Plain:
        """Return an array of the nearest floats, with NaN for None; `dtype=object` stays exact."""
        import numpy as np

        array = np.empty(self.shape, dtype=dtype)
        for index in np.ndindex(self.shape):
            value = self.unreduced(*index)
            array[index] = plain(value) if array.dtype == object else nearest_float(value)
        return array

    def to_frame(self, dtype: DTypeLike = float) -> Plain:
        """Return a pandas frame of the nearest floats; `dtype=object` stays exact.

        The last of several axes gives the columns, as in stations by classes.
        """
        values = self.to_numpy(float if wants_floats(dtype) else object)
        down = max(len(self._axes) - 1, 1)
        return labelled_frame(values, self._axes[:down], self._axes[down:], dtype)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        return self.to_numpy(dtype or object)

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (self._axes, self.tolist(), self._wider)

    def __repr__(self) -> str:
        (axis, names), *others = self._axes
        if not others:
            rows = [(name, self.unreduced(i)) for i, name in enumerate(names)]
            return Table((), rows).text(TABLE_DIGITS)
        if len(others) > 1:
            return "\n\n".join(f"{axis} {name!r}\n{part!r}" for name, part in self.items())
        columns = others[0][1]
        grid = [
            (name, *(self.unreduced(i, j) for j in range(len(columns))))
            for i, name in enumerate(names)
        ]
        return Table((axis, *columns), grid).text(TABLE_DIGITS)


def _restored(axes: Sequence[Axis], values: list[Plain], wider: Measure | None) -> Measure:
    return Measure(axes, lambda *index: reduce(getitem, index, values), wider)
