"""The solutions for every population of one class."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, overload

from exactqn.analysis.solution import Solution, reported_digits, solution_of
from exactqn.analysis.variation import Variation, Vary, main_measures, points_of, vary_by
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network, position
from exactqn.numbers.rationals import whole
from exactqn.numbers.values import Value
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.digit_refinement import refined
from exactqn.reduction.measures import NetworkMeasures
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import Solved, means_of, solve_all
from exactqn.report.charts import sweep_chart
from exactqn.report.plots import Chart, Plotted
from exactqn.report.result import CERTIFIED
from exactqn.report.table import Table
from exactqn.report.values import Plain
from exactqn.runtime.errors import InputError, UnknownNameError, located, quoted
from exactqn.runtime.run import Progress
from exactqn.solver.options import AnySolver, solver_for

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import DTypeLike

_PLOTTED_POINTS = 400


class Sweep(Plotted):
    """A sequence of solutions: `sweep[n]` is that with n jobs of the class.

    `plot` draws throughput, response time and utilization against the population.

    Its table shows throughputs and response times, and its plot utilizations too. JSON is a list of
    the objects of `solve`, each with its "population". CSV has every measure.
    """

    def __init__(
        self,
        reduction: Reduction,
        r: int,
        results: Sequence[Sequence[Solved]],
        digits: int | None = None,
    ) -> None:
        self.network, self.job_class = reduction.network, reduction.network.class_names[r]
        self._reduction, self._r, self._results = reduction, r, results
        self._digits, self.certified = digits, digits is not None

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, jobs: int) -> Solution: ...
    @overload
    def __getitem__(self, jobs: slice) -> list[Solution]: ...
    def __getitem__(self, jobs: int | slice) -> Solution | list[Solution]:
        if isinstance(jobs, slice):
            return [self[n] for n in range(len(self))[jobs]]
        if not -len(self) <= jobs < len(self):
            raise UnknownNameError(f"the sweep has the populations 0 to {len(self) - 1}")
        # A population changes no route, so the checks of a new network can be spared.
        network, classes = copy(self.network), list(self.network.classes)
        classes[self._r] = replace(classes[self._r], population=int(jobs) % len(self))
        vars(network).update(classes=tuple(classes))
        return solution_of(network, self._reduction, self._results[jobs], self._digits)

    def __iter__(self) -> Iterator[Solution]:
        return (self[jobs] for jobs in range(len(self)))

    def to_numpy(self, measure: str = "throughput", dtype: DTypeLike = float) -> Plain:
        """Return a measure of `Solution.to_numpy`, with the population as its first axis."""
        import numpy as np

        return np.stack([solution.to_numpy(measure, dtype) for solution in self])

    def _chart(self) -> Chart:
        step = 1 + len(self) // _PLOTTED_POINTS
        populations = [*range(0, len(self) - 1, step), len(self) - 1]
        measures = main_measures(self.network, [self[jobs] for jobs in populations])
        return sweep_chart(self.network.name, self.job_class, populations, measures)

    def _data(self) -> list[dict[str, object]]:
        return [{"population": jobs, **solution._data()} for jobs, solution in enumerate(self)]

    def _tables(self) -> Sequence[Table]:
        classes = self.network.class_names
        header = [f"{name} {c}" for name in ("throughput", "response time") for c in classes]
        rows = [
            (
                jobs,
                *(s.throughput.unreduced(r) for r in range(len(classes))),
                *(s.response_time.unreduced(r) for r in range(len(classes))),
            )
            for jobs, s in enumerate(self)
        ]
        notes = ["APPROXIMATE"] if self[-1].approximate else []
        notes += [f"digits {CERTIFIED}"] if self.certified else []
        return [Table((f"jobs of {self.job_class}", *header), rows, self.network.name, notes)]

    def _records(self) -> Table:
        tables = [solution._records() for solution in self]
        rows = [(jobs, *row) for jobs, table in enumerate(tables) for row in table.rows]
        return Table(("population", *tables[0].header), rows)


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
    r = _swept_class(network, job_class)
    if to is not None:
        with located("to"):
            network = network.with_population({network.class_names[r]: whole(to)})
    reduction = Reduction(network, terms_of(network))
    column, count = reduction.terms[0].columns[r], whole(network.classes[r].population) + 1

    def passes(own: AnySolver, model: ClosedModel) -> list[Solved]:
        if not model.classes:
            return [means_of(own, model)] * count
        return list(own.sweep(model, column))[-count:]  # The rest of its chain stays.

    def values(results: Sequence[Sequence[Solved]]) -> Iterator[Value]:
        for solved in results:
            yield from NetworkMeasures(network, reduction, [m for _, m in solved]).basic_values()

    results = refined(
        solver.with_waiting(),
        lambda own: list(zip(*solve_all(network, reduction.requests, own, passes), strict=True)),
        values if reduction.may_cancel else None,
    )
    return Sweep(reduction, r, results, reported_digits(solver, chain(*results)))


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
