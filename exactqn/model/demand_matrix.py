"""A closed network from a matrix of demands, in lists, arrays, dicts or pandas."""

from collections.abc import Mapping, Sequence

from exactqn.model.labels import (
    Container,
    aligned,
    entries_of,
    is_collection,
    is_list,
    is_mapping,
    is_pandas,
    is_unlabelled,
    labels_of,
)
from exactqn.model.network import Network
from exactqn.model.reader import read_name
from exactqn.model.schema import STATION_KEYS, Tables, keyword, place_of
from exactqn.runtime.errors import InputError, located, quoted


def closed(
    demands: object, population: object, think: object = 0, copies: object = 1, servers: object = 1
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
    by_class = {"population": population, "think": think}
    by_station = {"copies": copies, "servers": servers}
    with located("demands"):
        rows = [_at_least_a_list(row) for row in entries_of(demands)]
        if (count := len(entries_of(population))) == 1:
            rows = list(map(_without_heading, rows))
        headings = {label: None for row in rows for label in _labels(row) or ()}
    stations = _Axis("station", len(rows), demands, by_station)
    columns = headings or (rows[0] if is_pandas(demands) and rows else None)
    classes = _Axis("class", count, columns, by_class)
    classes.refuse_keys(STATION_KEYS)
    stations.refuse_keys(("population", "think"))
    tables = stations.tables(by_station)
    for (name, keys), row in zip(tables.items(), rows, strict=True):
        with located(place_of("stations", name) + ".demand"):
            keys["demand"] = [0 if demand is None else demand for demand in classes.listed(row)]
    return Network(classes.tables(by_class), tables)


class _Axis:
    """The stations or the classes. Values are matched by `labels`, which may be row numbers."""

    def __init__(
        self, kind: str, count: int, demands: object, others: Mapping[str, object]
    ) -> None:
        """Take the names from the demands, or else from the first of the `others` with its own."""
        letter, table = ("c", "classes") if kind == "class" else ("q", "stations")
        self.kind = kind
        self.names = self.labels = [f"{letter}{i}" for i in range(1, count + 1)]
        for key, values in {"demands": demands, **others}.items():
            with located(key):
                labels = _labels(values)
            if key == "demands" and labels is None and is_pandas(values) and count:
                numbers = list(map(str, range(len(values))))
                if any(set(_labels(other) or ()) == set(numbers) for other in others.values()):
                    self.labels = numbers
                    return
            if labels and (key == "demands" or not set(labels) <= set(self.names)):
                if key != "demands" and len(labels) != count:
                    cause = f"names {len(labels)} of {count}, and the demands name no {kind}"
                    raise InputError(cause, key)
                self.names = self.labels = [read_name(label, table) for label in labels]
                return

    def refuse_keys(self, keys: Sequence[str]) -> None:
        """Refuse a name that shows that the demands came with other columns or rows."""
        for name in self.names:
            if keyword(name) in keys:
                raise InputError(
                    f"{quoted(name)} is a key of the model, and not the name of a {self.kind}; "
                    "pass the demands alone and the rest as arguments, or use `qn.Network`",
                    "demands",
                )

    def listed(self, values: object) -> list[object]:
        if is_collection(values):
            return aligned(values, self.kind, self.labels)
        return [values] * len(self.names)

    def tables(self, arguments: Mapping[str, object]) -> Tables:
        """Give each station or class its keys. Only a dict may leave some of them out."""
        tables: Tables = {name: {} for name in self.names}
        for key, values in arguments.items():
            with located(key):
                listed = self.listed(values)
                if is_pandas(values) and len(values) < len(self.names):
                    absent = next(n for n in self.labels if n not in (labels_of(values) or ()))
                    raise InputError(f"has no value for the {self.kind} {quoted(absent)}")
            for table, value in zip(tables.values(), listed, strict=True):
                table[key] = value
        return tables


def _labels(values: object) -> list[object] | None:
    return None if is_unlabelled(values) else labels_of(values)


def _at_least_a_list(values: object) -> Container:
    """List anything but a table, so that an iterator is read only once."""
    if is_mapping(values) or is_pandas(values):
        return values
    return entries_of(values) if is_list(values) or hasattr(values, "nrows") else [values]


def _without_heading(row: object) -> object:
    """Drop the heading "demand" of a single class's column, which is not its name."""
    labels = _labels(row) or []
    is_headed = len(labels) == 1 and keyword(str(labels[0])) in ("demand", "demands")
    return entries_of(row) if is_headed else row
