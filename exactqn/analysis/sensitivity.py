"""Differentiate the means by each demand, exactly.

The derivative of a state's weight by D_ks is the weight of the other jobs, as one job of class s
at station k sees them. With G′ and f′ the constant and a mean of the network that this job sees,

    ∂f / ∂D_ks = G′ / G · (f′ − f),

where f′ counts the job itself if f is its own queue length. That holds at D_ks = 0 too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from operator import mul
from typing import TYPE_CHECKING

from gmpy2 import mpq

from exactqn.methods.table import is_approximate
from exactqn.model.by_chain import NumericDemands
from exactqn.model.network import Network
from exactqn.numbers.values import Value, minus, over, times, total
from exactqn.reduction.derivatives import Cell, TaggedViews
from exactqn.report.measure import Measure
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.runtime.errors import MethodError
from exactqn.runtime.run import Progress
from exactqn.solver.options import solver_for

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    """The derivatives of the means by the demands.

    `throughput[r, k, s]` is ∂X_r/∂D_ks, and `queue_length[j, r, k, s]` is ∂Q_jr/∂D_ks.
    """

    network: Network
    throughput: Measure
    queue_length: Measure

    def _data(self) -> dict[str, object]:
        return {"throughput": _nested(self.throughput), "queue_length": _nested(self.queue_length)}

    def _tables(self) -> Sequence[Table]:
        stations, classes = self.network.station_names, self.network.class_names
        visits = self.network.traffic.visits
        visited = [(k, r) for k, r in _cells(self.network) if visits[k][r]]
        X, Q = self.throughput.unreduced, self.queue_length.unreduced
        throughputs = [
            (stations[k], classes[s], *(X(r, k, s) for r in range(len(classes))))
            for k, s in visited
        ]
        queue_lengths = [
            (stations[k], classes[s], stations[j], *(Q(j, r, k, s) for r in range(len(classes))))
            for k, s in visited
            for j in range(len(stations))
        ]
        header, title = ("demand at", "of class"), "Change of each class's {}, per demand"
        return [
            Table((*header, *classes), throughputs, title.format("throughput")),
            Table((*header, "queue at", *classes), queue_lengths, title.format("queue length")),
        ]

    def _records(self) -> Table:
        stations, classes = self.network.station_names, self.network.class_names
        cells = _cells(self.network)
        X, Q = self.throughput.unreduced, self.queue_length.unreduced
        rows = [
            ("throughput", "", name, stations[k], classes[s], X(r, k, s))
            for (r, name), (k, s) in product(enumerate(classes), cells)
        ]
        rows += [
            ("queue_length", stations[j], classes[r], stations[k], classes[s], Q(j, r, k, s))
            for (j, r), (k, s) in product(cells, cells)
        ]
        return Table(("measure", "station", "class", "by_station", "by_class", "value"), rows)


def sensitivity(
    network: Network,
    method: str = "auto",
    *,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """Differentiate each throughput and queue length by each demand, at one solve a demand.

    In a closed network, ∂X_r/∂D_ks = X_r · (Q_ks(N − 1_r) − Q_ks(N)) / D_ks and ∂Q_jr/∂D_ks =
    Cov(n_jr, n_ks) / D_ks. A demand changes at all copies of its station together.

    D_ks is the demand of class s at each copy of station k, per unit of that class's throughput,
    and the visits stay. At a demand of 0 the derivative is the one from above; the table leaves
    those out, but JSON and CSV have them. At an `fcfs` station one class's demand can change only
    through its visits, and the derivative is that of the product form.

    With G′ and f′ for the constant and a mean of the network as one job of class s at station k
    sees it, ∂f/∂D_ks = G′ / G · (f′ − f).

    >>> import exactqn as qn
    >>> slopes = qn.sensitivity(qn.closed([[2], [3]], [2]))
    >>> slopes.throughput["c1", "q2", "c1"], slopes.queue_length["q1", "c1", "q1", "c1"]
    (mpq(-21,361), mpq(111,361))
    """
    solver = solver_for(method, workers=workers, executor=executor, progress=progress)
    if is_approximate(method):
        raise MethodError(f"sensitivity needs an exact method, and {method} is approximate")
    base, views = TaggedViews(network, _cells(network), solver, "this sensitivity").solved(solver)
    # An open class's demand and throughput both enter the weights per unit of its rate.
    units = list(map(mul, NumericDemands(network).arrival_rates, network.traffic.passages))
    scales = {
        (k, s): times(over(v.constant, base.constant), units[s]) for (k, s), v in views.items()
    }

    def of_throughput(r: int, k: int, s: int) -> Value:
        if (k, s) not in views:
            return mpq(0)
        change = minus(views[k, s].relative_throughput(r), base.relative_throughput(r))
        return times(scales[k, s], change, units[r])

    def of_queue_length(j: int, r: int, k: int, s: int) -> Value:
        if (k, s) not in views:
            return mpq(0)
        lengths = views[k, s].queue_length(j, r), -base.queue_length(j, r)
        return times(scales[k, s], total([*lengths, int((j, r) == (k, s))]))

    by_class = ("class", network.class_names)
    by_both = [("station", network.station_names), by_class]
    throughput = Measure([by_class, *by_both], of_throughput)
    return Sensitivity(network, throughput, Measure(by_both * 2, of_queue_length))


def _cells(network: Network) -> list[Cell]:
    return list(product(range(len(network.stations)), range(len(network.classes))))


def _nested(measure: Measure, *index: int) -> object:
    if len(index) == len(measure.shape):
        return measure.unreduced(*index)
    return {name: _nested(measure, *index, i) for i, name in enumerate(measure.keys(len(index)))}
