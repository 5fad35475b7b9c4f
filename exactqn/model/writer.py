"""Write the parts of a network as the keys of a model file, leaving out defaults."""

from collections.abc import Sequence

from exactqn.model.parts import Entry, JobClass, Route, Station
from exactqn.model.rates import RateFunction, RateLaw, RateTable
from exactqn.model.routing_matrix import Matrices
from exactqn.numbers.symbols import Symbolic


def class_keys(job_class: JobClass) -> dict[str, object]:
    return _stated(
        population=job_class.population,
        think=job_class.think or None,
        arrival_rate=job_class.arrival_rate,
        arrival_factors=list(job_class.arrival_factors) or None,
        capacity=job_class.capacity,
        entry=_entry(job_class.entry),
        reference=job_class.reference,
    )


def _entry(entry: Entry | None) -> object:
    if not isinstance(entry, tuple):
        return entry
    return (
        [share for _, share in entry]
        if entry[0][0] is None
        else {name: plain_value(p) for name, p in entry}
    )


def routing_keys(matrices: Matrices) -> object:
    by_class = {name: [plain_value(list(row)) for row in matrix] for name, matrix in matrices}
    return by_class.get(None, by_class)


def station_keys(station: Station, class_names: Sequence[str]) -> dict[str, object]:
    def per_class(values: Sequence[object] | None) -> dict[str, object] | None:
        return None if values is None else _stated(**dict(zip(class_names, values, strict=True)))

    discipline = station.stated_discipline or station.discipline
    servers = "inf" if station.has_infinite_servers else station.servers
    return _stated(
        discipline=None if discipline == "ps" else discipline,
        demand=per_class(station.demand),
        service=None if station.service_rate else per_class(station.service),
        service_rate=per_class(station.service_rate),
        visits=per_class(station.visits),
        copies=None if station.copies == 1 else station.copies,
        servers=None if servers == 1 else servers,
        capacity=station.capacity,
        rates=station.rates,
        class_rates=per_class(station.class_rates),
        **{law.key: _parameters(law) for law in station.named_laws},
    )


def _parameters(law: RateLaw) -> object:
    values = {name: getattr(law, name) for name in law.parameters}
    return values if len(values) > 1 else next(iter(values.values()))


def route_keys(route: Route) -> dict[str, object]:
    keys = {
        "from": route.origin,
        "to": route.destination,
        "probability": None if route.probability == 1 else route.probability,
        "class": route.job_class,
        "becomes": route.becomes,
    }
    return _stated(**keys)


def _stated(**keys: object) -> dict[str, object]:
    return {key: plain_value(value) for key, value in keys.items() if value is not None}


def plain_value(value: object) -> object:
    """Write symbols as text, and a law as its table or its function."""
    match value:
        case Symbolic():
            return str(value)
        case list():
            return list(map(plain_value, value))
        case RateTable(factors):
            return plain_value(list(factors))
        case RateFunction(function):
            return function
    return value
