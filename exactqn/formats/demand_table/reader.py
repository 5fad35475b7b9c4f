"""Read a demand table."""

from collections.abc import Iterable
from typing import Any

from exactqn.formats.delimited import Row, Sheet
from exactqn.formats.demand_table.layout import (
    CLASS_ROWS,
    STATION_COLUMNS,
    check_spelling,
    demand_sheet,
)
from exactqn.formats.places import KeyLines, with_lines
from exactqn.model.errors import InputError, located, quoted, unknown
from exactqn.model.network import Network
from exactqn.model.schema import keyword

_EMPTY = ("", "-", "–")
_COUNTS = ("population", "servers", "copies")


def read(text: str) -> Network:
    sheet = demand_sheet(text)
    line, (_, *headings) = sheet.header
    columns = _distinct(((line, heading) for heading in headings), STATION_COLUMNS)
    labels = _distinct(((row.line, row.cells[0]) for row in sheet.rows), CLASS_ROWS)
    rows = dict(zip(labels, sheet.rows, strict=True))
    if "think" not in rows:
        check_spelling(sheet, "think")
    classes: dict[str, dict[str, Any]] = {c: {} for c in columns if c not in STATION_COLUMNS}
    stations = {}
    for label, row in rows.items():
        with located(f"line {row.line}"):
            cells = _cells(sheet, row, label, columns)
            options = {key: cells.pop(key) for key in STATION_COLUMNS if key in cells}
            if label not in CLASS_ROWS:
                stations[label] = {"demand": cells, **options}
            elif options:
                raise _misplaced(label, *next(iter(options.items())))
            else:
                for name, cell in cells.items():
                    classes[name][label] = cell
    _check_classes(sheet, classes, rows)
    with with_lines(_key_lines(rows, classes, line)):
        return Network(classes, stations)


def _distinct(names: Iterable[tuple[int, str]], keywords: tuple[str, ...]) -> list[str]:
    """The names of rows or columns, with keywords as we spell them."""
    seen: dict[str, None] = {}
    for line, written in names:
        name = word if (word := keyword(written)) in keywords else written
        if name in seen:
            raise InputError(f"{quoted(written)} is given twice", f"line {line}")
        seen[name] = None
    return list(seen)


def _cells(sheet: Sheet, row: Row, label: str, columns: list[str]) -> dict[str, str]:
    return {
        column: sheet.notation.plain(cell, is_count=label in _COUNTS or column in _COUNTS)
        for column, cell in zip(columns, row.cells[1:], strict=True)
        if cell not in _EMPTY
    }


def _misplaced(label: str, column: str, cell: str) -> InputError:
    return InputError(
        f"the row {label!r} has {quoted(cell)} under {column!r}; leave that cell empty, and check "
        "that no comma, as in 1,000 or 7,5, has split a number"
    )


def _check_classes(sheet: Sheet, classes: dict[str, dict[str, Any]], rows: dict[str, Row]) -> None:
    for name, keys in classes.items():
        if "population" in keys or "arrival_rate" in keys:
            continue
        for key in CLASS_ROWS:
            if key not in rows:
                check_spelling(sheet, key)
        cause = "has no population and no arrival_rate, so it is no class"
        cause = f"{quoted(name)} {cause}: {unknown('column', name, STATION_COLUMNS)}"
        raise InputError(cause, f"line {sheet.header.line}")


def _key_lines(rows: dict[str, Row], classes: Iterable[str], header: int) -> KeyLines:
    for name in classes:
        yield ("classes", name), header
        yield from ((("classes", name, key), rows[key].line) for key in CLASS_ROWS if key in rows)
    yield from ((("stations", label), row.line) for label, row in rows.items())
