"""Results as a flat list, whatever they were read from, and the usual names of the measures."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from exactqn.model.schema import keyword
from exactqn.verification.labels import Label
from exactqn.verification.quantities import MEASURES

# The textbooks' R: a residence time at a station, and else a response time.
TIME_R = "R"
_SYNONYMS = {
    "G": "normalizing_constant normalising_constant",
    "log_G": "lg ln_g log(g) ln(g)",
    "log10_G": "log10(g)",
    "throughput": "x tput",
    "queue_length": "q qlen number_of_customers",
    "utilization": "u util utilisation rho",
    "residence_time": "residence resid_t",
    "response_time": "response resp_t resp_time",
    "waiting_time": "wq wait wait_time queueing_time",
    "waiting_jobs": "lq waiting_line",
    "jobs_in_service": "in_service busy_servers",
    TIME_R: "",
}
# By their letters alone, so that "QueueLength" is found too.
_BY_LETTERS = {
    name.casefold().replace("_", ""): measure
    for measure in (*MEASURES, TIME_R)
    for name in (measure, *_SYNONYMS.get(measure, "").split())
}


class Entry(NamedTuple):
    """One value. In a sweep, `population` is that of the class that grows."""

    measure: str
    station: Label
    job_class: Label
    value: object
    place: str
    is_from_table: bool = False
    population: int | None = None
    # An empty cell, in a column that not every row has a value for.
    is_blank: bool = False


@dataclass
class Reading:
    """What a reader found. `notes` say which conventions it applied.

    `unchecked` has the place and the cause of each value that it could not make an entry of.
    The JSON of `sweep --vary` has `points` in place of entries, as each is of another model.
    `taken` has the lines that were understood, though no entry stands on them.
    """

    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    points: list[Mapping[object, object]] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)

    def extend(self, other: "Reading") -> None:
        self.entries += other.entries
        self.notes += other.notes
        self.unchecked += other.unchecked
        self.taken += other.taken


def measure_named(name: object) -> str:
    """Return our name for a measure; an unknown one stays, as a keyword.

    >>> [measure_named(name) for name in ("Mean Queue Length", "lnG", "Speed")]
    ['queue_length', 'log_G', 'speed']
    """
    word = keyword(str(name))
    return _BY_LETTERS.get(
        re.sub("^(mean|average|avg|total|network)", "", word.replace("_", "")), word
    )


def is_measure(name: object) -> bool:
    measure = measure_named(name).removeprefix("station_")
    return measure in MEASURES or measure == TIME_R
