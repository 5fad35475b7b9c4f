"""Set or scale the numbers of a model by their paths, in the keys of its file."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.model.chains import Traffic
from exactqn.model.labels import is_collection
from exactqn.model.paths import Parts, path_of, resolved
from exactqn.model.rates import NAMED_LAWS
from exactqn.model.schema import CLASS_KEYS, NETWORK_KEYS, ROUTE_KEYS, STATION_KEYS, TIME_KEYS, Tree
from exactqn.numbers.rationals import rational
from exactqn.numbers.symbols import rational_or_symbolic
from exactqn.runtime.errors import InputError, UnknownNameError, located, quoted

_BY_CLASS = (*TIME_KEYS, "visits")
_LISTS = ("rates", "arrival_factors")
# The parts of a model that have keys of their own, each with a key for examples.
_TABLES = {"classes": "population", "stations": "demand", "routes": "probability"}
_DEFAULTS = {"think": 0, "copies": 1, "servers": 1, "probability": 1}


class Change(NamedTuple):
    """A resolved path. With a final `*`, it `scales` the numbers in place of setting them."""

    parts: Parts
    scales: bool

    @property
    def key(self) -> str:
        """The key of the model file, such as "servers"."""
        return self.parts[2 if self.parts[0] in _TABLES else 0]


class Editor:
    """An editor of the `keys` of a model, which are checked as a whole afterwards.

    `traffic_of` solves the routes of such keys.
    """

    def __init__(self, keys: Tree, traffic_of: Callable[[Tree], Traffic]) -> None:
        self.keys, self._traffic_of = keys, traffic_of
        self._classes, self._stations = list(keys["classes"]), list(keys.get("stations", ()))

    def change_at(self, path: object) -> Change:
        scales = isinstance(path, str) and path.endswith("*")
        try:
            parts = resolved(str(path)[:-1] if scales else path, self._branches)
        except UnknownNameError as error:
            error.cause = self._completion(str(path)) or error.cause
            raise
        if parts[0] in _TABLES and len(parts) < 3:
            names = list(self._branches(parts[:1])[1]) or ["NAME"]
            example = path_of((*(*parts, names[0])[:2], _TABLES[parts[0]]))
            raise InputError(f"must go on to a key, as in {example}", quoted(path))
        return Change(parts, scales)

    def apply(self, path: object, value: object) -> None:
        change = self.change_at(path)
        parts = change.parts
        with located(path_of(parts)):
            is_number = value is not None and not is_collection(value)
            if change.key in _BY_CLASS and (is_number or change.scales or parts[3:]):
                for name in parts[3:] or self._visitors(parts[1]):
                    own = (*parts[:3], name)
                    new = _scaled(self.value_at(own), value) if change.scales else value
                    self._set_of_class(parts[1], change.key, name, new)
            elif change.scales:
                self._set(parts, _scaled(self.value_at(parts), value))
            elif is_number and (parts[-1] == change.key in _LISTS or _is_class_rates(parts)):
                self._set(parts, value.split(",") if isinstance(value, str) else [value])
            else:
                if change.key in TIME_KEYS:
                    self.keys["stations"][parts[1]].update(dict.fromkeys(TIME_KEYS))
                self._set(parts, value)

    def value_at(self, parts: Parts) -> Tree:
        """Return what the model states or implies there, or None."""
        if parts[0] == "stations" and parts[2:] and parts[2] in _BY_CLASS:
            if parts[3:]:
                return self._of_class(*parts[1:4])
            return {name: self.value_at((*parts, name)) for name in self._visitors(parts[1])}
        node = self.keys
        for depth in range(len(parts)):
            if isinstance(node, list):
                node = node[self._index(parts[: depth + 1])]
            else:
                node = node.get(parts[depth]) if isinstance(node, dict) else None
        return _DEFAULTS.get(parts[2]) if node is None and len(parts) == 3 else node

    def _branches(self, parts: Parts) -> tuple[str, Collection[str]]:
        """Return the kind and the names of what may follow these parts in a path."""
        match parts:
            case ():
                return "key", NETWORK_KEYS
            case ("classes",) | ("stations", _, "class_rates"):
                return "class", self._classes
            case ("stations",) | ("classes", _, "entry"):
                return "station", self._stations
            case ("classes", _):
                return "key", CLASS_KEYS
            case ("stations", _):
                return "key", STATION_KEYS
            case ("routes", _):
                return "key", ROUTE_KEYS
            case ("stations", _, key) if key in _BY_CLASS:
                return "class", self._classes
            case ("stations", _, key) if key in NAMED_LAWS and len(NAMED_LAWS[key].parameters) > 1:
                return "key", NAMED_LAWS[key].parameters
        node = self.value_at(parts)
        if isinstance(node, dict):
            return "class", node
        if not isinstance(node, list):
            return "key", ()
        if parts[0] == "routing":
            return "station", self._stations
        # Rates go by the jobs present from 1, and arrival factors from 0.
        first = 0 if parts[-1] == "arrival_factors" else 1
        return "position", [str(first + n) for n in range(len(node))]

    def _completion(self, path: str) -> str | None:
        """Suggest the whole of a path that lacks its start, such as `cpu.servers` or `think`."""
        starts: list[Parts] = [("stations",), ("classes",)]
        starts += [("stations", name) for name in self._stations[:1]]
        for start in [*starts, ("classes", self._classes[0])]:
            try:
                parts = resolved(f"{path_of(start)}.{path.removesuffix('*')}", self._branches)
            except InputError:
                continue
            return f"a path starts at the top of the model; did you mean {path_of(parts)}?"
        return None

    def _index(self, parts: Parts) -> int:
        return list(self._branches(parts[:-1])[1]).index(parts[-1])

    def _set(self, parts: Parts, value: object) -> None:
        node = self.keys
        for depth, part in enumerate(parts, 1):
            place = self._index(parts[:depth]) if isinstance(node, list) else part
            if depth == len(parts):
                node[place] = value
                return
            inner = node.get(place) if isinstance(node, dict) else node[place]
            if isinstance(inner, str) and part == "entry":
                inner = {inner: 1}
            # A copy, as the table may be a caller's own value from an earlier change.
            node[place] = copy(inner) if isinstance(inner, list | dict) else {}
            node = node[place]

    def _table(self, station: str, key: str) -> dict[str, object] | None:
        """Return a station's values of a key by class, even if a change gave them as a list."""
        stated = self.keys["stations"][station].get(key)
        if stated is None or isinstance(stated, Mapping):
            return None if stated is None else dict(stated)
        if len(stated) != len(self._classes):
            raise InputError(f"its {key} needs one value for each class")
        return dict(zip(self._classes, stated, strict=True))

    def _times(self, station: str) -> tuple[str, dict[str, object]]:
        """Return the key by which a station states its times, and their table."""
        tables = ((key, self._table(station, key)) for key in TIME_KEYS)
        return next(((key, own) for key, own in tables if own is not None), ("service", {}))

    def _visitors(self, station: str) -> list[str]:
        times, visits = self._times(station)[1], self._table(station, "visits")
        visitors = [name for name in times if times[name] and (not visits or visits.get(name))]
        return visitors or list(times) or self._classes

    def _has_routes(self) -> bool:
        return bool(self.keys.get("routes") or self.keys.get("routing"))

    def _visits(self, station: str, job_class: str) -> mpq:
        """Return the visits as the keys count them: for each passage through the class."""
        if self._has_routes():
            traffic, r = self._traffic_of(self.keys), self._classes.index(job_class)
            return traffic.visits[self._stations.index(station)][r] / (traffic.passages[r] or 1)
        stated = self._table(station, "visits")
        return mpq(1) if stated is None else rational(stated.get(job_class) or 0)

    def _of_class(self, station: str, key: str, job_class: str) -> object:
        """Return one class's value of a key, whichever of the times the station states."""
        if key == "visits":
            return self._visits(station, job_class)
        stated, times = self._times(station)
        if not (time := times.get(job_class)):
            return None if key == "service_rate" else 0
        return self._converted(time, stated, key, station, job_class)

    def _set_of_class(self, station: str, key: str, job_class: str, value: object) -> None:
        keys, (stated, times) = self.keys["stations"][station], self._times(station)
        if key == "visits":
            # The other classes keep the visits that they made without this key.
            implied: dict[str, object] = dict.fromkeys(times, 0 if self._has_routes() else 1)
            if stated == "demand":
                keys["service"] = keys.pop("demand")
                with located(path_of(("stations", station, "demand"))):
                    implied = {n: 1 if rational_or_symbolic(D) else 0 for n, D in times.items()}
            stated, times = key, self._table(station, key) or implied
        elif value is not None:
            if stated == "service_rate" != key:  # A time may be 0 or a symbol, unlike a rate.
                stated, times = "service", {name: _inverse(rate) for name, rate in times.items()}
                keys.update(service_rate=None, service=times)
            value = self._converted(value, key, stated, station, job_class)
        times = times | {job_class: value}
        keys[stated] = {name: own for name, own in times.items() if own is not None}

    def _converted(self, value: object, old: str, new: str, station: str, job_class: str) -> object:
        """Convert between a demand, a service time and a service rate, at the same visits."""
        if old == new:
            return value
        visits = self._visits(station, job_class) if "demand" in (old, new) else mpq(1)
        if old == "service_rate":
            value = _inverse(value)
        elif old == "demand" and visits != 1:
            if not visits and rational(value):
                raise InputError(f"class {quoted(job_class)} has no visits to this station")
            value = rational(value) / (visits or 1)
        if new == "service_rate":
            return _inverse(value)
        return rational(value) * visits if new == "demand" and visits != 1 else value


def _is_class_rates(parts: Parts) -> bool:
    return len(parts) == 4 and (parts[0], parts[2]) == ("stations", "class_rates")


def _inverse(value: object) -> mpq:
    if (number := rational(value)) <= 0:
        raise InputError(f"must be above 0, but is {quoted(value)}")
    return 1 / number


def _scaled(value: object, factor: object) -> object:
    if value is None:
        raise InputError("has no value to scale; set it")
    if isinstance(value, dict):
        return {name: _scaled(own, factor) for name, own in value.items()}
    if isinstance(value, list):
        return [_scaled(own, factor) for own in value]
    number = rational(factor)
    try:
        return rational(value) * number
    except InputError:
        raise InputError(f"is {quoted(value)}, and only a number can be scaled") from None
