"""List the models that are one step simpler than a given one, the largest step first."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from gmpy2 import mpq

from exactqn.formats.places import KeyPath
from exactqn.model.network import Network
from exactqn.model.schema import Keys, Tree
from exactqn.numbers.decimals import decimal
from exactqn.numbers.rationals import rational
from exactqn.runtime.errors import InputError

_BY_CLASS = ("demand", "service", "service_rate", "visits", "class_rates")
_OPTIONAL = (
    "think",
    "copies",
    "servers",
    "rates",
    "class_rates",
    "heffes",
    "arrival_factors",
    "capacity",
)
_COUNTS = ("population", "servers", "copies", "capacity")
_AMOUNTS = ("demand", "service", "service_rate", "visits", "think", "arrival_rate")


def simpler_models(network: Network) -> Iterator[Network]:
    """Yield models with fewer parts, a lower count or a shorter number, so that shrinking ends."""
    for keys in _simpler_keys(_with(network.to_dict(), ("name",), None)):
        with suppress(InputError):  # such as a class that has lost its only station
            yield Network.from_dict(keys)


def renumbered(network: Network) -> Network:
    """Close the gaps in the names q1, q2… and c1, c2…, by which programs may print positions."""
    names: dict[str, str] = {}
    for letter, own in (("q", network.station_names), ("c", network.class_names)):
        if all(re.fullmatch(rf"{letter}\d+", name) for name in own):
            names |= {name: f"{letter}{n}" for n, name in enumerate(own, 1)}

    def renamed(value: Tree) -> Tree:
        if isinstance(value, Mapping):
            return {renamed(key): renamed(part) for key, part in value.items()}
        if isinstance(value, list):
            return [renamed(part) for part in value]
        return names.get(value, value) if isinstance(value, str) else value

    return Network.from_dict(renamed(network.to_dict()))


def _simpler_keys(keys: Keys) -> Iterator[Keys]:
    for name in keys["classes"]:
        yield _without_class(keys, name)
    stations = keys.get("stations", {})
    for name in stations if len(stations) > 1 else ():
        yield _with(keys, ("stations", name), None)
    settings = [(p, v) for part in ("classes", "stations") for p, v in _settings(keys, (part,))]
    for path in dict.fromkeys(path[:3] for path, _ in settings if path[2] in _OPTIONAL):
        yield _with(keys, path, None)
    for names, simpler in ((_COUNTS, _lower), (_AMOUNTS, _shorter)):
        for path, value in settings:
            if path[2] in names and value != "inf":
                yield from (_with(keys, path, other) for other in simpler(value))


def _without_class(keys: Keys, name: str) -> Keys:
    for station in keys.get("stations", {}):
        for key in _BY_CLASS:
            if key in keys["stations"][station]:
                keys = _with(keys, ("stations", station, key, name), None)
    if isinstance(keys.get("routing"), Mapping):
        keys = _with(keys, ("routing", name), None)
    if "routes" in keys:
        kept = [r for r in keys["routes"] if name not in (r.get("class"), r.get("becomes"))]
        keys = keys | {"routes": kept}
    return _with(keys, ("classes", name), None)


def _settings(keys: Keys, path: KeyPath) -> Iterator[tuple[KeyPath, Tree]]:
    """Yield the path and the value of each leaf below the last key of `path`, which `keys` has."""
    for key, value in keys.get(path[-1], {}).items():
        if isinstance(value, Mapping):
            yield from _settings(keys[path[-1]], (*path, key))
        else:
            yield (*path, key), value


def _with(keys: Keys, path: KeyPath, value: object) -> Keys:
    """Copy the keys with another value at the path; None removes the key."""
    key, rest = path[0], path[1:]
    changed = keys | {key: _with(keys[key], rest, value) if rest else value}
    return {name: entry for name, entry in changed.items() if entry is not None}


def _lower(value: mpq | int) -> Iterator[int]:
    """Yield 1, then half, three quarters and so on, up to one less."""
    count = int(value)
    steps = [count - 1, *(count >> shift for shift in range(1, count.bit_length()))]
    return (count - step for step in dict.fromkeys(steps) if step > 0)


def _shorter(amount: mpq) -> Iterator[mpq]:
    """Yield 1, then the number rounded to 1, 2, 4 and 8 digits."""
    rounded = [rational(decimal(amount, digits)) for digits in (1, 2, 4, 8)]
    for other in dict.fromkeys([mpq(1), *rounded] if amount else []):
        if other == amount:
            return
        yield other
