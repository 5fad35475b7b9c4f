"""Read the table of QNAP2, which `qnsolver` of the LQNS suite prints too."""

import re
from collections.abc import Sequence

from exactqn.model.network import Network
from exactqn.model.schema import keyword
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.verification.given import read_given
from exactqn.verification.names import Names
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.readers.results_table import is_value

SIGN = re.compile(r"\bname\b[^\n]{0,80}?\b(?:busy pct|cust nb)\b", re.I)
_MEASURES = {
    "service": "service_time",
    "busy_pct": "utilization",
    "cust_nb": "queue_length",
    "response": "time_per_visit",
    "thruput": "throughput",
}
_NAME_LENGTH = 8
_CONVENTIONS = (
    "read as QNAP2's table: 'service' and 'response' are those of one visit; 'busy pct' is a "
    "fraction, per server; a station's own row is the total over its classes"
)


def read(text: str, network: Network) -> Reading:
    reading = Reading(notes=[_CONVENTIONS])
    stations = Names("station", network.station_names)
    (_, header), *lines = reading.last_report(text, SIGN)
    titles, station, is_source, may_have_ended = _cells(header)[1:], None, False, False
    for place, line in lines:
        cells = _cells(line)
        # After a rule, a gap or the head of a page, more rows may follow, or other text.
        may_have_ended |= not cells and station is not None
        # A simulation adds rows of confidence intervals.
        if not cells or not cells[0] or cells[0] == "+/-":
            continue
        if len(cells) != len(titles) + 1 or line.rstrip()[-1] not in "*|":
            if not may_have_ended:
                raise InputError("the row does not fit the header; the file may be cut off", place)
            if any(map(is_value, cells)):
                reading.unchecked.append(f"{place}: the row does not fit the header")
            continue
        row = dict(zip(titles, cells[1:], strict=True))
        if is_class := cells[0].startswith("("):
            job_class = _in_full(cells[0].strip("() "), network.class_names)
        else:
            station = _in_full(cells[0], network.station_names)
            with located(place):
                is_source = stations.only(station) is None and _is_source(row, network)
        k = stations.only(station)
        for title, value in row.items():
            measure = _MEASURES.get(keyword(title), keyword(title))
            labels = station, job_class if is_class else None
            entry = Entry(measure, *labels, value, f"{place}, {quoted(title)}", True)
            if reason := _reason_to_leave_out(entry, network, k, is_source):
                reading.notes.append(f"{reason}, and is left out")
            elif value:
                reading.entries.append(entry)
    return reading


def _cells(line: str) -> list[str]:
    """Split a line of the table. Its rules, and any other line, have no cells."""
    inside = line.strip()
    if not inside.startswith(("*", "|")) or not inside.strip("*|-"):
        return []
    return [cell.strip() for cell in inside.strip("*|").split(inside[0])]


def _in_full(name: str, names: Sequence[str]) -> str:
    """Return the model's name, of which QNAP2 keeps only the first letters."""
    longer = [full for full in names if full.casefold().startswith(name.casefold())]
    return longer[0] if len(name) >= _NAME_LENGTH and len(longer) == 1 else name


def _is_source(row: dict[str, str], network: Network) -> bool:
    """Tell whether a station always has one customer in service, in a model with arrivals."""
    shown = [v for title, v in row.items() if keyword(title) in ("busy_pct", "cust_nb")]
    return not network.traffic.is_closed and all(read_given(value).equals(1) for value in shown)


def _reason_to_leave_out(entry: Entry, network: Network, k: int | None, is_source: bool) -> str:
    if is_source:
        return f"the source {quoted(entry.station)} only repeats the arrival rates"
    if entry.measure == "serv_nb":
        return "'serv nb' counts the services of a simulation"
    if entry.measure == "utilization" and k is not None and network.stations[k].is_delay:
        return "a delay's 'busy pct' is always 0" if entry.given().equals(0) else ""
    return ""
