"""The cells of an `.xlsx` workbook (ECMA-376), through openpyxl, as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, time, timedelta
from io import BytesIO
from shutil import copyfileobj
from threading import Lock
from typing import Any, NamedTuple, TypeAlias

from exactqn.formats.delimited import Row, Unreadable, is_table_row
from exactqn.formats.notation import PlainNumber
from exactqn.report.escapes import from_spreadsheet
from exactqn.runtime.errors import Error, InputError, located, quoted
from exactqn.runtime.limits import current_limits, past_limit, size_text

# A workbook, a sheet or a cell of openpyxl, which has no types.
_Part: TypeAlias = Any

_LAST_ROW = 1 << 20
_BYTES_A_CELL = 4
_SAVE_AGAIN = "save it as a plain .xlsx, or save the sheet as CSV"
_NOT_COMPUTED = "open the workbook in a spreadsheet program and save it, or type the number"
_AWAITS_COMPUTING = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")
# Python's filters of warnings are one list for all threads.
_FILTERS = Lock()


class Worksheet(NamedTuple):
    name: str
    rows: list[Row]
    is_hidden: bool
    # The first cell, which may be a comment and so in no row.
    preamble: str


def worksheets(content: bytes) -> list[Worksheet]:
    """List the sheets that are not empty. A row's `line` is its number in the sheet."""
    if not content.startswith(b"PK"):
        is_encrypted = "EncryptedPackage".encode("utf-16-le") in content
        kind = "an encrypted workbook" if is_encrypted else "an old .xls workbook, or the like"
        raise InputError(f"is {kind}, which exactqn does not read; {_SAVE_AGAIN}")
    with _failures_restated():
        package = _unpacked(content)
        with zipfile.ZipFile(package) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"is an archive, but no .xlsx workbook; {_SAVE_AGAIN}")
            awaits_computing = bool(_AWAITS_COMPUTING.search(archive.read("xl/workbook.xml")))
        with _opened(package, values=True) as values, _opened(package, values=False) as formulas:
            reader = _Reader(values, formulas, awaits_computing)
            return [sheet for own in values.worksheets if (sheet := reader.sheet(own.title)).rows]


def _unpacked(content: bytes) -> BytesIO:
    """Copy the archive without compression, so that no false size can mislead its next reader."""
    allowed, package = current_limits().file_size, BytesIO()
    with zipfile.ZipFile(BytesIO(content)) as packed, zipfile.ZipFile(package, "w") as plain:
        members = {member.filename: member for member in packed.infolist()}
        if (size := sum(member.file_size for member in members.values())) > allowed:
            cause = f"the workbook unpacks to {size_text(size)}, past {size_text(allowed)}"
            raise past_limit("file_size", cause, "save the sheet as CSV")
        for name, member in members.items():
            if member.flag_bits & 1:
                raise InputError(f"is an encrypted archive; {_SAVE_AGAIN}")
            # Only these two are unpacked a piece at a time, and no further than the stated size.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"is not packed as a workbook is; {_SAVE_AGAIN}")
            with packed.open(member) as source, plain.open(name, "w") as target:
                copyfileobj(source, target)
    return package


@contextmanager
def _failures_restated() -> Iterator[None]:
    """Give one error for a damaged file, on which the libraries raise exceptions of any kind."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, charts and the like
        try:
            yield
        except (Error, MemoryError):
            raise
        except Exception as failure:
            reason = quoted(str(failure.__cause__ or failure) or type(failure).__name__)
            cause = f"the workbook is damaged or cut off ({reason}); {_SAVE_AGAIN}"
            raise InputError(cause) from failure


def _opened(package: BytesIO, values: bool) -> "closing[_Part]":
    try:
        from openpyxl import load_workbook
    except ImportError:
        cause = "reading a workbook needs openpyxl: pip install 'exactqn[xlsx]'"
        raise InputError(f"{cause}, or save the sheet as CSV") from None
    return closing(load_workbook(package, read_only=True, data_only=values, keep_links=False))


@dataclass
class _Reader:
    """A workbook that is open twice, as openpyxl shows either the stored values or the formulas."""

    values: _Part
    formulas: _Part
    # A program that computes nothing stores 0 for each formula, and asks its reader to compute.
    awaits_computing: bool
    cells_passed: int = 0

    def sheet(self, name: str) -> Worksheet:
        texts: dict[tuple[int, int], str] = {}
        doubtful = set()
        with located(f"sheet {quoted(name)}"):
            for cell in self._cells(self.values[name]):
                texts[cell.row, cell.column] = _text(cell)
                is_missing = cell.value is None and cell.data_type != "str"
                if is_missing or (self.awaits_computing and cell.value == 0):
                    doubtful.add((cell.row, cell.column))
            for cell in self._cells(self.formulas[name]) if doubtful else ():
                if cell.data_type == "f" and (cell.row, cell.column) in doubtful:
                    cause = f"is a formula without a stored value; {_NOT_COMPUTED}"
                    texts[cell.row, cell.column] = Unreadable("=", cell.coordinate, cause)
        is_hidden = self.values[name].sheet_state != "visible"
        return Worksheet(name, _rows(texts), is_hidden, next(filter(None, texts.values()), ""))

    def _cells(self, sheet: _Part) -> Iterator[_Part]:
        """Yield the cells that the file has. The gaps count too, since openpyxl fills them."""
        from openpyxl.cell.read_only import EMPTY_CELL

        allowed = current_limits().file_size / _BYTES_A_CELL
        sheet.reset_dimensions()  # Some programs state a size that leaves cells out.
        for number, row in enumerate(sheet.iter_rows(), 1):
            self.cells_passed += len(row) + 1
            if number > _LAST_ROW:
                raise InputError(f"has a row past {_LAST_ROW:,}, so the workbook is damaged")
            if self.cells_passed > allowed:
                cause = f"the workbook spans more than {allowed:,.0f} cells, with the empty ones"
                raise past_limit("file_size", cause, "copy the table to a new workbook")
            if row:
                yield from [cell for cell in row if cell is not EMPTY_CELL]


def _text(cell: _Part) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(str(value), cell.coordinate, f"holds the error {quoted(value)}")
    if isinstance(value, bool):
        word = str(value).upper()
        return Unreadable(word, cell.coordinate, f"holds {word}, which is no number and no name")
    if isinstance(value, date | time | timedelta):
        cause = (
            f"holds the date or time {value}, as a spreadsheet makes of 1/3 or 1.5; "
            "format the cell as a number or as text, and type it again"
        )
        return Unreadable(str(value), cell.coordinate, cause)
    if isinstance(value, int | float):
        return PlainNumber(repr(value).removesuffix(".0"))
    return from_spreadsheet(str(value).strip())


def _rows(texts: dict[tuple[int, int], str]) -> list[Row]:
    """Gather the cells into rows, without the empty rows and columns."""
    filled = {place: text for place, text in texts.items() if text}
    position = {column: i for i, column in enumerate(sorted({column for _, column in filled}))}
    rows: dict[int, list[str]] = {}
    for (number, column), text in sorted(filled.items()):
        cells = rows.setdefault(number, [])
        cells += [*[""] * (position[column] - len(cells)), text]
    return [Row(number, cells) for number, cells in rows.items() if is_table_row(cells)]
