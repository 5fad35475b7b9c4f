"""Lay out the values of a solved network as JSON, as records and as tables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from exactqn.model.labels import abridged
from exactqn.model.network import Network
from exactqn.report.result import CERTIFIED
from exactqn.report.table import Table, wrapped

# Values by the name of their measure.
Named: TypeAlias = Mapping[str, object]

CLASS_COLUMNS = (
    "throughput",
    "response_time",
    "cycle_time",
    "jobs",
    "drop_rate",
    "system_throughput",
    "system_response_time",
)
STATION_COLUMNS = (
    "utilization",
    "residence_time",
    "waiting_time",
    "queue_length",
    "waiting_jobs",
    "throughput",
)
_WIDEST_NAMES = 40


class SolutionValues(NamedTuple):
    """The values by class, by (station, class), by station and of the whole network.

    `constants` are G and what the method reports. Unless it `is_decided`, the bottleneck is only
    known to be among the `busiest` stations.
    """

    network: Network
    method: str
    approximate: bool
    certified: bool
    constants: Named
    classes: Sequence[Named]
    cells: Mapping[tuple[int, int], Named]
    stations: Sequence[Named]
    whole: Named
    busiest: Sequence[int]
    is_decided: bool

    def data(self) -> dict[str, object]:
        names, classes = self.network.station_names, self.network.class_names
        busiest = [names[k] for k in self.busiest]
        return {
            "method": self.method,
            **({"approximate": True} if self.approximate else {}),
            **({"certified": True} if self.certified else {}),
            **self.constants,
            "classes": dict(zip(classes, self.classes, strict=True)),
            "stations": {
                name: {job_class: self.cells[k, r] for r, job_class in enumerate(classes)}
                for k, name in enumerate(names)
            },
            "totals": {
                "stations": dict(zip(names, self.stations, strict=True)),
                "network": self.whole,
            },
            "bottleneck": busiest if self.is_decided else None,
            **({} if self.is_decided else {"bottleneck_candidates": busiest}),
        }

    def records(self) -> Table:
        names, classes = self.network.station_names, self.network.class_names
        flags = {"certified": self.certified, "approximate": self.approximate}
        rows: list[Sequence[object]] = [(name, "", "", True) for name in flags if flags[name]]
        rows += [(name, "", "", value) for name, value in self.constants.items()]
        for job_class, own in zip(classes, self.classes, strict=True):
            rows += [(name, "", job_class, value) for name, value in own.items()]
        for (k, r), own in self.cells.items():
            rows += [(name, names[k], classes[r], value) for name, value in own.items()]
        for station, own in zip(names, self.stations, strict=True):
            rows += [(f"total_{name}", station, "", value) for name, value in own.items()]
        rows += [(f"network_{name}", "", "", value) for name, value in self.whole.items()]
        label = "bottleneck" if self.is_decided else "bottleneck_candidate"
        rows += [(label, names[k], "", self.stations[k]["utilization"]) for k in self.busiest]
        return Table(("measure", "station", "class", "value"), rows)

    def tables(self) -> list[Table]:
        """Begin with what a planner asks, and end with how it was computed."""
        network, has_several = self.network, len(self.classes) > 1
        how = [
            ("method", f"{self.method} (APPROXIMATE)" if self.approximate else self.method),
            *([("digits", CERTIFIED)] if self.certified else []),
            *((_label(name), value) for name, value in self.constants.items()),
        ]
        summary = [how.pop(0)] if self.approximate else []
        summary.append(("bottleneck", self._bottleneck_text()))
        totals = []
        if has_several:
            summary += [(_label(name), value) for name, value in self.whole.items()]
            totals = [_by_name("station", network.station_names, self.stations, STATION_COLUMNS)]
        tables = [
            Table((), summary, network.name),
            _by_name("class", network.class_names, self.classes, CLASS_COLUMNS),
            *totals,
            self._cell_table(2 if has_several else 1),
            Table((), how),
        ]
        return [table for table in tables if table.rows]

    def _bottleneck_text(self) -> str:
        names = [self.network.stations[k].name for k in self.busiest]
        shown = 1
        while shown < len(names) and len(", ".join(names[: shown + 1])) <= _WIDEST_NAMES:
            shown += 1
        text = ", ".join(names[:shown])
        if names[shown:]:
            text += f" and {len(names) - shown} more"
        return (text or "none") if self.is_decided else f"among {text}: too close to tell apart"

    def _cell_table(self, labels: int) -> Table:
        network, traffic = self.network, self.network.traffic
        names, classes = network.station_names, network.class_names
        rows = [
            (
                *(names[k], classes[r])[:labels],
                *map(own.get, STATION_COLUMNS),
                *([traffic.visits[k][r]] if network.routes else []),
            )
            for (k, r), own in self.cells.items()
        ]
        shown = [*STATION_COLUMNS, *(["visits"] if network.routes else [])]
        header = (*("station", "class")[:labels], *map(_label, shown))
        is_as_class = all(traffic.visits[k][r] == traffic.passages[r] for k, r in self.cells)
        repeated = labels + shown.index("throughput") if is_as_class else None
        return Table(header, rows, "", _utilization_notes(network), labels, repeated)


def _by_name(
    kind: str, names: Sequence[str], values: Sequence[Named], order: Sequence[str]
) -> Table:
    shown = [column for column in order if any(column in own for own in values)]
    rows = [(name, *map(own.get, shown)) for name, own in zip(names, values, strict=True)]
    return Table((kind, *map(_label, shown)), rows, labels=1)


def _utilization_notes(network: Network) -> list[str]:
    meanings = {
        "the probability of being busy, as the speed depends on the load": [
            s.name for s in network.stations if not s.is_delay and not s.has_plain_servers
        ],
        "the mean number of jobs, as at any delay": [
            s.name for s in network.stations if s.is_delay
        ],
    }
    notes = (
        f"At {', '.join(abridged(names))}, utilization is {meaning}."
        for meaning, names in meanings.items()
        if names
    )
    return [line for note in notes for line in wrapped(note)]


def _label(name: str) -> str:
    return name.replace("_", " ")
