"""Turn the coefficients of the integrand into G, throughputs, queue lengths and waiting jobs.

Each mean is a known constant of the open network times the ratio of a coefficient to that of F.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import mpq

from exactqn.methods.contour.integrand import Integrand
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball
from exactqn.numbers.enclosure import Enclosure


class Place(NamedTuple):
    """Names a result: `series` is 0 for G or a throughput, 1 for jobs and 2 for waiting jobs."""

    series: int = 0
    queue: int | None = None
    job_class: int | None = None


Enclosures: TypeAlias = dict[Place, Enclosure]


def mean_entries(integrand: Integrand) -> Iterator[tuple[Place, int, int, arb]]:
    """Yield each mean that is not 0 by structure, with its row, its column and its constant."""
    if not integrand.wanted.means:
        return
    for i, r in enumerate(integrand.classes):
        yield Place(0, None, r), 0, 1 + i, ball(integrand.scalings[i])
    for k, station in enumerate(integrand.stations):
        for series in (1, 2) if station.queue in integrand.wanted.waiting else (1,):
            row, jobs = integrand.row(k, series), station.jobs[series - 1]
            for i, r in enumerate(integrand.classes):
                if station.visits[i]:
                    yield Place(series, station.queue, r), row, 1 + i, jobs * station.shares[i]


def from_coefficients(
    model: ClosedModel, mass: arb, scale: arb, means: Iterable[tuple[Place, arb]]
) -> Enclosures:
    """Enclose G = mass·scale and each mean / mass, by obvious bounds where these prove nothing."""
    # The coefficient of F is a probability.
    results = {Place(): _positive(mass * scale) or Enclosure(0, Enclosure.of(scale))}
    for place, mean in means:
        results[place] = _positive(mean / mass) or Enclosure(0, _most(model, place))
    return results


def _positive(value: arb) -> Enclosure | None:
    return Enclosure.of(value) if value.is_finite() and value > 0 else None


def _most(model: ClosedModel, place: Place) -> mpq:
    """Bound a mean by the population, or a throughput by Little's law with no waiting."""
    r = place.job_class
    assert r is not None
    if place.series:
        return mpq(model.population[r])
    queues = zip(model.demands, model.copies, model.rates, strict=True)
    least = sum(row[r] * copies / max(table, default=1) for row, copies, table in queues)
    return model.population[r] / (model.think[r] + least)
