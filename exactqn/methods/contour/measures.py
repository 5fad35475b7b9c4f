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


class MeasureKey(NamedTuple):
    """The name of a result. `series` is 0 for G or a throughput, 1 for jobs, 2 for waiting jobs."""

    series: int = 0
    queue: int | None = None
    job_class: int | None = None


Enclosures: TypeAlias = dict[MeasureKey, Enclosure]


def mean_entries(integrand: Integrand) -> Iterator[tuple[MeasureKey, int, int, arb]]:
    """Yield each mean that is not 0 by structure, with its row, its column and its constant."""
    if not integrand.wanted.means:
        return
    for i, r in enumerate(integrand.classes):
        yield MeasureKey(0, None, r), 0, 1 + i, ball(integrand.scalings[i])
    for k, station in enumerate(integrand.stations):
        for series in (1, 2) if station.queue in integrand.wanted.waiting else (1,):
            row, jobs = integrand.row(k, series), station.jobs[series - 1]
            for i, r in enumerate(integrand.classes):
                if station.visits[i]:
                    yield MeasureKey(series, station.queue, r), row, 1 + i, jobs * station.shares[i]


def from_coefficients(
    model: ClosedModel, mass: arb, scale: arb, means: Iterable[tuple[MeasureKey, arb]]
) -> Enclosures:
    """Enclose G = mass·scale and each mean / mass, by obvious bounds where these prove nothing."""
    # The coefficient of F is a probability.
    results = {MeasureKey(): _positive(mass * scale) or Enclosure(0, Enclosure.of(scale))}
    for key, mean in means:
        results[key] = _positive(mean / mass) or Enclosure(0, _most(model, key))
    return results


def _positive(value: arb) -> Enclosure | None:
    """Enclose a ball, if it is finite and proven to be positive."""
    return Enclosure.of(value) if value.is_finite() and value > 0 else None


def _most(model: ClosedModel, key: MeasureKey) -> mpq:
    """Bound a mean by the population, or a throughput by Little's law with no waiting."""
    r = key.job_class
    assert r is not None
    if key.series:
        return mpq(model.population[r])
    queues = zip(model.demands, model.copies, model.rates, strict=True)
    least = sum(row[r] * copies / max(table, default=1) for row, copies, table in queues)
    return model.population[r] / (model.think[r] + least)
