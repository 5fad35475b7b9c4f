"""Tell a column of notes from a class whose values are symbols."""

import re
from collections.abc import Sequence
from dataclasses import replace

from exactqn.formats.delimited import Sheet, Unreadable
from exactqn.formats.demand_table.columns import CLASS_ROWS, STATION_COLUMNS, quantity_of
from exactqn.formats.notation import PlainNumber, looks_like_number
from exactqn.model.schema import keyword
from exactqn.runtime.errors import quoted

EMPTY = ("", "-", "–")

_HEADING = re.compile(
    r"^#|(?<![^\W_])(?:(?:note|comment|remark|description|explanation|annotation|memo|source"
    r"|remarque|commentaire|nota|comentario)s?|notizen|kommentare?|(?:be|an)merkung(?:en)?"
    r"|beschreibung|примечани[ея]|комментари[йи]|备注|備考)(?![^\W_])"
)
_SYMBOL = re.compile(r"(?:[A-Za-zα-ωΑ-Ω]|lambda|lam|mu)(?:\d*|_\w+)|[A-Z][a-z]")
_TWO_WORDS = re.compile(r"[^\W\d_]{2}\W*?\s\W*?[^\W\d_]")
# Under an unknown heading, these would change the model, so such a column is not passed over.
_SETTING = re.compile(r"(?i)\b(?:delay|fcfs|fifo|lcfs|ps|infinite|\d+ (?:servers|copies)|ms)\b")
_LONGEST_READ = 200


def heads_notes(heading: str) -> bool:
    return bool(_HEADING.search(heading[:_LONGEST_READ].casefold()))


def without_notes(sheet: Sheet, label_column: int, has_names: bool) -> tuple[Sheet, list[str]]:
    """Drop the columns of notes, and remark on each, and on a class that might be one.

    With `has_names`, every column that reads as a class is one.
    """
    keys = [keyword(row.cells[label_column]) for row in sheet.rows]
    kept, remarks = [], []
    for column, heading in enumerate(sheet.header.cells):
        is_label = column == label_column
        if not is_label and _is_notes(sheet, column, keys, has_names):
            name = quoted(heading) if heading else "without a heading"
            remarks.append(f"the column {name} was skipped, as notes")
            if _size_in(sheet, column, keys).isidentifier():
                remarks[-1] += "; if it is a class of symbols, call its jobs N, or rename it"
            continue
        kept.append(column)
        cells = (row.cells[column] for row in sheet.rows)
        if not is_label and not any(map(looks_like_number, cells)) and heads_notes(heading):
            remarks.append(
                f"{quoted(heading)} is read as a class of symbols; "
                "if it holds notes, empty its cells in the rows that describe the classes"
            )
    if len(kept) == len(sheet.header.cells):
        return sheet, remarks
    missing = sum(c >= len(sheet.header.cells) - sheet.missing_at_end for c in kept)
    sheet = sheet.with_columns(kept)
    rows = [row for row in sheet.rows if any(row.cells)]
    return replace(sheet, rows=rows, missing_at_end=missing), remarks


def _is_notes(sheet: Sheet, column: int, keys: Sequence[str], has_names: bool) -> bool:
    heading, size = sheet.header.cells[column], _size_in(sheet, column, keys)
    if looks_like_number(size) or _SYMBOL.fullmatch(size) or isinstance(size, Unreadable):
        return False
    if keyword(heading) in (*STATION_COLUMNS, *CLASS_ROWS) or quantity_of(heading):
        return False
    rows = (row for row, key in zip(sheet.rows, keys, strict=True) if key != "reference")
    cells = [row.cells[column] for row in rows if row.cells[column] not in EMPTY]
    numbers = [cell for cell in cells if looks_like_number(cell)]
    texts = [cell for cell in cells if not looks_like_number(cell) and not cell.isidentifier()]
    if size and has_names and not texts:
        return False
    if heads_notes(heading):
        is_text = (keyword(heading) == "notes" and not size) or len(numbers) <= len(texts)
        return not numbers or (is_text and not _has_split_number(sheet, column))
    if numbers or size.isidentifier() or any(map(_SETTING.search, cells)):
        return False
    return any(map(_is_prose, texts)) or not (heading or any(map(_SYMBOL.fullmatch, cells)))


def _size_in(sheet: Sheet, column: int, keys: Sequence[str]) -> str:
    """Return the column's population or arrival rate, or "" without one."""
    rows = zip(sheet.rows, keys, strict=True)
    cells = (row.cells[column] for row, key in rows if key in ("population", "arrival_rate"))
    return next((cell for cell in cells if cell not in EMPTY), "")


def _is_prose(cell: str) -> bool:
    return not isinstance(cell, Unreadable) and bool(_TWO_WORDS.search(cell[:_LONGEST_READ]))


def _has_split_number(sheet: Sheet, column: int) -> bool:
    """Tell whether a cell may be the end of a number such as 7,5, cut at its comma."""
    pairs = (row.cells[max(column - 1, 0) : column + 1] for row in sheet.rows)
    return any(all(c.isdigit() and not isinstance(c, PlainNumber) for c in p) for p in pairs)
