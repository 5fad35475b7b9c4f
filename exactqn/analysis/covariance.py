"""Compute the covariances of the queue lengths, at one solve for each station and class that meet.

With Q′ the queue lengths that one job of class s at station k sees beside itself (Heffes, 1982),

    Cov(n_jr, n_ks) = Q_ks · (Q′_jr + 1[(j, r) = (k, s)] − Q_jr).
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, product
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias

from gmpy2 import mpq

from exactqn.analysis.moment import place_in
from exactqn.model.by_chain import NumericDemands
from exactqn.model.components import connected_components
from exactqn.model.network import Network, position
from exactqn.numbers.values import Value, fewest_digits, reported, times, total
from exactqn.reduction.derivatives import Cell, TaggedViews
from exactqn.reduction.digit_refinement import refined
from exactqn.report.frames import labelled_frame, wants_floats
from exactqn.report.measure import Measure
from exactqn.report.result import CERTIFIED, Result
from exactqn.report.table import Table
from exactqn.report.values import Plain, plain
from exactqn.runtime.errors import InputError, quoted
from exactqn.runtime.run import Progress
from exactqn.solver.options import AnySolver, solver_for

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

_Pair: TypeAlias = tuple[Cell, Cell]


class Covariance(Result):
    """A symmetric matrix with a row for each station and class, the classes running fastest.

    Index it as `[("cpu", "buy"), ("disk", "buy")]`, by the same four names in a row, or by two
    positions in the matrix. A station's name alone stands for all its jobs.
    """

    def __init__(self, network: Network, values: Mapping[_Pair, Value], digits: int | None) -> None:
        self.network, self._values, self._digits = network, values, digits
        self.certified = digits is not None
        self._axes = [("station", network.station_names), ("class", network.class_names)]
        self._cells = list(product(range(len(network.stations)), range(len(network.classes))))
        self._names = list(product(network.station_names, network.class_names))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._cells), len(self._cells)

    def __getitem__(self, key: object) -> Plain:
        if isinstance(key, Integral):
            return [self[key, j] for j in range(len(self._cells))]
        if not isinstance(key, tuple) or len(key) not in (2, 4):
            raise InputError(f"expected two places, each a (station, class), not {quoted(key)}")
        down, across = map(self._cells_of, key if len(key) == 2 else (key[:2], key[2:]))
        pairs = list(product(down, across))
        value = _sum_of(self._values, pairs)
        if self._digits and fewest_digits([value], self._digits) < self._digits:  # It cancels.
            value = _sum_of(_solved(self.network, solver_for(digits=self._digits), pairs), pairs)
        return plain(reported(value, self._digits))

    def __len__(self) -> int:
        return len(self._cells)

    def tolist(self) -> list[list[Plain]]:
        return [self[i] for i in range(len(self))]

    def __iter__(self) -> Iterator[list[Plain]]:
        return iter(self.tolist())

    def to_numpy(self, dtype: DTypeLike = float) -> Plain:
        """Return the matrix as the nearest floats; `dtype=object` keeps exact values."""
        values = Measure(
            self._axes * 2, lambda j, r, k, s: reported(self._value((j, r), (k, s)), self._digits)
        )
        return values.to_numpy(dtype).reshape(self.shape)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        return self.to_numpy(dtype or object)

    def to_frame(self, dtype: DTypeLike = object) -> Plain:
        """Return the matrix as a pandas frame, with the stations and classes on both sides."""
        values = self.to_numpy(float if wants_floats(dtype) else object)
        return labelled_frame(values, self._axes, self._axes, dtype)

    def _cells_of(self, key: object) -> list[Cell]:
        if isinstance(key, Integral):
            return [self._cells[position("row", int(key), [""] * len(self))]]
        k, r = place_in(self.network, key)
        return [(k, s) for s in range(len(self.network.classes)) if r in (None, s)]

    def _value(self, first: Cell, second: Cell) -> Value:
        return _entry(self._values, first, second)

    def _data(self) -> dict[str, object]:
        return {
            **({"certified": True} if self.certified else {}),
            "places": [{"station": station, "class": name} for station, name in self._names],
            "covariance": [[self._value(a, b) for b in self._cells] for a in self._cells],
        }

    def _tables(self) -> Sequence[Table]:
        visits = self.network.traffic.visits
        pairs = zip(self._cells, self._names, strict=True)
        shown = {(k, r): names for (k, r), names in pairs if visits[k][r]}
        rows = [(*names, *(self._value(a, b) for b in shown)) for a, names in shown.items()]
        header = ("station", "class", *map(", ".join, shown.values()))
        notes = [f"digits {CERTIFIED}"] if self.certified else []
        return [Table(header, rows, "Covariances of the queue lengths", notes, labels=2)]

    def _records(self) -> Table:
        named = list(zip(self._names, self._cells, strict=True))
        rows = [(*one, *other, self._value(a, b)) for (one, a), (other, b) in product(named, named)]
        return Table(("station", "class", "with_station", "with_class", "value"), rows)


def covariance(
    network: Network, *, digits: int | None = None, progress: Progress | None = None
) -> Covariance:
    """Compute the covariances of the queue lengths by station and class: exactly, or to `digits`.

    A count is the total over a station's copies.

    It takes one solve for each class at each station that it visits. `to_numpy()` gives the matrix.

    >>> import exactqn as qn
    >>> matrix = qn.covariance(qn.closed([[2], [3]], [2]))
    >>> matrix[("q1", "c1"), ("q2", "c1")], matrix["q2", "q2"]
    (mpq(-222,361), mpq(222,361))
    """
    solver = solver_for(digits=digits, progress=progress)
    return Covariance(network, _solved(network, solver), solver.run.digits)


def _solved(
    network: Network, solver: AnySolver, summed: Sequence[_Pair] = ()
) -> dict[_Pair, Value]:
    """Compute the upper triangle, with the solver's digits also in the sum of some entries."""
    groups = _dependent_cells(network)
    tagged = TaggedViews(
        network, [cell for group in groups for cell in group], solver, "this covariance"
    )

    def attempt(own: AnySolver) -> dict[_Pair, Value]:
        base, views = tagged.solved(own)
        Q = {cell: base.queue_length(*cell) for cell in views}
        return {
            (a, b): times(Q[a], total([views[a].queue_length(*b), int(a == b), -Q[b]]))
            for group in groups
            for a, b in combinations_with_replacement([cell for cell in group if cell in views], 2)
        }

    return refined(solver, attempt, lambda found: [*found.values(), _sum_of(found, summed)])


def _entry(values: Mapping[_Pair, Value], first: Cell, second: Cell) -> Value:
    return values.get((min(first, second), max(first, second)), mpq(0))


def _sum_of(values: Mapping[_Pair, Value], pairs: Sequence[_Pair]) -> Value:
    return total(_entry(values, *pair) for pair in pairs)


def _dependent_cells(network: Network) -> list[list[Cell]]:
    """Group the counts that vary. Those of two groups are independent: their covariance is 0.

    Counts depend on each other through a queue, or through a chain with a limit on its jobs.
    """
    chains = NumericDemands(network)
    cells, links = [], []
    for chain, jobs in zip(network.traffic.chains, chains.population, strict=True):
        places = product(range(len(network.stations)), chain.classes)
        own = [cell for cell in places if chains.demand(*cell)]
        has_choice = own[1:] or any(map(chains.class_think, chain.classes))
        if not chain.is_open and not (jobs and has_choice):
            continue
        shared: list[Hashable] = [chain] if chain.arrival_factors or not chain.is_open else []
        shared += ["open jobs"] if chain.is_open and network.arrival_factors else []
        cells += own
        links += [shared if network.stations[k].is_plain_delay else [*shared, k] for k, _ in own]
    return [sorted(cells[i] for i in group) for group in connected_components(links)]
