"""Find the least or the most of a number of the model that meets a target."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from gmpy2 import mpq

from exactqn.analysis.solution import Solution
from exactqn.analysis.solve import solve_by
from exactqn.model.network import Network, editor_of
from exactqn.model.paths import path_of
from exactqn.numbers.decimals import checked_digits
from exactqn.numbers.values import are_exact
from exactqn.reduction.changed_networks import Setting
from exactqn.reduction.solving import without_progress
from exactqn.reduction.target import Target, read_target
from exactqn.reduction.target_search import Search, grid_for
from exactqn.report.charts import size_chart
from exactqn.report.plots import Chart, Plotted
from exactqn.report.result import CERTIFIED, TABLE_DIGITS, leaves_of
from exactqn.report.table import Table, wrapped
from exactqn.report.values import Plain, plain
from exactqn.runtime.errors import InputError, unknown
from exactqn.runtime.run import Progress
from exactqn.solver.certifier import Certifier
from exactqn.solver.options import AnySolver, solver_for

GUARD_DIGITS = 2
_PLOTTED_POINTS = 16
_PLOTTED_IF_STABLE = Target(("totals", "network", "response_time"), mpq(0), False, False)


@dataclass(frozen=True, repr=False, eq=False)
class Size(Plotted):
    """The `value` that meets the target, and the `neighbour` that fails it.

    `find` is "least" or "most". `value` is None where the search found no such end, and
    `conclusion` says what was shown. `proven` is true only where nothing past it can meet it.

    `plot` draws each measure and its bound around the value; for `stable`, the response time.

    JSON has these, and `solution`, `path` and `target`.
    """

    path: str
    target: tuple[str, ...]
    find: str
    proven: bool
    conclusion: str
    _search: Search
    # The indices in the search of the value and of its neighbour.
    _found: int | None
    _failing: int | None
    _solve: Callable[[Network], Solution]

    @property
    def value(self) -> Plain:
        return plain(self._setting(self._found))

    @property
    def neighbour(self) -> Plain:
        return plain(self._setting(self._failing))

    @property
    def ok(self) -> bool:
        return self._found is not None

    @cached_property
    def solution(self) -> Solution | None:
        """That of the model at `value`. It is solved when it is first read."""
        if self._found is None:
            return None
        return self._solve(self._search.network.with_changes({self.path: self.value}))

    def _chart(self) -> Chart:
        search, grid = self._search, self._search.grid
        if not search.targets:
            search = replace(search, targets=[_PLOTTED_IF_STABLE], trials={})
        indices = set(self._search.trials)
        if self._found is not None:
            centre = grid.value(self._found)
            step = max(centre / _PLOTTED_POINTS, mpq(0 if grid.digits else 1))
            around = (centre + n * step for n in range(-_PLOTTED_POINTS // 2, _PLOTTED_POINTS // 2))
            indices = {grid.index(value) for value in around if value > 0}
        trials = {i: trial for i in sorted(indices) if (trial := search.trial(i)).is_valid}
        measures = [
            (
                target.place[-1].replace("_", " "),
                [trial.measures[t] if trial.measures else None for trial in trials.values()],
                target.bound if self._search.targets else None,
            )
            for t, target in enumerate(search.targets)
        ]
        across, found = list(map(search.value, trials)), self._setting(self._found)
        return size_chart(", ".join(self.target), self.path, across, measures, found)

    def _setting(self, index: int | None) -> Setting | None:
        return None if index is None else self._search.value(index)

    def _data(self) -> dict[str, object]:
        return {
            "value": self._setting(self._found),
            "neighbour": self._setting(self._failing),
            "path": self.path,
            "target": list(self.target),
            "find": self.find,
            "proven": self.proven,
            "conclusion": self.conclusion,
            "solution": None if self.solution is None else self.solution._data(),
        }

    def _records(self) -> Table:
        rows: list[Sequence[object]] = [
            ("value", "", "", self._setting(self._found)),
            ("neighbour", "", "", self._setting(self._failing)),
            ("proven", "", "", self.proven),
        ]
        rows += [] if self.solution is None else self.solution._records().rows
        return Table(("measure", "station", "class", "value"), rows)

    def _tables(self) -> Sequence[Table]:
        search = self._search
        shown = (
            (self._found, self._failing) if self.ok else (min(search.trials), max(search.trials))
        )
        trials = {i: search.trials[i] for i in sorted(i for i in shown if i is not None)}
        rows = [
            (search.value(i), trial.meets, *(trial.measures or [None] * len(search.targets)))
            for i, trial in trials.items()
        ]
        notes = wrapped(self.conclusion)
        if not are_exact(leaves_of(rows)):
            notes.append(f"digits {CERTIFIED}")
        header = (self.path, "meets", *(path_of(target.place) for target in search.targets))
        return [Table(header, rows, search.network.name, notes, labels=2)]


def size(
    network: Network,
    path: str,
    target: str | Sequence[str],
    *,
    find: str | None = None,
    between: Sequence[object] | None = None,
    digits: int | None = None,
    progress: Progress | None = None,
) -> Size:
    """Find the least or the most of a number of the model that meets a target, by bisection.

    A target is `stable`, or bounds a place in the JSON of `solve`; of several, all must hold.
    Each verdict is proven. `find` is "least" or "most": by default the first change from below.
    `between` gives the two ends of the search. A real number is found among the decimals of
    `digits` significant digits, by default 6. With `digits` the `solution` has enclosures.

    - The search climbs from the lowest value until the verdict changes, and then bisects. That
      finds the least value if the lowest fails, and else the most; for `servers` and `copies`, the
      least.
    - A comparison that enclosures leave open is refined twice and then made exactly, so equality
      costs an exact solve. A model with no steady state meets no target.
    - Without `between`, counts start at 1, and the search reaches about a factor of 10⁶ from the
      model's value. It stops climbing where the next solve is estimated at over 2 s and 8 times the
      model's own.
    - There is no `value` if nothing tried meets the target, or if everything does and no range
      bounds the most.
    - The `solution` is solved when it is first read. Give `digits` for a large model.

    >>> import exactqn as qn
    >>> calls = qn.Network({"call": {"arrival_rate": 10}}, {"agents": {"demand": 1}})
    >>> qn.size(calls, "stations.agents.servers", "classes.call.response_time<=1.1").value
    13
    >>> qn.size(calls, "classes.call.arrival_rate", "classes.call.response_time<=5").value
    mpq(4,5)
    """
    shown = TABLE_DIGITS if digits is None else checked_digits(digits)
    solver = solver_for(digits=shown + GUARD_DIGITS, progress=progress)
    solve = partial(solve_by, solver_for(digits=digits))
    return size_by(solver, solve, network, path, target, find, between)


def size_by(
    solver: AnySolver,
    solve: Callable[[Network], Solution],
    network: Network,
    path: str,
    target: str | Sequence[str],
    find: str | None,
    between: Sequence[object] | None,
) -> Size:
    """Search with the `solver`, whose digits less a guard are those of a real value."""
    if find not in (None, "least", "most"):
        raise InputError(unknown("choice", find, ("least", "most")), "find")
    texts = tuple(target) if isinstance(target, list | tuple) and target else (target,)
    targets = [own for text in texts if (own := read_target(text, network))]
    change = editor_of(network).change_at(path)
    digits = solver.digits - GUARD_DIGITS if isinstance(solver, Certifier) else TABLE_DIGITS
    search = Search(network, path, targets, grid_for(change, digits), solver)
    find, proven, conclusion, found, failing = search.run(find, between)
    solver.run.progress(1)
    search.solver = without_progress(solver)
    stated = tuple(map(str, texts))
    return Size(path, stated, find, proven, conclusion, search, found, failing, solve)
