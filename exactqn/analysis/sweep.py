"""Solve a network at every population of one class, or at several values of any of its numbers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Generic, TypeAlias, TypeVar, overload

from exactqn.analysis.solution import Solution, solution_of
from exactqn.analysis.solve import solve_by
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network, position
from exactqn.numbers.rationals import whole
from exactqn.numbers.values import Value
from exactqn.reduction.changed_networks import (
    Point,
    Vary,
    at_point,
    changes_of,
    checked_models,
    point_text,
    points_of,
)
from exactqn.reduction.digit_refinement import refined
from exactqn.reduction.measures import STATION_TOTALS, NetworkMeasures, solved_digits
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import Solved, for_step, means_of, solve_all
from exactqn.report.charts import sweep_chart, variation_chart
from exactqn.report.plots import Chart, Plotted
from exactqn.report.result import CERTIFIED, json_pieces
from exactqn.report.table import Table, wrapped
from exactqn.report.values import Plain
from exactqn.runtime.errors import InputError, UnknownNameError, located, quoted
from exactqn.runtime.run import Progress
from exactqn.solver.options import AnySolver, solver_for
from exactqn.solver.schedule import Schedule

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import DTypeLike

S = TypeVar("S", bound=Solution | None)
# By measure, and by class or station, the value of each solution.
_Series: TypeAlias = dict[str, dict[str, list[object]]]

_PLOTTED_POINTS = 400


class _Solutions(Plotted, Generic[S]):
    """What both kinds of sweep share: a sequence, whose index is one of the `_kind`."""

    network: Network
    _kind: ClassVar[str]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _at(self, index: int) -> S: ...

    @overload
    def __getitem__(self, index: int) -> S: ...
    @overload
    def __getitem__(self, index: slice) -> list[S]: ...
    def __getitem__(self, index: int | slice) -> S | list[S]:
        if isinstance(index, slice):
            return list(map(self._at, range(len(self))[index]))
        if not -len(self) <= index < len(self):
            raise UnknownNameError(f"the sweep has the {self._kind} 0 to {len(self) - 1}")
        return self._at(index % len(self))

    def __iter__(self) -> Iterator[S]:
        return map(self._at, range(len(self)))

    def to_numpy(self, measure: str = "throughput", dtype: DTypeLike = float) -> Plain:
        """Stack a measure of `Solution.to_numpy` on a first axis; NaN without a steady state."""
        import numpy as np

        arrays = [None if s is None else s.to_numpy(measure, dtype) for s in self]
        if (known := next((array for array in arrays if array is not None), None)) is None:
            raise InputError("no point of the sweep has a steady state")
        missing = None if known.dtype == object else np.nan
        return np.stack([np.full_like(known, missing) if a is None else a for a in arrays])

    def _stacked(self, header: Sequence[str], labels: Iterable[Sequence[object]]) -> Table:
        """Join the records of the solutions, each behind its labels."""
        rows = [
            (*own, *row)
            for own, s in zip(labels, self, strict=True)
            for row in ([("stable", "", "", False)] if s is None else s._records().rows)
        ]
        return Table((*header, "measure", "station", "class", "value"), rows)


class Sweep(_Solutions[Solution]):
    """A sequence of solutions: `sweep[n]` is that with n jobs of the class.

    `plot` draws throughput, response time and utilization against the population.

    Its table shows throughputs and response times. JSON is a list of the objects of `solve`, each
    with its "population". CSV has every measure.
    """

    _kind = "populations"

    def __init__(
        self, reduction: Reduction, r: int, results: Sequence[Sequence[Solved]], digits: int | None
    ) -> None:
        self.network, self.job_class = reduction.network, reduction.network.class_names[r]
        self._reduction, self._r, self._results = reduction, r, results
        self._digits, self.certified = digits, digits is not None

    def __len__(self) -> int:
        return len(self._results)

    def to_json(self, digits: int | None = None) -> str:
        """Write the JSON of each solution in turn, so that only one's fractions are held."""
        pieces: list[str] = []
        for jobs in range(len(self)):
            pieces += (
                ",\n  " if jobs else "[\n  ",
                *json_pieces(self._data_at(jobs), digits, "\n  "),
            )
        return "".join([*pieces, "\n]"])

    def _at(self, index: int) -> Solution:
        # A population changes no route, so the checks of a new network can be spared.
        network, classes = copy(self.network), list(self.network.classes)
        classes[self._r] = replace(classes[self._r], population=int(index))
        vars(network).update(classes=tuple(classes))
        solved = self._results[index]
        return solution_of(NetworkMeasures(network, self._reduction, solved, self._digits))

    def _chart(self) -> Chart:
        step = 1 + len(self) // _PLOTTED_POINTS
        populations = [*range(0, len(self) - 1, step), len(self) - 1]
        measures = _main_measures(self.network, [self[jobs] for jobs in populations])
        return sweep_chart(self.network.name, self.job_class, populations, measures)

    def _data(self) -> list[dict[str, object]]:
        return list(map(self._data_at, range(len(self))))

    def _data_at(self, jobs: int) -> dict[str, object]:
        return {"population": jobs, **self._at(jobs)._data()}

    def _tables(self) -> Sequence[Table]:
        solutions = list(self)
        columns = _columns(self.network, solutions)
        rows = list(zip(range(len(self)), *columns.values(), strict=True))
        header = (f"jobs of {self.job_class}", *columns)
        return [Table(header, rows, self.network.name, _notes(solutions))]

    def _records(self) -> Table:
        return self._stacked(["population"], zip(range(len(self))))


@dataclass(frozen=True, repr=False, eq=False)
class Variation(_Solutions[Solution | None]):
    """A sequence of solutions, one for each of the `points`: None where none has a steady state.

    `plot` draws throughput, response time and utilization against the first path. On a grid, each
    choice of the other values has lines of its own.

    JSON is a list of the objects of `solve`, each with "vary": {path: value}. Without a steady
    state there are only "stable": false and a "reason" beside that. CSV has a column for each path
    and the rows of `solve`, or else one row `stable`. The varied values are never rounded.
    """

    network: Network
    _points: Sequence[Point]
    # In place of a solution, why there is none.
    _outcomes: Sequence[Solution | str]
    _kind = "points"

    @property
    def points(self) -> list[dict[str, Plain]]:
        """The values of each point by their paths, as `Network.with_changes` takes them."""
        return list(map(changes_of, self._points))

    @property
    def certified(self) -> bool:
        return any(solution.certified for solution in self if solution is not None)

    def __len__(self) -> int:
        return len(self._points)

    def _at(self, index: int) -> Solution | None:
        return None if isinstance(outcome := self._outcomes[index], str) else outcome

    def _chart(self) -> Chart:
        first, *others = self._paths
        across = [point.get(first) for point in self._points]
        is_grid = len(set(across)) < len(across)
        groups = [
            point_text({p: point[p] for p in others if is_grid and p in point}, short=True)
            for point in self._points
        ]
        measures = _main_measures(self.network, list(self))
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
        paths, columns = self._paths, _columns(self.network, list(self))
        reasons = [outcome for outcome in self._outcomes if isinstance(outcome, str)]
        notes = _notes(self)
        if reasons:
            columns = {"stable": [solution is not None for solution in self], **columns}
            first = point_text(self._points[self._outcomes.index(reasons[0])])
            notes = wrapped(f"No steady state at {first}: {reasons[0]}.") + notes
        rows = [
            (*map(point.get, paths), *values)
            for point, *values in zip(self._points, *columns.values(), strict=True)
        ]
        return [Table((*paths, *columns), rows, self.network.name, notes, len(paths))]

    def _records(self) -> Table:
        paths = self._paths
        return self._stacked(paths, ([*map(point.get, paths)] for point in self._points))


def _class_measures(network: Network, solutions: Sequence[Solution | None]) -> _Series:
    return {
        name.replace("_", " "): {
            job_class: [s and getattr(s, name).unreduced(r) for s in solutions]
            for r, job_class in enumerate(network.class_names)
        }
        for name in ("throughput", "response_time")
    }


def _main_measures(network: Network, solutions: Sequence[Solution | None]) -> _Series:
    """Return what a plot shows: the measures of the classes, and the utilization of each queue."""
    column = STATION_TOTALS.index("utilization")
    busy: dict[str, list[object]] = {
        station.name: [s and s.totals.stations.unreduced(k, column) for s in solutions]
        for k, station in enumerate(network.stations)
        if not station.is_delay
    }
    return {**_class_measures(network, solutions), "utilization": busy}


def _columns(network: Network, solutions: Sequence[Solution | None]) -> dict[str, list[object]]:
    measures = _class_measures(network, solutions).items()
    return {f"{name} {c}": values for name, own in measures for c, values in own.items()}


def _notes(solutions: Iterable[Solution | None]) -> list[str]:
    solved = list(filter(None, solutions))
    notes = ["APPROXIMATE"] if any(solution.approximate for solution in solved) else []
    return notes + ([f"digits {CERTIFIED}"] if any(s.certified for s in solved) else [])


@overload
def sweep(
    network: Network,
    job_class: str | int | None = None,
    to: int | None = None,
    method: str = "auto",
    *,
    vary: None = None,
    digits: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep: ...
@overload
def sweep(
    network: Network,
    job_class: None = None,
    to: None = None,
    method: str = "auto",
    *,
    vary: Vary,
    digits: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Variation: ...
def sweep(
    network: Network,
    job_class: str | int | None = None,
    to: int | None = None,
    method: str = "auto",
    *,
    vary: Vary | None = None,
    digits: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep | Variation:
    """Solve with 0, 1, … `to` jobs of a closed class, in one pass of the recursion.

    The class may be left out where only one is closed. `to` defaults to its population.
    With `digits` the values are enclosures, as in `solve`.

    With `vary`, solve instead at other values of any numbers of the model. It has the values by
    path, which form a grid, or it lists the changes at each point, as `network.what_if` does.

    Each point of `vary` takes one solve, and their total cost is checked first; the sums over open
    jobs are checked at each point. On the command line, ranges are exact and include their end, and
    a what-if analysis takes its populations and arrival rates from the file, in place of those of
    `--set`.

    >>> import exactqn as qn
    >>> [solution.G for solution in qn.sweep(qn.closed([[2], [3]], [1]), "c1", 3)]
    [mpq(1,1), mpq(5,1), mpq(19,1), mpq(65,1)]
    >>> [s.G for s in qn.sweep(qn.closed([[2], [3]], [1]), vary={"stations.q1.demand": [1, 7]})]
    [mpq(4,1), mpq(10,1)]
    """
    solver = solver_for(
        method, digits=digits, workers=workers, executor=executor, progress=progress
    )
    if vary is None:
        return sweep_by(solver, network, job_class, to)
    if job_class is not None or to is not None:
        raise InputError("give either `vary`, or a class and `to`")
    return vary_by(solver, network, points_of(network, vary))


def sweep_by(
    solver: AnySolver, network: Network, job_class: str | int | None, to: int | None
) -> Sweep:
    """Solve each closed model at every population of the class, in one pass if a method can."""
    r = _swept_class(network, job_class)
    if to is not None:
        with located("to"):
            network = network.with_population({network.class_names[r]: whole(to)})
    reduction = Reduction(network)
    column, count = reduction.terms[0].columns[r], whole(network.classes[r].population) + 1

    def passes(own: AnySolver, model: ClosedModel, schedule: Schedule | None) -> list[Solved]:
        if not model.classes:
            return [means_of(own, model, schedule)] * count
        return list(own.sweep(model, column, schedule))[-count:]  # The rest of its chain stays.

    def values(results: Sequence[Sequence[Solved]]) -> Iterator[Value]:
        for solved in results:
            yield from NetworkMeasures(network, reduction, solved).basic_values()

    results = refined(
        solver.with_waiting(),
        lambda own: list(zip(*solve_all(network, reduction.required, own, passes), strict=True)),
        values if reduction.may_cancel else None,
    )
    solver.run.progress(1)
    return Sweep(
        reduction, r, results, solved_digits(solver, [one for own in results for one in own])
    )


def vary_by(solver: AnySolver, network: Network, points: Sequence[Point]) -> Variation:
    """Solve at each point, once all of them are valid and their total cost is checked."""
    outcomes: list[Solution | str] = []
    for i, model in enumerate(checked_models(solver, network, points)):
        with at_point(points[i]):
            own = for_step(solver, i, len(points))
            outcomes.append(model if isinstance(model, str) else solve_by(own, model))
    solver.run.progress(1)
    return Variation(network, points, outcomes)


def _swept_class(network: Network, job_class: str | int | None) -> int:
    closed = [r for r, c in enumerate(network.classes) if c.population is not None]
    names = ", ".join(quoted(network.class_names[r]) for r in closed[:12])
    if not closed:
        raise InputError("a sweep needs a class with a population, and this network has none")
    if job_class is None:
        if closed[1:]:
            raise InputError(f"name the class to sweep: one of {names}")
        return closed[0]
    if (r := position("class", job_class, network.class_names)) not in closed:
        cause = f"class {quoted(network.class_names[r])} has no population to sweep"
        raise InputError(f"{cause}; choose from {names}")
    return r
