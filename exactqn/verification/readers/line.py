"""Read the tables of LINE: getAvgTable, and those by node, by chain and for the system."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from exactqn.model.network import Network
from exactqn.verification.names import names_of
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.readers.results_table import ResultsTable, letters_of
from exactqn.verification.readers.wide_table import cells_of

_OWN_COLUMNS = {"respt", "residt", "arvr", "sysrespt", "systput"}
_FLOWS = {"throughput", "arvr"}
_COLUMNS = {*_FLOWS, "queue_length", "utilization", "response_time", "residence_time"}
_NOTES = {
    "response_time": "RespT is the time of one visit",
    "residence_time": "ResidT is that of all visits for one completion at the reference station",
    "arvr": "ArvR is the throughput",
    "utilization": "Util is per server, and the mean jobs at a delay",
    "sysrespt": "SysRespT includes the think time",
}


def is_header(cells: Sequence[str]) -> bool:
    titles = {letters_of(cell) for cell in cells}
    return bool(titles & _OWN_COLUMNS) or {"jobclass", "qlen"} <= titles


def read(table: ResultsTable, network: Network) -> Reading:
    titles = [t.replace(" ", "").replace("_", "") if is_header([t]) else t for t in table.header]
    table = replace(table, header=titles)
    reading = cells_of(_by_class(table, network), network)
    given = {entry.measure for entry in reading.entries}
    applied = "; ".join(note for measure, note in _NOTES.items() if measure in given)
    reading.notes.insert(0, f"read as LINE's table: {applied}".removesuffix(": "))
    stations, classes = names_of(network)
    counts_cycles = _counts_cycles(network)
    cells, reading.entries = reading.entries, []
    for _, group in groupby(cells, lambda entry: entry.place.partition(",")[0]):
        row = list(group)
        k, r = stations.only(row[0].station), classes.only(row[0].job_class)
        if k is None and _is_source_or_sink(row):
            reading.notes.append("a source's Tput and a sink's ArvR are the class's throughput")
            flows = [e for e in row if not e.given().equals(0) or _must_flow(e, network, r)]
            reading.entries += [e._replace(measure="throughput", station=None) for e in flows]
            continue
        for entry in row:
            is_of_system = entry.measure in ("systput", "sysrespt")
            has_rates = k is not None and not network.stations[k].has_plain_servers
            if entry.measure == "utilization" and has_rates:
                reading.unchecked.append(f"{entry.place}: LINE has its own Util where rates vary")
            elif is_of_system and r is not None and not counts_cycles[r]:
                reading.unchecked.append(f"{entry.place}: LINE counts other cycles than the model")
            else:
                measure = _measure(entry.measure, r is None or counts_cycles[r])
                reading.entries.append(entry._replace(measure=measure))
    return reading


def _measure(usual: str, counts_cycles: bool) -> str:
    return {
        "response_time": "time_per_visit",
        "residence_time": "residence_time" if counts_cycles else "time_per_completion",
        "arvr": "throughput",
        "systput": "throughput",
        "sysrespt": "cycle_time",
    }.get(usual, usual)


def _counts_cycles(network: Network) -> list[bool]:
    """Tell for each class whether its throughput is what LINE counts at the chain's reference."""
    traffic, agrees = network.traffic, [passages == 1 for passages in network.traffic.passages]
    for chain in traffic.chains:
        for name in filter(None, (network.classes[r].reference for r in chain.classes)):
            visits = traffic.visits[network.station_names.index(name)]
            for r in chain.classes:
                agrees[r] &= sum(visits[member] for member in chain.classes) == 1
    return agrees


def _by_class(table: ResultsTable, network: Network) -> ResultsTable:
    """Name a chain of one class by that class: LINE writes `Chain1`, or lists `(web)`."""
    titles = [letters_of(title) for title in table.header]
    if "chain" not in titles:
        return table
    chain = titles.index("chain")
    listed = titles.index("jobclasses") if "jobclasses" in titles else chain
    chains = sorted(sorted(chain.classes) for chain in network.traffic.chains)
    names = {f"Chain{n}": network.class_names[c[0]] for n, c in enumerate(chains, 1) if not c[1:]}

    def renamed(cells: Sequence[object]) -> list[object]:
        label = str(cells[listed])
        if label not in network.class_names:
            label = names.get(label) or re.sub(r"^\((.*)\)$", r"\1", label)
        return [label if n == chain else cell for n, cell in enumerate(cells) if n in kept]

    kept = [n for n in range(len(titles)) if n == chain or n != listed]
    rows = {place: renamed(cells) for place, cells in table.rows.items()}
    return replace(table, header=[table.header[n] for n in kept], rows=rows)


def _is_source_or_sink(row: Sequence[Entry]) -> bool:
    """Tell whether no job stays at a node, and jobs only leave it or only enter."""
    measures = {entry.measure for entry in row}
    if not measures <= _COLUMNS:
        return False
    busy = [entry.measure for entry in row if not entry.given().equals(0)]
    is_named = str(row[0].station).casefold().endswith(("source", "sink"))
    has_one_flow = busy in (["throughput"], ["arvr"]) and measures >= {"queue_length", "arvr"}
    return has_one_flow or (is_named and {*busy} <= _FLOWS)


def _must_flow(entry: Entry, network: Network, r: int | None) -> bool:
    """Tell whether it is a source's Tput or a sink's ArvR, of an open chain of one class."""
    end = {"throughput": "source", "arvr": "sink"}.get(entry.measure)
    is_open = any(chain.is_open and chain.classes == (r,) for chain in network.traffic.chains)
    return is_open and end is not None and str(entry.station).casefold().endswith(end)
