"""Split each queue's factor into a pole and a numerator that has no negative coefficient.

In units of its last rate α(s), one copy has H(u) = Σⱼ wⱼuʲ with wⱼ = 1 / (α(1) ⋯ α(j)). Then
H = A(u) / (1 − u), where A has the coefficients wⱼ·(1 − α(j)) for j < s. None is negative if no
rate exceeds the last, as in a pool. Other queues keep their factor whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.runtime.errors import MethodError
from exactqn.series.weights import within_reach

Kind: TypeAlias = Literal[
    "fixed",  # a pole alone
    "pool",  # a pole and a numerator, for servers at which jobs wait
    "rising",  # the same, for any other rates of which none exceeds the last
    "tail",  # a head and a geometric tail, for each copy in turn
    "series",  # all copies as one series in u, as far as the jobs reach
    "table",  # a weight for each population, for `class_rates`
]


class SplitQueue(NamedTuple):
    """A visited queue. `demands` and `rates` are in units of the last rate.

    `reach` counts the jobs of the classes that visit it.
    """

    queue: int
    kind: Kind
    demands: Sequence[mpq]
    copies: mpq
    rates: Rates
    class_rates: Sequence[Rates]
    reach: int

    @property
    def has_pole(self) -> bool:
        return self.kind in ("fixed", "pool", "rising")

    @property
    def degree(self) -> int:
        """The degree of what is left beside the pole: Aᵐ, or without a pole the whole factor."""
        return self.numerator_degree if self.has_pole else self.reach

    @property
    def numerator_degree(self) -> int:
        """The degree of Aᵐ as far as the jobs reach, whatever the signs of its coefficients."""
        return min(int(self.copies) * (len(self.rates) - 1), self.reach) if self.rates else 0

    @property
    def passes(self) -> int:
        """The steps of Horner's rule that multiply a series by its numerator."""
        return int(self.copies) * (len(self.rates) + 2) if self.kind == "tail" else self.degree


@dataclass(frozen=True)
class SplitModel:
    """A model's classes with jobs, in the order of the lattice's axes, and its visited queues."""

    model: ClosedModel
    classes: list[int]
    population: list[int]
    think: list[mpq]
    stations: list[SplitQueue]

    @staticmethod
    def of(model: ClosedModel, first: int | None = None) -> SplitModel:
        """Split a model, with the class `first` or else the largest on the first axis."""
        classes = [r for r, jobs in enumerate(model.population) if jobs]
        classes.sort(key=lambda r: (r != first, -model.population[r]))
        population = [model.population[r] for r in classes]
        cut = within_reach(model) if any(model.rates) else model
        stations, is_in_order = [], classes == list(range(model.classes))
        for k, row in enumerate(model.demands):
            demands = row if is_in_order else [row[r] for r in classes]
            if any(demands) and model.copies[k]:
                stations.append(_split_queue(cut, k, demands, classes))
        return SplitModel(model, classes, population, [model.think[r] for r in classes], stations)

    @property
    def jobs(self) -> int:
        return sum(self.population)

    @property
    def degree(self) -> int:
        """The degree of the product of all numerators."""
        return min(sum(own.degree for own in self.stations if own.kind != "fixed"), self.jobs)

    def checked(self) -> SplitModel:
        """Refuse a model whose G is 0, and return any other."""
        if self.stranded(self.stations):
            raise MethodError("a class has jobs but neither a demand nor a think time, so G is 0")
        return self

    def stranded(self, stations: Sequence[SplitQueue]) -> list[int]:
        """Return the axes of the classes that neither think nor visit one of `stations`."""
        return [
            i
            for i, think in enumerate(self.think)
            if not think and not any(station.demands[i] for station in stations)
        ]


def _split_queue(
    model: ClosedModel, k: int, demands: Sequence[mpq], classes: list[int]
) -> SplitQueue:
    rates, copies = model.rates[k], model.copies[k]
    if not rates and not model.class_rates[k]:
        return SplitQueue(k, "fixed", demands, copies, (), (), 0)
    reach = model.reachable_jobs(k)
    if rates:
        demands = [demand and demand / rates[-1] for demand in demands]
        rates = tuple(rate / rates[-1] for rate in rates)
    by_class = [model.class_rates[k][r] for r in classes] if model.class_rates[k] else []
    kind: Kind
    if any(by_class):
        kind = "table"
    elif len(rates) <= 1:
        kind, rates = "fixed", ()
    elif max(rates) == 1:
        kind = "pool" if model.servers_of(k) else "rising"
    else:
        kind = "tail" if copies * (len(rates) + 2) < reach else "series"
    return SplitQueue(k, kind, demands, copies, rates, by_class, reach)
