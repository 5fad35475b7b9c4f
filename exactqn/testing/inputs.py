"""A network as the arrays that most solvers take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from exactqn.model.by_chain import require_numbers
from exactqn.model.network import Network
from exactqn.model.schema import place_of
from exactqn.numbers.rationals import rational
from exactqn.report.values import nearest_float
from exactqn.runtime.errors import InputError

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.typing import DTypeLike


class Arrays(NamedTuple):
    """A closed network: `demands` is stations × classes; `population` and `think` go by class."""

    demands: ndarray
    population: ndarray
    think: ndarray
    servers: ndarray


def arrays(network: Network, dtype: DTypeLike = float) -> Arrays:
    """Convert a closed network of plain queues to NumPy arrays; `dtype=object` keeps them exact.

    >>> import exactqn as qn
    >>> demands, population, think, servers = arrays(qn.closed([[0.5, 2]], [3, 4], servers=8))
    >>> demands, population, servers
    (array([[0.5, 2. ]]), array([3, 4]), array([8]))
    """
    import numpy as np

    _check_plain(network)
    traffic = network.traffic
    M, R = len(network.stations), len(network.classes)
    demands = [traffic.visits[k][r] * rational(traffic.service[k][r]) for k, r in np.ndindex(M, R)]
    think = [rational(job_class.think) for job_class in network.classes]

    def converted(values: Sequence[mpq]) -> ndarray:
        # gmpy2 2.2 truncates a fraction to a double, where it should round to nearest.
        is_exact = np.dtype(dtype) == object
        return np.array(values if is_exact else list(map(nearest_float, values)), dtype)

    return Arrays(
        converted(demands).reshape(M, R),
        np.array([job_class.population for job_class in network.classes]),
        converted(think),
        np.array([station.servers for station in network.stations], int),
    )


def _check_plain(network: Network) -> None:
    require_numbers(network)
    if any(chain.is_open or len(chain.classes) > 1 for chain in network.traffic.chains):
        raise InputError("arrays cannot hold open classes or class switching")
    for station in network.stations:
        if station.is_delay or station.copies != 1 or not station.has_plain_servers:
            cause = "arrays cannot hold a delay station, copies or rates"
            raise InputError(cause, place_of("stations", station.name))
