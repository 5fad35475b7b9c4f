"""The solution of a network: G and the mean measures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from gmpy2 import mpq

from exactqn.methods.table import is_approximate
from exactqn.model.chains import Chain
from exactqn.model.labels import abridged
from exactqn.model.network import Network, position
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.values import Value, over, quotient_of_means, reported, times, total
from exactqn.reduction.bottleneck import Bottleneck, find_bottleneck
from exactqn.reduction.measures import NetworkMeasures
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import Solved
from exactqn.report.measure import Measure
from exactqn.report.result import CERTIFIED, Result
from exactqn.report.table import Table, wrapped
from exactqn.report.values import Plain, plain
from exactqn.runtime.errors import InputError, unknown
from exactqn.solver.certifier import Certifier
from exactqn.solver.options import AnySolver

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

_CYCLE_MEASURES = ("throughput", "cycle_time", "response_time")
SYSTEM_MEASURES = ("system_throughput", "system_response_time")
CLASS_MEASURES = _CYCLE_MEASURES + SYSTEM_MEASURES
STATION_MEASURES = ("queue_length", "residence_time", "throughput", "utilization")
WAITING_MEASURES = ("waiting_time", "waiting_jobs")
STATION_TOTALS = ("queue_length", "throughput", "utilization")
NETWORK_TOTALS = ("jobs", "throughput", "response_time")

# In the order of the tables.
_CLASS_COLUMNS = (
    "throughput",
    "response_time",
    "cycle_time",
    "jobs",
    "drop_rate",
    *SYSTEM_MEASURES,
)
_STATION_COLUMNS = (
    "utilization",
    "residence_time",
    "waiting_time",
    "queue_length",
    "waiting_jobs",
    "throughput",
)
_MEASURES = (*_CLASS_COLUMNS, *_STATION_COLUMNS[:-1], "station_throughput", "visits")


@dataclass(frozen=True)
class Totals:
    """Sums over the classes: `stations["cpu", "utilization"]` and `network["throughput"]`.

    The network's `throughput` counts a job once, however often it switches class. Its
    `response_time` is the mean of the chains', weighted by their throughputs.
    """

    stations: Measure
    network: Measure

    def __getitem__(self, part: str) -> Measure:
        """Take the path of the JSON, as in `totals["network"]["jobs"]`."""
        return (self.stations, self.network)[position("part", part, ("stations", "network"))]


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """Measures are indexed by name or position: `throughput["browse"]`, `queue_length[0, 1]`.

    `throughput[station, class]` is the station's own. A time of a class without jobs is None.
    In a `certified` solution every value is an `Enclosure`.

    Beside the measures it has `G`, `method`, `approximate` and `details`. A measure takes slices
    too. Like a pandas Series it iterates over its values, and has `keys()`, `items()`, `tolist()`,
    `to_numpy()` and `to_frame()`; the last two give floats. A value is reduced when it is first
    read.
    """

    network: Network
    method: str
    _constant: Value
    throughput: Measure
    cycle_time: Measure
    response_time: Measure
    queue_length: Measure
    residence_time: Measure
    station_throughput: Measure
    utilization: Measure
    approximate: bool = False
    _details: Mapping[str, object] = field(default_factory=dict)
    certified: bool = False
    _further: Mapping[str, Measure] = field(default_factory=dict)

    @property
    def G(self) -> Plain:
        """The normalizing constant."""
        return plain(self._constant)

    @property
    def details(self) -> dict[str, Plain]:
        """What the method reports beside the measures, such as the `correction_factor` of lld."""
        return {name: plain(value) for name, value in self._details.items()}

    @property
    def waiting_jobs(self) -> Measure:
        """By station and class: the queue length less the jobs in service.

        It is None where the speed depends on the load other than by `servers`.
        """
        return self._further["waiting_jobs"]

    @property
    def waiting_time(self) -> Measure:
        """By station and class: the residence time less the time in service, or None likewise."""
        return self._further["waiting_time"]

    @property
    def jobs(self) -> Measure:
        """By class: its mean jobs in the network, with those that think."""
        return self._further["jobs"]

    @property
    def drop_rate(self) -> Measure:
        """By class: the arrivals lost per unit time, or None where there is no capacity."""
        return self._further["drop_rate"]

    @cached_property
    def visits(self) -> Measure:
        """By station and class: the visits to each copy, per cycle or arrival of the chain."""
        axes = [("station", self.network.station_names), ("class", self.network.class_names)]
        return Measure(axes, lambda k, r: self.network.traffic.visits[k][r])

    @cached_property
    def totals(self) -> Totals:
        """The sums over the classes, by station and for the network."""
        stations, classes = self.network.station_names, range(len(self.network.classes))

        def of_station(k: int, m: int) -> Value:
            measure = self._at_stations(STATION_TOTALS[m])
            return total(measure.unreduced(k, r) for r in classes)

        def of_network(m: int) -> Value | None:
            if NETWORK_TOTALS[m] == "jobs":
                return total(map(self.jobs.unreduced, classes))
            throughput = total(map(self._chain_throughput, self.network.traffic.chains))
            if NETWORK_TOTALS[m] == "throughput":
                return throughput
            present = total(by_station.unreduced(k, 0) for k in range(len(stations)))
            return quotient_of_means(present, throughput) if throughput else None

        by_station = Measure([("station", stations), ("measure", STATION_TOTALS)], of_station)
        return Totals(by_station, Measure([("measure", NETWORK_TOTALS)], of_network))

    def _chain_throughput(self, chain: Chain) -> Value:
        """Return its cycles or departures, of which each class that a job passes counts its own."""
        passages = self.network.traffic.passages
        r = max(chain.classes, key=passages.__getitem__)
        return over(self.throughput.unreduced(r), passages[r]) if passages[r] else mpq(0)

    @property
    def bottleneck(self) -> list[str] | None:
        """The stations with the highest utilization. No delay is one, nor an idle station.

        A certified solution has None where it cannot tell the `bottleneck_candidates` apart.
        """
        is_open = any(self._further["is_bottleneck"].unreduced(k) is None for k in self._busiest)
        return None if is_open else self.bottleneck_candidates

    @property
    def bottleneck_candidates(self) -> list[str]:
        """The stations that are not proven to have a lower utilization than another."""
        return [self.network.stations[k].name for k in self._busiest]

    @property
    def _busiest(self) -> list[int]:
        return [k for k, answer in enumerate(self._further["is_bottleneck"]) if answer is not False]

    @property
    def system_throughput(self) -> Measure:
        """By class: its chain's completions per unit time at the `reference`, if it has one."""
        return Measure([("class", self.network.class_names)], self._system_throughput)

    @property
    def system_response_time(self) -> Measure:
        """By class: the time from leaving the `reference` until the return, less `think`."""
        return Measure([("class", self.network.class_names)], self._system_response_time)

    @cached_property
    def _references(self) -> dict[int, tuple[int, tuple[int, ...]]]:
        """For each class whose chain names a reference: that station, and the chain's classes."""
        network = self.network
        return {
            r: (network.station_names.index(name), chain.classes)
            for chain in network.traffic.chains
            for name in {network.classes[r].reference for r in chain.classes}
            if name is not None
            for r in chain.classes
        }

    def _system_throughput(self, r: int) -> Value | None:
        if r not in self._references:
            return None
        k, chain = self._references[r]
        return total(self.station_throughput.unreduced(k, member) for member in chain)

    def _system_response_time(self, r: int) -> Value | None:
        if not (completions := self._system_throughput(r)):
            return None
        reference, _ = self._references[r]
        jobs = [self.queue_length.unreduced(k, r) for k in range(len(self.network.stations))]
        # The reference is one copy, as for its visits; the time at the other copies counts.
        copies = max(self.network.stations[reference].copies, mpq(1))
        jobs[reference] = times(jobs[reference], (copies - 1) / copies)
        return over(total(jobs), completions)

    def to_numpy(self, measure: str = "queue_length", dtype: DTypeLike = float) -> Plain:
        """Return one measure as the nearest floats; `dtype=object` keeps exact values."""
        return self._named(measure).to_numpy(dtype)

    def to_frame(self, dtype: DTypeLike = object, measure: str | None = None) -> Plain:
        """Return the rows of the CSV as a pandas frame, or one `measure` as stations by classes.

        The values are exact, or with the `dtype` float the nearest floats.
        """
        if measure is None and isinstance(dtype, str) and dtype in _MEASURES:
            raise InputError(f"the measure comes second, as in to_frame(float, {dtype!r})")
        if measure is None:
            return super().to_frame(dtype)
        values = self._named(measure)
        frame = values.to_frame(dtype)
        return frame if values.shape[1:] else frame.set_axis([measure], axis=1)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        return self.queue_length.__array__(dtype)

    def _named(self, name: str) -> Measure:
        if name not in _MEASURES:
            raise InputError(unknown("measure", name, _MEASURES))
        measure: Measure = getattr(self, name)
        return measure

    def _of_class(self, r: int) -> dict[str, object]:
        names = [*(CLASS_MEASURES if r in self._references else _CYCLE_MEASURES), "jobs"]
        if self.drop_rate.unreduced(r) is not None:
            names.append("drop_rate")
        return {name: self._named(name).unreduced(r) for name in names}

    def _of_station(self, k: int, r: int) -> dict[str, object]:
        names = (*STATION_MEASURES, *WAITING_MEASURES)
        return {name: self._at_stations(name).unreduced(k, r) for name in names}

    def _at_stations(self, name: str) -> Measure:
        return self.station_throughput if name == "throughput" else self._named(name)

    def _station_totals(self, k: int) -> dict[str, object]:
        return {name: self.totals.stations.unreduced(k, m) for m, name in enumerate(STATION_TOTALS)}

    def _network_totals(self) -> dict[str, object]:
        return {name: self.totals.network.unreduced(m) for m, name in enumerate(NETWORK_TOTALS)}

    def _places(self) -> Iterator[tuple[int, str, int, str]]:
        classes = self.network.class_names
        for k, station in enumerate(self.network.station_names):
            for r, job_class in enumerate(classes):
                yield k, station, r, job_class

    def _data(self) -> dict[str, object]:
        names = self.network.station_names
        stations: dict[str, dict[str, object]] = {name: {} for name in names}
        for k, station, r, job_class in self._places():
            stations[station][job_class] = self._of_station(k, r)
        bottleneck = self.bottleneck
        return {
            "method": self.method,
            **({"approximate": True} if self.approximate else {}),
            **({"certified": True} if self.certified else {}),
            "G": self._constant,
            **self._details,
            "classes": {n: self._of_class(r) for r, n in enumerate(self.network.class_names)},
            "stations": stations,
            "totals": {
                "stations": {name: self._station_totals(k) for k, name in enumerate(names)},
                "network": self._network_totals(),
            },
            "bottleneck": bottleneck,
            **({"bottleneck_candidates": self.bottleneck_candidates} if bottleneck is None else {}),
        }

    def _records(self) -> Table:
        rows = [(n, "", "", value) for n, value in {"G": self._constant, **self._details}.items()]
        if self.approximate:
            rows.insert(0, ("approximate", "", "", True))
        if self.certified:
            rows.insert(0, ("certified", "", "", True))
        for r, job_class in enumerate(self.network.class_names):
            rows += [(name, "", job_class, value) for name, value in self._of_class(r).items()]
        for k, station, r, job_class in self._places():
            rows += [(n, station, job_class, value) for n, value in self._of_station(k, r).items()]
        names = self.network.station_names
        for k, station in enumerate(names):
            rows += [(f"total_{n}", station, "", v) for n, v in self._station_totals(k).items()]
        rows += [(f"network_{n}", "", "", value) for n, value in self._network_totals().items()]
        label = "bottleneck_candidate" if self.bottleneck is None else "bottleneck"
        rows += [
            (label, names[k], "", self._station_totals(k)["utilization"]) for k in self._busiest
        ]
        return Table(("measure", "station", "class", "value"), rows)

    def _tables(self) -> Sequence[Table]:
        """Begin with what a planner asks, and end with how it was computed."""
        how = [
            ("method", f"{self.method} (APPROXIMATE)" if self.approximate else self.method),
            *([("digits", CERTIFIED)] if self.certified else []),
            ("G", self._constant),
            *((_label(name), value) for name, value in self._details.items()),
        ]
        summary = [how.pop(0)] if self.approximate else []
        summary.append(("bottleneck", self._bottleneck_text()))
        if self.network.classes[1:]:
            summary += [(_label(name), value) for name, value in self._network_totals().items()]
        tables = [
            Table((), summary, self.network.name),
            self._class_table(),
            *([self._totals_table()] if self.network.classes[1:] else []),
            self._station_table(),
            Table((), how),
        ]
        return [table for table in tables if table.rows]

    def _bottleneck_text(self) -> str:
        names = self.bottleneck_candidates
        shown = next((n for n in range(len(names)) if len(", ".join(names[: n + 2])) > 40), None)
        text = ", ".join(names)
        if shown is not None and names[shown + 1 :]:
            text = f"{', '.join(names[: shown + 1])} and {len(names) - shown - 1} more"
        if self.bottleneck is None:
            return f"among {text}: too close to tell apart"
        return text or "none"

    def _class_table(self) -> Table:
        values = [self._of_class(r) for r in range(len(self.network.classes))]
        shown = [name for name in _CLASS_COLUMNS if any(name in own for own in values)]
        rows = [
            (name, *map(own.get, shown))
            for name, own in zip(self.network.class_names, values, strict=True)
        ]
        return Table(("class", *map(_label, shown)), rows, labels=1)

    def _totals_table(self) -> Table:
        shown = [name for name in _STATION_COLUMNS if name in STATION_TOTALS]
        rows = [
            (name, *map(self._station_totals(k).get, shown))
            for k, name in enumerate(self.network.station_names)
        ]
        return Table(("station", *map(_label, shown)), rows, labels=1)

    def _station_table(self) -> Table:
        shown = [*_STATION_COLUMNS, *(["visits"] if self.network.routes else [])]
        measures = [self._at_stations(name) for name in shown]
        labels = 2 if self.network.classes[1:] else 1
        rows = [
            (*(station, job_class)[:labels], *(measure.unreduced(k, r) for measure in measures))
            for k, station, r, job_class in self._places()
            if self.network.traffic.visits[k][r]
        ]
        header = (*("station", "class")[:labels], *map(_label, shown))
        traffic = self.network.traffic
        is_as_class = all(
            v in (0, traffic.passages[r]) for row in traffic.visits for r, v in enumerate(row)
        )
        repeated = labels + shown.index("throughput") if is_as_class else None
        return Table(header, rows, "", self._utilization_notes(), labels, repeated)

    def _utilization_notes(self) -> list[str]:
        stations = self.network.stations
        meanings = {
            "the probability of being busy, as the speed depends on the load": [
                s.name for s in stations if not s.is_delay and not s.has_plain_servers
            ],
            "the mean number of jobs, as at any delay": [s.name for s in stations if s.is_delay],
        }
        notes = (
            f"At {', '.join(abridged(names))}, utilization is {meaning}."
            for meaning, names in meanings.items()
            if names
        )
        return [line for note in notes for line in wrapped(note)]


def solution_of(
    network: Network,
    reduction: Reduction,
    solved: Sequence[Solved],
    digits: int | None = None,
) -> Solution:
    """Name the measures, given the method and the means for each request of the reduction.

    With `digits` the values are enclosures, also those that are known exactly.
    """
    measures = NetworkMeasures(network, reduction, [means for _, means in solved])
    by_class = [("class", network.class_names)]
    by_both = [("station", network.station_names), *by_class]

    def read(compute: Callable[..., Value | None]) -> Callable[..., Value | None]:
        if digits is None:
            return compute
        return lambda *index: (
            None if (value := compute(*index)) is None else reported(value, digits)
        )

    found: list[Bottleneck] = []

    def is_bottleneck(k: int) -> bool | None:
        if not found:
            found.append(find_bottleneck(network, measures))
        return k in found[0].stations and (found[0].is_decided or None)

    further = {
        "waiting_jobs": Measure(by_both, read(measures.waiting_jobs)),
        "waiting_time": Measure(by_both, read(measures.waiting_time)),
        "jobs": Measure(by_class, read(measures.jobs)),
        "drop_rate": Measure(by_class, read(measures.drop_rate)),
        "is_bottleneck": Measure(by_both[:1], is_bottleneck),
    }
    completions = Measure(by_both, read(measures.station_throughput))
    return Solution(
        network,
        solved[0][0],
        reported(measures.constant, digits),
        Measure(by_class, read(measures.throughput), completions),
        Measure(by_class, read(measures.cycle_time)),
        Measure(by_class, read(measures.response_time)),
        Measure(by_both, read(measures.queue_length)),
        Measure(by_both, read(measures.residence_time)),
        completions,
        Measure(by_both, read(measures.utilization)),
        any(is_approximate(name) for name, _ in solved),
        {name: reported(value, digits) for name, value in measures.details().items()},
        certified=digits is not None,
        _further=further,
    )


def reported_digits(solver: AnySolver, solved: Iterable[Solved]) -> int | None:
    """Return the digits of the enclosures that a user gets, or None for exact values."""
    if not isinstance(solver, Certifier):
        return None
    is_exact = not any(isinstance(means.constant, Enclosure) for _, means in solved)
    return None if is_exact and solver.keeps_exact else solver.digits


def _label(name: str) -> str:
    return name.replace("_", " ")
