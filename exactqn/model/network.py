"""A queueing network with names, checked once and immutable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING

from gmpy2 import mpq

from exactqn.model import reader, writer
from exactqn.model.admission import Admission
from exactqn.model.chains import Traffic, find_traffic, stated_symbols
from exactqn.model.labels import abridged, entries_of, is_collection, is_unlabelled, labels_of
from exactqn.model.parts import ArrivalFunction, JobClass, Route, RoutingMatrices, Station
from exactqn.model.schema import NETWORK_KEYS, Keys, KeyTable
from exactqn.numbers.expressions import keep_exact_in_sympy
from exactqn.numbers.symbols import names_in
from exactqn.runtime.errors import InputError, UnknownNameError, located, quoted, unknown

# What few models need is imported on use, so that a plain solve starts fast.
if TYPE_CHECKING:
    from exactqn.model.changes import Editor


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """A product-form network, built from the keys of the model file.

    Every top-level key is a keyword argument, `capacity` and `routing` among them.

    >>> Network(
    ...     classes={"browse": {"population": 120, "think": 5}},
    ...     stations={"cpu": {"demand": 0.02, "servers": 8}, "disk": {"demand": "1/100"}},
    ... )
    <Network: classes browse; stations cpu, disk>
    """

    name: str
    classes: tuple[JobClass, ...]
    stations: tuple[Station, ...]
    routes: tuple[Route, ...]
    stated_factors: tuple[mpq, ...]
    capacity: int | None
    # The matrices, if the `routes` were given so.
    routing: RoutingMatrices
    traffic: Traffic = field(compare=False)
    _arrival_function: ArrivalFunction | None = field(compare=False)
    # Where the reader of a file did not take it to the letter.
    notes: tuple[str, ...] = field(default=(), compare=False)
    # The changes at each step of the what-if analysis of its file, if that has one.
    what_if: Iterable[Mapping[str, mpq]] | None = field(default=None, compare=False)

    def __init__(
        self,
        classes: Mapping[str, Mapping[str, object]] | None = None,
        stations: Mapping[str, Mapping[str, object]] | None = None,
        routes: Iterable[Mapping[str, object]] | None = None,
        *,
        name: str | None = None,
        arrival_factors: Iterable[object] | ArrivalFunction | None = None,
        **misspelt: object,
    ) -> None:
        keys = {"classes": classes, "stations": stations, "routes": routes, "name": name}
        self._read({**keys, "arrival_factors": arrival_factors, **misspelt})

    @classmethod
    def from_dict(cls, keys: Mapping[str, object]) -> Network:
        """Build the network of a whole model file, parsed into tables and lists."""
        network = cls.__new__(cls)
        network._read(keys)
        return network

    def _read(self, table: object) -> None:
        keep_exact_in_sympy()
        keys = KeyTable(table, NETWORK_KEYS, "")
        classes = reader.read_classes(keys.get("classes", {}))
        stations = reader.read_stations(keys.get("stations", {}), classes)
        routes = keys.optional("routes", partial(reader.read_routes, classes, stations), ())
        routing: RoutingMatrices = ()
        if "routing" in keys or any(job_class.entry is not None for job_class in classes):
            from exactqn.model.routing_matrix import read_matrices, routes_of

            routing = keys.optional("routing", partial(read_matrices, classes, stations), ())
            if routes and routing:
                raise InputError("the model has 'routes' too; give one or the other", "routing")
            routes += routes_of(routing, classes, stations)
        factors = keys.optional("arrival_factors", reader.read_arrival_factors, ())
        capacity = keys.optional("capacity", reader.read_capacity, None)
        traffic = find_traffic(classes, stations, routes, factors, capacity)
        function = stated if callable(stated := keys.get("arrival_factors")) else None
        if function is not None or any(c.arrival_function is not None for c in classes):
            from exactqn.model.arrival_functions import overall_factors, with_functions_listed

            classes = with_functions_listed(classes, traffic)
            factors = factors if function is None else overall_factors(function, traffic)
            traffic = find_traffic(classes, stations, routes, factors, capacity)
        vars(self).update(
            name=keys.optional("name", reader.read_text, ""),
            classes=classes,
            stations=stations,
            routes=routes,
            stated_factors=factors,
            capacity=capacity,
            routing=routing,
            traffic=traffic,
            _arrival_function=function,
        )

    def to_dict(self) -> Keys:
        """Return the keys of the model file, with exact numbers. `from_dict` reads them back."""
        names, matrices = self.class_names, dict(self.routing)
        keys = {
            "name": self.name,
            "arrival_factors": self.stated_factors,
            "capacity": self.capacity,
            "routing": matrices.get(None, matrices),
            "classes": {c.name: writer.class_keys(c) for c in self.classes},
            "stations": {s.name: writer.station_keys(s, names) for s in self.stations},
            "routes": [] if self.routing else list(map(writer.route_keys, self.routes)),
        }
        return {key: writer.as_written(value) for key, value in keys.items() if value or value == 0}

    @property
    def arrival_factors(self) -> tuple[mpq, ...]:
        """The factors by the number of all open jobs, with a 0 at their capacity."""
        admission = self.traffic.admission
        is_stated = admission == Admission.of(self.stated_factors)
        return self.stated_factors if is_stated else admission.table

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(job_class.name for job_class in self.classes)

    @property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        names = stated_symbols(self.traffic, self.classes, self.stations, self.routes)
        return tuple(dict.fromkeys(names + names_in(*self.stated_factors)))

    def with_population(self, population: object) -> Network:
        """Copy the network with other populations: one for each closed class, or some by name."""
        closed_names = [c.name for c in self.classes if c.population is not None]
        if not is_collection(population):
            population = [population]
        with located("population"):
            names, values = labels_of(population), entries_of(population)
        if names is None or (is_unlabelled(population) and set(names) != set(closed_names)):
            if len(values) != len(closed_names):
                listed = ", ".join(map(quoted, closed_names[:8])) or "none"
                cause = f"needs one value for each closed class ({listed}), but has {len(values)}"
                raise InputError(cause, "population")
            names = list(closed_names)
        keys = self.to_dict()
        for name, jobs in zip(names, values, strict=True):
            if name not in closed_names:
                raise InputError(unknown("closed class", name, closed_names), "population")
            keys["classes"][name]["population"] = jobs
        return self._rebuilt(keys)

    def with_changes(self, changes: Mapping[str, object]) -> Network:
        """Copy the network with other values at some paths. A path that ends in `*` is scaled.

        The changes apply in their order, and None removes a key. `demand`, `service` and
        `service_rate` work whichever the model states, and the visits stay. A list may be set
        whole. A name may hold dots, and needs quotes only where a path could be read in two ways:
        `stations."a.demand".copies`.

        >>> network = Network({"job": {"population": 2}}, {"cpu": {"demand": 3}})
        >>> changed = network.with_changes({"stations.cpu.servers": 2, "stations.cpu.demand*": 0.5})
        >>> changed.stations[0].servers, changed.stations[0].demand
        (2, (mpq(3,2),))
        """
        if not hasattr(changes, "items"):
            raise InputError(f"expected values by path, not {quoted(changes)}", "changes")
        return changed(self, changes.items())

    def _rebuilt(self, keys: Keys) -> Network:
        """Build the network of changed keys. An arrival function follows a changed capacity."""
        _restore_function(keys, self._arrival_function, self.stated_factors)
        for c in self.classes:
            _restore_function(keys["classes"][c.name], c.arrival_function, c.arrival_factors)
        network = Network.from_dict(keys)
        vars(network).update(notes=self.notes, what_if=self.what_if)
        return network

    def with_notes(self, notes: Iterable[str]) -> Network:
        """Copy the network with other `notes`."""
        network = Network.__new__(type(self))
        vars(network).update(vars(self), notes=tuple(notes))
        return network

    def __repr__(self) -> str:
        def some(names: Sequence[str]) -> str:
            shown = [name if name.isprintable() else quoted(name) for name in abridged(names)]
            return ", ".join(shown) or "none"

        title = f" {quoted(self.name)}" if self.name else ""
        return (
            f"<Network{title}: classes {some(self.class_names)}; "
            f"stations {some(self.station_names)}>"
        )


def _restore_function(keys: Keys, function: ArrivalFunction | None, listed: Sequence[mpq]) -> None:
    """Put a function back in place of the factors that it gave, unless those were changed."""
    stated = keys.get("arrival_factors")
    if function is not None and isinstance(stated, list) and stated == list(listed):
        keys["arrival_factors"] = function


def editor_of(network: Network) -> Editor:
    from exactqn.model.changes import Editor

    return Editor(network.to_dict(), lambda keys: Network.from_dict(keys).traffic)


def changed(network: Network, changes: Iterable[tuple[str, object]]) -> Network:
    """Apply changes in their order. Only the last state has to be a valid model."""
    editor = editor_of(network)
    for path, value in changes:
        editor.apply(path, value)
    return network._rebuilt(editor.keys)


def position(kind: str, key: str | int, names: Sequence[str]) -> int:
    """Return the position of a station or a class, given its name or its index."""
    if isinstance(key, Integral):
        if not -len(names) <= key < len(names):
            raise UnknownNameError(f"there is no {kind} {key}; the model has {len(names)}")
        return int(key) % len(names)
    if key not in names:
        raise UnknownNameError(unknown(kind, key, names))
    return names.index(key)
