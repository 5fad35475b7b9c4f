"""The step of mean value analysis at each kind of queue (Reiser and Lavenberg 1980).

A queue's *moments* at the population n are Σᵣ Xᵣ(n) · arrive(the queue as seen at n − 1ᵣ, r).
They are linear in `total`, the sum of all probabilities, which need not be 1.
"""

from itertools import repeat
from operator import mul
from typing import Generic, Protocol

from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.arithmetic import Arithmetic, T
from exactqn.runtime.limits import magnitude
from exactqn.series.lattice import Lattice, lattice_size


class Queues(Protocol[T]):
    """The queues at `indices`, which are of one kind and have `size` moments."""

    indices: list[int]
    size: int

    def seen(self, moments: list[T], total: T) -> list[T]:
        """Return the queue as an arriving job sees it, before its own demand enters."""

    def arrive(self, seen: list[T], r: int) -> list[T]:
        """Return the share of class r in the next moments, per unit of its throughput."""

    def residences(self, share: list[T]) -> list[T]:
        """Return the class's residence time at each of `indices`."""

    def probabilities(self, moments: list[T], total: T) -> list[T]:
        """Return the probabilities that the recursion holds."""


def queues_of(model: ClosedModel, arithmetic: Arithmetic[T]) -> list[Queues[T]]:
    fixed = [k for k in range(model.queues) if not model.rates[k] and not model.class_rates[k]]
    kinds: list[Queues[T]] = [FixedRates(model, fixed, arithmetic)]
    for k in range(model.queues):
        if model.class_rates[k]:
            kinds.append(RatesByClass(model, k, arithmetic))
        elif model.rates[k]:
            kinds.append(RatesByTotal(model, k, arithmetic))
    return kinds


def moment_counts(model: ClosedModel) -> list[float]:
    """Count the moments of each load-dependent queue."""
    joint = magnitude(lattice_size(model.population))
    tables = zip(model.rates, model.class_rates, strict=True)
    return [joint if own else len(rates) + 1 for rates, own in tables if rates or own]


class FixedRates(Generic[T]):
    """All the fixed-rate queues. The moments are their queue lengths: R_kr = D_kr (mₖ + Qₖ)."""

    def __init__(self, model: ClosedModel, indices: list[int], arithmetic: Arithmetic[T]) -> None:
        self.indices, self.size = indices, len(indices)
        self.copies = arithmetic.numbers(model.copies[k] for k in indices)
        self.demands = [
            arithmetic.numbers(model.demands[k][r] for k in indices) for r in range(model.classes)
        ]

    def seen(self, moments: list[T], total: T) -> list[T]:
        return [m * total + Q for m, Q in zip(self.copies, moments, strict=True)]

    def arrive(self, seen: list[T], r: int) -> list[T]:
        return list(map(mul, self.demands[r], seen))

    def residences(self, share: list[T]) -> list[T]:
        return share

    def probabilities(self, moments: list[T], total: T) -> list[T]:
        return []


class RatesByTotal(Generic[T]):
    """A queue with the rates α(1), …, α(s), by p(j | n) = Σᵣ Xᵣ D_kr p(j − 1 | n − 1ᵣ) / α(j).

    The moments are p(1), …, p(s − 1), then Σ p(j) and Σ j p(j) over j ≥ s, at one copy.
    """

    def __init__(self, model: ClosedModel, k: int, arithmetic: Arithmetic[T]) -> None:
        self.indices, self.divide = [k], arithmetic.divide
        self.rates = arithmetic.numbers(model.rates[k][: max(model.jobs, 1)])
        self.size = len(self.rates) + 1
        self.copies = arithmetic.number(model.copies[k])
        self.demands = arithmetic.numbers(model.demands[k])

    def seen(self, moments: list[T], total: T) -> list[T]:
        *head, last, tail = self.probabilities(moments, total)
        tail_jobs = len(self.rates) * last + moments[-1] + tail
        shifted = [*head, last + tail, tail_jobs]
        return list(map(self.divide, shifted, [*self.rates, self.rates[-1]]))

    def arrive(self, seen: list[T], r: int) -> list[T]:
        return list(map(mul, repeat(self.demands[r]), seen))

    def residences(self, share: list[T]) -> list[T]:
        return [self.copies * (sum(map(mul, range(1, self.size - 1), share)) + share[-1])]

    def probabilities(self, moments: list[T], total: T) -> list[T]:
        # In floating point, this is the subtraction that ruins load-dependent MVA.
        idle_probability = total - sum(moments[:-1])
        return [idle_probability, *moments[:-1]]


class RatesByClass(Generic[T]):
    """A queue with rates by class. The moments are the joint probabilities p(j) at one copy.

    Each j ≠ 0 has Σᵣ Xᵣ D_kr p(j − 1ᵣ | n − 1ᵣ) / (α(|j|) γᵣ(jᵣ)), over the classes in j.
    """

    def __init__(self, model: ClosedModel, k: int, arithmetic: Arithmetic[T]) -> None:
        lattice = Lattice(model.population)
        self.indices, self.size, self.divide = [k], len(lattice), arithmetic.divide
        self.copies, self.zero = arithmetic.number(model.copies[k]), arithmetic.number(0)
        self.demands, self.strides = arithmetic.numbers(model.demands[k]), lattice.strides
        self.jobs = [sum(point) for point in lattice.points()]
        self.rates = [
            [
                (i, arithmetic.number(rate_at(model.rates[k], sum(j)) * rate_at(own, j[r])))
                for i, j in enumerate(lattice.points())
                if j[r]
            ]
            for r, own in enumerate(model.class_rates[k])
        ]

    def seen(self, moments: list[T], total: T) -> list[T]:
        return self.probabilities(moments, total)

    def arrive(self, seen: list[T], r: int) -> list[T]:
        share = [self.zero] * self.size
        for i, rate in self.rates[r]:
            if before := seen[i - self.strides[r]]:
                share[i] = self.divide(self.demands[r] * before, rate)
        return share

    def residences(self, share: list[T]) -> list[T]:
        return [self.copies * sum(map(mul, self.jobs, share))]

    def probabilities(self, moments: list[T], total: T) -> list[T]:
        idle_probability = total - sum(moments[1:])
        return [idle_probability, *moments[1:]]
