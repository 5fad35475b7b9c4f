"""A closed product-form network without names: the value that algorithms see."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import TypeAlias

from gmpy2 import mpq, mpz

from exactqn.model.rates import pool_size, trimmed

_Number: TypeAlias = mpq | mpz | int
Rates: TypeAlias = tuple[mpq, ...]


@dataclass(frozen=True)
class ClosedModel:
    """M queues and R classes, with every plain delay folded into the think times.

    One copy of queue k with the jobs n has the weight
    |n|! / ∏ₜ α_k(t) · ∏ᵣ D_kr^{n_r} / (n_r! ∏ₜ γ_kr(t)), where α_k is `rates[k]` and γ_kr is
    `class_rates[k][r]`. A table starts at one job and its last factor repeats; () is always 1.
    `class_rates[k]` is () where no class has any. Only a fixed-rate queue has fractional copies.
    """

    demands: tuple[tuple[mpq, ...], ...]
    population: tuple[int, ...]
    think: tuple[mpq, ...]
    copies: tuple[mpq, ...]
    rates: tuple[Rates, ...]
    class_rates: tuple[tuple[Rates, ...], ...]

    @classmethod
    def of(
        cls,
        demands: Iterable[Iterable[_Number]],
        population: Iterable[int],
        think: Iterable[_Number] | None = None,
        copies: Iterable[_Number] | None = None,
        rates: Iterable[Iterable[_Number]] | None = None,
        class_rates: Iterable[Iterable[Iterable[_Number]]] | None = None,
    ) -> ClosedModel:
        """Build a model from plain lists of valid numbers, with defaults for what is left out."""
        rows = tuple(tuple(map(mpq, row)) for row in demands)
        jobs = tuple(population)
        unset: tuple[tuple[()], ...] = ((),) * len(rows)
        by_class = [tuple(map(_table, tables)) for tables in class_rates or unset]
        return cls(
            rows,
            jobs,
            tuple(map(mpq, think or [0] * len(jobs))),
            tuple(map(mpq, copies or [1] * len(rows))),
            tuple(map(_table, rates or unset)),
            tuple(tables if any(tables) else () for tables in by_class),
        )

    def __hash__(self) -> int:
        # A fraction is slow to hash, and nearly all demands of a large network are 0.
        visits = (tuple(filter(None, row)) for row in self.demands)
        return hash((self.population, self.think, self.copies, self.rates, *visits))

    @property
    def queues(self) -> int:
        return len(self.demands)

    @property
    def classes(self) -> int:
        return len(self.population)

    @property
    def jobs(self) -> int:
        return sum(self.population)

    @property
    def is_fixed_rate(self) -> bool:
        return not any(self.rates) and not any(self.class_rates)

    def stranded_classes(self) -> list[int]:
        """List the classes that have jobs but neither think nor visit a queue. Any makes G 0.

        >>> ClosedModel.of([[1, 0, 0, 0]], [1, 1, 1, 0], think=[0, 1, 0, 0]).stranded_classes()
        [2]
        """
        rows = [self.think, *compress(self.demands, self.copies)]
        with_jobs = compress(range(self.classes), self.population)
        return [r for r in with_jobs if not any(row[r] for row in rows)]

    def reachable_jobs(self, k: int) -> int:
        """Count the jobs of the classes that visit queue k."""
        return sum(compress(self.population, self.demands[k]))

    def servers_of(self, k: int) -> int | None:
        """Return c where queue k has the rates a, 2a, …, ca, and 1 at a fixed rate.

        Any other queue gives None: it has no servers for which jobs could be said to wait.

        >>> model = ClosedModel.of([[1]] * 3, [5], rates=[[], [2, 4, 6], [1, 3]])
        >>> [model.servers_of(k) for k in range(3)]
        [1, 3, None]
        """
        if self.class_rates[k]:
            return None
        rates = self.rates[k]
        return pool_size([rate / rates[0] for rate in rates]) if rates else 1


def rate_at(table: Rates, jobs: int) -> mpq:
    """Return the factor of a table with `jobs` ≥ 1 jobs present."""
    return table[min(jobs, len(table)) - 1] if table else mpq(1)


def _table(factors: Iterable[_Number]) -> Rates:
    return trimmed(map(mpq, factors))
