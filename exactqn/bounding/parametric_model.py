"""A closed model whose rates are still laws, so that its size does not grow with N."""

from dataclasses import dataclass
from itertools import compress

from gmpy2 import mpq

from exactqn.bounding.rate_ranges import Laws, listed_jobs, rate_range
from exactqn.bounding.single_class import SingleClass, laws_of_class, with_one_class
from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.model.queue import Queue
from exactqn.model.rates import combined_rate, constant_from

_LONGEST_TABLE = 20_000
_MOST_LONG_VALUES = 500


@dataclass(frozen=True)
class ParametricModel:
    """A closed model in which each law has a trend, and a delay with rates has `Servers` too."""

    queues: tuple[Queue[mpq], ...]
    population: tuple[int, ...]
    think: tuple[mpq, ...]

    def visitors(self, queue: Queue[mpq]) -> int:
        """Return the most jobs that the queue can hold."""
        return sum(compress(self.population, queue.demands))

    def alone(self, r: int) -> tuple[SingleClass, list[int]]:
        """Return class r without the others, and the positions of the queues that it visits."""
        visited = {k: queue for k, queue in enumerate(self.queues) if queue.demands[r]}
        queues = tuple(with_one_class(queue, r) for queue in visited.values())
        return SingleClass(queues, self.think[r], self.population[r]), list(visited)

    @property
    def has_short_tables(self) -> bool:
        """Whether every rate is quickly tabulated up to the population."""
        jobs = sum(self.population)
        return all(
            not laws or _needed(laws, jobs) <= _affordable(laws)
            for queue in self.queues
            for laws in (queue.as_copies().laws, *((law,) for law in queue.class_laws if law))
        )

    def with_short_tables(self) -> ClosedModel:
        """Tabulate the rates. A long table ends early in its slowest rate, which only raises G."""
        queues = [queue.as_copies() for queue in self.queues]
        return ClosedModel.of(
            [queue.demands for queue in queues],
            self.population,
            self.think,
            [queue.copies for queue in queues],
            [_table(queue.laws, self.visitors(queue)) for queue in queues],
            [
                [_table(laws_of_class(queue, r), N) for r, N in enumerate(self.population)]
                for queue in queues
            ],
        )


def _needed(laws: Laws, jobs: int) -> int:
    """Return the length of a full table of rates for so many jobs."""
    return min(jobs, constant_from(laws) or jobs)


def _affordable(laws: Laws) -> int:
    """Return the length of the longest table that is quick to make."""
    longest = _MOST_LONG_VALUES if any(law.has_long_values for law in laws) else _LONGEST_TABLE
    return max(longest, listed_jobs(laws))


def _table(laws: Laws, jobs: int) -> Rates:
    if not laws:
        return ()
    needed, affordable = _needed(laws, jobs), _affordable(laws)
    table = tuple(combined_rate(laws, n) for n in range(1, min(needed, affordable) + 1))
    return table if needed <= affordable else (*table, rate_range(laws, affordable + 1, jobs)[0])
