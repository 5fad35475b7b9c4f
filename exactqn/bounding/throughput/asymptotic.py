"""Asymptotic bounds (Denning and Buzen, 1978), for any number of classes and any rates.

One copy of a queue that holds the jobs n completes class r at the rate
nᵣ · α(|n|) / |n| · γᵣ(nᵣ) / Dᵣ. The range of that rate bounds the throughput and, by Little's
law, the residence time. For fixed rates: Nᵣ / (Z + |N| L) ≤ X ≤ min(Nᵣ / (Z + L), 1 / D_max).
"""

from gmpy2 import mpq

from exactqn.bounding.parametric_model import ParametricModel
from exactqn.bounding.rate_ranges import rate_range
from exactqn.bounding.single_class import laws_of_class
from exactqn.bounding.throughput.interval import Interval
from exactqn.model.queue import Queue

_ONE = mpq(1)


def asymptotic(model: ParametricModel) -> list[Interval]:
    """Bound the throughput of each class."""
    visitors = [model.visitors(queue) for queue in model.queues]
    return [_of_class(model, r, visitors) for r in range(len(model.population))]


def _of_class(model: ParametricModel, r: int, visitors: list[int]) -> Interval:
    N = model.population[r]
    if not N:
        return Interval(mpq(0), mpq(0))
    shortest = longest = model.think[r]
    capacities = []
    for queue, present in zip(model.queues, visitors, strict=True):
        if D := queue.demands[r]:
            least, most, fastest = _stretches(queue, r, N, present)
            shortest += D * least
            longest += D * most
            capacities.append(fastest / D)
    return Interval(N / longest, min([N / shortest, *capacities]))


def _stretches(queue: Queue[mpq], r: int, own: int, present: int) -> tuple[mpq, mpq, mpq]:
    """Return the least and most residence time, and the highest throughput, at a demand of 1."""
    m, laws, own_laws = queue.copies, queue.laws, laws_of_class(queue, r)
    if not laws and not own_laws:
        return (m, m * present, _ONE) if m >= 1 else (m, m + present - 1, 1 / m)
    if present == own:
        laws, own_laws = laws + own_laws, ()
    least_own, most_own = rate_range(own_laws, 1, own)
    least_share, most_share = rate_range(laws, 1, present, per_job=True)
    fastest = rate_range(laws, 1, present)[1] * most_own
    return m / (most_share * most_own), m / (least_share * least_own), fastest
