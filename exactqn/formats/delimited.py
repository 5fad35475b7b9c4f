"""Tables as spreadsheets save them: any delimiter, with titles, padding, empty rows and columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from exactqn.formats.notation import Notation
from exactqn.report.escapes import from_spreadsheet
from exactqn.runtime.errors import InputError, quoted
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price

_DELIMITERS = "\t;,|"
_COMMA_ADVICE = "a comma inside a number splits it: write a decimal point, and 1000 for 1,000"
# A cell as spreadsheets quote it (RFC 4180), then its end. The csv module is of no use here: its
# limit on a cell is lower than ours on a number, and is one setting for the whole process.
_CELL = r' *+(?:"((?:[^"]++|"")*+)("?))?+([^{0}\n]*+)([{0}\n]?)'


class Unreadable(str):
    """A workbook's cell, such as a date, that is an error unless it lies outside the table."""

    coordinate: str
    cause: str

    def __new__(cls, text: str, coordinate: str, cause: str) -> Self:
        cell = super().__new__(cls, text)
        cell.coordinate, cell.cause = coordinate, cause
        return cell


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A table, each row as wide as the header. `notation` reads the numbers in the cells."""

    header: Row
    rows: list[Row]
    notation: Notation
    # The empty cells added to a last line that has no line break: the sign of a cut-off file.
    missing_at_end: int
    # The decimal mark to assume where the numbers show none.
    usual_mark: str | None

    def with_columns(self, columns: Sequence[int]) -> Self:
        """Keep only these columns, in this order."""
        header, *rows = _in_columns([self.header, *self.rows], columns)
        return replace(self, header=header, rows=rows)


def read_sheet(
    text: str, find_header: Callable[[Sequence[Row]], int | None], *, takes_notes: bool = False
) -> Sheet | None:
    r"""Return the table in a text, or None if no delimiter gives it a header.

    `find_header` gets the rows as one delimiter splits them, and returns the header's index.
    With `takes_notes`, words may stand to the right of the header.

    >>> def find_header(rows):
    ...     return next((i for i, row in enumerate(rows) if "value" in row.cells), None)
    >>> sheet = read_sheet("Run 7\n\n;measure; value\n;G;0,5\n", find_header)
    >>> sheet.header.cells, sheet.rows, sheet.notation.plain("0,5")
    (['measure', 'value'], [Row(line=4, cells=['G', '0,5'])], '0.5')
    """
    for delimiter in _DELIMITERS:
        if delimiter not in text:
            continue
        rows, open_quote = _split(text, delimiter)
        start = find_header(rows)
        if start is None:
            continue
        if open_quote:
            cause = "a quote is never closed; the file may be cut off"
            raise InputError(cause, f"line {open_quote}")
        return sheet_of(
            rows[start:], delimiter, is_ended=text.endswith("\n"), takes_notes=takes_notes
        )
    return None


def _split(text: str, delimiter: str) -> tuple[list[Row], int | None]:
    """Split into the rows that are not empty, and give the line of a quote that has no end."""
    rows: list[Row] = []
    cells: list[str] = []
    first_line = line = 1
    for match in re.finditer(_CELL.format(delimiter), text):
        inside, closing, cell, end = match.groups()
        if inside is not None:
            line += inside.count("\n")
            cell = inside.replace('""', '"') + cell
        cells.append(from_spreadsheet(cell.strip()))
        if end == delimiter:
            continue
        if is_table_row(cells):
            rows.append(Row(first_line, cells))
        if closing == "":
            return rows, first_line
        cells, line = [], line + 1
        first_line = line
    return rows, None


def is_table_row(cells: list[str]) -> bool:
    """Tell whether a row is neither empty, nor a comment, nor Markdown's code fence."""
    return any(cells[1:]) or (bool(cells[0]) and not cells[0].startswith(("#", "```")))


def sheet_of(
    rows: list[Row], delimiter: str = "", *, is_ended: bool = True, takes_notes: bool = False
) -> Sheet:
    """Make a table of the rows from its header on, without the empty columns."""
    header = rows[0]
    width = max(column for column, cell in enumerate(header.cells, 1) if cell)
    for row in rows[1:]:
        _check_split(row, width, delimiter, takes_notes)
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    size = len(rows) * len(used)
    cost = Cost(price(table_cell=size), size * 300)
    cost.check(f"a table of {size:,} cells", "use a smaller one")
    header, *body = _in_columns(rows, used)
    # Where semicolons separate, a point may well set thousands apart.
    usual = None if delimiter == ";" else "."
    notation = Notation.of((cell for row in body for cell in row.cells), usual)
    missing = 0 if is_ended else sum(column >= len(rows[-1].cells) for column in used)
    return Sheet(header, body, notation, missing, usual)


def _in_columns(rows: list[Row], columns: Sequence[int]) -> list[Row]:
    return [Row(n, [cells[c] if c < len(cells) else "" for c in columns]) for n, cells in rows]


def _starts_as_note(cell: str) -> bool:
    return isinstance(cell, Unreadable) or not re.match(r"[+−.-]*+\d", cell)


def _check_split(row: Row, width: int, delimiter: str, takes_notes: bool) -> None:
    beyond = (c for c in row.cells[width:] if c and not (takes_notes and _starts_as_note(c)))
    if extra := next(beyond, None):
        advice = f"; {_COMMA_ADVICE}" if delimiter == "," else ""
        raise InputError(f"{quoted(extra)} is under no column name{advice}", f"line {row.line}")
    if delimiter == ",":
        for left, right in zip(row.cells, row.cells[1:], strict=False):
            if left.isdigit() and re.fullmatch(r"0\d\d", right):
                cause = f"{quoted(f'{left},{right}')} is ambiguous; {_COMMA_ADVICE}"
                raise InputError(cause, f"line {row.line}")
