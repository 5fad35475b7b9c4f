"""Read the SYSTEM and RESOURCE sections of a report of PDQ (Pretty Damn Quick, by Neil Gunther)."""

import re

from exactqn.formats.notation import Notation
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, located
from exactqn.verification.names import names_of
from exactqn.verification.quantities import measure_named
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.readers.results_table import is_value

SIGN = re.compile(r"\*{3} *+(?:SYSTEM|RESOURCE) Performance|PDQ Model (?:IN|OUT)PUTS", re.I)
_START = re.compile(r"SYSTEM Performance", re.I)
_SYSTEM_METRIC = re.compile(r"number in|mean |response|round trip|stretch", re.I)
_MEASURES = {
    "number_in_system": "queue_length",
    "mean_concurrency": "queue_length",
    "round_trip_time": "cycle_time",
}
# What one version of PDQ or another prints at a delay node, whatever its load.
_PLACEHOLDERS = {"utilization": (1, 100), "queue_length": (0,), "jobs_in_service": (1, 100)}
_CONVENTIONS = (
    "read as PDQ's report: utilization is in percent and per server; times are those of all "
    "visits; the number in the system leaves out thinking jobs; its inputs and bounds are left out"
)


def read(text: str, network: Network) -> Reading:
    reading = Reading(notes=[_CONVENTIONS])
    if re.search(r"Solution Method:\s*APPROX", text, re.I):
        reading.notes.append("PDQ's method APPROX is an approximation, so it is expected to differ")
    stations, classes = names_of(network)
    notation = Notation.of(text.split())
    workload, is_of_resources, is_unended = None, False, not text.endswith("\n")
    lines = reading.last_report(text, _START)
    for place, printed in lines:
        line = printed.lstrip("#> \t")  # as R's notebooks quote output
        if "resource performance" in line.casefold():
            is_of_resources = True
        elif line.casefold().startswith("workload:"):
            workload = line.partition(":")[2].strip().strip('"')
        elif line.casefold().startswith("bounds analysis"):
            workload = None
        elif (workload or is_of_resources) and (row := _row(line, 2 * is_of_resources)):
            name, labels, number, unit = row
            if is_unended and place == lines[-1][0] and not unit:
                raise InputError("the line has no unit; the file may be cut off", place)
            with located(place):
                value = notation.plain(number) + ("%" if unit.casefold() == "percent" else "")
            measure = _MEASURES.get(measure_named(name), measure_named(name))
            if not is_of_resources:
                reading.entries.append(Entry(measure, None, workload, value, place, True))
            elif measure != "capacity":
                entry = Entry(measure, labels[0], labels[1], value, place, True)
                k, r = stations.only(entry.station), classes.only(entry.job_class)
                _add_resource(reading, entry, unit, network, k, r)
        elif is_of_resources and _is_metric(line):
            reading.unchecked.append(f"{place}: expected a metric, a resource, a work and a value")
        elif workload and _SYSTEM_METRIC.match(line):
            reading.unchecked.append(f"{place}: expected a metric and a value")
    if not reading.entries:
        raise InputError("PDQ's report has no values under SYSTEM or RESOURCE Performance")
    return reading


def _row(line: str, label_count: int) -> tuple[str, list[str], str, str] | None:
    """Split into a metric, its labels, the value and the unit. Names may hold single spaces."""
    for cells in (re.split(r"\s{2,}|\t", line.strip()), line.split()):
        values = [n for n, cell in enumerate(cells) if is_value(cell) and n > label_count]
        if values and " " not in cells[at := values[-1]] and at - label_count <= 3:
            name, labels = cells[: at - label_count], cells[at - label_count : at]
            if not label_count or len(cells) == at + 2 or _is_metric(line):
                return " ".join(name), labels, cells[at], " ".join(cells[at + 1 :])
    return None


def _is_metric(line: str) -> bool:
    starts = ("throughput", "utilization", "queue length", "waiting", "residence", "in service")
    return line.casefold().startswith(starts)


def _add_resource(
    reading: Reading, entry: Entry, unit: str, network: Network, k: int | None, r: int | None
) -> None:
    if k is not None and network.stations[k].is_delay:
        is_placeholder = any(map(entry.given().equals, _PLACEHOLDERS.get(entry.measure, ())))
        if is_placeholder or entry.measure == "waiting_time":
            reading.notes.append(
                "at a delay, PDQ's utilization, queue length and waiting time are placeholders, "
                "and are left out"
            )
            return
    has_visits = k is not None and r is not None and network.traffic.visits[k][r] != 1
    if entry.measure == "throughput" and has_visits and not unit.casefold().startswith("visits"):
        reading.notes.append(
            "without visits in PDQ's model, a resource shows the class's throughput"
        )
        entry = entry._replace(station=None)
    reading.entries.append(entry)
