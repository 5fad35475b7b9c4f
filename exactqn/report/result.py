"""The base of every result: it states its data and its tables once, and gets every format."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import repeat
from typing import TYPE_CHECKING

from gmpy2 import mpq, mpz

from exactqn.numbers.ratio import Ratio, reduce_together
from exactqn.report.frames import frame_of
from exactqn.report.table import Table
from exactqn.report.values import Plain, as_text, number_text, plain

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

TABLE_DIGITS = 6
CERTIFIED = "certified: each is proven, without the exact values"
_FRACTIONS, _BRANCHES = (mpq, Ratio), (dict, list, tuple)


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
        return "".join(json_pieces(self._data(), digits))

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
    reduce_together([leaf for leaf in leaves_of(data) if type(leaf) is Ratio])
    return data


def json_pieces(data: object, digits: int | None, start: str = "\n") -> list[str]:
    """List the pieces of `json.dumps` with `indent=2`, which is slow and would scan every digit.

    `start` begins each further line.
    """
    whole_text = cache(str)  # Long fractions share their denominators, and many repeat.

    def leaf(value: object) -> Sequence[str]:
        if digits is not None or not isinstance(value, _FRACTIONS):
            return [_leaf_json(value, digits)]
        top, bottom = value.as_integer_ratio()
        if bottom == 1:
            return '"', whole_text(top), '"'
        return '"', whole_text(top), "/", whole_text(bottom), '"'

    pieces: list[str] = []
    _write_json(data if digits else _reduced(data), leaf, pieces, start)
    return pieces


def _write_json(
    data: object, leaf: Callable[[object], Sequence[str]], pieces: list[str], start: str
) -> None:
    if not isinstance(data, _BRANCHES):
        pieces += leaf(data)
        return
    if isinstance(data, dict):
        (before, closing), items = "{}", zip(map(_key, data), data.values(), strict=True)
    else:
        (before, closing), items = "[]", zip(repeat(""), data)
    inner = start + "  "
    for key, value in items:
        pieces += before, inner, key
        if isinstance(value, _BRANCHES):
            _write_json(value, leaf, pieces, inner)
        else:  # Most are leaves, and this spares each a call.
            pieces += leaf(value)
        before = ","
    pieces += start if data else before, closing


def _leaf_json(value: object, digits: int | None) -> str:
    if type(value) is int:
        return f'"{mpz(value)}"'
    value = as_text(value, digits, as_data=True)
    is_number = value is not None and not isinstance(value, str | bool)
    return json.dumps(number_text(value, digits) if is_number else value)


@lru_cache(maxsize=1024, typed=True)
def _key(name: object) -> str:
    return json.dumps(str(name)) + ": "


def leaves_of(data: object) -> list[object]:
    if not isinstance(data, _BRANCHES):
        return [data]
    leaves: list[object] = []
    for value in data.values() if isinstance(data, dict) else data:
        leaves += leaves_of(value) if isinstance(value, _BRANCHES) else [value]
    return leaves


def map_leaves(data: object, leaf: Callable[[object], object]) -> object:
    if not isinstance(data, _BRANCHES):
        return leaf(data)
    if isinstance(data, dict):
        return {key: map_leaves(value, leaf) for key, value in data.items()}
    return [map_leaves(value, leaf) for value in data]
