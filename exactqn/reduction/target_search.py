"""Search for the value of one number of a model at which a target starts or ceases to be met.

The search climbs by doubling until the verdict changes, and then bisects.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.model.changes import Change
from exactqn.model.network import Network, editor_of
from exactqn.model.paths import path_of
from exactqn.numbers.bisection import SearchGrid, last_alike
from exactqn.numbers.enclosure import Undecided
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import Value
from exactqn.reduction.changed_networks import Setting, at_point, model_at, setting
from exactqn.reduction.measures import cost_of, measures_of
from exactqn.reduction.target import Target
from exactqn.report.result import TABLE_DIGITS, leaves_of
from exactqn.report.values import cell_text
from exactqn.runtime.errors import InputError, LimitError, located, quoted
from exactqn.runtime.limits import current_limits, limits
from exactqn.runtime.run import Run
from exactqn.solver.certifier import Certifier
from exactqn.solver.options import AnySolver
from exactqn.solver.solver import Solver

_WHOLE_KEYS = ("population", "servers", "copies", "capacity")
_TEXT_KEYS = ("name", "discipline", "reference", "from", "to", "class", "becomes")
# Every load is monotone in these, so past a value with no steady state none has one.
_LOAD_KEYS = ("servers", "arrival_rate", "demand", "service", "service_rate", "visits")
_REFINEMENTS = 2
# Without a range, the search reaches this factor from the model's own value, if each solve is
# estimated at no more than these seconds, or this multiple of the model's own solve.
_REACH, _SCAN_SECONDS, _SCAN_GROWTH = 10**6, 2.0, 8


class _Probe(NamedTuple):
    """The measure and the verdict of each target, or the `obstacle` to any solution."""

    measures: tuple[Value, ...] = ()
    verdicts: tuple[bool, ...] = ()
    obstacle: str | None = None
    is_valid: bool = True

    @property
    def meets(self) -> bool:
        return self.obstacle is None and all(self.verdicts)


class _Finding(NamedTuple):
    """The index that meets the targets and its `failing` neighbour, and what that shows."""

    find: str
    proven: bool
    conclusion: str
    found: int | None
    failing: int | None


@dataclass
class Search:
    """The `trials` so far, each at an index of the `grid` of values for the number at `path`."""

    network: Network
    path: str
    targets: Sequence[Target]
    grid: SearchGrid
    solver: AnySolver
    trials: dict[int, _Probe] = field(default_factory=dict)
    # Why the search ended before its last value.
    halt: str = ""

    def value(self, index: int) -> Setting:
        return setting(self.grid.value(index))

    def trial(self, index: int) -> _Probe:
        if index not in self.trials:
            self.trials[index] = self._tried(index)
            self.solver.run.progress(len(self.trials) / (len(self.trials) + 10))
        return self.trials[index]

    def meets(self, index: int) -> bool:
        return self.trial(index).meets

    def run(self, find: str | None, between: Sequence[object] | None) -> _Finding:
        """Find the "least" or the "most" value that meets the targets, or else the first change."""
        change = editor_of(self.network).change_at(self.path)
        first, last = _ends(self.network, change, self.grid, between)
        seconds = self._scan_seconds() if between is None else current_limits().seconds
        if find is None and change.key in ("servers", "copies"):
            find = "least"
        find = find or ("most" if self.meets(first) else "least")
        found: int | None = first
        failing = None
        if not self.meets(first):
            failing = self._last_before_change(first, last, seconds)
            found = None if failing is None else failing + 1
        if find == "most" and found is not None:
            found = self._last_before_change(found, last, seconds)
            failing = None if found is None else found + 1
            if found is None and between is not None:
                found = last
        if not any(trial.is_valid for trial in self.trials.values()):
            cause = f"every value tried gives {self.trials[first].obstacle}"
            raise InputError(cause, quoted(self.path))
        return _Finding(find, *_concluded(self, change, find, found, failing), found, failing)

    def _scan_seconds(self) -> float:
        with suppress(InputError):  # The model as it stands may have no steady state, or a symbol.
            return max(_SCAN_SECONDS, _SCAN_GROWTH * cost_of(self.solver, self.network).seconds)
        return _SCAN_SECONDS

    def _last_before_change(self, first: int, last: int, seconds: float) -> int | None:
        """Find an index from `first` on whose verdict is that of `first`, but not the next one's.

        A step up from a solved model may take `seconds`, or the search halts.
        """
        start = below = first
        for rung in self.grid.ladder(first):
            above = min(rung, last)
            most = current_limits().seconds
            allowed = most if self.trial(below).obstacle else min(seconds, most)
            try:
                with limits(seconds=allowed):
                    self.trial(above)
            except LimitError:
                if allowed == most:
                    raise
                self.halt = "Higher values take long to solve; give a range to try them."
                return None
            # Two values that fail for different reasons may have some between them that meet.
            while self._reasons(below) != self._reasons(above):
                below = last_alike(below, above, self._reasons) + 1
                if self.meets(below) != self.meets(start):
                    return below - 1
            if (below := above) == last:
                break
        return None

    def _reasons(self, index: int) -> tuple[bool, bool, tuple[bool, ...]]:
        trial = self.trial(index)
        return trial.is_valid, trial.obstacle is None, trial.verdicts

    def _tried(self, index: int) -> _Probe:
        """Judge one value: by enclosures of more and more digits, and in the end exactly."""
        point = {self.path: self.value(index)}
        try:
            self.network.with_changes({self.path: self.grid.value(index)})
        except InputError as error:
            return _Probe(obstacle=f"no valid model: {error}", is_valid=False)
        if isinstance(model := model_at(self.network, point), str):
            return _Probe(obstacle=f"no steady state: {model}")
        if not self.targets:
            return _Probe()
        with at_point(point):
            for attempt, solver in enumerate(self._certifiers()):
                try:
                    return self._judged(solver, model)
                except Undecided:
                    continue
                except LimitError:
                    if not attempt:
                        raise
                    break
            return self._judged(Solver(), model)

    def _certifiers(self) -> Iterator[Certifier]:
        if isinstance(self.solver, Certifier):
            for n in range(1 + _REFINEMENTS):
                yield Certifier("auto", Run(digits=self.solver.digits * 2**n), keeps_exact=True)

    def _judged(self, solver: AnySolver, model: Network) -> _Probe:
        solved = measures_of(solver, model)
        measures = tuple(target.measured(solved) for target in self.targets)
        return _Probe(measures, tuple(map(Target.is_met, self.targets, measures)))


def grid_for(change: Change, digits: int) -> SearchGrid:
    """Return the values that a number can take: whole ones, or decimals of so many digits."""
    if change.key in _TEXT_KEYS:
        raise InputError("is not a number", path_of(change.parts))
    if change.key in _WHOLE_KEYS and change.scales:
        raise InputError("is a count, so vary it and not a factor on it", path_of(change.parts))
    return SearchGrid(None if change.key in _WHOLE_KEYS else digits)


def _ends(
    network: Network, change: Change, grid: SearchGrid, between: Sequence[object] | None
) -> tuple[int, int]:
    """Return the first and the last index of the search."""
    if between is None:
        own = mpq(1)
        if not change.scales:
            with suppress(InputError):  # a symbol, or no value yet
                stated = leaves_of(editor_of(network).value_at(change.parts))
                own = max(map(rational, stated)) or own
        decade = SearchGrid(1).value(SearchGrid(1).index(own) // 9 * 9)
        low, high = decade / _REACH if grid.digits else mpq(1), decade * _REACH
    else:
        with located("range"):
            if not isinstance(between, list | tuple) or len(between) != 2:
                raise InputError("expected its two ends, FROM and TO")
            low, high = map(rational, between)
            if low < 0 or high <= 0:
                raise InputError("must lie above 0")
        low = low or (high / _REACH**2 if grid.digits else mpq(1))
    first, last = grid.index(low), grid.index(high)
    if grid.value(first) < low:
        first += 1
    if first > last:
        raise InputError("holds no value to try; give its lower end first", "range")
    return first, last


def _concluded(
    search: Search, change: Change, find: str, found: int | None, failing: int | None
) -> tuple[bool, str]:
    """Tell whether no value past the one found can meet the target, and say what was shown."""

    def text(index: int) -> str:
        return cell_text(search.value(index), TABLE_DIGITS)

    if found is None:
        meeting = [i for i, trial in search.trials.items() if trial.meets]
        span = f"from {text(min(meeting or search.trials))} to {text(max(search.trials))}"
        if meeting:
            said = f"Every value tried {span} meets the target, so no most was found."
        else:
            said = f"None of the {len(search.trials)} values tried {span} meets the target."
        return False, f"{said} {search.halt}".strip()
    if failing is None:
        if find == "least" and search.grid.value(found) == 1 and not search.grid.digits:
            return True, "1 meets the target already, and is the least."
        return False, f"{text(found)} meets the target, and the search ends there."
    trial, side = search.trials[failing], "lower" if find == "least" else "higher"
    verdict = f"gives {trial.obstacle}" if trial.obstacle else "does not"
    said = f"{text(found)} meets the target, and {text(failing)} {verdict}."
    is_overloaded = bool(trial.obstacle) and trial.is_valid and change.key in _LOAD_KEYS
    all_tried = find == "least" and not search.grid.digits
    all_tried = all_tried and all(i in search.trials for i in range(1, found))
    among = f" among decimals of {search.grid.digits} digits" if search.grid.digits else ""
    if is_overloaded or all_tried:
        return True, f"{said} All {side} values fail too, so {text(found)} is the {find}{among}."
    condition = f"if the measure is monotone; not every {side} value was tried"
    return False, f"{said} So {text(found)} is the {find}{among}, {condition}."
