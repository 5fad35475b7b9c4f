"""Read the demand table of a workbook."""

import re

from exactqn.formats.delimited import sheet_of
from exactqn.formats.demand_table.columns import CLASS_ROWS
from exactqn.formats.demand_table.layout import find_header
from exactqn.formats.demand_table.reader import network_of_sheet
from exactqn.formats.demand_table.workbook import Worksheet, worksheets
from exactqn.model.labels import abridged
from exactqn.model.network import Network
from exactqn.model.schema import keyword
from exactqn.runtime.errors import Error, InputError, quoted


def read(content: bytes) -> Network:
    sheets = worksheets(content)
    chosen = _with_the_table(sheets)
    start = find_header(chosen.rows)
    try:
        sheet = None if start is None else sheet_of(chosen.rows[start:], takes_notes=True)
        network = network_of_sheet(sheet, chosen.preamble)
    except Error as error:
        within = [re.sub(r"^line\b", "row", error.place)] if error.place else []
        error.place = ", ".join([f"sheet {quoted(chosen.name)}", *within])
        raise
    choice = [f"of {len(sheets)} sheets, only {quoted(chosen.name)} was read"] if sheets[1:] else []
    return network.with_notes([*choice, *network.notes])


def _with_the_table(sheets: list[Worksheet]) -> Worksheet:
    """Choose the one sheet that has a demand table, or else the likeliest, for its error."""
    if not sheets:
        raise InputError("the workbook is empty")
    headed = [sheet for sheet in sheets if find_header(sheet.rows) is not None]
    tables = [sheet for sheet in headed if _has_class_row(sheet)]
    tables = [sheet for sheet in tables if not sheet.is_hidden] or tables
    if tables[1:]:
        names = ", ".join(abridged([quoted(sheet.name) for sheet in tables]))
        cause = f"several sheets have a demand table ({names})"
        raise InputError(f"{cause}; hide all but one, or save that one as a file of its own")
    return (tables or headed or sheets)[0]


def _has_class_row(sheet: Worksheet) -> bool:
    return any(keyword(cell) in CLASS_ROWS for row in sheet.rows for cell in row.cells if cell)
