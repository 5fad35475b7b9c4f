"""Read the keys of a model file as checked parts. Every format and `Network` come through here."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar, cast

from gmpy2 import mpq

from exactqn.model.labels import (
    aligned,
    entries_of,
    is_collection,
    is_list,
    is_mapping,
    is_pandas,
    is_unlabelled,
    items_of,
    labels_of,
)
from exactqn.model.parts import (
    DISCIPLINE_SYNONYMS,
    DISCIPLINES,
    SINK,
    SOURCE,
    Entrance,
    JobClass,
    Route,
    Station,
)
from exactqn.model.rates import NAMED_LAWS, RateFunction, RateLaw, RateTable, positive_rate
from exactqn.model.schema import (
    CLASS_KEYS,
    COMMON_STATION_KEYS,
    ROUTE_KEYS,
    TIME_KEYS,
    KeyTable,
    keyword,
    place_of,
)
from exactqn.numbers.rationals import not_negative, positive, rational, whole
from exactqn.numbers.symbols import Amount, Compound, Symbolic, is_whole, rational_or_symbolic
from exactqn.runtime.errors import Error, InputError, located, quoted, unknown
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price

T = TypeVar("T")

_CLASS_CONFLICTS = {
    ("population", "arrival_rate"): "a class is either closed or open",
    ("population", "arrival_factors"): "a closed class has no arrivals",
    ("reference", "arrival_rate"): "an open class has no cycle",
    ("population", "capacity"): "a closed class has no arrivals to turn away",
}
_STATION_CONFLICTS = {
    ("demand", "service"): "give the demand, or the service time with visits",
    ("demand", "visits"): "a demand already counts the visits; use 'service'",
    ("demand", "service_rate"): "give the demand, or the service rate with visits",
    ("service", "service_rate"): "one is the inverse of the other, so give only one",
}
_INFINITE = ("inf", "infinity", "infinite", "∞", "oo")
_ZERO, _ONE = mpq(0), mpq(1)
# What a network keeps for each station and class, whether or not the class visits.
_BYTES_A_PAIR = 300


def read_classes(tables: object) -> tuple[JobClass, ...]:
    classes = tuple(_job_class(name, table) for name, table in _named(tables, "classes"))
    if not classes:
        raise InputError("the model has no classes; add one with a population or an arrival_rate")
    return classes


def read_stations(tables: object, classes: Sequence[JobClass]) -> tuple[Station, ...]:
    positions = {job_class.name: r for r, job_class in enumerate(classes)}
    named = list(_named(tables, "stations"))
    pairs = len(named) * len(classes)
    Cost(price(model_cell=pairs), pairs * _BYTES_A_PAIR).check(
        f"a model of {len(named):,} stations and {len(classes):,} classes", "use fewer of them"
    )
    return tuple(_station(name, table, positions) for name, table in named)


def read_routes(
    classes: Sequence[JobClass], stations: Sequence[Station], tables: object
) -> tuple[Route, ...]:
    if not (rows := _listed(tables)):
        return ()
    check_outside_names(stations)
    station_names = [station.name for station in stations]
    job_class = _one_of("class", [job_class.name for job_class in classes])
    origin = _one_of("station", station_names, SOURCE)
    destination = _one_of("station", station_names, SINK)
    return tuple(
        Route(
            keys.required("from", origin),
            keys.required("to", destination),
            keys.optional("probability", read_probability, _ONE),
            keys.optional("class", job_class, None),
            keys.optional("becomes", job_class, None),
        )
        for keys in (KeyTable(row, ROUTE_KEYS, f"route {n}") for n, row in enumerate(rows, 1))
    )


def check_outside_names(stations: Sequence[Station]) -> None:
    for station in stations:
        if station.name in (SOURCE, SINK):
            cause = "in routes this name means the outside; rename the station"
            raise InputError(cause, place_of("stations", station.name))


def read_capacity(value: object) -> int | None:
    return None if _is_infinite(value) else whole(value)


def read_arrival_factors(value: object) -> tuple[mpq, ...]:
    """Read a list. A function waits until the capacities are known: see `arrival_functions`."""
    if callable(value):
        return ()
    if not (factors := tuple(map(_amount, _listed(value)))):
        raise InputError("needs at least one factor")
    return factors


def read_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {quoted(value)}")
    if not value.isascii() and re.search(r"[\ud800-\udfff]", value):
        raise InputError(f"{quoted(value)} has half of a UTF-16 character, so it is not text")
    return str(value)


def read_name(name: object, place: str) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a name must be text that is not blank, not {quoted(name)}", place)
    with located(place):
        return read_text(name)


def read_probability(value: object) -> mpq:
    if is_above_one(number := _amount(value)):
        raise InputError(f"a probability is at most 1, not {quoted(value)}")
    return number


def is_above_one(number: Amount) -> bool:
    """Tell whether a number is above 1, or an expression for all positive symbols."""
    excess = number - 1
    return excess.sign == 1 if isinstance(excess, Symbolic) else excess > 0


def _job_class(name: str, table: object) -> JobClass:
    keys = KeyTable(table, CLASS_KEYS, place_of("classes", name))
    keys.refuse_together(_CLASS_CONFLICTS)
    if "entry" in keys and "arrival_rate" not in keys:
        raise InputError("has an 'entry', but no 'arrival_rate'", keys.place)
    job_class = JobClass(
        name,
        keys.optional("population", lambda value: _count(value, 0), None),
        keys.optional("think", _amount, _ZERO),
        keys.optional("arrival_rate", _amount, None),
        keys.optional("arrival_factors", read_arrival_factors, ()),
        keys.optional("reference", read_text, None),
        keys.optional("capacity", read_capacity, None),
        keys.optional("entry", _entrance, None),
        factors if callable(factors := keys.get("arrival_factors")) else None,
    )
    if job_class.think:
        advice = "give an open class a delay station instead"
        keys.refuse_together({("think", "arrival_rate"): advice})
    return job_class


def _station(name: str, table: object, classes: Mapping[str, int]) -> Station:
    keys = KeyTable(table, (*COMMON_STATION_KEYS, *NAMED_LAWS), place_of("stations", name))
    keys.refuse_together(_STATION_CONFLICTS)
    laws = [law for key, law in NAMED_LAWS.items() if key in keys]
    if keys.keys().isdisjoint(TIME_KEYS):
        if not any(law.is_absolute for law in laws):
            cause = "needs a 'demand', or a 'service' time, or a 'service_rate'"
            raise InputError(cause, keys.place)
        keys["service"] = 1
    class_rates = _class_rates(keys, classes)
    discipline = keys.optional("discipline", _discipline, "ps")
    has_infinite_servers = _is_infinite(keys.get("servers"))
    service_rate = _per_class(keys, "service_rate", _service_rate, classes)
    inverses = service_rate and tuple(None if rate is None else 1 / rate for rate in service_rate)
    station = Station(
        name,
        "delay" if has_infinite_servers else DISCIPLINE_SYNONYMS.get(discipline, discipline),
        _per_class(keys, "demand", _amount, classes),
        inverses or _per_class(keys, "service", _amount, classes),
        _per_class(keys, "visits", _amount, classes),
        keys.optional("copies", lambda value: _or_symbolic(value, positive), _ONE),
        1 if has_infinite_servers else keys.optional("servers", lambda value: _count(value, 1), 1),
        keys.optional("rates", lambda value: _rates(value, f"{keys.place}.rates"), None),
        class_rates,
        tuple([_named_law(law, keys) for law in laws]),
        keys.optional("capacity", read_capacity, None),
        service_rate,
        discipline,
        has_infinite_servers,
    )
    if station.is_delay and station.servers != 1:
        raise InputError("a delay station has a server for every job; drop 'servers'", keys.place)
    if station.is_load_dependent and not _is_count(station.copies):
        raise InputError("a load-dependent station needs a whole number of copies", keys.place)
    return station


def _named(tables: object, place: str) -> Iterator[tuple[str, object]]:
    if not is_mapping(tables):
        raise InputError(f"expected a table with one entry a name, not {quoted(tables)}", place)
    with located(place):
        return ((read_name(name, place), table) for name, table in items_of(tables))


def _per_class(
    keys: KeyTable, key: str, read: Callable[[object], T], classes: Mapping[str, int]
) -> tuple[T | None, ...] | None:
    """Read a key that has one value for all classes, or a list or a table of them."""
    if key not in keys:
        return None
    if not is_collection(keys[key]):
        return (keys.required(key, read),) * len(classes)
    values: list[T | None] = [None] * len(classes)
    for name, entry in keys.required(key, lambda value: _class_entries(value, classes)):
        try:
            if not isinstance(name, str) or name not in classes:
                raise InputError(unknown("class", name, classes))
            values[classes[name]] = read(entry)
        except Error:
            with located(place_of(f"{keys.place}.{key}", name)):
                raise
    return tuple(values)


def _class_entries(values: object, classes: Iterable[str]) -> Iterable[tuple[object, object]]:
    """Pair each value with the name of its class. An empty cell of pandas is left out."""
    if is_mapping(values):
        return items_of(values)
    pairs = zip(classes, aligned(values, "class", list(classes)), strict=True)
    return [pair for pair in pairs if pair[1] is not None] if is_pandas(values) else pairs


def _listed(value: object) -> list[object]:
    """Read a list, an array or a pandas Series."""
    if not is_list(value):
        raise InputError(f"expected a list, not {quoted(value)}")
    if not is_pandas(value):
        return list(value)
    if not is_unlabelled(value) and list(value.index) != list(range(1, len(value) + 1)):
        raise InputError("is read in order, so its labels must count up from 0 or from 1")
    return entries_of(value)


def _one_of(kind: str, names: Sequence[str], *words: str) -> Callable[[object], str]:
    """Return a reader of one of the names, or of one of our `words` in any spelling."""
    known = dict.fromkeys([*names, *words])

    def read(value: object) -> str:
        if (name := read_text(value)) in known:
            return name
        if keyword(name) in words:
            return keyword(name)
        raise InputError(unknown(kind, name, known))

    return read


def _or_symbolic(value: object, read: Callable[[object], T]) -> T:
    """Read a number that is not negative, or else an expression, which stands in for one."""
    try:
        return read(value)
    except InputError:
        amount = rational_or_symbolic(value)
    if not isinstance(amount, Symbolic):
        return read(value if _is_number(value) else amount)
    if amount.sign == -1:
        raise InputError(f"must not be negative, but is {quoted(str(amount))}")
    return cast(T, amount)


def _is_number(value: object) -> bool:
    """Tell a number from an expression whose symbols cancel."""
    try:
        rational(value)
    except InputError:
        return False
    return True


def _amount(value: object) -> mpq:
    return _or_symbolic(value, not_negative)


def _count(value: object, least: int) -> int:
    if not _is_count(count := _or_symbolic(value, lambda number: whole(number, least))):
        cause = "must be a whole number, or a sum of whole multiples of symbols such as 2*N - 1"
        raise InputError(f"{cause}, not {quoted(str(count))}")
    return count


def _is_count(value: Amount | int) -> bool:
    """Tell whether a value is whole, and linear in symbols that are."""
    if not isinstance(value, Compound):
        return isinstance(value, Symbolic) or is_whole(value)
    is_linear = all(sum(powers) <= 1 and is_whole(c) for powers, c in value.above)
    return is_linear and value.quotient.denominator.is_one()


def _service_rate(value: object) -> mpq:
    if not (rate := _amount(value)):
        raise InputError("must be above 0, or jobs never leave; omit a class that does not visit")
    return rate


def _is_infinite(value: object) -> bool:
    if value is None or isinstance(value, int) or is_collection(value):
        return False
    return str(value).strip().casefold().removeprefix("+") in _INFINITE


def _entrance(value: object) -> Entrance:
    if isinstance(value, str):
        return read_text(value)
    if not is_collection(value):
        raise InputError(f"expected a station's name, or probabilities, not {quoted(value)}")
    shares = [_ZERO if share is None else read_probability(share) for share in entries_of(value)]
    if not shares:
        raise InputError("needs at least one station")
    if is_unlabelled(value):
        return tuple((None, share) for share in shares)
    return tuple(zip(map(read_text, labels_of(value) or ()), shares, strict=True))


def _discipline(value: object) -> str:
    discipline = keyword(read_text(value)).replace("_", "-")
    if discipline in DISCIPLINES or discipline in DISCIPLINE_SYNONYMS:
        return discipline
    # One letter tells last come from first come, so the nearest spelling may be the opposite.
    if discipline.startswith(("l", "filo", "fcls")):
        cause = f"unknown discipline {quoted(value)}; did you mean 'lcfs-pr'?"
        raise InputError(f"{cause} Last come, first served is product-form only with preemption")
    raise InputError(unknown("discipline", value, [*DISCIPLINES, *DISCIPLINE_SYNONYMS]))


def _rates(value: object, place: str) -> RateTable | RateFunction:
    if callable(value):
        return RateFunction(value, place)
    if not (factors := tuple(_or_symbolic(rate, positive_rate) for rate in _listed(value))):
        raise InputError("needs at least one rate")
    return RateTable(factors)


def _class_rates(
    keys: KeyTable, classes: Mapping[str, int]
) -> tuple[RateTable | RateFunction | None, ...] | None:
    if "class_rates" not in keys:
        return None
    place = f"{keys.place}.class_rates"
    if not is_mapping(keys["class_rates"]):
        raise InputError("expected a table of classes", place)
    laws = _per_class(keys, "class_rates", lambda value: _rates(value, place), classes)
    return laws if any(laws or ()) else None


def _named_law(law: type[RateLaw], station: KeyTable) -> RateLaw:
    readers = law.parameters.items()
    if len(readers) == 1:
        return law(**{name: station.required(law.key, read) for name, read in readers})
    keys = KeyTable(station[law.key], law.parameters, place_of(station.place, law.key))
    return law(**{name: keys.required(name, read) for name, read in readers})
