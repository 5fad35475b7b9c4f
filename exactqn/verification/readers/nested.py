"""Read results nested by name: the JSON of `solve`, and dicts of arrays, Series and frames."""

from collections.abc import Iterator, Mapping, Sequence
from math import prod
from typing import TypeAlias

from exactqn.model.labels import Container, is_list, is_pandas
from exactqn.model.network import Network
from exactqn.model.schema import place_of
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import InputError, located
from exactqn.runtime.limits import current_limits, past_limit
from exactqn.verification.names import Label, NumberLabel, label_of, names_of
from exactqn.verification.quantities import CLASS_MEASURES, STATION_MEASURES, TIME_R, measure_named
from exactqn.verification.readers.entries import Entry

# A value, and the labels that lead to it.
_Leaf: TypeAlias = tuple[tuple[Label, ...], object]

_SECTIONS = ("classes", "stations", "totals")


def read(results: Mapping[object, object], network: Network, parent: str = "") -> list[Entry]:
    """Read the values under each key, which is a measure or a section of `solve`'s JSON."""
    groups = (list(_of_key(key, value, network, parent)) for key, value in results.items())
    return [entry for group in groups for entry in with_settled_labels(group, network)]


def read_sweep(solutions: Sequence[Mapping[object, object]], network: Network) -> list[Entry]:
    """Read a list of solutions, each with its "population"."""
    entries = []
    for n, solution in enumerate(solutions):
        with located(f"[{n}].population"):
            jobs = whole(solution["population"])
        values = {key: value for key, value in solution.items() if key != "population"}
        entries += [entry._replace(population=jobs) for entry in read(values, network, f"[{n}]")]
    return entries


def with_settled_labels(entries: list[Entry], network: Network) -> list[Entry]:
    """Decide for each axis whether the numbers that label it are names or positions."""
    if not any(
        isinstance(label, NumberLabel) for e in entries for label in (e.station, e.job_class)
    ):
        return entries
    stations, classes = names_of(network)
    rows = stations.settled([entry.station for entry in entries])
    columns = classes.settled([entry.job_class for entry in entries])
    places = zip(entries, rows, columns, strict=True)
    return [entry._replace(station=k, job_class=r) for entry, k, r in places]


def _of_key(key: object, value: object, network: Network, parent: str) -> Iterator[Entry]:
    name, place = measure_named(key), place_of(parent, key)
    with located(place):
        leaves = list(_leaves(value, ()))
        if name == TIME_R:
            name = "response_time" if _is_by_class(leaves, network) else "residence_time"
        if name not in _SECTIONS and not hasattr(value, "items"):
            leaves = _flattened(name, leaves, network)
            _check_shape(name, leaves, network)
    is_by_class_first = name not in _SECTIONS and _is_by_class_first(leaves, network)
    for written, leaf in leaves:
        here, path = _place(place, written), written[::-1] if is_by_class_first else written
        match name, path:
            case "bottleneck", _:
                yield Entry(name, label_of(leaf), None, None, here, is_blank=True)
            case "classes", (job_class, measure):
                yield Entry(measure_named(measure), None, job_class, leaf, here)
            case "stations", (station, job_class, measure):
                yield Entry(measure_named(measure), station, job_class, leaf, here)
            case "stations", (station, measure):
                yield Entry(measure_named(measure), station, None, leaf, here)
            case "totals", ("stations", station, measure):
                yield Entry(measure_named(measure), station, None, leaf, here)
            case "totals", ("network", measure):
                yield Entry(measure_named(measure), None, None, leaf, here)
            case _, (job_class,) if name in CLASS_MEASURES:
                yield Entry(name, None, job_class, leaf, here)
            case _:
                station, job_class, *deeper = (*path, None, None)
                measure = here if len(deeper) > 2 else name.removeprefix("station_")
                yield Entry(measure, station, job_class, leaf, here)


def _is_by_class(leaves: list[_Leaf], network: Network) -> bool:
    """Tell whether the values of an R go by class, and so are response times."""
    paths = [path for path, _ in _flattened("throughput", leaves, network)]
    if any(len(path) > 1 for path in paths):
        return False
    if names := [label for path in paths for label in path if isinstance(label, str)]:
        return set(network.station_names).isdisjoint(names)
    return paths == [()] or len(paths) == len(network.classes)


def _is_by_class_first(leaves: list[_Leaf], network: Network) -> bool:
    """Tell whether the labels can only be read as a class and then a station."""
    paths = [path for path, _ in leaves]
    has_names = any(isinstance(label, str) for path in paths for label in path)
    if not has_names or any(len(path) != 2 for path in paths):  # numbers alone may be positions
        return False
    stations, classes = names_of(network)
    fits_as_written = all(k in stations and r in classes for k, r in paths)
    return not fits_as_written and all(k in stations and r in classes for r, k in paths)


def _leaves(value: Container, path: tuple[Label, ...]) -> Iterator[_Leaf]:
    """Yield each number with the names or positions that lead to it."""
    if len(path) > current_limits().nesting:
        raise past_limit("nesting", "the results are nested too deeply")
    if hasattr(value, "items"):
        for labels, part in _labelled_parts(value):
            yield from _leaves(part, path + labels)
    elif is_list(value):
        is_matrix = type(value).__name__ == "matrix" or getattr(value, "is_Matrix", False)
        for position, part in enumerate(value.tolist() if is_matrix else value):
            yield from _leaves(part, (*path, position))
    else:
        is_boxed = getattr(value, "ndim", None) == 0 and hasattr(value, "__getitem__")
        yield path, value[()] if is_boxed else value


def _labelled_parts(value: Container) -> Iterator[_Leaf]:
    """Yield the cells of a frame or the items of a Series or a dict, each with its labels."""
    if hasattr(value, "columns"):
        for column, cells in value.items():
            for labels, cell in _labelled_parts(cells):
                yield labels + _labels(column), cell
    else:
        # A Series' own items would widen a float32 to a double.
        items = zip(value.index, value.array, strict=True) if is_pandas(value) else value.items()
        yield from ((_labels(key), part) for key, part in items)


def _labels(key: object) -> tuple[Label, ...]:
    return tuple(map(label_of, key if isinstance(key, tuple) else (key,)))


def _flattened(name: str, leaves: list[_Leaf], network: Network) -> list[_Leaf]:
    """Flatten a matrix of one row, the shape in which MATLAB's solvers give the values by class."""
    is_one_row = all(len(path) == 2 and path[0] == 0 for path, _ in leaves)
    may_be_by_station = name in STATION_MEASURES and len(network.stations) == 1
    if name in CLASS_MEASURES and is_one_row and not may_be_by_station:
        return [(path[1:], leaf) for path, leaf in leaves]
    return leaves


def _check_shape(name: str, leaves: list[_Leaf], network: Network) -> None:
    """Refuse an array of another size than the model's, whose positions mean nothing."""
    paths = [[part for part in path if isinstance(part, int)] for path, _ in leaves]
    if not paths or any(len(path) < len(leaf[0]) for path, leaf in zip(paths, leaves, strict=True)):
        return
    M, R = len(network.stations), len(network.classes)
    shapes: list[tuple[int, ...]] = []
    if name in CLASS_MEASURES:
        shapes.append((R,))
    if name.removeprefix("station_") in STATION_MEASURES:
        shapes += [(M, R)] if name in CLASS_MEASURES else [(M, R), (M,)]
    shape = tuple(last + 1 for last in max(paths))
    if not shapes or not shape:
        return
    if len(paths) != prod(shape):
        raise InputError("the rows must all have the same length")
    if shape in shapes:
        return
    cause = f"has {' × '.join(map(str, shape))} values, but stations × classes is {M} × {R}"
    if shape[::-1] in shapes:
        cause += "; it looks transposed: rows must be stations, and columns classes"
    elif name == "throughput" and shape == (M,):
        cause += "; the stations' own go under 'station_throughput'"
    raise InputError(cause)


def _place(parent: str, path: tuple[Label, ...]) -> str:
    for part in path:
        parent = f"{parent}[{part}]" if isinstance(part, int) else place_of(parent, part)
    return parent
