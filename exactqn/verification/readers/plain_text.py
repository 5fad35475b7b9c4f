"""Read text for people: tables aligned by spaces or framed by bars, and lines like `G = 19`.

Whatever else a program prints around them is left to `unread.py`.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from exactqn.formats.notation import Notation
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, located
from exactqn.verification.quantities import is_measure
from exactqn.verification.readers import long_table, nested
from exactqn.verification.readers.entries import Entry, Reading, lines_of
from exactqn.verification.readers.results_table import (
    ResultsTable,
    holds_results,
    is_header,
    is_value,
    role_of,
)
from exactqn.verification.readers.units import UNIT, figures_of, with_plain_figures
from exactqn.verification.readers.unread import MOST_WORDS, lowercase_names

# A rule across a table that has bars.
FRAME = re.compile(r"^(?=[^\n]*?[-─━]{3})(?=[^\n]*?[|+│┃┌-╿])[-─━=+|:│┃ ┌-╿]++$", re.M)
_RULE = re.compile(r"[-─━=_+|:*\s┌-╿]*+")
_BARS = re.compile(r"[|│┃]")
_FIELD = re.compile(r"\S++(?: \S++)*+")
# A word, with a unit that follows it.
_WORD = re.compile(rf"\S++(?:(?: (?:\([^()\s]*+\)|\[[^][\s]*+\]|%)|(?<=\d) {UNIT})(?!\S))?")
_VALUE = re.compile(rf"\S++(?: (?:%|{UNIT})(?![^\s,;]))?[,;]?")
_BEFORE_NEXT_NAME = re.compile(r"(?<=[^\s=,;])(?:[,;]\s*+|(?<=\d)\s++)(?=[A-Za-z]\w*+\s*+=)")
_ASSIGNMENT = re.compile(r"\s*+([A-Za-z][\w ()]{0,40}?)\s*+([=:]|(?<=\s)(?=[-+.\d]))(.*)")
_NUMBER = re.compile(r"(?<!\S)[-+]?\.?\d[\d.]*+(?!\S)")
_LONGEST_HEADER = 10_000


class _Span(NamedTuple):
    """A cell or a word, with the columns of the line that it covers."""

    text: str
    start: int
    end: int


def read(text: str, network: Network) -> tuple[list[ResultsTable], Reading]:
    """Return the tables, and the values that stand outside them."""
    lines = text.expandtabs().split("\n")
    names, notation = lowercase_names(network), Notation.of(text.split())
    tables, reading, n = [], Reading(), 0
    while n < len(lines):
        matrix, end = _matrix(lines, n, notation, network)
        if matrix:
            reading.entries += matrix
            reading.taken.append(f"line {n + 1}")
            n = end
            continue
        aligned = _AlignedTable.at(lines, n, names)
        if aligned and (aligned.rows or aligned.unchecked):
            tables.append(ResultsTable(aligned.header, aligned.rows, f"line {n + 1}", notation))
            reading.unchecked += aligned.unchecked
            n = aligned.end
        else:
            reading.entries += _entries(lines[n], f"line {n + 1}", notation, network)
            n += 1
    is_known = tables or any(is_measure(entry.measure) for entry in reading.entries)
    return tables, reading if is_known else Reading()


def equations(text: str, network: Network) -> Reading:
    """Return the measures on lines such as `G = 19`, which may stand around a table of CSV."""
    lines = {at: line for at, line in lines_of(text) if _starts_with_a_measure(line)}
    notation = Notation.of(word for line in lines.values() for word in line.split())
    return Reading([e for at, line in lines.items() for e in _entries(line, at, notation, network)])


def _starts_with_a_measure(line: str) -> bool:
    name, *rest = re.split("[=:]", line, maxsplit=1)
    return bool(rest) and is_measure(name)


def _entries(line: str, place: str, notation: Notation, network: Network) -> list[Entry]:
    entries = []
    for name, words in _assignments(line):
        with located(place):
            values = [with_plain_figures(word, notation) for word in words]
            entries += nested.read({name: values if values[1:] else values[0]}, network)
    return [entry._replace(place=f"{place}, {entry.place}") for entry in entries]


def _assignments(line: str) -> list[tuple[str, list[str]]]:
    """Read `X = 0.5`, or `X = 0.5, R = 2` if all of it can be read."""
    parts = [_assigned(part) for part in _BEFORE_NEXT_NAME.split(line)]
    found = [part for part in parts if part]
    is_of_results = not parts[1:] or any(is_measure(name) for name, _ in found)
    return found if all(parts) and is_of_results else []


def _assigned(line: str) -> tuple[str, list[str]] | None:
    """Read `X = 0.5 0.25`. Without the sign, only the name of a measure counts."""
    if not (match := _ASSIGNMENT.fullmatch(line)):
        return None
    name, sign, rest = match.groups()
    words = [word.rstrip(",;") for word in _VALUE.findall(rest.strip("[] ;"))]
    has_unit = any(figures_of(word) != word.removesuffix("%") for word in words)
    is_named = is_measure(name) or (sign and not has_unit)  # unlike `Elapsed: 3 s`
    return (name, words) if words and all(map(is_value, words)) and is_named else None


def _matrix(
    lines: Sequence[str], start: int, notation: Notation, network: Network
) -> tuple[list[Entry], int]:
    """Read `Q =` over rows of numbers, as Octave and MATLAB print it. Also return where it ends."""
    name, sign, rest = lines[start].partition("=")
    if not sign or rest.strip() or not is_measure(name):
        return [], start
    end = first = next((n for n in range(start + 1, len(lines)) if lines[n].strip()), len(lines))
    while end < len(lines) and (words := lines[end].split()) and all(map(is_value, words)):
        end += 1
    with located(f"line {start + 1}"):
        matrix = [
            [with_plain_figures(word, notation) for word in line.split()]
            for line in lines[first:end]
        ]
        flat = [value for row in matrix for value in row]
        is_matrix = len(flat) > len(matrix) > 1
        values = matrix if is_matrix else flat[0] if len(flat) == 1 else flat
        entries = nested.read({name.strip(): values}, network)
    width = len(flat) // max(len(matrix), 1)
    places = (f"line {first + 1 + n // width}, {entry.place}" for n, entry in enumerate(entries))
    return [e._replace(place=place) for e, place in zip(entries, places, strict=True)], end


class _AlignedTable:
    """A header and its rows, which end at another header, or at other text after an empty line."""

    def __init__(self, titles: Sequence[_Span], names: set[str], has_index_names: bool) -> None:
        self._titles, self._names, self._is_sparse = titles, names, has_index_names
        self.header = [title.text for title in titles]
        self.rows: dict[str, list[str]] = {}
        self.unchecked: list[str] = []
        self.end = 0

    @classmethod
    def at(cls, lines: Sequence[str], start: int, names: set[str]) -> "_AlignedTable | None":
        """Read the table whose header is the line `start`, if that is a header."""
        titles = _titles(lines[start])
        if not titles:
            return None
        if titles[-1].text == "\\" or any(title.text == "..." for title in titles):
            cause = "pandas has shortened or folded the table; print its to_string() or to_csv()"
            raise InputError(cause, f"line {start + 1}")
        # pandas puts the names of an index on a line of their own.
        below = _words(lines[start + 1], set()) if start + 1 < len(lines) else []
        index = below if below and below[-1].end <= titles[0].start else []
        index = index if all(role_of(cell.text) for cell in index) else []
        aligned = cls([*index, *titles], names, bool(index))
        aligned._read_rows(lines, start + 1 + bool(index))
        return aligned

    def _read_rows(self, lines: Sequence[str], first: int) -> None:
        for self.end in range(first, len(lines)):
            line, place = lines[self.end], f"line {self.end + 1}"
            has_gap = bool(self.rows) and not lines[self.end - 1].strip()
            if _titles(line) or (has_gap and line.strip() and not self._goes_on(line)):
                return
            if _RULE.fullmatch(line):
                continue
            if (cells := self._fitted(line)) is not None:
                self._add(place, cells)
            elif _assignments(line) or not (self.rows or any(map(role_of, self.header))):
                return
            elif self._has_name(line) or any(is_value(w) or w == "..." for w in line.split()):
                self.unchecked.append(f"{place}: the row does not fit the header")
            elif not self.rows:
                return
        self.end = len(lines)

    def _has_name(self, line: str) -> bool:
        """Tell whether a line starts with a station or a class."""
        words = _words(_BARS.sub(" ", line), self._names)
        return bool(words) and words[0].text.casefold() in self._names

    def _goes_on(self, line: str) -> bool:
        """Tell whether a line after an empty one is still a row."""
        return self._has_name(line) and self._fitted(line) is not None

    def _add(self, place: str, cells: list[str]) -> None:
        if len(cells) > len(self.header):
            self.header.insert(0, "")
        # Under an index of several levels, pandas leaves out a name that repeats.
        if self._is_sparse and self.rows and not cells[0]:
            cells[0] = next(reversed(self.rows.values()))[0]
        self.rows[place] = [re.sub(r"""^\{?(['"])(.*)\1\}?$""", r"\2", cell) for cell in cells]

    def _fitted(self, line: str) -> list[str] | None:
        """Split a row into the columns, of which the first may be an index without a name."""
        if _BARS.search(line):
            ways = [_between_bars(line)]
        elif "=" in line or not any(map(is_value, line.split())):
            return None
        else:
            ways = [_cells(_FIELD, line), _words(line, self._names)]
        for width in (len(self.header), *([] if self.rows else [len(self.header) + 1])):
            for cells in ways:
                if len(cells) == width and self._has_values(cells):
                    return [cell.text for cell in cells]
        return next(filter(None, map(self._by_position, ways)), None)

    def _has_values(self, cells: Sequence[_Span]) -> bool:
        """Tell whether no word stands under a measure, and no two values share a cell."""
        pairs = zip(reversed(self.header), reversed(cells), strict=False)  # less any index
        return all(_is_one_value(cell.text) for title, cell in pairs if holds_results(title))

    def _by_position(self, cells: Sequence[_Span]) -> list[str] | None:
        """Fit a row with empty cells, if each of the others stands under one title."""
        titles = list(self._titles)
        if len(self.header) > len(titles):
            titles.insert(0, _Span("", 0, titles[0].start - 1))
        row = [_Span("", 0, 0)] * len(titles)
        for cell in cells:
            under = [n for n, t in enumerate(titles) if t.start < cell.end and cell.start < t.end]
            if len(under) != 1 or row[under[0]].text:
                return None
            row[under[0]] = cell
        return [cell.text for cell in row] if self._has_values(row) else None


def _is_one_value(text: str) -> bool:
    is_missing = text.casefold() in ("", "-", "none", "null", "na", "n/a", "<na>")
    return is_missing or (is_value(text) and " " not in figures_of(text))


def _titles(line: str) -> list[_Span]:
    """Return a header's cells, split so that most titles are known; none for another line."""
    if len(line) > _LONGEST_HEADER or "=" in line or _NUMBER.search(line):
        return []
    line = re.sub(r"^\s*#(?= *[A-Za-z])", lambda mark: " " * len(mark[0]), line)
    barred = _BARS.search(line)
    ways = [_between_bars(line)] if barred else [_cells(_FIELD, line), _words(line, set())]
    cells = max(ways, key=lambda cells: sum(_is_title(cell.text) for cell in cells))
    texts = [cell.text for cell in cells]
    # A sentence may mention a measure too.
    is_mostly_known = 2 * sum(map(_is_title, texts)) >= len(texts) or any(map(role_of, texts[:2]))
    return cells if long_table.is_header(texts) or (is_header(texts) and is_mostly_known) else []


def _is_title(text: str) -> bool:
    return bool(role_of(text)) or holds_results(text) or text.casefold() in long_table.COLUMNS


def _cells(pattern: re.Pattern[str], line: str) -> list[_Span]:
    return [_Span(match[0], *match.span()) for match in pattern.finditer(line)]


def _between_bars(line: str) -> list[_Span]:
    inner = re.sub(r"^[|│┃]|[|│┃]$", "", line.strip())
    return [_Span(text.strip(), n, n + 1) for n, text in enumerate(_BARS.split(inner))]


def _words(line: str, names: set[str]) -> list[_Span]:
    """Split at every space, except inside the model's `names` or, without them, a known title."""

    def longest(first: _Span, *rest: _Span) -> _Span:
        for last in reversed(rest):
            text = line[first.start : last.end]
            if "  " not in text and (text.casefold() in names if names else _is_title(text)):
                return _Span(text, first.start, last.end)
        return first

    words, cells = _cells(_WORD, line), list[_Span]()
    for n, word in enumerate(words):
        if not cells or word.start >= cells[-1].end:
            cells.append(longest(*words[n : n + MOST_WORDS]))
    return cells
