"""The chains of a network and their visits: all that the product form keeps of the routing."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from exactqn.model.admission import Admission
from exactqn.model.parts import JobClass, Route, Station
from exactqn.model.schema import place_of
from exactqn.numbers.symbols import Amount, names_in
from exactqn.runtime.errors import InputError, located, quoted, unknown

if TYPE_CHECKING:
    from exactqn.model.flows import Flow

_ZERO, _ONE = mpq(0), mpq(1)


class Chain(NamedTuple):
    """Classes that switch among themselves. Without switching, each class is its own chain.

    Their populations, or their arrival rates, add up.
    """

    classes: tuple[int, ...]
    is_open: bool
    admission: Admission

    @property
    def arrival_factors(self) -> tuple[mpq, ...]:
        return self.admission.table


class Traffic(NamedTuple):
    """The chains, and by station and class the visits to one copy and the time of one visit.

    Visits are per cycle of a closed chain, or per arrival to an open one. Both are 0 where a
    class does not visit. `passages` is each class's throughput over its chain's: how often an
    arrival passes through an open class, and 1 for a closed class.
    `admission` goes by the number of all open jobs.
    """

    chains: tuple[Chain, ...]
    visits: tuple[tuple[mpq, ...], ...]
    service: tuple[tuple[Amount, ...], ...]
    passages: tuple[mpq, ...]
    admission: Admission

    @property
    def is_closed(self) -> bool:
        return not any(chain.is_open for chain in self.chains)


def find_traffic(
    classes: Sequence[JobClass],
    stations: Sequence[Station],
    routes: Sequence[Route],
    arrival_factors: tuple[mpq, ...],
    capacity: int | None,
) -> Traffic:
    """Find the chains and their visits, and refuse a network that is not product-form."""
    _check_references(classes, stations)
    flows, routed = _flows(classes, stations, routes) if routes else ([None] * len(classes), ())
    for r, flow in enumerate(flows):
        if flow is None:
            _check_unrouted(r, classes[r], stations, routes)
    visits, service = [], []
    for k, station in enumerate(stations):
        cells = [
            _routed_visit(station, k, r, flow)
            if flow and k in routed
            else _stated_visit(station, r, flow)
            for r, flow in enumerate(flows)
        ]
        counts, times = zip(*cells, strict=True)
        visits.append(counts)
        service.append(times)
    members = [tuple(flow.passages) if flow else (r,) for r, flow in enumerate(flows)]
    chains = tuple([_chain(chain, classes) for chain in dict.fromkeys(members)])
    if capacity is not None and not any(chain.is_open for chain in chains):
        raise InputError("counts open jobs, but no class has an 'arrival_rate'", "capacity")
    passages = tuple([flow.passages[r] if flow else _ONE for r, flow in enumerate(flows)])
    admission = Admission.of(arrival_factors, capacity)
    traffic = Traffic(chains, tuple(visits), tuple(service), passages, admission)
    for k, station in enumerate(stations):
        if station.capacity is not None:
            with located(place_of("stations", station.name) + ".capacity"):
                traffic = _with_station_capacity(traffic, k, classes, stations)
    _check_product_form(traffic, classes, stations)
    _check_cycles_take_time(traffic, classes)
    return traffic


def _flows(
    classes: Sequence[JobClass], stations: Sequence[Station], routes: Sequence[Route]
) -> tuple[Sequence[Flow | None], Collection[int]]:
    """Return the flow of each class that has routes, and the stations that the routes name."""
    from exactqn.model.flows import Flow, find_flows
    from exactqn.model.routing import Routing

    routing = Routing(classes, stations, routes)
    flow_of = {r: flow for flow in find_flows(routing) for r in flow.passages}
    switched_to = {route.becomes for route in routes}
    for r, job_class in enumerate(classes):
        if not job_class.has_jobs and job_class.name in switched_to:
            flow_of.setdefault(r, Flow({}, {r: _ZERO}))  # It may have the probability 0.
    return [flow_of.get(r) for r in range(len(classes))], routing.routed_stations


def _stated_visit(station: Station, r: int, flow: Flow | None) -> tuple[mpq, Amount]:
    """Return the visits and the service time of a class that no route brings here."""
    time = station.times[r]
    if station.demand is not None:
        visits = _ONE if time else _ZERO
    elif station.visits is not None:
        visits = station.visits[r] or _ZERO
    else:
        visits = _ZERO if flow else _ONE
    if flow:
        visits *= flow.passages[r]
    return (visits, time) if visits and time is not None else (_ZERO, _ZERO)


def _routed_visit(station: Station, k: int, r: int, flow: Flow) -> tuple[mpq, Amount]:
    """Return the visits that the routes give, and the time of one: a demand is split among them."""
    time, visits = station.times[r], flow.visits.get((k, r))
    if not visits or time is None:
        return _ZERO, _ZERO
    if station.visits is not None and station.visits[r] is not None:
        cause = "has both 'visits' and routes; the routes already give the visits"
        raise InputError(cause, place_of("stations", station.name))
    if station.demand is None:
        return visits, time
    return visits, time * (flow.passages[r] / visits)


def _chain(members: tuple[int, ...], classes: Sequence[JobClass]) -> Chain:
    """Join classes into a chain, within which they must agree on what its arrivals do."""
    own = [classes[r] for r in members]
    is_open = any(c.arrival_rate is not None for c in own)
    factors = next((c.arrival_factors for c in own if c.arrival_factors), ())
    capacities = [c.capacity for c in own if c.capacity is not None]
    for c in own:
        if is_open and (c.think or c.reference):
            cause = "is in an open chain, which has no 'think' and no 'reference'"
        elif c.arrival_factors and not is_open:
            cause = "is in a closed chain, which has no 'arrival_factors'"
        elif c.arrival_factors and Admission.of(c.arrival_factors) != Admission.of(factors):
            cause = "has other 'arrival_factors' than the rest of its chain"
        elif c.capacity is not None and not is_open:
            cause = "is in a closed chain, which has no 'capacity'"
        elif c.capacity is not None and c.capacity != capacities[0]:
            cause = "has another 'capacity' than the rest of its chain"
        else:
            continue
        raise InputError(cause, place_of("classes", c.name))
    return Chain(members, is_open, Admission.of(factors, *capacities))


def _with_station_capacity(
    traffic: Traffic, k: int, classes: Sequence[JobClass], stations: Sequence[Station]
) -> Traffic:
    """Make the capacity of station k that of its chain, or of all open jobs, if it is the same."""

    def refusal(reason: str) -> InputError:
        return InputError(
            f"a full station would block or lose jobs, which is not product-form where {reason}; "
            "put 'capacity' on an open class, or at the top level, to limit the jobs in the network"
        )

    capacity = stations[k].capacity
    if stations[k].copies != 1:
        raise refusal("it has 'copies'")
    visiting = [c for c in traffic.chains if any(traffic.visits[k][r] for r in c.classes)]
    for chain in visiting:
        name = quoted(classes[chain.classes[0]].name)
        if not chain.is_open:
            raise refusal(f"the closed class {name} visits it")
        for other, times in zip(stations, traffic.service, strict=True):
            if other is not stations[k] and any(times[r] for r in chain.classes):
                raise refusal(f"class {name} also visits {quoted(other.name)}")
    if len(visiting) <= 1:
        own = {c: c._replace(admission=c.admission.up_to(capacity)) for c in visiting}
        return traffic._replace(chains=tuple(own.get(c, c) for c in traffic.chains))
    if len(visiting) < sum(chain.is_open for chain in traffic.chains):
        raise InputError(
            "can be shared by all the open classes, or hold for one chain, but not for some of "
            "them; solve this station as a model of its own, since its jobs visit no other"
        )
    return traffic._replace(admission=traffic.admission.up_to(capacity))


def _check_references(classes: Sequence[JobClass], stations: Sequence[Station]) -> None:
    names = {station.name: None for station in stations}
    for job_class in classes:
        if job_class.reference is not None and job_class.reference not in names:
            place = place_of("classes", job_class.name) + ".reference"
            raise InputError(unknown("station", job_class.reference, names), place)


def _check_unrouted(
    r: int, job_class: JobClass, stations: Sequence[Station], routes: Sequence[Route]
) -> None:
    place = place_of("classes", job_class.name)
    if not job_class.has_jobs:
        switch = ", or a route on which another class 'becomes' it" if routes else ""
        raise InputError(f"needs a population or an arrival_rate{switch}", place)
    for station in stations:
        if routes and station.service and station.service[r] and not station.visits:
            route = "route" if job_class.arrival_rate is None else "route from the source"
            raise InputError(f"has a service time at {quoted(station.name)}, but no {route}", place)
        if station.name == job_class.reference and not _stated_visit(station, r, None)[0]:
            cause = f"this class does not visit {quoted(station.name)}"
            raise InputError(cause, f"{place}.reference")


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
        laws = [law for law, count in zip(station.class_laws, visits, strict=False) if count]
        if len(laws) > 1 and any(laws):
            cause = "an fcfs station that several classes visit is not product-form with"
            raise InputError(f"{cause} 'class_rates'; use 'ps'", place_of("stations", station.name))


def _check_cycles_take_time(traffic: Traffic, classes: Sequence[JobClass]) -> None:
    for chain in traffic.chains:
        peopled = [classes[r] for r in chain.classes if classes[r].population]
        times = (row[r] for r in chain.classes for row in traffic.service)
        if peopled and not any(times) and not any(classes[r].think for r in chain.classes):
            cause = "has no demand at any station and no think time, so its throughput is infinite"
            raise InputError(cause, place_of("classes", peopled[0].name))


def stated_symbols(
    traffic: Traffic,
    classes: Sequence[JobClass],
    stations: Sequence[Station],
    routes: Sequence[Route],
) -> tuple[str, ...]:
    """List the symbols that can matter: those of the classes and the times, and then the others."""
    rows = (row for row in (*traffic.service, *traffic.visits) if {*map(type, row)} != {mpq})
    return names_in(
        *(amount for c in classes for amount in (c.population, c.think, c.arrival_rate)),
        *(amount for row in rows for amount in row),
        *(route.probability for route in routes),
        *(amount for s in stations for amount in (s.copies, s.servers, *s.listed_rates)),
        *(factor for c in classes for factor in c.arrival_factors),
    )
