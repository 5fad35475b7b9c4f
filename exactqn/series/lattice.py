"""The populations 0 ≤ n ≤ N, and power series over them in any arithmetic.

A series is a flat list with the coefficient of zⁿ at the index Σᵣ nᵣ · strideᵣ, so that the first
entry is the empty network and the last is N. A queue enters through its load u = Σᵣ Dᵣ zᵣ.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import product
from math import prod
from operator import add
from typing import TypeAlias, TypeVar

from exactqn.numbers.arithmetic import S, V

Jobs: TypeAlias = tuple[int, ...]
Steps: TypeAlias = tuple[tuple[int, int], ...]
State = TypeVar("State")


class Lattice:
    """The populations up to N, in lexical order.

    `steps[i]` holds (r, stride of r) for each class r that has a job at the index i.
    """

    def __init__(self, population: Sequence[int]) -> None:
        self.population = tuple(population)
        self.strides = [0] * len(population)
        self.steps: list[Steps] = [()]
        for r in reversed(range(len(population))):
            self.strides[r] = len(self.steps)
            if population[r]:
                step = (r, self.strides[r])
                longer = {steps: (step, *steps) for steps in set(self.steps)}
                self.steps += [longer[steps] for steps in self.steps] * population[r]

    def __len__(self) -> int:
        return len(self.steps)

    def points(self) -> Iterator[Jobs]:
        return product(*(range(jobs + 1) for jobs in self.population))

    def index(self, point: Sequence[int]) -> int:
        return sum(n * stride for n, stride in zip(point, self.strides, strict=True))

    def with_queue(self, series: Sequence[S], demands: Sequence[S]) -> list[S]:
        """series / (1 − u), by Buzen's recursion g(n) += Σᵣ Dᵣ g(n − 1ᵣ)."""
        result: list[S] = []
        for total, steps in zip(series, self.steps, strict=True):
            for r, stride in steps:
                total = total + demands[r] * result[-stride]
            result.append(total)
        return result

    def plus_load_times(
        self, series: Sequence[S], demands: Sequence[S], other: Sequence[S]
    ) -> list[S]:
        """series + u · other: one step of Horner's rule."""
        result = []
        for i, (total, steps) in enumerate(zip(series, self.steps, strict=True)):
            for r, stride in steps:
                total = total + demands[r] * other[i - stride]
            result.append(total)
        return result

    def with_polynomial(
        self, series: Sequence[S], demands: Sequence[S], weights: Sequence[S]
    ) -> list[S]:
        """series · Σⱼ weights[j] uʲ, by Horner's rule in place."""
        result = [weights[-1] * value for value in series]
        for weight in reversed(weights[:-1]):
            for i in reversed(range(len(result))):
                total = weight * series[i]
                for r, stride in self.steps[i]:
                    total = total + demands[r] * result[i - stride]
                result[i] = total
        return result

    def product(self, first: Sequence[S], second: Sequence[S]) -> list[S]:
        """Multiply two series, term by term."""
        result = []
        for i, point in enumerate(self.points()):
            below = [0]
            for jobs, stride in zip(point, self.strides, strict=True):
                below = [j + n * stride for j in below for n in range(jobs + 1)]
            result.append(reduce(add, (first[j] * second[i - j] for j in below)))
        return result


def separable(factors: Sequence[Sequence[S]], one: S) -> list[S]:
    """Return the series whose entry at n is ∏ᵣ factors[r][nᵣ]."""
    series = [one]
    for column in factors:
        series = [value * factor for value in series for factor in column]
    return series


def with_entry(values: Sequence[V], index: int, value: V) -> tuple[V, ...]:
    """Return the values with one of them replaced."""
    return (*values[:index], value, *values[index + 1 :])


def shifted(jobs: Jobs, r: int, change: int) -> Jobs:
    """Return n + change · 1ᵣ."""
    return with_entry(jobs, r, jobs[r] + change)


def largest_first(population: Sequence[int]) -> list[int]:
    """Order the classes by their jobs."""
    return sorted(range(len(population)), key=lambda r: -population[r])


def lattice_size(population: Sequence[int]) -> int:
    return prod(jobs + 1 for jobs in population)


def pair_count(population: Sequence[int]) -> int:
    """Count the terms of a product of two series."""
    return prod((jobs + 1) * (jobs + 2) // 2 for jobs in population)


def traverse(
    wanted: Sequence[Sequence[int]],
    empty: State,
    step: Callable[[list[tuple[int, int, State]]], State],
    progress: Callable[[float], None],
) -> list[tuple[State, list[tuple[int, int, State]]]]:
    """Compute the state at each wanted population, and return it with what `step` was given.

    `step` gets (r, nᵣ, the state at n − 1ᵣ) for each class with a job at the population n. The
    largest class moves slowest, and only the states since its last move are kept.
    """
    population = [max(jobs) for jobs in zip(*wanted, strict=True)]
    order = largest_first(population)
    strides = [lattice_size([population[r] for r in order[i + 1 :]]) for i in range(len(order))]
    size, window = lattice_size(population), window_size(population)
    indices = [sum(n[r] * stride for r, stride in zip(order, strides, strict=True)) for n in wanted]
    found: dict[int, tuple[State, list[tuple[int, int, State]]]]
    kept, found = [empty] * window, dict.fromkeys(indices, (empty, []))
    points = enumerate(product(*(range(population[r] + 1) for r in order)))
    next(points)
    for i, point in points:
        slot = i % window
        around = zip(order, point, strides, strict=True)
        before = [(r, n, kept[slot - stride]) for r, n, stride in around if n]
        kept[slot] = step(before)
        if i in found:
            found[i] = kept[slot], before
        if i % 256 == 0:
            progress(i / size)
    progress(1)
    return [found[i] for i in indices]


def window_size(population: Sequence[int]) -> int:
    """Count the states that `traverse` keeps."""
    return lattice_size(sorted(population)[:-1])
