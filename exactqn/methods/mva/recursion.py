"""The recursion of mean value analysis (Reiser and Lavenberg 1980), in any arithmetic."""

from collections.abc import Sequence
from itertools import chain
from operator import add
from typing import Generic, NamedTuple, TypeAlias

from exactqn.methods.arrival_theorem import Arrival
from exactqn.methods.mva.queues import queues_of
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import Arithmetic, F, Field, T
from exactqn.runtime.run import Run
from exactqn.series.lattice import traverse

# One vector for each kind of queue.
Vectors: TypeAlias = list[list[T]]


class SeenQueues(NamedTuple, Generic[T]):
    """One population: the sum of its probabilities, and each kind of queue as a job sees it."""

    total: T
    seen: Vectors[T]


class FractionFreeMva(Generic[T]):
    """MVA without fractions: everything at the population n is multiplied by G(n).

    Since Xᵣ(n) = G(n − 1ᵣ) / G(n), the product by the throughput then drops out.
    """

    def __init__(self, model: ClosedModel, arithmetic: Arithmetic[T]) -> None:
        self.model, self.arithmetic = model, arithmetic
        self.think, self.kinds = arithmetic.numbers(model.think), queues_of(model, arithmetic)

    def solve_at(
        self, populations: Sequence[Sequence[int]], one: T, run: Run
    ) -> list[tuple[T, dict[int, Arrival[T]]]]:
        """Compute the total and the arrivals at each population. The total at 0 is `one`."""
        empty = self.point([[self.arithmetic.number(0)] * kind.size for kind in self.kinds], one)
        reached = traverse(populations, empty, self.step, run.progress)
        return [(last.total, self.arrivals(before)) for last, before in reached]

    def arrivals(self, before: list[tuple[int, int, SeenQueues[T]]]) -> dict[int, Arrival[T]]:
        arrivals = {}
        for r, _, less in before:
            indices = chain.from_iterable(kind.indices for kind in self.kinds)
            by_queue = dict(zip(indices, self.residences(self.shares(less, r)), strict=True))
            arrivals[r] = Arrival(less.total, [by_queue[k] for k in range(self.model.queues)])
        return arrivals

    def step(self, before: list[tuple[int, int, SeenQueues[T]]]) -> SeenQueues[T]:
        shares = [self.shares(less, r) for r, _, less in before]
        r, jobs, less = before[0]
        total = self.arithmetic.divide(self.cycle(less, r, shares[0]), jobs)
        return self.point(_summed(shares), total)

    def shares(self, less: SeenQueues[T], r: int) -> Vectors[T]:
        return [kind.arrive(seen, r) for kind, seen in zip(self.kinds, less.seen, strict=True)]

    def residences(self, shares: Vectors[T]) -> list[T]:
        pairs = zip(self.kinds, shares, strict=True)
        return [time for kind, share in pairs for time in kind.residences(share)]

    def cycle(self, less: SeenQueues[T], r: int, shares: Vectors[T]) -> T:
        """Return Zᵣ + Σₖ R_kr, times the total at n − 1ᵣ."""
        return sum(self.residences(shares), self.think[r] * less.total)

    def point(self, moments: Vectors[T], total: T) -> SeenQueues[T]:
        pairs = zip(self.kinds, moments, strict=True)
        return SeenQueues(total, [kind.seen(own, total) for kind, own in pairs])


class NormalizedMva(FractionFreeMva[F]):
    """MVA as the textbooks have it: each population's probabilities sum to 1."""

    def __init__(self, model: ClosedModel, arithmetic: Field[F]) -> None:
        super().__init__(model, arithmetic)
        self.notice_negative = arithmetic.notice_negative

    def step(self, before: list[tuple[int, int, SeenQueues[F]]]) -> SeenQueues[F]:
        one, flows = before[0][2].total, []
        for r, jobs, less in before:
            shares = self.shares(less, r)
            X = jobs / self.cycle(less, r, shares)
            self.notice_negative("throughput", [X])
            flows.append([[X * value for value in share] for share in shares])
        moments = _summed(flows)
        pairs = zip(self.kinds, moments, strict=True)
        probabilities = (kind.probabilities(own, one) for kind, own in pairs)
        self.notice_negative("probability", chain.from_iterable(probabilities))
        return self.point(moments, one)


def _summed(shares: Sequence[Vectors[T]]) -> Vectors[T]:
    """Add up the shares of the classes to the moments."""
    moments = shares[0]
    for share in shares[1:]:
        moments = [list(map(add, a, b)) for a, b in zip(moments, share, strict=True)]
    return moments
