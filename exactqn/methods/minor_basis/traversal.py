"""A depth-first traversal from the empty network to a set of points, by steps that only go up."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress, pairwise
from typing import Protocol, TypeVar

from exactqn.methods.minor_basis.arrangement import Arrangement, Point
from exactqn.runtime.run import Progress, Run
from exactqn.series.lattice import with_entry

State = TypeVar("State")
Values = TypeVar("Values", covariant=True)


@dataclass
class Leg:
    """`count` steps in one form from `start`, after which the state is right up to `level`."""

    rank: int
    form: int
    start: Point
    count: int
    level: int

    @property
    def end(self) -> Point:
        return self.after(self.count).start

    def steps(self, arrangement: Arrangement) -> range:
        """List the weights that the form takes in turn."""
        unit = arrangement.unit
        first = int(self.start[self.form] * unit) + unit
        return range(first, first + self.count * unit, unit)

    def after(self, steps: int) -> "Leg":
        """Return what is left after so many steps."""
        start = with_entry(self.start, self.form, self.start[self.form] + steps)
        return replace(self, start=start, count=self.count - steps)

    def progress_after(self, steps: int, progress: Progress) -> Progress:
        """Return the progress function of what is left after so many steps."""
        return Run(progress).part(steps / self.count, 1).progress


class MinorRecursion(Protocol[State, Values]):
    """The rules in one kind of arithmetic. No method changes a state that it is given."""

    arrangement: Arrangement

    def empty(self) -> State: ...

    def widened(self, state: State, rank: int) -> State:
        """Add a class without jobs, which makes `rank` classes."""

    def advanced(self, state: State, leg: Leg, progress: Progress) -> State: ...

    def has_tie(self, form: int, level: int) -> bool:
        """Tell whether a step in this form, among all classes, meets a tie up to `level`."""

    def read(self, state: State, level: int) -> Values:
        """Return the values of `Arrangement.read_entries`."""


@dataclass
class _Stop(Leg):
    """A point of a route, with the leg that leads to it from the stop at the index `source`."""

    source: int
    point: Point
    is_wanted: bool = False
    last_use: int = 0


def runs(points: Collection[Point]) -> list[list[Point]]:
    """Group the points by their negative copies, since no step leads from −1 copies to 0."""
    by_signs = defaultdict(list)
    for point in points:
        by_signs[tuple(exponent < 0 for exponent in point)].append(point)
    return list(by_signs.values())


def visit(
    recursion: MinorRecursion[State, Values],
    points: Collection[Point],
    level: int,
    progress: Progress,
) -> Iterator[tuple[Point, Values]]:
    """Yield each point with the values of its state up to `level`, in no fixed order."""
    arrangement = recursion.arrangement
    routes = [_route(arrangement, run) for run in runs(points)]
    parts = _parts(arrangement, _legs(arrangement, routes), Run(progress))
    for stops in routes:
        state = recursion.empty()
        for leg in _earlier_classes(arrangement, stops[0].point):
            state = recursion.advanced(recursion.widened(state, leg.rank), leg, next(parts))
        states = {0: recursion.widened(state, arrangement.classes) if arrangement.think else state}
        _find_levels(recursion, stops, level)
        for index, stop in enumerate(stops):
            if index:
                is_last = stops[stop.source].last_use == index
                state = states.pop(stop.source) if is_last else states[stop.source]
                states[index] = recursion.advanced(state, stop, next(parts))
            if stop.is_wanted:
                yield stop.point, recursion.read(states[index], level)
            if not stop.last_use:
                del states[index]


def legs(arrangement: Arrangement, points: Collection[Point]) -> Iterator[Leg]:
    """Yield the legs that `visit` takes, but for their levels."""
    return _legs(arrangement, [_route(arrangement, run) for run in runs(points)])


def _legs(arrangement: Arrangement, routes: list[list[_Stop]]) -> Iterator[Leg]:
    for root, *stops in routes:
        yield from _earlier_classes(arrangement, root.point)
        yield from stops


def _route(arrangement: Arrangement, points: list[Point]) -> list[_Stop]:
    """Build a tree of stops in depth-first order. At its root the last class is still empty."""
    corner, rank = _corner(points), arrangement.classes
    root = (*corner[:-1], 0) if rank else corner
    stops = [_Stop(rank, 0, root, 0, 0, source=0, point=root)]

    def go(at: int, target: Point) -> int:
        # Classes first: their steps are many, and the queue steps after them need few levels.
        for form in reversed(range(len(target))):
            here = stops[at].point
            if target[form] != here[form]:
                there, count = with_entry(here, form, target[form]), int(target[form] - here[form])
                stops[at].last_use = len(stops)
                stops.append(_Stop(rank, form, here, count, 0, source=at, point=there))
                at = len(stops) - 1
        return at

    def cover(at: int, group: list[Point]) -> None:
        if len(group) == 1:
            stops[go(at, group[0])].is_wanted = True
            return
        corner = _corner(group)
        at = go(at, corner)
        for base, part in _split(group, corner):
            at = go(at, base)
            cover(at, part)

    cover(0, points)
    return stops


def _corner(points: Sequence[Point]) -> Point:
    return tuple(map(min, zip(*points, strict=True)))


def _split(points: list[Point], corner: Point) -> list[tuple[Point, list[Point]]]:
    """Cut the points into parts, each with a base below it. The bases go up in one form.

    A box is cut into slices, at one step a point. Where one exponent falls as another rises,
    slices would cost n² steps for n points, and halves cost n log n.
    """
    extents = [max(values) - min(values) for values in zip(*points, strict=True)]
    moving = sorted(compress(range(len(extents)), extents), key=extents.__getitem__)
    form, slices = moving[0], defaultdict(list)
    for point in points:
        slices[point[form]].append(point)
    parts = [(with_entry(corner, form, value), slices[value]) for value in sorted(slices)]
    if all(base == _corner(part) for base, part in (parts[0], parts[-1])):
        return parts
    form = moving[-1]
    middle = corner[form] + int(extents[form]) // 2
    lower = [point for point in points if point[form] <= middle]
    return [(corner, lower), (corner, [point for point in points if point[form] > middle])]


def _find_levels(recursion: MinorRecursion[State, Values], stops: list[_Stop], level: int) -> None:
    """Mark the levels that matter. A step draws on one more level; a tie, on all of them."""
    arrangement = recursion.arrangement
    every = min(arrangement.queues, arrangement.classes)
    for stop in reversed(stops[1:]):
        stop.level = max(stop.level, level)
        first_step = stop.level + stop.count - 1
        if recursion.has_tie(stop.form, arrangement.reach(stop.form, first_step)):
            stop.level = first_step = every
        stops[stop.source].level = min(every, max(stops[stop.source].level, first_step + 1))


def _earlier_classes(arrangement: Arrangement, root: Point) -> Iterator[Leg]:
    """Yield the legs that fill all the classes but the last, up to the root."""
    for rank in range(1, arrangement.classes):
        form = arrangement.queues + rank - 1
        yield Leg(rank, form, (*root[:form], *[0] * (len(root) - form)), int(root[form]), rank)


def _parts(arrangement: Arrangement, legs: Iterable[Leg], run: Run) -> Iterator[Progress]:
    """Yield for each leg its part of the run's progress, by its steps and their size."""

    def work(leg: Leg) -> float:
        jobs = int(sum(leg.start[arrangement.queues :])) + leg.count / 2
        return leg.count * arrangement.size(leg.rank) * (jobs + 100)

    ends = list(accumulate(map(work, legs), initial=0.0))
    total = ends[-1] or 1.0
    return (run.part(start / total, end / total).progress for start, end in pairwise(ends))
