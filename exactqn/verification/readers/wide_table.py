"""Read a table with a column for each measure, and a row for each station, class or both."""

import re
from collections.abc import Sequence
from numbers import Real

from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.verification.given import read_given
from exactqn.verification.names import Label, Names, label_of, names_of
from exactqn.verification.quantities import NETWORK_MEASURES, measure_named
from exactqn.verification.readers.column_sums import settle_sums
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.readers.results_table import (
    ResultsTable,
    holds_results,
    is_percent,
    is_value,
    role_of,
    without_unit,
)

_TOTALS = ("total", "totals", "all", "sum", "system", "network", "aggregate", "overall", "-", "*")
_INDEX = re.compile(r"|name|index|#|unnamed: \d+", re.I)
_OF_TOTALS = "a total in place of a station has the values of its class, or of the network"
_PER_VISIT = "a station's response time is taken as that of one visit: time_per_visit"


def read(table: ResultsTable, network: Network) -> Reading:
    """Read the table, in which a station's response time is that of one visit."""
    reading = cells_of(table, network)
    for n, entry in enumerate(reading.entries):
        if entry.measure == "response_time" and entry.station is not None:
            reading.entries[n] = entry._replace(measure="time_per_visit")
            reading.notes.append(_PER_VISIT)
    return reading


def cells_of(table: ResultsTable, network: Network) -> Reading:
    """Make an entry of each cell, with the measure that its column's name usually means."""
    names = {axis.kind: axis for axis in names_of(network)}
    roles = _roles(table, names)
    columns = [role if role in (*names, "population") else str(n) for n, role in enumerate(roles)]
    table.refuse_repeated(columns)
    records = dict(table.records(columns))
    labels = {
        place: [_label(row.get(kind), names[kind]) for kind in names]
        for place, row in records.items()
    }
    has_repeats = "population" in roles and len({*map(tuple, labels.values())}) < len(labels)
    populations = [row.get("population") for row in records.values()]
    is_sweep = has_repeats or table.is_at_one_other_population(populations, network)
    if not is_sweep and len(records) > 1 and not names.keys() & roles:
        raise InputError("the rows need a column 'station', 'class' or 'population'", table.place)
    titles = {str(n): table.header[n] for n, role in enumerate(roles) if role is None}
    measures = {key: measure_named(without_unit(title)) for key, title in titles.items()}
    reading = Reading(notes=_notes(table.header, roles, is_sweep))
    if not is_sweep and table.other_populations(populations, network):
        title = quoted(table.header[roles.index("population")])
        cause = "holds no population of the model; name a queue length 'Q'"
        reading.unchecked.append(f"{table.place or 'the header'}: the column {title} {cause}")
    cells: list[Entry] = []
    totals: list[Entry] = []
    for place, row in records.items():
        jobs = table.population(row.get("population"), place) if is_sweep else None
        is_total = any(
            kind in roles and not label for kind, label in zip(names, labels[place], strict=True)
        )
        if "station" in roles and label_of(row.get("station")) and labels[place][0] is None:
            reading.notes.append(_OF_TOTALS)
        for key in (key for key in titles if key in row):
            here, measure = f"{place}, {quoted(titles[key])}", measures[key]
            is_blank = isinstance(row[key], str) and row[key] in ("", "-")
            if is_blank and (is_total or measure in NETWORK_MEASURES):
                continue
            value = _value(table, titles[key], row[key], here)
            station, job_class = (None, None) if measure in NETWORK_MEASURES else labels[place]
            name, is_file = measure.removeprefix("station_"), table.notation is not None
            entry = Entry(name, station, job_class, value, here, is_file, jobs, is_blank)
            reading.entries.append(entry)
            (totals if is_total else cells).append(entry)
    if totals:
        settle_sums(reading, cells, totals, len(network.classes))
    return reading


def _roles(table: ResultsTable, names: dict[str, Names]) -> list[str | None]:
    """Give each column its role, or None for a measure. An index is told by what it holds."""
    roles = [role_of(title) for title in table.header]
    for n, title in enumerate(table.header):
        if roles[n] or holds_results(title):
            continue
        cells = [row[n] for row in table.rows.values()]
        words = [cell for cell in cells if isinstance(cell, str) and cell and not is_value(cell)]
        has_values = any(_is_number(cell) for cell in cells)
        if (words and not has_values) or _INDEX.fullmatch(title):
            labels = [label_of(cell) for cell in cells]
            found = {
                kind: sum(names[kind].only(label) is not None for label in labels)
                for kind in names
                if kind not in roles
            }
            kind = max(found, key=found.__getitem__, default="")
            is_named = found.get(kind, 0) >= (1 if words else len(labels))
            roles[n] = kind if is_named else "text"
    return roles


def _is_number(cell: object) -> bool:
    return is_value(cell) if isinstance(cell, str) else isinstance(cell, Real) and cell == cell


def _label(cell: object, names: Names) -> Label:
    """Return the label in a cell, or None for a word such as "total" that names nothing."""
    label = label_of(cell)
    is_total = isinstance(label, str) and label.casefold().rstrip(":") in _TOTALS
    return None if is_total and not names.positions(label, is_cell=True) else label


def _value(table: ResultsTable, title: str, cell: object, place: str) -> object:
    """Read a cell. A percentage is divided by 100, in a form that keeps its precision."""
    if not holds_results(title):
        return cell
    value = table.number(cell, place)
    if not is_percent(title):
        return value
    with located(place):
        given = read_given(value)
    if given.fault or "%" in given.text:
        return value
    if given.printed is not None:
        return f"{given.text}%"
    return value / 100 if isinstance(value, Real) and given.judged else given.value / 100


def _notes(header: Sequence[str], roles: Sequence[str | None], is_sweep: bool) -> list[str]:
    left_out = ("input", "text") if is_sweep else ("input", "text", "population")
    notes = []
    for title, role in zip(header, roles, strict=True):
        if role is None and is_percent(title):
            notes.append(f"the column {quoted(title)} is read as percent")
        elif role in left_out and not _INDEX.fullmatch(title):
            notes.append(f"the column {quoted(title)} holds no results, and is left out")
    return notes
