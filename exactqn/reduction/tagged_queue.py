"""Describe a queue as tagged jobs see it, by the weights of its other jobs.

This is the arrival theorem (Reiser and Lavenberg, 1980) applied to one station.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import reduce

from gmpy2 import mpq

from exactqn.model.closed_model import Rates, rate_at
from exactqn.model.queue import Queue
from exactqn.model.rates import trimmed
from exactqn.reduction.table_limits import (
    check_table,
    check_weights,
    checked_table,
    checked_weights,
)
from exactqn.series.polynomials import convolved
from exactqn.series.weights import rate_weights


@dataclass(frozen=True)
class TaggedQueue(Queue[mpq]):
    """A queue by class, with V(n) = 1 / ∏ₜ α(t). An open class's demand is its load.

    Each of the `tagged` jobs that are present turns V(n) into (n + 1) V(n + 1), and one that is
    `in_service` into V(n + 1). A queue that `stays_apart` joins no copies or think times.
    """

    tagged: int = 0
    in_service: bool = False
    stays_apart: bool = False

    @property
    def is_plain(self) -> bool:
        return not (self.tagged or self.in_service or self.stays_apart) and super().is_plain

    def demand_of(self, classes: Iterable[int]) -> mpq:
        return sum((self.demands[r] for r in classes), mpq(0))

    def without(self, classes: Container[int]) -> TaggedQueue:
        """Return the queue that these classes skip."""
        demands = tuple(mpq(0) if r in classes else D for r, D in enumerate(self.demands))
        return replace(self, demands=demands)

    def rates(self, jobs: int) -> Rates:
        """Return V(n − 1) / V(n) for n up to `jobs`."""
        taken = self.tagged + self.in_service
        table = checked_table(self.laws_up_to(jobs + taken), jobs + taken)
        if not self.tagged:
            return trimmed(table[taken:] or table[-1:])
        check_table(jobs)
        return trimmed(
            rate_at(table, n + taken) * n / (n + self.tagged) for n in range(1, jobs + 1)
        )

    def empty_weight(self) -> mpq:
        """Return V(0)."""
        taken = self.tagged + self.in_service
        first = replace(self, tagged=0, in_service=False).rates(taken)
        return math.factorial(self.tagged) * checked_weights(first, taken)[-1]

    def seen_by(self, r: int, in_service: bool) -> tuple[mpq, TaggedQueue]:
        """Tag a job of class r: return its factor 1 / γᵣ(1), and one copy as it sees it."""
        seen = replace(
            self, copies=mpq(1), tagged=self.tagged + (not in_service), in_service=in_service
        )
        if (law := self.class_law(r)) is None:
            return mpq(1), seen
        laws = (*self.class_laws[:r], law.after_one_job(), *self.class_laws[r + 1 :])
        return 1 / law(1), replace(seen, class_laws=laws)

    def class_weights(self, r: int, jobs: int) -> list[mpq]:
        """Dᵣⁿ / (n! ∏ₜ γᵣ(t)) for n from 0 to `jobs`."""
        if not self.demands[r]:
            return [mpq(1)] + [mpq(0)] * jobs
        table = self.class_table(r, jobs)
        check_weights(jobs, [self.demands[r], *table[-1:]])
        steps = (n * rate_at(table, n) / self.demands[r] for n in range(1, jobs + 1))
        return rate_weights(tuple(steps), jobs)

    def chain_weights(self, classes: Iterable[int], jobs: int) -> list[mpq]:
        """Return the weights of 0 to `jobs` jobs, split in every way among the classes."""
        lists = (self.class_weights(r, jobs) for r in classes)
        return reduce(lambda a, b: convolved(a, b, jobs), lists, [mpq(1)])

    def class_table(self, r: int, jobs: int) -> Rates:
        law = self.class_law(r)
        return checked_table([law], jobs) if law else ()
