"""The chains of a network and their visits: all that the product form keeps of the routing."""

from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from exactqn.model.errors import InputError, quoted
from exactqn.model.numbers import Symbol
from exactqn.model.parts import Amount, JobClass, Route, Station
from exactqn.model.schema import place_of


@dataclass(frozen=True)
class Chain:
    """Classes that switch among themselves. Without switching, each class is its own chain."""

    classes: tuple[int, ...]
    is_open: bool


@dataclass(frozen=True)
class Traffic:
    """By station and class: the visits to one copy, and the service time of one visit.

    Visits are per cycle of a closed chain, or per arrival to an open one. Both are 0 where a
    class does not visit.
    """

    chains: tuple[Chain, ...]
    visits: tuple[tuple[mpq, ...], ...]
    service: tuple[tuple[Amount, ...], ...]


def find_traffic(
    classes: Sequence[JobClass], stations: Sequence[Station], routes: Sequence[Route]
) -> Traffic:
    if routes:
        raise InputError("routes are not supported", "routes")
    for job_class in classes:
        if job_class.population is None and job_class.arrival_rate is None:
            cause = "needs a population or an arrival_rate"
            raise InputError(cause, place_of("classes", job_class.name))
    visits = tuple(_stated_visits(station, classes) for station in stations)
    traffic = Traffic(
        tuple(Chain((r,), c.population is None) for r, c in enumerate(classes)),
        visits,
        tuple(_service(station, row) for station, row in zip(stations, visits, strict=True)),
    )
    _check_product_form(traffic, classes, stations)
    _check_cycles_take_time(traffic, classes)
    return traffic


def _times(station: Station) -> tuple[Amount | None, ...]:
    return station.demand or station.service or ()


def _stated_visits(station: Station, classes: Sequence[JobClass]) -> tuple[mpq, ...]:
    if station.demand is not None:
        return tuple(mpq(1 if demand else 0) for demand in station.demand)
    if station.visits is None:
        return tuple(mpq(0 if time is None else 1) for time in _times(station))
    return tuple(
        mpq(0) if time is None else visits or mpq(0)
        for time, visits in zip(_times(station), station.visits, strict=True)
    )


def _service(station: Station, visits: Sequence[mpq]) -> tuple[Amount, ...]:
    times = zip(_times(station), visits, strict=True)
    return tuple(time if time and count else mpq(0) for time, count in times)


def _check_product_form(
    traffic: Traffic, classes: Sequence[JobClass], stations: Sequence[Station]
) -> None:
    for station, visits, service in zip(stations, traffic.visits, traffic.service, strict=True):
        if station.discipline != "fcfs":
            continue
        times = {service[r]: classes[r].name for r, count in enumerate(visits) if count}
        if len(times) > 1:
            first, second, *_ = (f"{quoted(t)} for {quoted(name)}" for t, name in times.items())
            raise InputError(
                f"an fcfs station is not product-form when service times differ by class "
                f"({first}, {second}); use 'ps', or one 'service' time with 'visits' by class",
                place_of("stations", station.name),
            )


def _check_cycles_take_time(traffic: Traffic, classes: Sequence[JobClass]) -> None:
    for chain in traffic.chains:
        peopled = [classes[r] for r in chain.classes if classes[r].population]
        takes_time = any(
            classes[r].think or any(row[r] for row in traffic.service) for r in chain.classes
        )
        if peopled and not takes_time:
            cause = "has no demand at any station and no think time, so its throughput is infinite"
            raise InputError(cause, place_of("classes", peopled[0].name))


def symbols_in(traffic: Traffic, classes: Sequence[JobClass]) -> tuple[str, ...]:
    amounts = [amount for c in classes for amount in (c.population, c.think, c.arrival_rate)]
    amounts += [time for row in traffic.service for time in row]
    return tuple(dict.fromkeys(a.name for a in amounts if isinstance(a, Symbol)))
