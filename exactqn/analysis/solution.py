"""The solution of a network: G and the mean measures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from exactqn.analysis.measure import Measure
from exactqn.model.errors import InputError, unknown
from exactqn.model.network import Network
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.report.values import plain

CLASS_MEASURES = ("throughput", "cycle_time", "response_time")
STATION_MEASURES = ("queue_length", "residence_time", "throughput", "utilization")


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """Measures are indexed by name or position: `throughput["browse"]`, `queue_length[0, 1]`.

    `throughput[station, class]` is the station's own. A time of a class without jobs is None.
    """

    network: Network
    method: str
    _constant: Any
    throughput: Measure
    cycle_time: Measure
    response_time: Measure
    queue_length: Measure
    residence_time: Measure
    station_throughput: Measure
    utilization: Measure
    approximate: bool = False
    _details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def G(self) -> Any:
        """The normalizing constant."""
        return plain(self._constant)

    @property
    def details(self) -> dict[str, Any]:
        """What the method reports beside the measures, such as the `correction_factor` of lld."""
        return {name: plain(value) for name, value in self._details.items()}

    def to_numpy(self, measure: str = "queue_length", dtype: Any = float) -> Any:
        """One measure as an array of the nearest floats; `dtype=object` keeps exact values."""
        names = [name for name, value in vars(self).items() if isinstance(value, Measure)]
        if measure not in names:
            raise InputError(unknown("measure", measure, names))
        return getattr(self, measure).to_numpy(dtype)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return self.queue_length.__array__(dtype)

    def _of_class(self, r: int) -> dict[str, Any]:
        return {name: getattr(self, name).unreduced(r) for name in CLASS_MEASURES}

    def _of_station(self, k: int, r: int) -> dict[str, Any]:
        measures = self.queue_length, self.residence_time, self.station_throughput, self.utilization
        return {n: m.unreduced(k, r) for n, m in zip(STATION_MEASURES, measures, strict=True)}

    def _places(self) -> Iterator[tuple[int, str, int, str]]:
        classes = self.network.class_names
        for k, station in enumerate(self.network.station_names):
            for r, job_class in enumerate(classes):
                yield k, station, r, job_class

    def _data(self) -> dict[str, Any]:
        stations: dict[str, Any] = {name: {} for name in self.network.station_names}
        for k, station, r, job_class in self._places():
            stations[station][job_class] = self._of_station(k, r)
        return {
            "method": self.method,
            **({"approximate": True} if self.approximate else {}),
            "G": self._constant,
            **self._details,
            "classes": {n: self._of_class(r) for r, n in enumerate(self.network.class_names)},
            "stations": stations,
        }

    def _tables(self) -> Sequence[Table]:
        facts = [
            ("method", self.method + " (APPROXIMATE)" * self.approximate),
            ("G", self._constant),
            *((_label(name), value) for name, value in self._details.items()),
        ]
        classes = [(n, *self._of_class(r).values()) for r, n in enumerate(self.network.class_names)]
        stations = [
            (station, job_class, *self._of_station(k, r).values())
            for k, station, r, job_class in self._places()
            if self.network.traffic.visits[k][r]
        ]
        tables = [
            Table((), facts, self.network.name),
            Table(("class", *map(_label, CLASS_MEASURES)), classes),
            Table(("station", "class", *map(_label, STATION_MEASURES)), stations),
        ]
        return [table for table in tables if table.rows]

    def _records(self) -> Table:
        rows = [(n, "", "", value) for n, value in {"G": self._constant, **self._details}.items()]
        if self.approximate:
            rows.insert(0, ("approximate", "", "", True))
        for r, job_class in enumerate(self.network.class_names):
            rows += [(name, "", job_class, value) for name, value in self._of_class(r).items()]
        for k, station, r, job_class in self._places():
            rows += [(n, station, job_class, value) for n, value in self._of_station(k, r).items()]
        return Table(("measure", "station", "class", "value"), rows)


def _label(name: str) -> str:
    return name.replace("_", " ")
