"""From the keys of a model file to checked parts. Every format and `Network` come through here."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar, cast

from gmpy2 import mpq

from exactqn.model.labels import aligned, entries_of, is_list, is_pandas, is_unlabelled, labels_of
from exactqn.model.parts import (
    DISCIPLINE_SYNONYMS,
    DISCIPLINES,
    SINK,
    SOURCE,
    Amount,
    Entry,
    JobClass,
    Route,
    Station,
)
from exactqn.model.rates import (
    NAMED_LAWS,
    RateFunction,
    RateLaw,
    RateTable,
    or_symbolic,
    positive_rate,
)
from exactqn.numbers.rationals import not_negative, positive, whole
from exactqn.numbers.symbols import (
    Compound,
    Symbolic,
    is_symbolic,
    is_whole,
)
from exactqn.runtime.errors import InputError, located, quoted, unknown
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price

T = TypeVar("T")
U = TypeVar("U")
# Tables and lists as a model file nests them, which `Network` has yet to check.
Keys: TypeAlias = dict[str, Any]
Tables: TypeAlias = dict[str, Keys]

NETWORK_KEYS = ("name", "classes", "stations", "routes", "routing", "arrival_factors", "capacity")
CLASS_KEYS = (
    "population",
    "think",
    "arrival_rate",
    "arrival_factors",
    "capacity",
    "entry",
    "reference",
)
_COMMON_STATION_KEYS = (
    *("discipline", "demand", "service", "service_rate", "visits", "copies"),
    *("servers", "capacity", "rates", "class_rates"),
)
STATION_KEYS = (*_COMMON_STATION_KEYS, *NAMED_LAWS)
_LAW_KEYS = [key for law in NAMED_LAWS.values() for key in law.parameters]
ROUTE_KEYS = ("from", "to", "probability", "class", "becomes")
# By their letters alone, so that "arrivalRate" and "ThinkTime" are found too.
_SPELLINGS = {key.replace("_", ""): key for key in (*CLASS_KEYS, *STATION_KEYS, *_LAW_KEYS)} | {
    "thinktime": "think",
    "servicetime": "service",
    "servicedemand": "demand",
}
# A time is never offered for a misspelt rate, nor a rate for a time: each is the other's inverse.
_RATE_WORDS = re.compile(
    r"rat|rte|rae|raet|speed|freq|per_?(?:sec|min|hour|unit)|(?<![a-z])mu(?![a-z])"
)
_TIME_WORDS = re.compile(r"tim|tme|tiem|inter|mean|durat|period|_t$")
_RATE_KEYS = ("service_rate", "arrival_rate", "rates", "class_rates", "arrival_factors")
_TIME_KEYS = ("service", "demand", "think")
_INFINITE = ("inf", "infinity", "infinite", "∞", "oo")
_SEPARATORS = re.compile(r"[\s_-]+")
_PLAIN_NAME = re.compile(r"[\w-]{1,60}")
_HALF_CHARACTER = re.compile(r"[\ud800-\udfff]")
# What a network keeps for each station and class, whether or not the class visits.
_BYTES_A_PAIR = 300


def keyword(text: str) -> str:
    """Spell a key our way: "Think Time" is `think`, and "Arrival-Rate" is `arrival_rate`."""
    word = _SEPARATORS.sub("_", text.strip().casefold())
    return _SPELLINGS.get(word.replace("_", ""), word)


def place_of(parent: str, name: object) -> str:
    plain = isinstance(name, str) and _PLAIN_NAME.fullmatch(name)
    return f"{parent}.{name if plain else quoted(name)}".removeprefix(".")


def states_inverse(word: str, key: str) -> bool:
    """Tell whether a word speaks of a rate where the key is a time, or the other way round."""
    if _RATE_WORDS.search(word.replace("durat", "")):
        return key in _TIME_KEYS
    return key in _RATE_KEYS and bool(_TIME_WORDS.search(word))


def unknown_key(written: object, allowed: Sequence[str]) -> str:
    """Say that a key does not exist, without suggesting one that means its inverse."""
    word = keyword(written) if isinstance(written, str) else ""
    if word in NETWORK_KEYS and word != "name":
        return f"{word!r} belongs at the top level: in TOML, above the first [table]"
    if word in ("rate", "mu") and "service_rate" in allowed:
        return f"unknown key {quoted(written)}; did you mean 'service_rate'?"
    if word in ("rate", "mu", "μ") and "service_rate" in allowed:
        return f"unknown key {quoted(written)}; did you mean 'service_rate'?"
    if word == "routing":
        return "'routing' belongs to the whole model; in TOML, put it above the first [table]"
    inverses = [key for key in allowed if states_inverse(word, key)]
    cause = unknown("key", written, allowed)
    for key in inverses:
        if cause.endswith(f"did you mean {key!r}?"):
            cause = unknown("key", written, [other for other in allowed if other not in inverses])
            if cause.endswith("?"):
                return cause
            return f"unknown key {quoted(written)}; {key!r} takes its inverse"
    return cause


class KeyTable:
    """One table of the model, whose keys are checked and whose errors name their place."""

    def __init__(self, table: object, allowed: Sequence[str], place: str) -> None:
        if not isinstance(table, Mapping):
            raise InputError(f"expected a table of keys, not {quoted(table)}", place)
        self.place = place
        self.values: dict[str, object] = {}
        for written, value in table.items():
            key = keyword(written) if isinstance(written, str) else written
            if key not in allowed:
                raise InputError(unknown_key(written, allowed), place_of(place, written))
            if key in self.values:
                raise InputError(f"the key {key!r} is given twice", place)
            if value is not None:
                self.values[key] = value

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def get(self, key: str, read: Callable[[object], T], default: U) -> T | U:
        return self.require(key, read) if key in self.values else default

    def require(self, key: str, read: Callable[[object], T]) -> T:
        if key not in self.values:
            raise InputError(f"the key {key!r} is missing", self.place)
        with located(place_of(self.place, key)):
            return read(self.values[key])

    def refuse(self, key: str, other: str, reason: str) -> None:
        if key in self and other in self:
            raise InputError(f"has both {key!r} and {other!r}; {reason}", self.place)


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
    tables: object, classes: Sequence[JobClass], stations: Sequence[Station]
) -> tuple[Route, ...]:
    station_names = dict.fromkeys(station.name for station in stations)
    job_class = _one_of("class", dict.fromkeys(job_class.name for job_class in classes))
    origin = _one_of("station", station_names | {SOURCE: None}, SOURCE)
    destination = _one_of("station", station_names | {SINK: None}, SINK)
    with located("routes"):
        rows = _listed(tables)
    if rows:
        check_outside_names(stations)
    routes = []
    for number, table in enumerate(rows, 1):
        keys = KeyTable(table, ROUTE_KEYS, f"route {number}")
        routes.append(
            Route(
                keys.require("from", origin),
                keys.require("to", destination),
                keys.get("probability", read_probability, mpq(1)),
                keys.get("class", job_class, None),
                keys.get("becomes", job_class, None),
            )
        )
    return tuple(routes)


def check_outside_names(stations: Sequence[Station]) -> None:
    for station in stations:
        if station.name in (SOURCE, SINK):
            cause = "in routes this name means the outside; rename the station"
            raise InputError(cause, place_of("stations", station.name))


def read_capacity(value: object) -> int | None:
    return None if _is_infinite(value) else whole(value)


def read_population(value: object) -> int | Symbolic:
    return _count(value, 0)


def _servers(value: object) -> int:
    return cast(int, _count(value, 1))  # As `as_fraction` does for the other keys.


def _count(value: object, least: int) -> int | Symbolic:
    count: Amount = or_symbolic(lambda number: mpq(whole(number, least)))(value)
    if not _is_count(count):
        cause = "must be a whole number, or a sum of whole multiples of symbols such as 2*N - 1"
        raise InputError(f"{cause}, not {quoted(str(count))}")
    return count if isinstance(count, Symbolic) else int(count)


def _is_count(value: Amount) -> bool:
    """Tell whether a value is whole, and linear in symbols that are."""
    if not isinstance(value, Compound):
        return is_symbolic(value) or is_whole(value)
    is_linear = all(sum(powers) <= 1 and is_whole(c) for powers, c in value.above)
    return is_linear and value.quotient.denominator.is_one()


def read_arrival_factors(value: object) -> tuple[mpq, ...]:
    """Read a list. A function waits until the capacities are known: see `arrival_functions`."""
    if callable(value):
        return ()
    factors = tuple(map(_amount, _listed(value)))
    if not factors:
        raise InputError("needs at least one factor")
    return factors


def read_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {quoted(value)}")
    if _HALF_CHARACTER.search(value):
        raise InputError(f"{quoted(value)} has half of a UTF-16 character, so it is not text")
    return str(value)


def _job_class(name: str, table: object) -> JobClass:
    keys = KeyTable(table, CLASS_KEYS, place_of("classes", name))
    keys.refuse("population", "arrival_rate", "a class is either closed or open")
    keys.refuse("population", "arrival_factors", "a closed class has no arrivals")
    keys.refuse("reference", "arrival_rate", "an open class has no cycle")
    keys.refuse("population", "capacity", "a closed class has no arrivals to turn away")
    if "entry" in keys and "arrival_rate" not in keys:
        raise InputError("has an 'entry', but no 'arrival_rate'", keys.place)
    job_class = JobClass(
        name,
        keys.get("population", read_population, None),
        keys.get("think", _amount, mpq(0)),
        keys.get("arrival_rate", _amount, None),
        keys.get("arrival_factors", read_arrival_factors, ()),
        keys.get("reference", read_text, None),
        keys.get("capacity", read_capacity, None),
        keys.get("entry", _entry, None),
    )
    if job_class.think:
        keys.refuse("think", "arrival_rate", "give an open class a delay station instead")
    return job_class


def _station(name: str, table: object, classes: Mapping[str, int]) -> Station:
    keys = KeyTable(table, (*_COMMON_STATION_KEYS, *NAMED_LAWS), place_of("stations", name))
    keys.refuse("demand", "service", "give the demand, or the service time with visits")
    keys.refuse("demand", "visits", "a demand already counts the visits; use 'service'")
    keys.refuse("demand", "service_rate", "give the demand, or the service rate with visits")
    keys.refuse("service", "service_rate", "one is the inverse of the other, so give only one")
    laws = [law for key, law in NAMED_LAWS.items() if key in keys.values]
    if not any(key in keys for key in ("demand", "service", "service_rate")):
        if not any(law.is_absolute for law in laws):
            cause = "needs a 'demand', or a 'service' time, or a 'service_rate'"
            raise InputError(cause, keys.place)
        keys.values["service"] = 1

    def per_class(key: str, read: Callable[[object], T]) -> tuple[T | None, ...] | None:
        place = place_of(keys.place, key)
        return keys.get(key, lambda value: _per_class(value, read, classes, place), None)

    def rates_at(key: str) -> Callable[[object], RateTable | RateFunction]:
        return lambda value: _rates(value, place_of(keys.place, key))

    if "class_rates" in keys and not isinstance(keys.values["class_rates"], Mapping):
        raise InputError("expected a table of classes", place_of(keys.place, "class_rates"))
    class_rates = per_class("class_rates", rates_at("class_rates"))
    discipline = keys.get("discipline", _discipline, "ps")
    has_infinite_servers = _is_infinite(keys.values.get("servers"))
    service_rate = per_class("service_rate", _service_rate)
    station = Station(
        name,
        "delay" if has_infinite_servers else DISCIPLINE_SYNONYMS.get(discipline, discipline),
        per_class("demand", _amount),
        tuple(map(_time_of, service_rate)) if service_rate else per_class("service", _amount),
        per_class("visits", _amount),
        keys.get("copies", or_symbolic(positive), mpq(1)),
        1 if has_infinite_servers else keys.get("servers", _servers, 1),
        keys.get("rates", rates_at("rates"), None),
        class_rates if class_rates and any(class_rates) else None,
        tuple(_named_law(law, keys) for law in laws),
        keys.get("capacity", read_capacity, None),
        service_rate,
        discipline,
        has_infinite_servers,
    )
    if station.is_delay and station.servers != 1:
        raise InputError("a delay station has a server for every job; drop 'servers'", keys.place)
    if not _is_count(station.copies) and station.is_load_dependent:
        raise InputError("a load-dependent station needs a whole number of copies", keys.place)
    return station


def _named(tables: object, place: str) -> Iterable[tuple[str, object]]:
    if not isinstance(tables, Mapping):
        raise InputError(f"expected a table with one entry a name, not {quoted(tables)}", place)
    with located(place):
        names = labels_of(tables) or []
    for name, table in zip(names, tables.values(), strict=True):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a name must be text that is not blank, not {quoted(name)}", place)
        with located(place):
            text = read_text(name)
        yield text, table


def _per_class(
    value: object, read: Callable[[object], T], classes: Mapping[str, int], place: str
) -> tuple[T | None, ...]:
    if is_list(value):
        row = zip(classes, aligned(value, "class", list(classes)), strict=True)
        value = {name: entry for name, entry in row if entry is not None or not is_pandas(value)}
    if not isinstance(value, Mapping):
        return (read(value),) * len(classes)
    values: list[T | None] = [None] * len(classes)
    for name, entry in zip(labels_of(value) or (), value.values(), strict=True):
        if not isinstance(name, str) or name not in classes:
            raise InputError(unknown("class", name, classes), place_of(place, name))
        with located(place_of(place, name)):
            values[classes[name]] = read(entry)
    return tuple(values)


def _listed(value: Any) -> list[object]:
    """Read a list, an array or a pandas Series."""
    if not is_list(value):
        raise InputError(f"expected a list, not {quoted(value)}")
    if not is_pandas(value):
        return list(value)
    if not is_unlabelled(value) and list(value.index) != list(range(1, len(value) + 1)):
        raise InputError("is read in order, so its labels must count up from 0 or from 1")
    return entries_of(value)


def _one_of(kind: str, names: Mapping[str, None], word: str = "") -> Callable[[object], str]:
    def read(value: object) -> str:
        name = read_text(value)
        if name in names:
            return name
        if word and keyword(name) == word:
            return word
        raise InputError(unknown(kind, name, names))

    return read


_amount = or_symbolic(not_negative)


def _service_rate(value: object) -> mpq:
    rate = _amount(value)
    if not rate:
        raise InputError("must be above 0, or jobs never leave; omit a class that does not visit")
    return rate


def _time_of(rate: mpq | None) -> Amount | None:
    return None if rate is None else 1 / rate


def _is_infinite(value: object) -> bool:
    if value is None or isinstance(value, int) or is_list(value) or isinstance(value, Mapping):
        return False
    return str(value).strip().casefold().removeprefix("+") in _INFINITE


def _entry(value: object) -> Entry:
    if not is_list(value) and not isinstance(value, Mapping):
        if not isinstance(value, str):
            raise InputError(f"expected a station's name, or probabilities, not {quoted(value)}")
        return read_text(value)
    shares = [mpq(0) if share is None else read_probability(share) for share in entries_of(value)]
    if not shares:
        raise InputError("needs at least one station")
    if is_unlabelled(value):
        return tuple((None, share) for share in shares)
    return tuple(zip(map(read_text, labels_of(value) or ()), shares, strict=True))


def is_above_one(number: Amount) -> bool:
    """Tell whether a number is above 1, or an expression for all positive symbols."""
    excess = number - 1
    return excess.sign == 1 if isinstance(excess, Symbolic) else excess > 0


def read_probability(value: object) -> mpq:
    number = _amount(value)
    if is_above_one(number):
        raise InputError(f"a probability is at most 1, not {quoted(value)}")
    return number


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
    factors = tuple(map(or_symbolic(positive_rate), _listed(value)))
    if not factors:
        raise InputError("needs at least one rate")
    return RateTable(factors)


def _named_law(law: type[RateLaw], station: KeyTable) -> RateLaw:
    if len(law.parameters) == 1:
        return law(
            **{name: station.require(law.key, read) for name, read in law.parameters.items()}
        )
    keys = KeyTable(station.values[law.key], list(law.parameters), place_of(station.place, law.key))
    return law(**{name: keys.require(name, read) for name, read in law.parameters.items()})
