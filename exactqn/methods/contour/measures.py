"""Turn the coefficients of the integrand into G, throughputs, queue lengths and waiting jobs.

Each mean is a known constant of the open network times the ratio of a coefficient to that of F.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from flint import arb
from gmpy2 import mpq

from exactqn.methods.contour.integrand import Integrand
from exactqn.methods.means import CONSTANT, OutputKey, OutputKind
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball
from exactqn.numbers.enclosure import Enclosure

Enclosures: TypeAlias = dict[OutputKey, Enclosure]

# The means that a station's series H′ and V give.
_BY_SERIES: tuple[OutputKind, ...] = "length", "waiting"


def mean_entries(integrand: Integrand) -> Iterator[tuple[OutputKey, int, int, arb]]:
    """Yield each mean that is not 0 by structure, with its row, its column and its constant."""
    if not integrand.wanted.means:
        return
    for i, r in enumerate(integrand.classes):
        yield OutputKey("throughput", r=r), 0, 1 + i, ball(integrand.scalings[i])
    for k, station in enumerate(integrand.stations):
        waits = station.queue in integrand.wanted.waiting
        for series, measure in enumerate(_BY_SERIES if waits else _BY_SERIES[:1], 1):
            row, jobs = integrand.row(k, series), station.jobs[series - 1]
            for i, r in enumerate(integrand.classes):
                if station.visits[i]:
                    yield OutputKey(measure, station.queue, r), row, 1 + i, jobs * station.shares[i]


def from_coefficients(
    model: ClosedModel, mass: arb, scale: arb, means: Iterable[tuple[OutputKey, arb]]
) -> Enclosures:
    """Enclose G = mass·scale and each mean / mass, by obvious bounds where these prove nothing."""

    def enclosed(key: OutputKey, value: arb) -> Enclosure:
        if value.is_finite() and value > 0:
            return Enclosure.of(value)
        # The coefficient of F is a probability, so G is at most the scale.
        return Enclosure(0, Enclosure.of(scale) if key == CONSTANT else _most(model, key))

    results = {CONSTANT: enclosed(CONSTANT, mass * scale)}
    return results | {key: enclosed(key, mean / mass) for key, mean in means}


def _most(model: ClosedModel, key: OutputKey) -> mpq:
    """Bound a mean by the population, or a throughput by Little's law with no waiting."""
    r = key.r
    if key.measure != "throughput":
        return mpq(model.population[r])
    queues = zip(model.demands, model.copies, model.rates, strict=True)
    least = sum(row[r] * copies / max(table, default=1) for row, copies, table in queues)
    return model.population[r] / (model.think[r] + least)
