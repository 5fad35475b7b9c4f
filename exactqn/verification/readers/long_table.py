"""Read a table with a row for each value, as in the CSV of `solve` and `sweep`."""

from collections.abc import Sequence

from exactqn.model.network import Network
from exactqn.model.schema import keyword
from exactqn.runtime.errors import InputError, quoted
from exactqn.verification.names import label_of
from exactqn.verification.quantities import measure_named
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.readers.results_table import ResultsTable, holds_results

COLUMNS = ("measure", "station", "class", "value")


def is_header(cells: Sequence[str]) -> bool:
    return {"measure", "value"} <= {keyword(cell) for cell in cells}


def read(table: ResultsTable, network: Network) -> Reading:
    header = [keyword(cell) for cell in table.header]
    is_file = table.notation is not None
    if is_file:
        table.refuse_repeated([name for name in header if name in COLUMNS])
    records = dict(table.records(header))
    populations = [row.get("population") for row in records.values()]
    is_one_step = table.is_at_one_other_population(populations, network)
    is_sweep = is_one_step or _has_repeats(list(records.values()))
    entries = []
    for place, row in records.items():
        if "measure" not in row or "value" not in row:
            raise InputError(f"expected a row with the keys {', '.join(COLUMNS)}", place)
        labels = label_of(row.get("station")), label_of(row.get("class"))
        jobs = table.population(row.get("population"), place) if is_sweep else None
        value = table.number(row["value"], place)
        entries.append(Entry(measure_named(row["measure"]), *labels, value, place, is_file, jobs))
    place, cause = table.place or "the header", "stands beside 'measure' and 'value'"
    others = [f"{place}: {quoted(title)} {cause}" for title in table.header if holds_results(title)]
    return Reading(entries, unchecked=others)


def _has_repeats(rows: Sequence[dict[str, object]]) -> bool:
    """Tell whether the same value comes at several populations."""
    places = [tuple(str(row.get(name)) for name in COLUMNS[:3]) for row in rows]
    populations = (str(row.get("population")) for row in rows)
    return len(set(zip(places, populations, strict=True))) > len(set(places))
