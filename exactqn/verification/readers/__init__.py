"""Read results from a file or from a Python object. The content tells which reader applies."""

import re
from collections.abc import Mapping, Sequence

from exactqn.formats.delimited import Row, read_sheet
from exactqn.formats.json import parse_json
from exactqn.formats.source import Source
from exactqn.model.labels import Container, is_list
from exactqn.model.network import Network
from exactqn.model.schema import place_of
from exactqn.runtime.errors import InputError, quoted
from exactqn.verification.quantities import is_measure
from exactqn.verification.readers import (
    line,
    long_table,
    mp_pfqn,
    nested,
    pdq,
    plain_text,
    qnap2,
    wide_table,
)
from exactqn.verification.readers.entries import Reading, lines_of
from exactqn.verification.readers.results_table import ResultsTable, is_header, role_of, rows_of
from exactqn.verification.readers.units import drop_units
from exactqn.verification.readers.unread import unread_results

_TOOLS = {pdq.SIGN: pdq.read, qnap2.SIGN: qnap2.read, mp_pfqn.SIGN: mp_pfqn.read}
_COLOURS = re.compile(r"\x1b\[[\d;]*+m")
_ACCEPTED = (
    "found no results. Expected a table with a column for each measure, such as the header "
    "'station,class,queue_length,utilization' over rows like 'cpu,web,1.25,0.6'; CSV headed "
    f"{','.join(long_table.COLUMNS)}; the JSON of `solve` or `sweep`; or what LINE, PDQ, QNAP2 or "
    "mp_pfqn prints"
)


def read_file(source: Source, network: Network) -> Reading:
    """Read JSON, the report of a known tool, a delimited table, or else plain text."""
    text = source.text
    if source.extension == "json" or re.match(r"\s*(\{|\[\s*[{\]])", text):
        return read_object(parse_json(text), network)
    text = _COLOURS.sub("", text).replace("\xa0", " ")
    for sign, read in _TOOLS.items():
        if sign.search(text):
            return read(text, network)
    # Bars also frame the tables of Markdown, whose rules are no rows.
    if not plain_text.FRAME.search(text) and (table := _delimited(text)):
        tables, reading = [table], plain_text.equations(text, network)
    else:
        tables, reading = plain_text.read(text, network)
    for table in tables:
        reading.extend(_of_table(table, network))
    if not reading.entries and not tables:
        raise InputError(_ACCEPTED)
    drop_units(reading)
    reading.unchecked += unread_results(_unread_lines(text, tables, reading), network)
    return reading


def _unread_lines(
    text: str, tables: Sequence[ResultsTable], reading: Reading
) -> list[tuple[str, str]]:
    """List the lines that are neither part of a table nor the place of an entry."""
    places = [*(entry.place for entry in reading.entries if not entry.is_blank), *reading.unchecked]
    taken = {re.split("[,:]", place)[0] for place in (*places, *reading.taken)}
    for table in tables:
        taken.update([str(table.place)], (at for at, cells in table.rows.items() if any(cells[1:])))
    return [(place, line) for place, line in lines_of(text) if place not in taken]


def read_object(results: Container, network: Network) -> Reading:
    """Read a dict by measure or of `solve`'s shape, a list or frame of rows, or a solution."""
    if type(results).__name__ == "IndexedTable":  # LINE's, around a frame
        results = results.data
    if hasattr(results, "columns"):
        results = rows_of(results)
    elif hasattr(results, "array"):
        results = dict(zip(results.index, results.array, strict=True))
    elif hasattr(results, "to_dict"):
        results = results.to_dict()
    if isinstance(results, Mapping):
        empty = [
            f"{place_of('', key)}: holds no values"
            for key, value in results.items()
            if is_measure(key) and is_list(value) and not len(value)
        ]
        return Reading(nested.read(results, network), unchecked=empty)
    if not isinstance(results, list):
        raise InputError(f"expected measures by name, as in {{'G': 19}}, not {quoted(results)}")
    records = {f"row {n}": record for n, record in enumerate(results, 1)}
    for place, record in records.items():
        if not isinstance(record, Mapping):
            raise InputError(f"expected a row with the keys {', '.join(long_table.COLUMNS)}", place)
    if any(isinstance(record.get("vary"), Mapping) for record in results):
        return Reading(points=results)
    if _is_sweep(results):
        return Reading(nested.read_sweep(results, network))
    reading = _of_table(ResultsTable.of_records(records), network) if records else Reading()
    reading.entries = nested.with_settled_labels(reading.entries, network)
    return reading


def _of_table(table: ResultsTable, network: Network) -> Reading:
    if long_table.is_header(table.header):
        return long_table.read(table, network)
    if not is_header(table.header):
        raise InputError(_ACCEPTED)
    return (line.read if line.is_header(table.header) else wide_table.read)(table, network)


def _delimited(text: str) -> ResultsTable | None:
    """Return the table that commas, semicolons, tabs or bars separate, if there is one."""

    def find_header(lines: Sequence[Row]) -> int | None:
        for test in (long_table.is_header, _is_wide_header):
            for start, row in enumerate(lines):
                if test(row.cells):
                    return start
        return None

    if (sheet := read_sheet(text, find_header)) is None:
        return None
    if sheet.missing_at_end:
        raise InputError("the row is short; the file may be cut off", f"line {sheet.rows[-1].line}")
    lines = {f"line {line}": cells for line, cells in sheet.rows}
    return ResultsTable(sheet.header.cells, lines, f"line {sheet.header.line}", sheet.notation)


def _is_wide_header(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and is_header(cells)


def _is_sweep(records: Sequence[Mapping[object, object]]) -> bool:
    """Tell solutions, each with its population, from the rows of a table."""
    return bool(records) and all(
        "population" in record
        and not long_table.is_header([str(key) for key in record])
        and not any(role_of(str(key)) in ("station", "class") for key in record)
        for record in records
    )
