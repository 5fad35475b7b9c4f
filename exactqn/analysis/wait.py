"""Compute the distributions of the wait and the response time of one visit to an FCFS station."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVarTuple

from gmpy2 import mpq

from exactqn.model.by_chain import require_numbers
from exactqn.model.network import Network, position
from exactqn.numbers.rationals import not_negative, rational, whole
from exactqn.numbers.values import Value, enclosed
from exactqn.reduction.waiting_time import Visit
from exactqn.report.charts import time_chart
from exactqn.report.plots import Chart, Plotted
from exactqn.report.result import CERTIFIED
from exactqn.report.table import Table
from exactqn.report.values import Plain, cell_text, plain
from exactqn.runtime.errors import InputError, MethodError, located, quoted
from exactqn.runtime.run import Progress
from exactqn.series.erlang_mixture import ErlangMixture
from exactqn.solver.options import AnySolver, solver_for

_Given = TypeVarTuple("_Given")

_PERCENTILES = (50, 90, 95, 99)
_PLOTTED_POINTS = 100
_WHOLE_CYCLE = ("cycle", "network", "system", "all")


class VisitTime:
    """The distribution of a time. A probability within a time, or a percentile, is an `Enclosure`.

    A percentile of 0, and the probability within 0, are exact.
    """

    def __init__(self, visit: Visit, with_service: bool) -> None:
        self._visit, self._with_service = visit, with_service
        self._values: dict[Hashable, Value] = {}

    @property
    def mean(self) -> Plain:
        return self.moment(1)

    @property
    def variance(self) -> Plain:
        return plain(self._value(ErlangMixture.variance))

    def moment(self, power: int) -> Plain:
        """Compute the mean of the time to a whole power."""
        with located("power"):
            power = whole(power)
        return plain(self._value(ErlangMixture.moment, power))

    def within(self, time: object) -> Plain:
        """Compute the probability of at most this time: the service level."""
        return plain(self._value(ErlangMixture.within, _checked_time(time)))

    def percentile(self, percent: object) -> Plain:
        """Find the least t with P(at most t) ≥ percent / 100."""
        with located("percent"):
            if not 0 <= (level := rational(percent) / 100) < 1:
                raise InputError(f"must be from 0 to below 100, not {quoted(percent)}")
        return plain(self._value(ErlangMixture.quantile, level))

    def _value(self, method: Callable[[ErlangMixture, *_Given], Value], *given: *_Given) -> Value:
        """Call a method of the distribution, once for the same arguments."""
        if (key := (method, given)) not in self._values:
            self._values[key] = self._visit.value(lambda t: method(t, *given), self._with_service)
        return self._values[key]

    def _column(self, limit: mpq | None) -> dict[str, Value]:
        value = self._value
        return {
            **({} if limit is None else {"within": value(ErlangMixture.within, limit)}),
            "mean": value(ErlangMixture.moment, 1),
            **{f"percentile_{p}": value(ErlangMixture.quantile, mpq(p, 100)) for p in _PERCENTILES},
            "variance": value(ErlangMixture.variance),
        }

    def _summary(self, limit: mpq | None) -> dict[str, object]:
        column = self._column(limit)
        return {
            **{name: column.get(name) for name in ("mean", "variance", "within")},
            "percentiles": {str(p): column[f"percentile_{p}"] for p in _PERCENTILES},
        }

    def __repr__(self) -> str:
        rows = [(name.replace("_", " "), value) for name, value in self._column(None).items()]
        return Table((), rows).text(6)


class Wait(Plotted, VisitTime):
    """The time that one visit waits for a server. `response_time` adds its service.

    `plot` draws P(at most t) of both times, and P(more than t) on a logarithmic scale.

    Both times have an exact `mean`, `variance` and `moment(p)`, which count the waits of 0.
    `within(t)` is P(at most t), the service level, and `percentile(p)` is the least t at which that
    reaches p / 100. Those two are enclosures of at least 20 digits. JSON has `within` if a time was
    given, and `percentiles` for 50, 90, 95 and 99.
    """

    def __init__(self, visit: Visit, limit: mpq | None) -> None:
        VisitTime.__init__(self, visit, with_service=False)
        self.station, self._limit = visit.network.station_names[visit.k], limit
        self.job_class = None if visit.r is None else visit.network.class_names[visit.r]
        self.response_time = VisitTime(visit, with_service=True)
        self.certified = visit.digits is not None

    @property
    def probability(self) -> Plain:
        """The probability of waiting at all."""
        return plain(self._value(ErlangMixture.positive))

    def _chart(self) -> Chart:
        end = enclosed(self.response_time.percentile("99.9"), 1).fractions()[1]
        end = max(end, min(self._limit or end, 2 * end))  # up to the target, unless that is far
        grid = [end * i / _PLOTTED_POINTS for i in range(_PLOTTED_POINTS + 1)]
        lines = {name: list(map(time.within, grid)) for name, time in self._times().items()}
        return time_chart(self._title(), grid, lines, self._limit)

    def _times(self) -> dict[str, VisitTime]:
        return {"waiting time": self, "response time": self.response_time}

    def _title(self) -> str:
        of_class = "" if self.job_class is None else f" of class {self.job_class}"
        return f"One visit{of_class} to {self.station}"

    def _data(self) -> dict[str, object]:
        return {
            **({"certified": True} if self.certified else {}),
            "probability": self._value(ErlangMixture.positive),
            **self._summary(self._limit),
            "response_time": self.response_time._summary(self._limit),
        }

    def _tables(self) -> Sequence[Table]:
        facts = [("probability of waiting", self._value(ErlangMixture.positive))]
        labels = {f"percentile_{p}": f"{p}th percentile" for p in _PERCENTILES}
        labels["within"] = f"P(at most {cell_text(self._limit, 17)})"
        waiting, response = (time._column(self._limit) for time in self._times().values())
        rows = [(labels.get(name, name), waiting[name], response[name]) for name in waiting]
        notes = [f"digits {CERTIFIED}"] if self.certified else []
        return [Table((), facts, self._title()), Table(("", *self._times()), rows, notes=notes)]

    def _records(self) -> Table:
        rows: list[tuple[str, str, object]] = [("certified", "", True)] if self.certified else []
        rows.append(("probability", "waiting_time", self._value(ErlangMixture.positive)))
        for of, time in self._times().items():
            column = time._column(self._limit)
            rows += [(name, of.replace(" ", "_"), value) for name, value in column.items()]
        return Table(("measure", "of", "value"), rows)


def wait(
    network: Network,
    station: str | int | None = None,
    job_class: str | int | None = None,
    *,
    within: object = None,
    digits: int | None = None,
    progress: Progress | None = None,
) -> Wait:
    """Compute the distribution of the wait of one visit to an FCFS station, by the arrival theorem.

    It is that of a job of the class, or of any job that the station admits. A model's only station,
    if it is visited once, need not be named. `within` is the time whose service level the tables
    and the JSON show. With `digits` every value is an enclosure.

    The wait is at one copy, and is a finite mixture of Erlang distributions, also with open
    classes. Jobs lost to a capacity do not count.

    >>> import exactqn as qn
    >>> agents = {"discipline": "fcfs", "servers": 2, "demand": 1}
    >>> found = qn.wait(qn.Network({"call": {"arrival_rate": 1}}, {"agents": agents}), "agents")
    >>> found.probability, found.response_time.mean, qn.decimal(found.percentile(90))
    (mpq(1,3), mpq(4,3), '1.20397')
    """
    solver = solver_for(digits=digits, progress=progress)
    return wait_by(solver, network, station, job_class, within, solver.run.digits)


def wait_by(
    solver: AnySolver,
    network: Network,
    station: str | int | None,
    job_class: str | int | None,
    within: object,
    digits: int | None,
) -> Wait:
    """Give `digits` digits to the probabilities and percentiles, also of an exact solve."""
    require_numbers(network)
    if station is None and _is_one_visit(network):
        station = 0
    if station is None or (station in _WHOLE_CYCLE and station not in network.station_names):
        raise MethodError(
            "the distribution of the time of a whole cycle has no product-form answer, since the "
            "times of its visits depend on each other; name one fcfs station, or use `solve` for "
            "the mean"
        )
    k = position("station", station, network.station_names)
    r = None if job_class is None else position("class", job_class, network.class_names)
    limit = None if within is None else _checked_time(within)
    return Wait(Visit(network, k, r, solver, digits), limit)


def _is_one_visit(network: Network) -> bool:
    """Tell whether the whole time in the network is that of a single visit."""
    visits = network.traffic.visits
    return len(visits) == 1 and not network.routes and set(visits[0]) <= {0, 1}


def _checked_time(time: object) -> mpq:
    with located("within"):
        return not_negative(time)
