"""The keys of a model file: which there are, how they may be spelt, and their places in errors."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias, TypeVar

from exactqn.model.labels import is_mapping
from exactqn.model.rates import NAMED_LAWS
from exactqn.runtime.errors import Error, InputError, located, quoted, unknown

T = TypeVar("T")
U = TypeVar("U")
# Tables and lists as a model file nests them, which `Network` has yet to check.
Tree: TypeAlias = Any
Keys: TypeAlias = dict[str, Tree]
Tables: TypeAlias = dict[str, Keys]

NETWORK_KEYS = ("name", "classes", "stations", "routes", "routing", "arrival_factors", "capacity")
CLASS_KEYS = (
    *("population", "think", "arrival_rate", "arrival_factors"),
    *("capacity", "entry", "reference"),
)
TIME_KEYS = ("demand", "service", "service_rate")
COMMON_STATION_KEYS = (
    *("discipline", *TIME_KEYS, "visits", "copies"),
    *("servers", "capacity", "rates", "class_rates"),
)
STATION_KEYS = (*COMMON_STATION_KEYS, *NAMED_LAWS)
_LAW_KEYS = [key for law in NAMED_LAWS.values() for key in law.parameters]
ROUTE_KEYS = ("from", "to", "probability", "class", "becomes")
# By their letters alone, so that "arrivalRate" and "ThinkTime" are found too.
_SPELLINGS = {key.replace("_", ""): key for key in (*CLASS_KEYS, *STATION_KEYS, *_LAW_KEYS)} | {
    "thinktime": "think",
    "servicetime": "service",
    "servicedemand": "demand",
}
# A time is never offered for a misspelt rate, nor a rate for a time: each is the other's inverse.
_RATE_WORDS = r"rat|rte|rae|raet|speed|freq|per_?(?:sec|min|hour|unit)|(?<![a-z])mu(?![a-z])"
_TIME_WORDS = r"tim|tme|tiem|inter|mean|durat|period|_t$"
_RATES = ("service_rate", "arrival_rate", "rates", "class_rates", "arrival_factors")
_TIMES = ("service", "demand", "think")
_PLAIN_NAME = re.compile(r"[\w-]{1,60}")


def keyword(text: str) -> str:
    """Spell a key our way: "Think Time" is `think`, and "Arrival-Rate" is `arrival_rate`."""
    word = text.casefold()
    if not word.isalnum():
        word = re.sub(r"[\s_-]+", "_", word.strip())
    return _SPELLINGS.get(word.replace("_", ""), word)


def place_of(parent: str, name: object) -> str:
    plain = isinstance(name, str) and _PLAIN_NAME.fullmatch(name)
    return f"{parent}.{name if plain else quoted(name)}".removeprefix(".")


def states_inverse(word: str, key: str) -> bool:
    """Tell whether a word speaks of a rate where the key is a time, or the other way round."""
    if re.search(_RATE_WORDS, word.replace("durat", "")):
        return key in _TIMES
    return key in _RATES and bool(re.search(_TIME_WORDS, word))


def unknown_key(written: object, allowed: Collection[str]) -> str:
    """Say that a key does not exist, without suggesting one that means its inverse."""
    word = keyword(written) if isinstance(written, str) else ""
    if word in NETWORK_KEYS and word != "name":
        return f"{word!r} belongs at the top level: in TOML, above the first [table]"
    if word in ("rate", "mu", "μ") and "service_rate" in allowed:
        return f"unknown key {quoted(written)}; did you mean 'service_rate'?"
    inverses = [key for key in allowed if states_inverse(word, key)]
    cause = unknown("key", written, allowed)
    for key in inverses:
        if cause.endswith(f"did you mean {key!r}?"):
            cause = unknown("key", written, [other for other in allowed if other not in inverses])
            if cause.endswith("?"):
                return cause
            return f"unknown key {quoted(written)}; {key!r} takes its inverse"
    return cause


class KeyTable(dict[str, object]):
    """One table of the model, with its keys checked and spelt our way. A None is no value."""

    def __init__(self, table: object, allowed: Collection[str], place: str) -> None:
        if not is_mapping(table):
            raise InputError(f"expected a table of keys, not {quoted(table)}", place)
        self.place = place
        for written, value in table.items():
            key = written if isinstance(written, str) else ""
            if key not in allowed and (key := keyword(key)) not in allowed:
                raise InputError(unknown_key(written, allowed), place_of(place, written))
            if key in self:
                raise InputError(f"the key {key!r} is given twice", place)
            if value is not None:
                self[key] = value

    def optional(self, key: str, read: Callable[[object], T], default: U) -> T | U:
        return self.required(key, read) if key in self else default

    def required(self, key: str, read: Callable[[object], T]) -> T:
        """Read the value of a key, and give its errors their place."""
        if key not in self:
            raise InputError(f"the key {key!r} is missing", self.place)
        try:
            return read(self[key])
        except Error:
            with located(place_of(self.place, key)):
                raise

    def refuse_together(self, reasons: Mapping[tuple[str, str], str]) -> None:
        """Refuse the first pair of keys that are both there."""
        for (key, other), reason in reasons.items():
            if key in self and other in self:
                raise InputError(f"has both {key!r} and {other!r}; {reason}", self.place)
