"""Find the header of a demand table, and refuse a layout that could be read in two ways."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from exactqn.formats.delimited import Row, Sheet, Unreadable
from exactqn.formats.demand_table.columns import CLASS_ROWS, STATION_COLUMNS, quantity_of
from exactqn.formats.demand_table.notes import without_notes
from exactqn.formats.demand_table.saved import has_names_note, has_saved_layout
from exactqn.formats.notation import Notation, looks_like_number
from exactqn.model.schema import keyword, states_inverse
from exactqn.runtime.errors import InputError, quoted

_CORNERS = ("station", "stations")
_TOTALS = ("total", "totals", "sum", "grand_total", "total_demand")
_LAYOUT = (
    "classes go across and stations down, under a header such as 'station,browse,buy', "
    "with a row 'population' or 'arrival_rate'"
)


def demand_sheet(whole: Sheet | None, text: str) -> tuple[Sheet, bool, list[str]]:
    """Check the layout, drop the notes and put the names first. `text` is that of the file.

    Return the table, whether it is laid out as `save` does it, and the remarks on the notes.
    """
    if whole is None:
        raise InputError(f"is not a demand table: {_LAYOUT}")
    has_note, is_saved = has_names_note(text), has_saved_layout(whole, text)
    sheet, remarks = without_notes(whole, _label_column(whole), has_note or is_saved)
    if sheet is not whole:
        is_saved = has_saved_layout(sheet, text)
    elif has_note:
        remarks = []
    _check_cells(sheet)
    _check_end(sheet)
    if not is_saved or sheet is not whole or sheet.notation.mark != ".":
        sheet = _with_labels_first(sheet)
    _check_orientation(sheet, has_note or is_saved)
    _check_header(sheet)
    for row in sheet.rows:
        _check_station_row(row)
    return sheet, is_saved, remarks


def check_spelling(sheet: Sheet, key: str) -> None:
    """Refuse a station that looks like a misspelling of the absent row `key`."""
    for line, (label, *_) in sheet.rows:
        word = keyword(label[:100])
        if word.startswith(key) or get_close_matches(word, [key], cutoff=0.75):
            cause = f"is {quoted(label)} the row {key!r}? Spell it so, without units"
            if states_inverse(word, key):
                cause = f"{quoted(label)} is no row of a table, and {key!r} takes its inverse"
            advice = f"if it is a station, add an empty row {key!r}"
            raise InputError(f"{cause}; {advice}", f"line {line}")


def find_header(rows: Sequence[Row]) -> int | None:
    """Find the widest row with the cell "station", or else the first that spans the class rows."""
    filled = [list(filter(None, row.cells)) for row in rows]
    wide = [index for index, cells in enumerate(filled) if len(cells) > 1]
    for index in sorted(wide, key=lambda index: -len(filled[index])):
        if any(map(_is_corner, filled[index])):
            return index
    for index in wide:
        words = [keyword(cell) for cell in filled[index]]
        if words[0] in CLASS_ROWS:
            _, *columns = (column for column, cell in enumerate(rows[index].cells) if cell)
            return next(i for i, row in enumerate(rows) if _fills(row, columns))
        if any(word in CLASS_ROWS for word in words):
            return index
    return None


def _is_corner(cell: str) -> bool:
    return keyword(cell) in _CORNERS


def _label_column(sheet: Sheet) -> int:
    return next((c for c, cell in enumerate(sheet.header.cells) if _is_corner(cell)), 0)


def _with_labels_first(sheet: Sheet) -> Sheet:
    column = _label_column(sheet)
    others = (other for other in range(len(sheet.header.cells)) if other != column)
    sheet = sheet.with_columns([column, *others])
    # A name may look like a number, and says nothing of the decimal mark.
    cells = (cell for row in sheet.rows for cell in row.cells[1:])
    return replace(sheet, notation=Notation.of(cells, sheet.usual_mark))


def _fills(row: Row, columns: Sequence[int]) -> bool:
    return len(row.cells) > columns[-1] and all(row.cells[column] for column in columns)


def _check_cells(sheet: Sheet) -> None:
    for row in (sheet.header, *sheet.rows):
        for cell in row.cells:
            if isinstance(cell, Unreadable):
                raise InputError(cell.cause, f"cell {cell.coordinate}")


def _check_orientation(sheet: Sheet, has_names: bool) -> None:
    line, (_, *names) = sheet.header
    misplaced = [(line, name, "column") for name in names if keyword(name) in CLASS_ROWS]
    misplaced += [
        (row.line, row.cells[0], "row")
        for row in sheet.rows
        if keyword(row.cells[0]) in STATION_COLUMNS
        or (not has_names and quantity_of(row.cells[0]) == "visits")
    ]
    for line, name, kind in misplaced:
        cause = f"the table may be transposed, since it has a {kind} {quoted(name)}"
        raise InputError(f"{cause}; {_LAYOUT}", f"line {line}")
    if not any(keyword(row.cells[0]) in CLASS_ROWS for row in sheet.rows):
        check_spelling(sheet, "population")
        check_spelling(sheet, "arrival_rate")
        cause = "has no row 'population' or 'arrival_rate'; it may be cut off or transposed"
        raise InputError(f"{cause}: {_LAYOUT}")


def _check_header(sheet: Sheet) -> None:
    line, (corner, *names) = sheet.header
    if "" in names:
        column = names.index("") + 1
        row = next(row for row in sheet.rows if row.cells[column])
        raise InputError(f"{quoted(row.cells[column])} is under no column name", f"line {row.line}")
    if not corner or _is_corner(corner):
        return
    # Under another corner, only a row of words above rows of numbers is surely the header.
    classes = [c for c, name in enumerate(names, 1) if keyword(name) not in STATION_COLUMNS]
    has_symbols = any(row.cells[c].isidentifier() for row in sheet.rows for c in classes)
    if has_symbols or any(map(looks_like_number, names)):
        cause = f"the header may be missing, since the table starts with {quoted(corner)}"
        raise InputError(f"{cause}; start it with 'station' and the classes", f"line {line}")


def _check_end(sheet: Sheet) -> None:
    names = sheet.header.cells[len(sheet.header.cells) - sheet.missing_at_end :]
    last = (sheet.header, *sheet.rows)[-1]
    if keyword(last.cells[0]) in CLASS_ROWS:
        names = [name for name in names if keyword(name) not in STATION_COLUMNS]
        names = [name for name in names if not (quantity_of(name) and any(last.cells[1:]))]
    if names:
        cause = f"the last row stops before the column {quoted(names[0])}; the file may be cut off"
        raise InputError(f"{cause}, or else end the line", f"line {last.line}")


def _check_station_row(row: Row) -> None:
    label, *cells = row.cells
    word = keyword(label)
    if not label:
        cause = "the row has no name; name its station, or remove it if it holds units"
    elif word in _TOTALS:
        cause = f"{quoted(label)} would count as a station; remove the row, or rename the station"
    elif word not in CLASS_ROWS and not any(cells):
        cause = f"{quoted(label)} has no demands; give them, or start a note with '#'"
    else:
        return
    raise InputError(cause, f"line {row.line}")
