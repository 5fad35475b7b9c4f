"""A table of results, split into cells, and what the titles of its columns mean."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from exactqn.formats.notation import Notation, looks_like_number
from exactqn.model.labels import Container
from exactqn.model.network import Network
from exactqn.model.schema import keyword
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.verification.names import label_of
from exactqn.verification.quantities import is_measure
from exactqn.verification.readers.units import figures_of, with_plain_figures

_ROLES = {
    "station": "station node queue resource center centre device tier server servicecenter",
    "class": "class jobclass customerclass chain workload work",
    "population": "population n users customers",
    "input": "demand service visits servers copies think thinktime arrivalrate discipline d z",
}
_ROLE_BY_LETTERS = {word: role for role, words in _ROLES.items() for word in words.split()}
_LINE_ONLY = ("arvr", "sysrespt", "systput")
_LONGEST_TITLE = 100
_UNIT = re.compile(r"(?<!log)(?<!ln)(?<!log10)\s*(\([^()]*\)|\[[^][]*\])$", re.I)
_PERCENT = re.compile(r"[\s_]*[(\[]?(%|pct|percent)[)\]]?$|^%\s*", re.I)
_ABSENT = object()


@dataclass(frozen=True)
class ResultsTable:
    """Rows by their place, each as wide as the header. The cells of a file have a `notation`."""

    header: Sequence[str]
    rows: Mapping[str, Sequence[object]]
    place: str | None = None
    notation: Notation | None = None

    @classmethod
    def of_records(cls, records: Mapping[str, Mapping[object, object]]) -> "ResultsTable":
        """Tabulate dicts. Where one of them lacks a key, `records` leaves that cell out."""
        keys = list(dict.fromkeys(key for record in records.values() for key in record))
        rows = {place: [row.get(key, _ABSENT) for key in keys] for place, row in records.items()}
        return cls([str(key) for key in keys], rows)

    def records(self, names: Sequence[str]) -> Iterator[tuple[str, dict[str, object]]]:
        """Yield each row's place, and its cells under these names for the columns."""
        for place, cells in self.rows.items():
            pairs = zip(names, cells, strict=True)
            yield place, {name: cell for name, cell in pairs if cell is not _ABSENT}

    def number(self, cell: object, place: str, *, is_count: bool = False) -> object:
        if self.notation is None or not isinstance(cell, str):
            return cell
        with located(place):
            return with_plain_figures(cell, self.notation, is_count)

    def population(self, cell: object, place: str) -> int:
        with located(place):
            return whole(self.number(cell, place, is_count=True))

    def other_populations(self, cells: Iterable[object], network: Network) -> set[int | None]:
        """Return the populations that are neither a class's nor the total; None for other text."""
        own = [c.population for c in network.classes if isinstance(c.population, int)]
        found: set[int | None] = set()
        for cell in cells:
            try:
                if label_of(cell) not in (None, "-"):
                    found.add(self.population(cell, ""))
            except InputError:
                found.add(None)
        return found - {*own, sum(own)}

    def is_at_one_other_population(self, cells: Sequence[object], network: Network) -> bool:
        """Tell whether all rows have one population, not the model's: one step of a sweep."""
        others = self.other_populations(cells, network)
        return bool(others) and None not in others and len(set(map(str, cells))) == 1

    def refuse_repeated(self, names: Sequence[str]) -> None:
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"the column {quoted(name)} is given twice", self.place)


def rows_of(frame: Container) -> list[dict[object, object]]:
    """Return the rows of a frame, in which an index that has or holds names counts as columns."""
    if levels := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(levels)
    elif not any(frame.index.names) and frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names=[f"Unnamed: {n}" for n in range(frame.index.nlevels)])
    rows = zip(*(cells.array for _, cells in frame.items()), strict=True)
    return [dict(zip(frame.columns, row, strict=True)) for row in rows]


@lru_cache(1024)
def role_of(title: str) -> str | None:
    """Return "station", "class", "population" or "input" for a column that holds no results."""
    return _ROLE_BY_LETTERS.get(letters_of(without_unit(title)).removesuffix("name"))


def without_unit(title: str) -> str:
    """Drop a unit from the name of a column.

    >>> [without_unit(title) for title in ("R (ms)", "util_pct", "%busy", "log(G)")]
    ['R', 'util', 'busy', 'log(G)']
    """
    if len(title) > _LONGEST_TITLE:
        return title
    return _UNIT.sub("", _PERCENT.sub("", title))


def is_percent(title: str) -> bool:
    return len(title) <= _LONGEST_TITLE and bool(_PERCENT.search(title))


def is_header(cells: Sequence[str]) -> bool:
    """Tell whether a line names a measure, and holds no number."""
    return any(map(holds_results, cells)) and not any(map(is_value, cells))


@lru_cache(1024)
def holds_results(title: str) -> bool:
    name = without_unit(title)
    return is_measure(name) or letters_of(name) in _LINE_ONLY


def letters_of(title: str) -> str:
    return keyword(title).replace("_", "")


def is_value(cell: str) -> bool:
    figures = figures_of(cell)
    return looks_like_number(figures) or figures.lstrip("+-").casefold() in ("nan", "inf")
