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
    """The name of a result. `series` is 0 for G or a throughput, 1 for jobs, 2 for waiting jobs.

    What does not apply is −1.
    """

    series: int = 0
    queue: int = -1
    job_class: int = -1


CONSTANT = MeasureKey()
Enclosures: TypeAlias = dict[MeasureKey, Enclosure]


def mean_entries(integrand: Integrand) -> Iterator[tuple[MeasureKey, int, int, arb]]:
    """Yield each mean that is not 0 by structure, with its row, its column and its constant."""
    if not integrand.wanted.means:
        return
    for i, r in enumerate(integrand.classes):
        yield MeasureKey(job_class=r), 0, 1 + i, ball(integrand.scalings[i])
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

    def enclosed(key: MeasureKey, value: arb) -> Enclosure:
        if value.is_finite() and value > 0:
            return Enclosure.of(value)
        # The coefficient of F is a probability, so G is at most the scale.
        return Enclosure(0, Enclosure.of(scale) if key == CONSTANT else _most(model, key))

    results = {CONSTANT: enclosed(CONSTANT, mass * scale)}
    return results | {key: enclosed(key, mean / mass) for key, mean in means}


def _most(model: ClosedModel, key: MeasureKey) -> mpq:
    """Bound a mean by the population, or a throughput by Little's law with no waiting."""
    r = key.job_class
    if key.series:
        return mpq(model.population[r])
    queues = zip(model.demands, model.copies, model.rates, strict=True)
    least = sum(row[r] * copies / max(table, default=1) for row, copies, table in queues)
    return model.population[r] / (model.think[r] + least)
