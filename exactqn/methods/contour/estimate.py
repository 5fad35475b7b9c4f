"""Count the operations of a sum over nodes, and choose its loop and its tasks.

No result depends on this.
"""

import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

from exactqn.methods.contour.integrand import Integrand
from exactqn.methods.contour.node_format import DOUBLE, NodeFormat
from exactqn.runtime.compiling import has_numba
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price, rounded_seconds
from exactqn.runtime.run import Run
from exactqn.series.saddle import Saddle

Loop: TypeAlias = Literal["numpy", "compiled", "balls"]

# Passes over an array entry: for a station's series with its error, and for a node's angles.
_SERIES_PASSES = 14
_NODE_PASSES = 70
# Operations on real balls for the same two.
_SERIES_BALLS = 42
_NODE_BALLS = 85

_WORTH_WORKERS_SECONDS = price(workers_start=4)
_MOST_TASKS = 2000


def dense_planning_seconds(queues: int, classes: int, rates: int) -> float:
    """Estimate the saddle point, the integrand's constants and the search for a grid."""
    balls = 60 * rates + queues * (160 + 50 * classes)
    return price(array_call=1400 + 400 * classes, rounded_operation=balls)


def least_dense_seconds(saddle: Saddle) -> float:
    """Estimate the dense form from below: its planning, and four nodes a class."""
    model, classes = saddle.model, len(saddle.classes)
    planning = dense_planning_seconds(model.queues, classes, sum(map(len, model.rates)))
    return planning + price(float_entry=4.0**classes * _NODE_PASSES)


def cheapest_loop(
    integrand: Integrand, loops: Sequence[float], batch: int, format: NodeFormat | None
) -> tuple[Loop, Cost]:
    """Choose how to sum in a format, or in balls, given the nodes of each loop, innermost first."""
    stations, classes, nodes = len(integrand.stations), len(loops), loops[0]
    degrees = [station.degree for station in integrand.stations]
    series, terms = _series_and_terms(integrand)
    results = series * (1 + classes)
    memory = 2e7 + (terms + 4 * results) * (200 + integrand.bits / 2)
    seconds = dense_planning_seconds(stations, classes, sum(degrees)) + price(
        float_entry=16 * sum(loops[1:]) * (stations + 2 * classes), rounded_operation=80 * results
    )
    plain = node_seconds(integrand, nodes, format)
    if format is None:
        return "balls", Cost(seconds + plain, memory)

    seconds += price(array_call=(1 + nodes / batch) * (60 + max(degrees, default=0)))
    steps = nodes * _station_passes(integrand)
    compiled = price(
        float_entry=nodes * _NODE_PASSES, compiled_float_entry=steps / 2, numba_start=1
    )
    if format.bits <= DOUBLE.bits and compiled < plain and has_numba():
        return "compiled", Cost(seconds + compiled, memory + 1.5e8)
    return "numpy", Cost(seconds + plain, memory)


def node_seconds(integrand: Integrand, nodes: float, format: NodeFormat | None) -> float:
    """Estimate every series at so many nodes, by NumPy or else in balls."""
    if format is None:
        series, terms = _series_and_terms(integrand)
        steps = nodes * (_NODE_BALLS + _SERIES_BALLS * series + terms)
        return steps * rounded_seconds(integrand.bits)
    passes = nodes * (_NODE_PASSES + _station_passes(integrand))
    if format.bits > DOUBLE.bits:
        return price(long_float_entry=4 * passes)
    return price(float_entry=passes)


def task_count(seconds: float, run: Run, task_seconds: float = 1) -> int:
    """Choose how many tasks share some work. An executor is used even for very little."""
    workers = 1 if seconds < _WORTH_WORKERS_SECONDS else run.workers
    if run.executor is None and workers == 1:
        return 1
    return max(2, math.ceil(min(seconds / task_seconds, _MOST_TASKS) / workers) * workers)


def _series_and_terms(integrand: Integrand) -> tuple[int, int]:
    """Count the series of all stations, and the terms of their heads."""
    kinds, stations = integrand.wanted.series, integrand.stations
    return kinds * len(stations), kinds * sum(station.degree for station in stations)


def _station_passes(integrand: Integrand) -> float:
    """Count the passes over an array entry that all stations take at one node."""
    series, terms = _series_and_terms(integrand)
    return _SERIES_PASSES * series + 0.75 * terms
