"""The lattice of populations 0 ≤ n ≤ N, laid out by level |n|.

A queue's load u = Σᵣ dᵣzᵣ moves a series up by one level, so a level is the unit of work. The
populations of all classes but the first are sorted by their sum and numbered from 1: these are the
slots. The first class has the remaining jobs of a level, so each level is one range of slots.
Number 0, of slots and of points, stands for what lies outside, and always holds the value 0.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, repeat
from math import prod
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.intp]
Points: TypeAlias = NDArray[np.uint32 | np.intp]
# The first slot of a level, and the one after its last.
Span: TypeAlias = tuple[int, int]

# Up to here a point's number takes half the memory.
_SHORT_POINTS = 2**32


class Levels:
    """The slots of a lattice, and the span of each level among them.

    `below[r, s]` is the slot of n − 1ᵣ on the level below, for the n in the slot s.
    The reflection n → N − n reverses the order of the levels and of the slots.
    """

    def __init__(self, population: Sequence[int]) -> None:
        self.population, self.jobs = tuple(population), sum(population)
        self.classes, shape = len(population), [jobs + 1 for jobs in population[1:]]
        self.slots = prod(shape)
        points = np.indices(shape, np.intp).reshape(len(shape), self.slots)
        sums = points.sum(axis=0)
        order = np.argsort(sums, kind="stable")
        slot_of = np.empty(self.slots, np.intp)
        slot_of[order] = np.arange(1, self.slots + 1)
        self.below = np.zeros((self.classes, self.slots + 1), np.intp)
        self.below[0, 1:] = slot_of[order]
        for r in range(1, self.classes):
            neighbours = slot_of.take(order - prod(shape[r:]), mode="clip")
            self.below[r, 1:] = np.where(points[r - 1, order], neighbours, 0)
        # By slot: the sum of its populations, and their place in an array of `shape`.
        self.sums, self.places = np.append(0, sums[order]), np.append(0, order)
        self.firsts: list[int] = [1, *(1 + np.cumsum(np.bincount(sums))).tolist()]

    def span(self, level: int) -> Span:
        """Return the slots of a level."""
        lowest, highest = max(level - self.population[0], 0), min(level, len(self.firsts) - 2)
        return self.firsts[lowest], self.firsts[highest + 1]

    def spans(self, top: int) -> Iterator[Span]:
        """Yield the span of each level up to `top`."""
        firsts = chain(repeat(1, self.population[0]), self.firsts)
        lasts = chain(self.firsts[1:], repeat(self.firsts[-1]))
        return islice(zip(firsts, lasts, strict=False), top + 1)


class Corner:
    """The points with |n| ≤ `degree`, numbered from 1 by level and then by slot.

    A series of degree t is an array of `end(t)` values.
    """

    def __init__(self, levels: Levels, degree: int) -> None:
        self.levels, self.degree = levels, min(degree, levels.jobs)
        self.spans = list(levels.spans(self.degree))
        self.starts = [1]
        for first, last in self.spans:
            self.starts.append(self.starts[-1] + last - first)

    def end(self, level: int) -> int:
        """Return the number after that of the last point of a level."""
        return self.starts[min(level, self.degree) + 1]

    def level(self, level: int) -> slice:
        """Return the points of a level."""
        return slice(self.starts[level], self.starts[level + 1])

    @cached_property
    def below(self) -> Points:
        """The number of the point n − 1ᵣ, by the class r and the number of n."""
        kind = np.uint32 if self.starts[-1] <= _SHORT_POINTS else np.intp
        below: Points = np.zeros((self.levels.classes, self.starts[-1]), kind)
        point_of = np.zeros(self.levels.slots + 1, kind)
        for level, (first, last) in enumerate(self.spans):
            below[:, self.level(level)] = point_of.take(self.levels.below[:, first:last])
            point_of[first:last] = np.arange(self.starts[level], self.starts[level + 1])
        return below

    def numbered(self, stride: int, by_slot: Indices) -> Indices:
        """Return n₀·stride + by_slot[slot] for each point, where n₀ is the first class's jobs."""
        numbers, rest = np.zeros(self.starts[-1], np.intp), by_slot - stride * self.levels.sums
        for level, (first, last) in enumerate(self.spans):
            numbers[self.level(level)] = rest[first:last] + level * stride
        return numbers
