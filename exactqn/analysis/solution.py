"""Name the results of a solve: G and the mean measures."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

from exactqn.methods.table import is_approximate
from exactqn.model.network import Network, position
from exactqn.numbers.values import Value, reported
from exactqn.reduction.bottleneck import Bottleneck, find_bottleneck
from exactqn.reduction.measures import (
    CLASS_MEASURES,
    NETWORK_TOTALS,
    STATION_MEASURES,
    STATION_TOTALS,
    SYSTEM_MEASURES,
    NetworkMeasures,
    at_stations,
)
from exactqn.report.frames import Axis
from exactqn.report.measure import Measure
from exactqn.report.result import Result
from exactqn.report.solution_values import CLASS_COLUMNS, STATION_COLUMNS, SolutionValues
from exactqn.report.table import Table
from exactqn.report.values import Plain, plain
from exactqn.runtime.errors import InputError, unknown

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

_MEASURES = (*CLASS_COLUMNS, *STATION_COLUMNS[:-1], "station_throughput", "visits")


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
    """G and the measures, indexed by name or position: `throughput["buy"]`, `queue_length[0, 1]`.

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

    @property
    def system_throughput(self) -> Measure:
        """By class: its chain's completions per unit time at the `reference`, if it has one."""
        return self._further["system_throughput"]

    @property
    def system_response_time(self) -> Measure:
        """By class: the time from leaving the `reference` until the return, less `think`."""
        return self._further["system_response_time"]

    @cached_property
    def visits(self) -> Measure:
        """By station and class: the visits to each copy, per cycle or arrival of the chain."""
        axes = [("station", self.network.station_names), ("class", self.network.class_names)]
        return Measure(axes, lambda k, r: self.network.traffic.visits[k][r])

    @cached_property
    def totals(self) -> Totals:
        """The sums over the classes, by station and for the network."""
        return Totals(self._further["stations"], self._further["network"])

    @property
    def bottleneck(self) -> list[str] | None:
        """The stations with the highest utilization. No delay is one, nor an idle station.

        A certified solution has None where it cannot tell the `bottleneck_candidates` apart.
        """
        return self.bottleneck_candidates if self._bottleneck.is_decided else None

    @property
    def bottleneck_candidates(self) -> list[str]:
        """The stations that are not proven to have a lower utilization than another."""
        return [self.network.stations[k].name for k in self._bottleneck.stations]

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

    @property
    def _bottleneck(self) -> Bottleneck:
        found: Bottleneck = self._further["bottleneck"].unreduced(0)
        return found

    def _of_class(self, r: int) -> dict[str, object]:
        """Read the measures of a class, without those of a reference or capacity that it lacks."""
        lacking = SYSTEM_MEASURES if self.system_throughput.unreduced(r) is None else ()
        values = {n: getattr(self, n).unreduced(r) for n in CLASS_MEASURES if n not in lacking}
        if values["drop_rate"] is None:
            del values["drop_rate"]
        return values

    def _values(self, only_visited: bool = False) -> SolutionValues:
        """Read every value, or `only_visited` leave out a class where it does not visit."""
        network, further = self.network, self._further
        summed, whole = further["stations"].unreduced, further["network"].unreduced
        stations, classes = range(len(network.stations)), range(len(network.classes))
        measures = [(name, getattr(self, at_stations(name)).unreduced) for name in STATION_MEASURES]
        cells = {
            (k, r): {name: value(k, r) for name, value in measures}
            for k, r in product(stations, classes)
            if not only_visited or network.traffic.visits[k][r]
        }
        return SolutionValues(
            network,
            self.method,
            self.approximate,
            self.certified,
            {"G": self._constant, **self._details},
            list(map(self._of_class, classes)),
            cells,
            [{name: summed(k, m) for m, name in enumerate(STATION_TOTALS)} for k in stations],
            {name: whole(m) for m, name in enumerate(NETWORK_TOTALS)},
            *self._bottleneck,
        )

    def _data(self) -> dict[str, object]:
        return self._values().data()

    def _records(self) -> Table:
        return self._values().records()

    def _tables(self) -> Sequence[Table]:
        return self._values(only_visited=True).tables()


def solution_of(measures: NetworkMeasures) -> Solution:
    """Give the measures the names of their stations and classes."""
    network, digits = measures.network, measures.digits
    by_class = [("class", network.class_names)]
    by_both = [("station", network.station_names), *by_class]

    def named(
        axes: Sequence[Axis], compute: Callable[..., Value | None], wider: Measure | None = None
    ) -> Measure:
        if digits is None:
            return Measure(axes, compute, wider)
        return Measure(
            axes, lambda *at: None if (v := compute(*at)) is None else reported(v, digits), wider
        )

    further = {
        "waiting_jobs": named(by_both, measures.waiting_jobs),
        "waiting_time": named(by_both, measures.waiting_time),
        "jobs": named(by_class, measures.jobs),
        "drop_rate": named(by_class, measures.drop_rate),
        "system_throughput": named(by_class, measures.system_throughput),
        "system_response_time": named(by_class, measures.system_response_time),
        "stations": named(
            [by_both[0], ("measure", STATION_TOTALS)],
            lambda k, m: measures.station_total(STATION_TOTALS[m], k),
        ),
        "network": named(
            [("measure", NETWORK_TOTALS)], lambda m: measures.network_total(NETWORK_TOTALS[m])
        ),
        # As a measure, it is found when first read, and a pickle holds it and not its sources.
        "bottleneck": Measure([("measure", ["bottleneck"])], lambda _: find_bottleneck(measures)),
    }
    completions = named(by_both, measures.station_throughput)
    return Solution(
        network,
        measures.solved[0][0],
        reported(measures.constant, digits),
        named(by_class, measures.throughput, completions),
        named(by_class, measures.cycle_time),
        named(by_class, measures.response_time),
        named(by_both, measures.queue_length),
        named(by_both, measures.residence_time),
        completions,
        named(by_both, measures.utilization),
        any(is_approximate(name) for name, _ in measures.solved),
        {name: reported(value, digits) for name, value in measures.details().items()},
        certified=digits is not None,
        _further=further,
    )
