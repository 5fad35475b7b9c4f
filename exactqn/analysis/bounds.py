"""Bound G, the throughput and the response time, without solving the network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, NamedTuple

from gmpy2 import mpq

from exactqn.bounding.throughput.anselmi_cremonesi import Stopping
from exactqn.bounding.throughput.interval import Interval, tightest, time_of
from exactqn.bounding.throughput.selection import ThroughputBounds, throughput_bounds
from exactqn.model.network import Network
from exactqn.numbers.rationals import rational, whole
from exactqn.reduction.closed_network import ParametricNetwork, parametric_network
from exactqn.report.plots import Chart, Plotted
from exactqn.report.table import Table
from exactqn.report.values import Bound, LongBound
from exactqn.runtime.errors import InputError, located, quoted

if TYPE_CHECKING:
    from exactqn.reduction.holder_bound import HolderBound

_MEASURES = ("throughput", "response_time", "cycle_time")
_DEFAULT_STOPPING = Stopping(100, mpq(1, 10**12))
_MOST_ITERATIONS = 100_000
# Past this decimal exponent, the bound on G is text such as "1.5e+4000".
_LARGEST_PRINTED = 1000


def bounds(network: Network, iterations: int | None = None, tolerance: object = None) -> Bounds:
    """Bound a closed network rigorously, at a cost that does not grow with its population.

    With one class whose rates do not decrease, they include that of Anselmi and Cremonesi,
    X ≥ (N − Q̂) / (D_max (b + N − Q̂ − b (D_max X′)^N)), iterated from X′ = 0. It stops after
    `iterations`, or when one gains no more than the share `tolerance`. Given neither, it takes
    10^−12 and at most 100; given only a tolerance, at most 100,000.

    There, the b bottlenecks are the stations, copies included, with the largest demand at their
    last rate. Transformation (7) runs them at that rate, and takes from N the jobs that they need
    to reach it. The other stations then hold at most Q̂ jobs: their mean as an open network fed at
    1 / D_max.

    With Z for the time at all delays and L for the sum of the demands, the asymptotic bounds are N
    / (Z + N L) and min(N / (Z + L), 1 / D_max). Fewer than one copy counts as a falling rate, and a
    class without jobs does not count. These cases cost time or tightness:

    - A rate given as a Python function is read for every n up to N. So are the `class_rates` of
      classes that switch into one another at the same station.
    - A product of laws that still rises at 1,024 jobs, such as `heffes` with `servers`, is held at
      that rate in Q̂.
    - A rate that still changes after 20,000 jobs (an Ethernet: 500) counts at its slowest from
      there in the bound on G, and `bits` is None.

    >>> import exactqn as qn
    >>> stations = {"a": {"demand": 1}, "b": {"demand": 0.8, "heffes": 2}, "c": {"demand": 0.6}}
    >>> result = qn.bounds(qn.Network({"jobs": {"population": 20}}, stations), iterations=1)
    >>> result.q_hat, result.throughput["anselmi-cremonesi"].lower
    (mpq(27,2), mpq(13,15))
    >>> qn.decimal(result.throughput["best"].upper, 6, "up"), result.throughput["best"].upper_from
    ('0.998272', 'geometric')
    """
    stopping = _stopping(iterations, tolerance)
    part = parametric_network(network, "`bounds`")
    return Bounds(throughput_bounds(part.model, part.queue_names, stopping), part, stopping)


def _stopping(iterations: int | None, tolerance: object) -> Stopping:
    if iterations is None and tolerance is None:
        return _DEFAULT_STOPPING
    with located("iterations"):
        most = _MOST_ITERATIONS if iterations is None else whole(iterations, 1)
    with located("tolerance"):
        share = mpq(0) if tolerance is None else rational(tolerance)
        if share < 0:
            raise InputError(f"must not be negative, and is {quoted(tolerance)}")
    return Stopping(most, share)


class ClassBounds(NamedTuple):
    """The intervals of one class."""

    throughput: Interval
    response_time: Interval
    cycle_time: Interval


@dataclass(frozen=True, repr=False, eq=False)
class Bounds(Plotted):
    """The bounds on a closed network.

    `throughput`, `response_time` and `cycle_time` give an interval by the name of the bound.
    An interval has `lower`, `upper` and, where it does not apply, a `reason`. That of "best" also
    has `lower_from` and `upper_from`. With several classes, `classes` holds the intervals.

    `plot` draws the bounds and the true curve against the population.

    G and `bits` are computed only when read. In JSON, `G` is {"upper", "bits"}, and beyond 10^±1000
    `upper` is a decimal; `to_dict()` keeps a fraction up to 10^±1,000,000. An end that a bound does
    not give is null, `reasons` says why a bound does not apply, and `best_from` names those behind
    "best".

    With several classes the named bounds are null. `classes` is then asymptotic, or encloses the
    true values to 8 digits of the throughput where that is estimated at under half a second. The
    plot varies each of the first four classes in turn.
    """

    _found: ThroughputBounds
    _part: ParametricNetwork
    _stopping: Stopping

    @property
    def network(self) -> Network:
        return self._part.network

    @property
    def G(self) -> mpq:
        """The Hölder bound on G, from above."""
        return self._holder.rational

    @cached_property
    def bits(self) -> int | None:
        """The most bits of an integer in an exact solve; None if a rate is too long to list."""
        from exactqn.methods.integer_size import entry_bits

        return entry_bits(self._holder.model) if self._part.model.has_short_tables else None

    @property
    def throughput(self) -> dict[str, Interval]:
        return dict(self._found.by_name)

    @property
    def response_time(self) -> dict[str, Interval]:
        """N / X − think."""
        return {name: measures.response_time for name, measures in self._by_name.items()}

    @property
    def cycle_time(self) -> dict[str, Interval]:
        """N / X."""
        return {name: measures.cycle_time for name, measures in self._by_name.items()}

    @property
    def classes(self) -> dict[str, ClassBounds]:
        """The best pairs of each class. Classes that switch among themselves are one, "a+b".

        With several classes they are `without_solving`, narrowed by a solve where that is cheap.
        """
        return self._by_class(self._solved or self._found.by_chain)

    @property
    def without_solving(self) -> dict[str, ClassBounds]:
        """The best pairs of each class that come from the bounds' formulas alone."""
        return self._by_class(self._found.by_chain)

    @property
    def q_hat(self) -> mpq | None:
        """Q̂: the mean jobs away from the bottlenecks as N → ∞. A very long one is rounded up."""
        return self._found.limit.q_hat if self._found.limit else None

    @property
    def bottlenecks(self) -> tuple[str, ...]:
        """The stations with the largest demand at their last rate."""
        return self._found.bottlenecks

    @property
    def smallest_population(self) -> int | None:
        """The least N at which "anselmi-cremonesi" applies."""
        return self._found.limit.smallest_population if self._found.limit else None

    @property
    def threshold(self) -> mpq | None:
        """The corrected (27): above this N, one iteration beats N / (D + D_max (N − 1))."""
        return self._found.limit.threshold if self._found.limit else None

    @property
    def iterations(self) -> int | None:
        """How many iterations "anselmi-cremonesi" took."""
        return self._found.iterations

    def _chart(self) -> Chart:
        from exactqn.reduction.bound_curves import throughput_curves
        from exactqn.report.charts import Curves, bounds_chart

        part = self._part

        def curves_of(chain: int, populations: list[int]) -> tuple[Curves, Curves]:
            curves = throughput_curves(part, chain, populations, self._stopping)
            time = partial(time_of, think=part.class_think[chain])
            return curves, {name: list(map(time, X, populations)) for name, X in curves.items()}

        return bounds_chart(self.network.name, part.chain_names, part.model.population, curves_of)

    @cached_property
    def _holder(self) -> HolderBound:
        """The bound on G, found when first read: a loop over throughputs never pays for it."""
        from exactqn.reduction.holder_bound import HolderBound

        return HolderBound(self._part.tabulated())

    @cached_property
    def _solved(self) -> list[Interval] | None:
        if self._found.only is not None:
            return None
        from exactqn.reduction.bound_curves import solved_throughputs

        solved = solved_throughputs(self._part.model)
        if solved is None:
            return None
        pairs = zip(self._found.by_chain, solved, strict=True)
        return [tightest({"asymptotic": bound, "certified": X}) for bound, X in pairs]

    def _by_class(self, throughputs: Sequence[Interval]) -> dict[str, ClassBounds]:
        pairs = zip(self._part.chain_names, throughputs, strict=True)
        return {name: self._measures(X, chain) for chain, (name, X) in enumerate(pairs)}

    def _measures(self, throughput: Interval, chain: int | None) -> ClassBounds:
        if chain is None:
            return ClassBounds(throughput, throughput, throughput)
        jobs, think = self._part.model.population[chain], self._part.class_think[chain]
        response = time_of(throughput, jobs, think)
        return ClassBounds(throughput, response, time_of(throughput, jobs, mpq(0)))

    @cached_property
    def _by_name(self) -> dict[str, ClassBounds]:
        found = self._found
        return {name: self._measures(X, found.only) for name, X in found.by_name.items()}

    def _facts(self) -> dict[str, object]:
        bound = self._holder
        long = LongBound(bound.rounded.exponent, bound.text, lambda: self.G)
        return {
            "G": long if abs(long.exponent) > _LARGEST_PRINTED else Bound(self.G, "up"),
            "bits": self.bits,
            "q_hat": _outward(self.q_hat, "up"),
            "smallest_population": self.smallest_population,
            "threshold": _outward(self.threshold, "up"),
            "iterations": self.iterations,
        }

    def _data(self) -> dict[str, object]:
        facts, best = self._facts(), self._found.by_name["best"]
        named = _pairs(self._by_name)
        return {
            "G": {"upper": facts.pop("G"), "bits": facts.pop("bits")},
            **facts,
            "bottlenecks": list(self.bottlenecks),
            **{m: {name: ends[m] for name, ends in named.items()} for m in _MEASURES},
            "best_from": {"lower": best.lower_from, "upper": best.upper_from},
            "reasons": {name: X.reason for name, X in self.throughput.items() if X.reason},
            "classes": _pairs(self.classes),
            **({"without_solving": _pairs(self.without_solving)} if self._solved else {}),
        }

    def _tables(self) -> Sequence[Table]:
        def row(name: str, measures: ClassBounds) -> tuple[object, ...]:
            ends = (*_ends(measures.throughput).values(), *_ends(measures.response_time).values())
            return name, *ends

        facts = {**self._facts(), "bottlenecks": ", ".join(self.bottlenecks) or None}
        labelled = [(_LABELS.get(key, key), v) for key, v in facts.items() if v is not None]
        tables = [Table((), labelled, self.network.name)]
        columns = ("throughput ≥", "throughput ≤", "response time ≥", "response time ≤")
        if self._found.only is None:
            rows = [row(name, measures) for name, measures in self.without_solving.items()]
            note = "These are asymptotic bounds. The others do not apply to several classes."
            tables.append(Table(("class", *columns), rows, notes=[note]))
            if self._solved:
                rows = [row(name, measures) for name, measures in self.classes.items()]
                tables.append(Table(("class", *columns), rows, "Certified, since a solve is cheap"))
            return tables
        rows = [(*row(name, m), _remark(m.throughput)) for name, m in self._by_name.items()]
        return [*tables, Table(("bound", *columns, "note"), rows)]

    def _records(self) -> Table:
        facts = self._facts()
        rows: list[Sequence[object]] = [("G", "", "holder", None, facts.pop("G"), None, "")]
        rows += [(name, "", "", None, None, v, "") for name, v in facts.items() if v is not None]
        groups = [(name, "best", measures) for name, measures in self.classes.items()]
        if (only := self._found.only) is not None:
            groups[only : only + 1] = [(groups[only][0], *item) for item in self._by_name.items()]
        for job_class, name, measures in groups:
            for measure, ends in zip(_MEASURES, measures, strict=True):
                rows.append((measure, job_class, name, *_ends(ends).values(), None, _remark(ends)))
        return Table(("measure", "class", "bound", "lower", "upper", "value", "note"), rows)


_LABELS = {
    "G": "G ≤",
    "bits": "bits of an exact solve ≤",
    "q_hat": "jobs away from the bottlenecks",
    "smallest_population": "anselmi-cremonesi applies from N",
    "threshold": "it beats balanced-job above N",
}


def _outward(value: mpq | None, rounding: Literal["down", "up"]) -> Bound | None:
    return None if value is None else Bound(value, rounding)


def _ends(interval: Interval) -> dict[str, Bound | None]:
    return {"lower": _outward(interval.lower, "down"), "upper": _outward(interval.upper, "up")}


def _pairs(classes: dict[str, ClassBounds]) -> dict[str, dict[str, object]]:
    return {
        name: dict(zip(_MEASURES, map(_ends, measures), strict=True))
        for name, measures in classes.items()
    }


def _remark(interval: Interval) -> str:
    if interval.lower_from != interval.upper_from:
        return f"from {interval.lower_from} (lower) and {interval.upper_from} (upper)"
    return f"from {interval.lower_from}" if interval.lower_from else interval.reason or ""
