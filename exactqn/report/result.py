"""The base of every result: it states its data and its tables once, and gets every format."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

from gmpy2 import mpq

from exactqn.numbers.ratio import Ratio, reduce_together, reduced
from exactqn.report.frames import frame_of
from exactqn.report.table import Table
from exactqn.report.values import Plain, as_text, number_text, plain

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

TABLE_DIGITS = 6
CERTIFIED = "certified: each is proven, without the exact values"
_FRACTIONS = (mpq, Ratio)


class Result(ABC):
    @abstractmethod
    def _data(self) -> object:
        """Return the shape of the JSON: dicts and lists, with leaves of `report.values`."""

    @abstractmethod
    def _tables(self) -> Sequence[Table]:
        """Return what a person reads."""

    @abstractmethod
    def _records(self) -> Table:
        """Return one flat table, for CSV and pandas."""

    def to_dict(self) -> Plain:
        """Return the shape of the JSON, with exact values."""
        return map_leaves(_reduced(self._data()), plain)

    def to_json(self, digits: int | None = None) -> str:
        """Write JSON in which every number is a string: exact, or a decimal of `digits` digits."""
        whole_text = cache(str)  # Long fractions share their denominators, and many repeat.

        def leaf(value: object) -> object:
            if digits is None and isinstance(value, _FRACTIONS):
                top, bottom = reduced(value).as_integer_ratio()
                return whole_text(top) if bottom == 1 else f"{whole_text(top)}/{whole_text(bottom)}"
            value = as_text(value, digits, as_data=True)
            is_number = value is not None and not isinstance(value, str | bool)
            return number_text(value, digits) if is_number else value

        data = self._data() if digits else _reduced(self._data())
        return json.dumps(map_leaves(data, leaf), indent=2)

    def to_csv(self, digits: int | None = None) -> str:
        return self._records().csv(digits)

    def to_text(self, digits: int | None = TABLE_DIGITS) -> str:
        """Write the tables of the command line. `digits` of None gives exact fractions."""
        return "\n\n".join(table.text(digits) for table in self._tables())

    def to_frame(self, dtype: DTypeLike = object) -> Plain:
        """Return the rows of the CSV as a pandas frame: exact, or for `float` as floats."""
        return frame_of(self._records(), dtype)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return "\n".join(table.html(TABLE_DIGITS) for table in self._tables())


def _reduced(data: object) -> object:
    reduce_together(leaf for leaf in leaves_of(data) if isinstance(leaf, Ratio))
    return data


def leaves_of(data: object) -> list[object]:
    leaves: list[object] = []
    map_leaves(data, leaves.append)
    return leaves


def map_leaves(data: object, leaf: Callable[[object], object]) -> object:
    if isinstance(data, _FRACTIONS):  # The test against an abstract class costs far more.
        return leaf(data)
    if isinstance(data, Mapping):
        return {key: map_leaves(value, leaf) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [map_leaves(value, leaf) for value in data]
    return leaf(data)
