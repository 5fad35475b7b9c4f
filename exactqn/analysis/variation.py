"""The solutions of a network at several values of its numbers: a what-if analysis."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import TYPE_CHECKING, TypeAlias, overload

from gmpy2 import mpq

from exactqn.analysis.solution import STATION_TOTALS, Solution
from exactqn.analysis.solve import solve_by
from exactqn.model.labels import entries_of, is_list, is_pandas
from exactqn.model.network import Network, editor_of
from exactqn.numbers.rationals import rational
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.overload import Overloaded
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import total_cost
from exactqn.report.plots import Chart, Plotted
from exactqn.report.result import CERTIFIED
from exactqn.report.table import Table, wrapped
from exactqn.report.values import Exact, Plain, cell_text, plain
from exactqn.report.what_if_charts import variation_chart
from exactqn.runtime.errors import Error, InputError, UnknownNameError, located, quoted
from exactqn.runtime.limits import Cost, current_limits, magnitude
from exactqn.runtime.prices import price
from exactqn.solver.options import AnySolver

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

# A number of the model, or a word in its place, such as "inf".
Setting: TypeAlias = int | Exact | str
Point: TypeAlias = dict[str, Setting]
Vary: TypeAlias = Mapping[str, Iterable[object]] | Iterable[Mapping[str, object]]

_SAMPLE = 12
# What a kept solution takes at least: in all, and for each station and class.
_POINT_BYTES, _PAIR_BYTES = 10_000, 1000
_ADVICE = "use fewer values"


@dataclass(frozen=True, repr=False, eq=False)
class Variation(Plotted):
    """A sequence of solutions, one for each of the `points`: None where none has a steady state.

    `plot` draws throughput, response time and utilization against the first path. On a grid, each
    choice of the other values has lines of its own.

    JSON is a list of the objects of `solve`, each with "vary": {path: value}. Without a steady
    state there are only "stable": false and a "reason" beside that. CSV has a column for each path
    and the rows of `solve`, or else one row `stable`. The varied values are never rounded. The plot
    has throughput, response time and utilization against the first path.
    """

    network: Network
    _points: Sequence[Point]
    # In place of a solution, why there is none.
    _outcomes: Sequence[Solution | str]

    @property
    def points(self) -> list[dict[str, Plain]]:
        """The values of each point by their paths, as `Network.with_changes` takes them."""
        return list(map(_changes, self._points))

    @property
    def certified(self) -> bool:
        return any(solution.certified for solution in self if solution is not None)

    def __len__(self) -> int:
        return len(self._points)

    def __iter__(self) -> Iterator[Solution | None]:
        return (None if isinstance(outcome, str) else outcome for outcome in self._outcomes)

    @overload
    def __getitem__(self, index: int) -> Solution | None: ...
    @overload
    def __getitem__(self, index: slice) -> list[Solution | None]: ...
    def __getitem__(self, index: int | slice) -> Solution | list[Solution | None] | None:
        if isinstance(index, slice):
            return list(self)[index]
        if not -len(self) <= index < len(self):
            raise UnknownNameError(f"the sweep has the points 0 to {len(self) - 1}")
        return None if isinstance(outcome := self._outcomes[index], str) else outcome

    def to_numpy(self, measure: str = "throughput", dtype: DTypeLike = float) -> Plain:
        """Return a measure of `Solution.to_numpy` by point. Without a steady state it is NaN."""
        import numpy as np

        arrays = [None if s is None else s.to_numpy(measure, dtype) for s in self]
        if (known := next((array for array in arrays if array is not None), None)) is None:
            raise InputError("no point of the sweep has a steady state")
        missing = np.full_like(known, None if known.dtype == object else np.nan)
        return np.stack([missing if array is None else array for array in arrays])

    def _chart(self) -> Chart:
        first, *others = self._paths
        across = [point.get(first) for point in self._points]
        is_grid = len(set(across)) < len(across)
        groups = [
            point_text({p: point[p] for p in others if is_grid and p in point}, short=True)
            for point in self._points
        ]
        measures = main_measures(self.network, list(self))
        return variation_chart(self.network.name, first, across, groups, measures)

    @property
    def _paths(self) -> list[str]:
        return list(dict.fromkeys(path for point in self._points for path in point))

    def _data(self) -> list[dict[str, object]]:
        return [
            {"vary": point}
            | ({"stable": False, "reason": own} if isinstance(own, str) else own._data())
            for point, own in zip(self._points, self._outcomes, strict=True)
        ]

    def _tables(self) -> Sequence[Table]:
        paths, measures = self._paths, main_measures(self.network, list(self))
        columns = {
            f"{measure} {name}": values
            for measure in ("throughput", "response time")
            for name, values in measures[measure].items()
        }
        reasons = [outcome for outcome in self._outcomes if isinstance(outcome, str)]
        notes = []
        if reasons:
            columns = {"stable": [solution is not None for solution in self], **columns}
            first = point_text(self._points[self._outcomes.index(reasons[0])])
            notes += wrapped(f"No steady state at {first}: {reasons[0]}.")
        if any(solution.approximate for solution in self if solution is not None):
            notes.append("APPROXIMATE")
        notes += [f"digits {CERTIFIED}"] if self.certified else []
        rows = [
            (*map(point.get, paths), *values)
            for point, *values in zip(self._points, *columns.values(), strict=True)
        ]
        return [Table((*paths, *columns), rows, self.network.name, notes, len(paths))]

    def _records(self) -> Table:
        paths = self._paths
        rows = [
            (*map(point.get, paths), *row)
            for point, own in zip(self._points, self._outcomes, strict=True)
            for row in (
                [("stable", "", "", False)] if isinstance(own, str) else own._records().rows
            )
        ]
        return Table((*paths, "measure", "station", "class", "value"), rows)


def main_measures(
    network: Network, solutions: Sequence[Solution | None]
) -> dict[str, dict[str, list[object]]]:
    """Return what a planner reads first: by measure, and by class or station, each solution's."""
    measures = {
        name.replace("_", " "): {
            job_class: [None if s is None else getattr(s, name).unreduced(r) for s in solutions]
            for r, job_class in enumerate(network.class_names)
        }
        for name in ("throughput", "response_time")
    }
    busy = STATION_TOTALS.index("utilization")
    measures["utilization"] = {
        station.name: [
            None if s is None else s.totals.stations.unreduced(k, busy) for s in solutions
        ]
        for k, station in enumerate(network.stations)
        if not station.is_delay
    }
    return measures


def vary_by(solver: AnySolver, network: Network, points: Sequence[Point]) -> Variation:
    """Solve at each point, once all of them are valid and their total cost is checked."""
    held = _holding(len(points), network)
    models = [model_at(network, point) for point in points]
    stable = [(p, own) for p, own in zip(points, models, strict=True) if isinstance(own, Network)]
    costs = []
    for point, sampled in stable[:: -1 - len(stable) // _SAMPLE]:  # The last is often the dearest.
        with at_point(point):
            costs.append(cost_of(solver, sampled))
    seconds = sum(cost.seconds for cost in costs) * len(stable) / max(len(costs), 1)
    memory = max((cost.memory for cost in costs), default=0)
    Cost(held.seconds + seconds, held.memory + memory).check(_work(len(points)), _ADVICE)
    outcomes: list[Solution | str] = []
    for i, (point, model) in enumerate(zip(points, models, strict=True)):
        own = replace(solver, run=solver.run.part(i / len(points), (i + 1) / len(points)))
        with at_point(point):
            outcomes.append(model if isinstance(model, str) else solve_by(own, model))
    return Variation(network, points, outcomes)


def cost_of(solver: AnySolver, network: Network) -> Cost:
    """Estimate the closed models of a solve. The sums over open jobs check their own size."""
    if all(chain.is_open for chain in network.traffic.chains):
        return Cost(0, 0)
    requests = Reduction(network, terms_of(network)).requests
    return total_cost(network, requests, solver.with_waiting())


def model_at(network: Network, point: Point) -> Network | str:
    """Return the changed network, or why it has no steady state."""
    with at_point(point):
        changed = network.with_changes(_changes(point))
        try:
            terms_of(changed)
        except Overloaded as error:
            return f"{error.place} {error.cause}"
    return changed


def points_of(network: Network, vary: object, together: bool = False) -> list[Point]:
    """List the points of a table of values by path, as a grid or `together`; or of a list."""
    with located("vary"):
        if not isinstance(vary, Mapping):
            tables = _listed(vary, network)
            if not all(isinstance(table, Mapping) and table for table in tables):
                raise InputError("expected values by path, as in {'stations.cpu.servers': [1, 2]}")
            return [
                {path: setting(value) for path, value in table.items()}
                for table in tables
                if isinstance(table, Mapping)
            ]
        if not vary:
            raise InputError("needs at least one path")
    if len({editor_of(network).change_at(path).parts for path in vary}) < len(vary):
        raise InputError("two of the paths name the same number", "vary")
    axes = []
    for path, values in vary.items():
        with located(quoted(path)):
            listed = _range(values, network) if isinstance(values, str) else values
            axes.append([setting(value) for value in _listed(listed, network)])
    if together and len(set(map(len, axes))) > 1:
        raise InputError("paths that vary together need equally many values", "vary")
    _holding(len(axes[0]) if together else math.prod(map(len, axes)), network)
    rows = zip(*axes, strict=True) if together else product(*axes)
    return [dict(zip(vary, row, strict=True)) for row in rows]


def setting(value: object) -> Setting:
    """Keep a number exact in every output. Text that is no number is left for the model to read."""
    if isinstance(value, float) and value == math.inf:
        return "inf"
    if isinstance(value, str):
        with suppress(InputError):
            return setting(rational(value))
        return value.strip()
    number = rational(value)
    return int(number) if number.denominator == 1 else Exact(number)


def point_text(point: Point, short: bool = False) -> str:
    """Write `path = value, …`; if `short`, without the `stations.` or `classes.` of each path."""
    return ", ".join(
        f"{path.split('.', 1)[-1] if short else path} = {cell_text(value, 6)}"
        for path, value in point.items()
    )


@contextmanager
def at_point(point: Point) -> Iterator[None]:
    """Say at which point an error arose, unless it is in the path itself."""
    try:
        yield
    except Error as error:
        if not isinstance(error, UnknownNameError):
            error.cause = f"{error.cause} (at {point_text(point)})"
        raise


def _changes(point: Point) -> dict[str, Plain]:
    return {path: plain(value) for path, value in point.items()}


def _range(text: str, network: Network) -> list[object]:
    """Read `2,4,8`, `1:8` or `FROM:TO:STEP`, or several of them. A range includes its end."""
    values: list[object] = []
    for part in text.split(","):
        if ":" not in part:
            values.append(part)
            continue
        if part.count(":") > 2:
            raise InputError(f"expected FROM:TO or FROM:TO:STEP, not {quoted(part)}")
        start, end, step, *_ = *map(rational, part.split(":")), mpq(1)
        if not step or (end - start) / step < 0:
            raise InputError(f"a step of {step} does not lead from {start} to {end}")
        count = int((end - start) // step) + 1
        if count == 1 and start != end:
            raise InputError(f"a step of {step} passes the end at once; write FROM:TO:STEP")
        _holding(len(values) + count, network)
        values += [start + n * step for n in range(count)]
    return values


def _listed(values: object, network: Network) -> list[object]:
    if is_pandas(values) and is_list(values):
        values = entries_of(values)
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"expected a list of values, not {quoted(values)}")
    if isinstance(values, Sized):
        _holding(len(values), network)
    # An endless iterator is cut just past what the limit allows.
    most = min(current_limits().memory / _POINT_BYTES, 1e8)
    if not (listed := list(islice(values, int(most) + 1))):
        raise InputError("needs at least one value")
    _holding(len(listed), network)
    return listed


def _holding(count: int, network: Network) -> Cost:
    """Check and return what it costs to build so many models and keep their solutions."""
    points, pairs = magnitude(count), len(network.stations) * len(network.classes)
    cost = Cost(
        price(scheduled_solve=points, model_cell=points * pairs),
        points * (_POINT_BYTES + pairs * _PAIR_BYTES),
    )
    cost.check(_work(count), _ADVICE)
    return cost


def _work(count: int) -> str:
    return f"a sweep of {magnitude(count):,.15g} points"
