"""Write a demand table."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from exactqn.formats.conversion import Conversion
from exactqn.formats.demand_table.columns import STATION_COLUMNS, quantity_of, spell_quantities
from exactqn.formats.demand_table.notes import heads_notes
from exactqn.formats.demand_table.saved import NAMES_NOTE
from exactqn.formats.flattening import check_plain_classes, demand_rows
from exactqn.formats.literals import literal
from exactqn.formats.notation import looks_like_number
from exactqn.model.network import Network
from exactqn.model.parts import Station
from exactqn.model.schema import keyword
from exactqn.numbers.symbols import Amount, Symbol
from exactqn.report.escapes import for_spreadsheet

_Cell: TypeAlias = Amount | int | str | None

_DEFAULTS = Station("")


def write(network: Network, conversion: Conversion) -> str:
    check_plain_classes(network, conversion)
    for station in network.stations:
        if not station.has_plain_servers:
            conversion.lose("load-dependent rates", "stations", station.name)
    output = io.StringIO()
    delimiter = "\t" if conversion.format == "tsv" else ","
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    rows = _rows(network, demand_rows(network, conversion))
    is_ambiguous = spell_quantities(network.class_names) or any(
        heads_notes(c.name) and isinstance(c.population or c.arrival_rate, Symbol)
        for c in network.classes
    )
    if is_ambiguous or "visits" in map(quantity_of, network.station_names):
        writer.writerow([NAMES_NOTE])
    writer.writerows(map(_cell, row) for row in rows)
    return output.getvalue()


def _rows(network: Network, demands: Sequence[Sequence[Amount]]) -> Iterator[list[_Cell]]:
    columns = [
        key
        for key in STATION_COLUMNS
        if any(getattr(station, key) != getattr(_DEFAULTS, key) for station in network.stations)
    ]
    yield ["station", *network.class_names, *columns]
    for station, row in zip(network.stations, demands, strict=True):
        yield [station.name, *row, *(_option(station, key) for key in columns)]
    blank = [None] * len(columns)
    for key in ("population", "arrival_rate"):
        values = [getattr(job_class, key) for job_class in network.classes]
        if any(value is not None for value in values):
            yield [key, *values, *blank]
    # Always there, so that a station with a similar name is not taken for a misspelling of it.
    yield ["think", *(None if c.population is None else c.think for c in network.classes), *blank]
    # The row would pass for a station if it held a number, or clash with one of its name.
    references = [
        None if looks_like_number(c.reference or "") else c.reference for c in network.classes
    ]
    if any(references) and "reference" not in map(keyword, network.station_names):
        yield ["reference", *references, *blank]


def _option(station: Station, key: str) -> str:
    """Write a count such as 1.125 with a fourth decimal, so that it cannot pass for 1125."""
    text = _cell(getattr(station, key))
    return text + "0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text


def _cell(value: _Cell) -> str:
    if value is None:
        return ""
    return for_spreadsheet(value) if isinstance(value, str) else literal(value)
