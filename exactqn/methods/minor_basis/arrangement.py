"""A fixed-rate model as linear forms with exponents: an arrangement of hyperplanes.

Form k < M is queue k's 1 − D_k·z, with its copies as exponent. Form M + r is class r's z_r, with
its population. An entry of the state is a set of R forms; its level is its number of queues.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb
from typing import TypeAlias

from gmpy2 import fac, mpq, mpz

from exactqn.methods.scaling import copies_denominator
from exactqn.model.closed_model import ClosedModel

# The exponent of every form: the copies of each queue, then the population of each class.
Point: TypeAlias = tuple[int | mpq, ...]


@dataclass(frozen=True)
class Arrangement:
    """Whole demands and think times. `unit` is the common denominator of the copies."""

    demands: tuple[tuple[int, ...], ...]
    think: tuple[int, ...]
    unit: int = 1

    @classmethod
    def of(cls, model: ClosedModel) -> "Arrangement":
        demands = tuple(tuple(map(int, row)) for row in model.demands)
        return cls(demands, tuple(map(int, model.think)), int(copies_denominator(model)))

    def in_order(self, classes: Sequence[int]) -> "Arrangement":
        think, *demands = (tuple(row[r] for r in classes) for row in (self.think, *self.demands))
        return Arrangement(tuple(demands), think, self.unit)

    @property
    def queues(self) -> int:
        return len(self.demands)

    @property
    def classes(self) -> int:
        return len(self.think)

    def size(self, rank: int) -> int:
        """Count the most entries that the state has once `rank` classes are in it."""
        return comb(self.queues + rank, rank)

    def weights(self, point: Point) -> tuple[int, ...]:
        """Write the exponents as whole numbers of 1 / unit."""
        return tuple(int(exponent * self.unit) for exponent in point)

    def rescales(self, form: int) -> bool:
        """Tell whether a step in this form would leave the integers, unless the state is scaled."""
        return form >= self.queues and (self.unit > 1 or self.think[form - self.queues] != 0)

    def scale(self, point: Point) -> mpz:
        """Return the factor that the state carries: ∏ n! · unitⁿ over the classes that rescale."""
        scale = mpz(1)
        for form, jobs in enumerate(point):
            if self.rescales(form):
                scale *= fac(int(jobs)) * mpz(self.unit) ** int(jobs)
        return scale

    def reach(self, form: int, level: int) -> int:
        """Return the highest level of rule P that a step needs, to be right up to `level`."""
        return level + (form >= self.queues)

    def read_entries(self, level: int) -> list[tuple[int, tuple[int, ...]]]:
        """List the signs and entries of G and, at level 1, of each D_kr·G(m + 1_k, N − 1_r)."""
        classes = tuple(range(self.queues, self.queues + self.classes))
        entries = [(1, classes)]
        for k in range(self.queues * level):
            for r in range(self.classes):
                entries.append((1 if r % 2 else -1, (k, *classes[:r], *classes[r + 1 :])))
        return entries


def exponent(copies: mpq) -> int | mpq:
    """Write copies as a point holds them: whole numbers are quicker as `int`."""
    return int(copies) if copies.denominator == 1 else copies


class ScaleRatio:
    """scale(N) / scale(N − d), the factor that takes a value at N − d to the scale of N."""

    def __init__(self, arrangement: Arrangement, population: Sequence[int]) -> None:
        self._unit, self._population, M = arrangement.unit, population, arrangement.queues
        # By class, the falling factorials of its population, with a unit for each factor.
        self._falling = {r: [mpz(1)] for r in range(len(population)) if arrangement.rescales(M + r)}

    def __call__(self, d: Sequence[int]) -> mpz:
        factor = mpz(1)
        for r, falling in self._falling.items():
            for taken in range(len(falling) - 1, d[r]):
                falling.append(falling[-1] * (self._population[r] - taken) * self._unit)
            factor *= falling[d[r]]
        return factor
