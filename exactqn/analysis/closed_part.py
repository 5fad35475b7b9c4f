"""From a named closed network to the value that algorithms see."""

from dataclasses import dataclass

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel
from exactqn.model.errors import InputError, MethodError, quoted
from exactqn.model.network import Network
from exactqn.model.parts import Station
from exactqn.model.rates import RateLaw, Servers, tabulate


@dataclass(frozen=True)
class ClosedPart:
    """Column c of `model` is chain c, and its queue k is the station `stations[k]`."""

    model: ClosedModel
    stations: tuple[int, ...]


def require_numbers(network: Network) -> None:
    if network.symbols:
        names = ", ".join(map(quoted, network.symbols[:12]))
        raise InputError(f"the model has the symbols {names}; give numbers, or use `formula`")


def closed_part(network: Network, purpose: str) -> ClosedPart:
    """`purpose` names the caller in the error for a network that is not closed."""
    require_numbers(network)
    traffic = network.traffic
    if any(chain.is_open for chain in traffic.chains):
        raise MethodError(f"{purpose} needs a closed network, and this one has open classes")
    members = [[network.classes[r] for r in chain.classes] for chain in traffic.chains]
    population = [sum(mpq(c.population or 0) for c in chain) for chain in members]
    think = [sum(mpq(c.think) for c in chain) for chain in members]
    jobs = int(sum(population))
    queues, demands, copies, rates, class_rates = [], [], [], [], []
    for k, station in enumerate(network.stations):
        row = [
            sum(traffic.visits[k][r] * traffic.service[k][r] for r in chain.classes)
            for chain in traffic.chains
        ]
        if station.is_delay and not station.is_load_dependent:
            think = [Z + station.copies * D for Z, D in zip(think, row, strict=True)]
            continue
        laws, count = _laws_and_copies(station, jobs)
        queues.append(k)
        demands.append(row)
        copies.append(count)
        rates.append(tabulate(laws, jobs))
        class_rates.append(
            [tabulate([law] if law else [], jobs) for law in station.class_rates or ()]
        )
    model = ClosedModel.of(demands, map(int, population), think, copies, rates, class_rates)
    return ClosedPart(model, tuple(queues))


def _laws_and_copies(station: Station, jobs: int) -> tuple[tuple[RateLaw, ...], mpq]:
    if station.is_delay:
        return (Servers(max(jobs, 1)), *station.laws), station.copies
    if station.heffes and station.laws == (station.heffes,) and not station.class_rates:
        return (), station.copies * (station.heffes.c + 1)
    return station.laws, station.copies
