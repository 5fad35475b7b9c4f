"""The transformation (7) of Anselmi and Cremonesi (2008), and Q̂ from an open network."""

from dataclasses import dataclass
from itertools import pairwise

from gmpy2 import mpq

from exactqn.bounding.rate_ranges import listed_jobs, may_fall
from exactqn.bounding.single_class import SingleClass
from exactqn.bounding.throughput.open_queue import open_length, plus_length
from exactqn.model.queue import Queue
from exactqn.model.rates import RateLaw, RateTable, combined_rate, constant_from, trimmed
from exactqn.numbers.rationals import ceiling

# A product of laws that still rises here is held at this rate, which can only lower X.
_LONGEST_PRODUCT = 1024


@dataclass(frozen=True)
class Saturation:
    """A model as N → ∞: its bottlenecks, and the rest as an open network fed at 1 / D_max.

    (7) runs the bottlenecks at their last rate and takes away the `held` jobs that this needs.
    """

    largest_demand: mpq
    total_demand: mpq
    bottlenecks: tuple[int, ...]
    bottleneck_copies: mpq
    held: int
    q_hat: mpq

    @property
    def smallest_population(self) -> int:
        """The least N that meets assumption (6), and leaves at least Q̂ jobs after (7)."""
        return self.held + max(1, ceiling(self.q_hat))

    @property
    def threshold(self) -> mpq | None:
        """The corrected (27): (15) beats N / (D + D_max (N − 1)) for exactly the N above it."""
        rest = self.total_demand - self.largest_demand
        margin = rest - self.largest_demand * self.bottleneck_copies
        return (self.q_hat + self.held) * rest / margin if margin > 0 else None


def saturation(model: SingleClass) -> Saturation:
    """Find the limit of a model with a queue, whose rates do not fall up to its population."""
    queues = [queue.as_copies() for queue in model.queues]
    laws = [_settling_law(queue, model.jobs) for queue in queues]
    limits = [
        queue.demand / law(law.constant_from or 1) if law else queue.demand
        for queue, law in zip(queues, laws, strict=True)
    ]
    D_max = max(limits)
    bottlenecks, copies, held, q_hat = [], mpq(0), 0, model.think / D_max
    for k, (queue, law, limit) in enumerate(zip(queues, laws, limits, strict=True)):
        if limit == D_max:
            bottlenecks.append(k)
            copies += queue.copies
            held += int(queue.copies) * ((law.constant_from or 1) - 1) if law else 0
        else:
            q_hat = plus_length(q_hat, queue.copies * open_length(queue.demand / D_max, law))
    total = sum((q.copies * limit for q, limit in zip(model.queues, limits, strict=True)), mpq(0))
    return Saturation(D_max, total, tuple(bottlenecks), copies, held, q_hat)


def _settling_law(queue: Queue[mpq], jobs: int) -> RateLaw | None:
    """Return one law that never falls, ends in a constant, and is nowhere faster up to `jobs`."""
    laws = queue.laws
    if not laws:
        return None
    if len(laws) == 1 and laws[0].servers:
        return laws[0]
    longest = max(jobs, 1) if may_fall(laws) else max(listed_jobs(laws), _LONGEST_PRODUCT)
    rates = [
        combined_rate(laws, n) for n in range(1, min(longest, constant_from(laws) or longest) + 1)
    ]
    # A fall can only lie beyond the population, where it makes no difference.
    rising = next((n for n, (a, b) in enumerate(pairwise(rates), 1) if b < a), len(rates))
    return RateTable(trimmed(rates[:rising]) or (mpq(1),))
