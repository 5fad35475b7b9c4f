"""Solve a network."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gmpy2 import mpq

from exactqn.analysis.closed_part import closed_part
from exactqn.analysis.measure import Measure
from exactqn.analysis.solution import Solution
from exactqn.constants.means import Progress, Run
from exactqn.constants.methods import APPROXIMATE
from exactqn.constants.solver import Solver
from exactqn.model.errors import located
from exactqn.model.network import Network
from exactqn.model.numbers import whole
from exactqn.model.ratio import Ratio, reduced

if TYPE_CHECKING:
    from concurrent.futures import Executor


def solver_for(
    method: str = "auto",
    *,
    workers: int = 1,
    executor: Executor | None = None,
    branching: int | None = None,
    progress: Progress | None = None,
) -> Solver:
    with located("workers"):
        run = Run(workers=whole(workers, 1), executor=executor)
    with located("branching"):
        run = replace(run, branching=None if branching is None else whole(branching, 1))
    return Solver(method, replace(run, progress=progress) if progress else run)


def solve(
    network: Network,
    method: str = "auto",
    *,
    workers: int = 1,
    executor: Executor | None = None,
    branching: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """G and every mean measure, exactly.

    `workers` local processes, or an `executor`, share the work of large models. `branching` is
    the B of `multi-branched`. `progress` is called with the share done, from 0 to 1.

    >>> import exactqn as qn
    >>> solution = qn.solve(qn.closed([[2], [3]], [2]))
    >>> solution.G, solution.throughput["c1"], solution.queue_length["q2", "c1"]
    (mpq(19,1), mpq(5,19), mpq(24,19))
    """
    solver = solver_for(
        method, workers=workers, executor=executor, branching=branching, progress=progress
    )
    part = closed_part(network, "solve")
    name, means = solver.means(part.model)
    visits, service = network.traffic.visits, network.traffic.service
    queue_of = {station: k for k, station in enumerate(part.stations)}
    X = [Ratio.of(value) for value in means.throughput]

    def cycle_time(r: int) -> Any:
        return part.model.population[r] / X[r] if X[r] else None

    def queue_length(k: int, r: int) -> Any:
        if k in queue_of:
            return Ratio.of(means.queue_length[queue_of[k]][r])
        return X[r] * (network.stations[k].copies * visits[k][r] * service[k][r])

    def utilization(k: int, r: int) -> Any:
        return X[r] * (visits[k][r] * service[k][r] / network.stations[k].servers)

    by_class = [("class", network.class_names)]
    by_both = [("station", network.station_names), *by_class]
    station_throughput = Measure(by_both, lambda k, r: X[r] * visits[k][r])
    return Solution(
        network,
        name,
        means.constant,
        Measure(by_class, X.__getitem__, wider=station_throughput),
        Measure(by_class, cycle_time),
        Measure(by_class, lambda r: cycle_time(r) - network.classes[r].think if X[r] else None),
        Measure(by_both, queue_length),
        Measure(by_both, lambda k, r: queue_length(k, r) / X[r] if X[r] else None),
        station_throughput,
        Measure(by_both, utilization),
        name in APPROXIMATE,
        means.details,
    )


def normalizing_constant(
    network: Network,
    method: str = "auto",
    *,
    workers: int = 1,
    executor: Executor | None = None,
    branching: int | None = None,
    progress: Progress | None = None,
) -> mpq:
    """G alone: the sum of the product form over all states. The options are those of `solve`.

    >>> import exactqn as qn
    >>> qn.normalizing_constant(qn.closed([[2], [3]], [2]))
    mpq(19,1)
    """
    solver = solver_for(
        method, workers=workers, executor=executor, branching=branching, progress=progress
    )
    return reduced(solver.constant(closed_part(network, "G").model))
