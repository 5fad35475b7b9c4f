"""Read a demand table."""

from collections.abc import Iterable

from exactqn.formats.delimited import Row, Sheet, read_sheet
from exactqn.formats.demand_table.columns import (
    CLASS_ROWS,
    STATION_COLUMNS,
    UNNAMED_CLASS,
    Column,
    columns_of,
    named_columns,
)
from exactqn.formats.demand_table.layout import check_spelling, demand_sheet, find_header
from exactqn.formats.demand_table.notes import EMPTY
from exactqn.formats.demand_table.saved import doubts_of, has_names_note
from exactqn.formats.notation import looks_like_number
from exactqn.formats.places import KeyLines, with_lines
from exactqn.model.network import Network
from exactqn.model.schema import Keys, Tables, keyword
from exactqn.numbers.symbols import rational_or_symbolic
from exactqn.runtime.errors import InputError, located, quoted, unknown

_COUNTS = ("population", "servers", "copies")
_NO_CAPACITY = "a table cannot limit the jobs, so give a 'capacity' in a TOML model"


def read(text: str) -> Network:
    return network_of_sheet(read_sheet(text, find_header, takes_notes=True), text)


def network_of_sheet(found: Sheet | None, text: str) -> Network:
    """Read a table, if one was found. `text` is that of its file, or else its first cell."""
    sheet, is_saved, notes = demand_sheet(found, text)
    has_note = has_names_note(text)
    line, (_, *headings) = sheet.header
    with located(f"line {line}"):
        columns = named_columns(headings) if is_saved or has_note else columns_of(headings)
    rows = _rows_by_label(sheet)
    if "think" not in rows:
        check_spelling(sheet, "think")
    classes: Tables = {c.job_class: {} for c in columns if c.job_class}
    references = None if is_saved else _reference_row(rows)
    stations = {}
    for label, row in rows.items():
        with located(f"line {row.line}"):
            cells = _filled(row, columns)
            if row is references:
                _set_classes(classes, "reference", cells)
            elif label in CLASS_ROWS:
                _set_classes(classes, label, _plain(sheet, cells, label))
            else:
                stations[label] = _station(_plain(sheet, cells), columns)
    _check_classes(sheet, classes, rows)
    if is_saved and not has_note:
        notes += doubts_of(headings, classes)
    if any("arrival_rate" in keys for keys in classes.values()):
        misread = (label for label in stations if keyword(label) == "capacity")
        notes += (
            f"the row {quoted(label)} is read as a station; {_NO_CAPACITY}" for label in misread
        )
    with with_lines(_key_lines(rows, classes, line)):
        return Network(classes, stations).with_notes(notes)


def _rows_by_label(sheet: Sheet) -> dict[str, Row]:
    """Return the rows by their names, with keywords as we spell them."""
    rows: dict[str, Row] = {}
    for row in sheet.rows:
        written = str(row.cells[0])
        label = word if (word := keyword(written)) in CLASS_ROWS else written
        if label in rows:
            raise InputError(f"{quoted(written)} is given twice", f"line {row.line}")
        rows[label] = row
    return rows


def _reference_row(rows: dict[str, Row]) -> Row | None:
    """Return the row `reference`, if it names stations. With numbers, it is a station itself."""
    for label, row in rows.items():
        names = (cell for cell in row.cells[1:] if cell in rows and cell not in EMPTY)
        if keyword(label) == "reference" and not all(map(looks_like_number, names)):
            return row
    return None


def _filled(row: Row, columns: list[Column]) -> dict[Column, str]:
    cells = zip(columns, row.cells[1:], strict=True)
    return {column: cell for column, cell in cells if cell not in EMPTY}


def _plain(sheet: Sheet, cells: dict[Column, str], row_key: str = "") -> dict[Column, str]:
    return {
        column: sheet.notation.plain(cell, is_count=row_key in _COUNTS or column.key in _COUNTS)
        for column, cell in cells.items()
    }


def _set_classes(classes: Tables, key: str, cells: dict[Column, str]) -> None:
    """Set `key` of each class. With two columns, its value is under either or under both."""
    for column, cell in cells.items():
        if column.job_class is None:
            raise InputError(
                f"the row {key!r} has {quoted(cell)} under {column.key!r}; leave that cell empty, "
                "and check that no comma, as in 1,000 or 7,5, has split a number"
            )
        first = classes[column.job_class].setdefault(key, cell)
        if first != cell and (
            key == "reference" or rational_or_symbolic(first) != rational_or_symbolic(cell)
        ):
            cause = f"the row {key!r} has both {quoted(first)} and {quoted(cell)}"
            raise InputError(f"{cause}, but 'service' and 'visits' are the columns of one class")


def _station(cells: dict[Column, str], columns: list[Column]) -> Keys:
    keys: Keys = {c.key: cell for c, cell in cells.items() if c.job_class is None}
    times = {c.job_class: cell for c, cell in cells.items() if c.key in ("demand", "service")}
    counted = [column for column in columns if column.key == "visits"]
    if not counted:
        key = "service" if Column("service", UNNAMED_CLASS) in columns else "demand"
        return {key: times} | keys
    visits: dict[str | None, int | str] = {
        c.job_class: int(bool(rational_or_symbolic(cell)))
        for c, cell in cells.items()
        if c.key == "demand"
    }
    for column in counted:
        name, count = column.job_class, cells.get(column)
        if count is None and name in times and rational_or_symbolic(times[name]):
            raise InputError("a service time has no visits beside it; give them, or 0")
        if count is not None and name not in times and rational_or_symbolic(count):
            raise InputError("the visits have no service time beside them; give it, or 0")
        visits[name] = count or 0
    return {"service": times, "visits": visits} | keys


def _check_classes(sheet: Sheet, classes: Tables, rows: dict[str, Row]) -> None:
    for name, keys in classes.items():
        if "population" in keys or "arrival_rate" in keys:
            continue
        for key in CLASS_ROWS:
            if key not in rows:
                check_spelling(sheet, key)
        if keyword(name) == "capacity":
            raise InputError(_NO_CAPACITY, f"line {sheet.header.line}")
        cause = "has no population and no arrival_rate, so it is no class"
        cause = f"{quoted(name)} {cause}: {unknown('column', name, STATION_COLUMNS)}"
        advice = "" if cause.endswith("?") else "; if it holds notes, head it 'notes'"
        raise InputError(cause + advice, f"line {sheet.header.line}")


def _key_lines(rows: dict[str, Row], classes: Iterable[str], header: int) -> KeyLines:
    for name in classes:
        yield ("classes", name), header
        yield from ((("classes", name, key), rows[key].line) for key in CLASS_ROWS if key in rows)
    yield from ((("stations", label), row.line) for label, row in rows.items())
