"""Tilts that bring the entries that matter into the range of floats. No bound rests on them."""

from gmpy2 import mpq

from exactqn.methods.tree_convolution.graph import Graph
from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.series.saddle import saddle_point

_E = mpq(87, 32)


def saddle_tilts(model: ClosedModel, graph: Graph) -> list[mpq]:
    """Tilt by the saddle point, at which each table is a distribution with its mass near N."""
    return [*saddle_point(model).scalings, *_station_tilts(model, graph)]


def rough_tilts(model: ClosedModel, graph: Graph) -> list[mpq]:
    """Tilt each class by its throughput without waiting, or its fair share of a bottleneck."""
    tilts = []
    for r, jobs in enumerate(model.population):
        cycle, limits = model.think[r], []
        for v in graph.neighbours[r]:
            k = v - graph.classes
            demand, rates = model.demands[k][r], model.rates[k]
            if model.class_rates[k]:
                demand /= rate_at(model.class_rates[k][r], (jobs + 1) // 2)
            cycle += model.copies[k] * demand / rate_at(rates, 1)
            limits.append(rate_at(rates, graph.jobs[v]) * jobs / (graph.jobs[v] * demand))
        tilts.append(min([jobs / cycle, *limits]) if jobs and cycle else mpq(1))
    return tilts + _station_tilts(model, graph)


def _station_tilts(model: ClosedModel, graph: Graph) -> list[mpq]:
    """Level j! / tʲ over j ≤ J. With t = J / e it spans only about J / 2 bits."""
    most = (max(jobs, 1) for jobs in graph.jobs[graph.classes :])
    return [J / (_E * rate_at(rates, J)) for J, rates in zip(most, model.rates, strict=True)]
