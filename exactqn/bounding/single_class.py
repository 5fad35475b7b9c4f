"""The single-class models that throughput bounds see."""

from dataclasses import dataclass
from functools import cached_property

from gmpy2 import mpq

from exactqn.bounding.rate_ranges import Laws, never_decreases
from exactqn.model.queue import Queue
from exactqn.model.rates import combined_rate


@dataclass(frozen=True)
class SingleClass:
    """N jobs, the time Z at all delays, and queues that each have one demand, above 0."""

    queues: tuple[Queue[mpq], ...]
    think: mpq
    jobs: int

    @cached_property
    def total_demand(self) -> mpq:
        """L, the sum of the demands of all queues and their copies."""
        return sum((queue.copies * queue.demand for queue in self.queues), mpq(0))

    @cached_property
    def largest_demand(self) -> mpq:
        return max(queue.demand for queue in self.queues)


def laws_of_class(queue: Queue[mpq], r: int) -> Laws:
    """Return the factors on the rate by the count of class r alone."""
    return (law,) if queue.class_laws and (law := queue.class_laws[r]) else ()


def with_one_class(queue: Queue[mpq], r: int) -> Queue[mpq]:
    """Return the queue that class r has to itself, with every constant factor in its demand."""
    laws = queue.laws + laws_of_class(queue, r)
    if len(queue.demands) == 1 and not queue.class_laws and all(x.constant_from != 1 for x in laws):
        return queue
    demand = queue.demands[r] / combined_rate((law for law in laws if law.constant_from == 1), 1)
    varying = tuple(law for law in laws if law.constant_from != 1)
    return Queue(queue.station, (demand,), queue.copies, laws=varying)


def never_slows(queue: Queue[mpq], jobs: int) -> bool:
    """Tell whether the rate never falls. That of m copies, n / (n + m − 1), does if m < 1."""
    return queue.copies >= 1 and (not queue.laws or never_decreases(queue.laws, jobs))


def at_rate_for(queue: Queue[mpq], jobs: int) -> Queue[mpq]:
    """Return the fixed-rate queue that always works as this one does with `jobs` present."""
    if not queue.laws:
        return queue
    return Queue(queue.station, (queue.demand / combined_rate(queue.laws, jobs),), queue.copies)
