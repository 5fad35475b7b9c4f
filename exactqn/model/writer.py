"""Write the parts of a network as the keys of a model file, leaving out defaults."""

from collections.abc import Sequence

from gmpy2 import mpq

from exactqn.model.parts import Entrance, JobClass, Route, Station
from exactqn.model.rates import RateFunction, RateLaw, RateTable
from exactqn.model.schema import Keys, Tree
from exactqn.numbers.symbols import Symbolic


def as_written(value: object) -> Tree:
    """Write symbols as text and a law as its list or function, and drop keys without a value."""
    match value:
        case dict():
            return {key: as_written(own) for key, own in value.items() if own is not None}
        case mpq() | int():
            return value
        case list() | tuple():
            return list(map(as_written, value))
        case Symbolic():
            return str(value)
        case RateTable(factors):
            return as_written(factors)
        case RateFunction(function):
            return function
    return value


def class_keys(job_class: JobClass) -> Keys:
    return {
        "population": job_class.population,
        "think": job_class.think or None,
        "arrival_rate": job_class.arrival_rate,
        "arrival_factors": job_class.arrival_factors or None,
        "capacity": job_class.capacity,
        "entry": _entrance(job_class.entry),
        "reference": job_class.reference,
    }


def station_keys(station: Station, class_names: Sequence[str]) -> Keys:
    def per_class(values: Sequence[object] | None) -> Keys | None:
        return None if values is None else dict(zip(class_names, values, strict=True))

    discipline = station.stated_discipline or station.discipline
    servers = "inf" if station.has_infinite_servers else station.servers
    return {
        "discipline": None if discipline == "ps" else discipline,
        "demand": per_class(station.demand),
        "service": None if station.service_rate else per_class(station.service),
        "service_rate": per_class(station.service_rate),
        "visits": per_class(station.visits),
        "copies": None if station.copies == 1 else station.copies,
        "servers": None if servers == 1 else servers,
        "capacity": station.capacity,
        "rates": station.rates,
        "class_rates": per_class(station.class_rates),
        **{law.key: _parameters(law) for law in station.named_laws},
    }


def route_keys(route: Route) -> Keys:
    return {
        "from": route.origin,
        "to": route.destination,
        "probability": None if route.probability == 1 else route.probability,
        "class": route.job_class,
        "becomes": route.becomes,
    }


def _entrance(entry: Entrance | None) -> object:
    if not isinstance(entry, tuple):
        return entry
    return [share for _, share in entry] if entry[0][0] is None else dict(entry)


def _parameters(law: RateLaw) -> object:
    values = {name: getattr(law, name) for name in law.parameters}
    return values if len(values) > 1 else next(iter(values.values()))
