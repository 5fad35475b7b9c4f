"""Find a station or a class by the label that another solver gives it.

A label is a name, a position in an array, or a number, which may be either: pandas turns names that
look like numbers into numbers, and also numbers the rows that have no names.
"""

import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TypeAlias

from exactqn.model.labels import name_of
from exactqn.model.network import Network
from exactqn.report.escapes import for_spreadsheet, for_terminal, from_spreadsheet
from exactqn.runtime.errors import unknown


@dataclass(frozen=True)
class NumberLabel:
    """A number that labels a station or a class, unlike a position in an array."""

    number: int | float

    def __repr__(self) -> str:
        return str(name_of(self.number))


# None stands for no station or class.
Label: TypeAlias = str | NumberLabel | int | None
_Form: TypeAlias = Callable[[str], Hashable]


class NoMatchError(Exception):
    """The model has no place for a value."""


def label_of(key: object) -> Label:
    """Return a name, a `NumberLabel`, or None for an empty cell (NaN or NA in pandas)."""
    if key is None or type(key).__name__ == "NAType" or (isinstance(key, Real) and key != key):
        return None
    if isinstance(key, Real) and not isinstance(key, bool):
        return NumberLabel(int(key) if isinstance(key, Integral) else float(key))
    return str(key) or None


def names_of(network: Network) -> tuple["Names", "Names"]:
    return Names("station", network.station_names), Names("class", network.class_names)


class Names:
    """The names of a model's stations, or of its classes."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self.kind, self._names = kind, names
        self._causes: dict[str, str] = {}
        self._indexes: dict[_Form, dict[Hashable, list[int]]] = {}

    def _find(self, form: _Form, key: Hashable) -> list[int]:
        """List the positions of the names that are `key` in this form."""
        if form not in self._indexes:
            index = self._indexes[form] = {}
            for position, name in enumerate(self._names):
                index.setdefault(form(name), []).append(position)
        return self._indexes[form].get(key, [])

    def positions(self, label: Label, is_cell: bool = False) -> list[int]:
        """Find a label. A number or a table's cell may match several names that look alike."""
        if isinstance(label, int):
            return [label] if 0 <= label < len(self._names) else []
        if isinstance(label, NumberLabel):
            return self._find(_as_number, label)
        name = str(label)
        if found := self._find(_as_cell if is_cell else str, name):
            return found
        similar = self._find(_folded, _folded(name))
        # Our CSV after pandas: a guard against formulas stays, and the name 1 may become 1.0.
        for meant in (from_spreadsheet(name), name.removesuffix(".0")):
            similar = similar or self._find(str, meant)
        return similar if len(similar) == 1 else []

    def require(self, label: Label, is_cell: bool) -> Sequence[int | None]:
        """Return the positions of a label, or raise `NoMatchError`."""
        if label is None:
            return [None]
        if found := self.positions(label, is_cell):
            return found
        # Suggesting a similar name takes time in proportion to the model, so only a few get it.
        if (name := str(label)) not in self._causes:
            known = self._names if len(self._causes) < 10 else ()
            self._causes[name] = unknown(self.kind, label, known)
        raise NoMatchError(self._causes[name])

    def only(self, label: Label) -> int | None:
        """Return the position of the one station or class that a cell names, if there is one."""
        found = [] if label is None else self.positions(label, is_cell=True)
        return found[0] if len(found) == 1 else None

    def __contains__(self, label: Label) -> bool:
        """Tell whether a label is one of the names, letter for letter or as a number."""
        return bool(self._find(_as_number if isinstance(label, NumberLabel) else str, label))

    def settled(self, labels: list[Label]) -> list[Label]:
        """Decide whether the numbers that label one axis are all names or all positions from 0.

        >>> stations = Names("station", ["1", "2"])
        >>> stations.settled([NumberLabel(2), NumberLabel(1)])[0] == NumberLabel(2)
        True
        >>> stations.settled([NumberLabel(0), NumberLabel(1)])[0] == 0
        True
        """
        numbers = {label.number for label in labels if isinstance(label, NumberLabel)}
        named = {number for number in numbers if NumberLabel(number) in self}
        count_from_0 = not named and 0 in numbers and all(number % 1 == 0 for number in numbers)
        if named == numbers or not (count_from_0 or numbers <= set(range(len(self._names)))):
            return labels
        return [int(label.number) if isinstance(label, NumberLabel) else label for label in labels]


def _as_cell(name: str) -> str:
    """Return a name as it comes back from our CSV."""
    return from_spreadsheet(for_spreadsheet(for_terminal(name)).strip())


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", _as_cell(name)).strip().casefold()


def _as_number(name: str) -> NumberLabel | None:
    """Return the number that pandas makes of a name."""
    for kind in (int, float):
        try:
            return None if "_" in name else NumberLabel(kind(name))
        except ValueError:
            continue
    return None
