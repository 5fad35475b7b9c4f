"""A closed network from a matrix of demands, in lists, arrays, dicts or pandas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from exactqn.model.labels import aligned, entries_of, is_list, is_pandas, is_unlabelled, labels_of
from exactqn.model.network import Network
from exactqn.model.schema import STATION_KEYS, keyword, place_of
from exactqn.runtime.errors import InputError, located, quoted


def closed(
    demands: Any, population: Any, think: Any = 0, copies: Any = 1, servers: Any = 1
) -> Network:
    """Build a closed network from its demand matrix: rows are stations, columns are classes.

    A bare number holds for every class or station. With one class, `demands` may be flat. The
    labels of dicts and of pandas are the names, and values are matched by them; an empty cell is
    no visit. Without labels, the names are q1, q2, … and c1, c2, ….

    A label such as 7 is the name "7", and the index 0, 1, 2, … is no labels. A label that matches
    nothing is an error, and only a dict may leave one out.

    >>> closed(demands=[[10, 5], [4, 9]], population=[20, 30], think=[0, 1])
    <Network: classes c1, c2; stations q1, q2>
    >>> closed({"cpu": {"buy": 2, "browse": 1}, "disk": {"buy": 3}}, {"browse": 9, "buy": 4})
    <Network: classes buy, browse; stations cpu, disk>
    """
    demands, population = _at_least_a_list(demands), _at_least_a_list(population)
    with located("demands"):
        rows = [_at_least_a_list(row) for row in entries_of(demands)]
        if len(entries_of(population)) == 1:
            rows = list(map(_without_heading, rows))
        row_labels = {label: None for row in rows for label in _labels(row) or ()}
    stations = _Axis.of("station", "q", len(rows), demands=demands, copies=copies, servers=servers)
    classes = _Axis.of(
        "class",
        "c",
        len(entries_of(population)),
        demands=row_labels or (rows[0] if is_pandas(demands) and rows else None),
        population=population,
        think=think,
    )
    _check_headings(classes.names, STATION_KEYS, "class")
    _check_headings(stations.names, ("population", "think"), "station")

    by_class = {"population": population, "think": think}
    by_station = {"demand": demands, "copies": copies, "servers": servers}
    station_keys = stations.tables(by_station)
    for name, keys in station_keys.items():
        with located(place_of("stations", name) + ".demand"):
            row = _at_least_a_list(keys["demand"])
            row = classes.listed(_without_heading(row) if len(classes.names) == 1 else row)
        keys["demand"] = [0 if demand is None else demand for demand in row]
    return Network(classes.tables(by_class), station_keys)


@dataclass(frozen=True)
class _Axis:
    """The stations or the classes. Values are matched by `labels`, which may be row numbers."""

    kind: str
    names: list[Any]
    labels: list[Any]

    @classmethod
    def of(cls, kind: str, letter: str, count: int, **arguments: Any) -> "_Axis":
        """Take the names from the first argument that has labels other than the default names."""
        defaults = [f"{letter}{i}" for i in range(1, count + 1)]
        for key, values in arguments.items():
            with located(key):
                labels = _labels(values)
            if key == "demands" and is_pandas(values) and labels is None:
                numbers = labels_of(values) or []
                others = (_labels(other) for other in arguments.values())
                if any(other and set(other) == set(numbers) for other in others):
                    return cls(kind, defaults, numbers)
            if labels and (key == "demands" or not set(labels) <= set(defaults)):
                if key != "demands" and len(labels) != count:
                    cause = f"names {len(labels)} of {count}, and the demands name no {kind}"
                    raise InputError(cause, key)
                return cls(kind, labels, labels)
        return cls(kind, defaults, defaults)

    def listed(self, values: Any) -> list[Any]:
        if not is_list(values) and not isinstance(values, Mapping):
            return [values] * len(self.names)
        return aligned(values, self.kind, self.labels)

    def tables(self, arguments: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """Give each station or class its keys. Only a dict may leave some of them out."""
        tables: dict[str, dict[str, Any]] = {name: {} for name in self.names}
        for key, values in arguments.items():
            with located(key):
                listed = self.listed(values)
                if is_pandas(values) and len(values) < len(self.names):
                    absent = next(n for n in self.labels if n not in (labels_of(values) or ()))
                    raise InputError(f"has no value for the {self.kind} {quoted(absent)}")
            for table, value in zip(tables.values(), listed, strict=True):
                table[key] = value
        return tables


def _labels(values: Any) -> list[object] | None:
    return None if is_unlabelled(values) else labels_of(values)


def _at_least_a_list(values: Any) -> Any:
    """List anything but a table, so that an iterator is read only once."""
    if type(values) is list or isinstance(values, Mapping) or is_pandas(values):
        return values
    return entries_of(values) if is_list(values) or hasattr(values, "nrows") else [values]


def _without_heading(row: Any) -> Any:
    """Drop the heading "demand" of a single class's column, which is not its name."""
    labels = _labels(row) or []
    is_headed = len(labels) == 1 and keyword(str(labels[0])) in ("demand", "demands")
    return entries_of(row) if is_headed else row


def _check_headings(names: Sequence[object], keys: Sequence[str], kind: str) -> None:
    for name in names:
        if keyword(str(name)) in keys:
            raise InputError(
                f"{quoted(name)} is a key of the model, and not the name of a {kind}; pass the "
                "demands alone and the rest as arguments, or use `qn.Network`",
                "demands",
            )
