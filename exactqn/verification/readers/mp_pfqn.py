"""Read the output of mp_pfqn's solvers, in decimals or in fractions."""

import re

from exactqn.formats.notation import Notation
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, located
from exactqn.verification.quantities import measure_named
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.readers.unread import unread_results

SIGN = re.compile(r"^[ \t]*+(?:=++ Performance Metrics|[XQ]\[\d++\][ \t]*+=)", re.M)
_START = re.compile(r"= Performance Metrics")
_LINE = re.compile(r"(?:(G|log\(G\))|([A-Z]\w*+)\[(\d{1,9})\])\s*+=([^(]*+)(?:\(total:([^)]*+)\))?")
_OF_CLOSED_CLASSES = {"G": "closed_G", "log_G": "log_closed_G"}


def read(text: str, network: Network) -> Reading:
    reading = Reading(
        notes=["read as mp_pfqn's output: classes and stations count from 1, in the model's order"]
    )
    notation = Notation.of(text.split())
    unread = []
    for place, line in reading.last_report(text, _START):
        if not (match := _LINE.match(line.strip())):
            unread.append((place, line))
            continue
        if match.end() < len(line.strip()):
            raise InputError("expected values, and then (total: VALUE); it may be cut off", place)
        constant, name, number, row, total = match.groups()
        measure = measure_named(constant or name)
        with located(place):
            values = [notation.plain(word) for word in row.split()]
            total = total and notation.plain(total.strip())
        is_of_class = total is None and measure != "queue_length" and not values[1:]
        expected = 1 if constant or is_of_class else len(network.classes)
        if len(values) != expected:
            cause = f"has {len(values)} values for {expected}; it is cut off, or of another model"
            raise InputError(cause, place)
        if constant:
            if not network.traffic.is_closed:
                measure = _OF_CLOSED_CLASSES[measure]
                reading.notes.append("in a mixed model, mp_pfqn's G is that of the closed classes")
            reading.entries.append(Entry(measure, None, None, values[0], place))
            continue
        if not int(number):
            raise InputError("mp_pfqn counts from 1, but this line counts from 0", place)
        n = int(number) - 1
        if is_of_class:
            reading.entries.append(Entry(measure, None, n, values[0], place))
            continue
        for r, value in enumerate(values):
            reading.entries.append(Entry(measure, n, r, value, f"{place}, class {r + 1}"))
        if total:
            reading.entries.append(Entry(measure, n, None, total, f"{place}, total"))
    reading.unchecked += unread_results(unread, network)
    return reading
