"""Read `routing`, the matrix of Jackson (1957) and Gordon and Newell (1967), as routes."""

from collections.abc import Iterator, Mapping, Sequence

from gmpy2 import mpq

from exactqn.model.labels import (
    aligned,
    is_collection,
    is_mapping,
    is_pandas,
    is_unlabelled,
    items_of,
    labels_of,
)
from exactqn.model.parts import SINK, SOURCE, JobClass, Matrix, Route, RoutingMatrices, Station
from exactqn.model.reader import check_outside_names, is_above_one, read_probability
from exactqn.model.routing import fraction_advice
from exactqn.model.schema import place_of
from exactqn.runtime.errors import InputError, located, quoted, unknown


def read_matrices(
    classes: Sequence[JobClass], stations: Sequence[Station], value: object
) -> RoutingMatrices:
    check_outside_names(stations)
    names = [station.name for station in stations]
    if not is_mapping(value):
        return ((None, _matrix(value, names)),)
    class_names = {job_class.name: None for job_class in classes}
    matrices = {}
    for name, rows in items_of(value):
        with located(place_of("routing", name)):
            if name in names and name not in class_names:
                cause = f"a table of matrices goes by class, and {quoted(name)} is a station"
                raise InputError(f"{cause}; for all classes, give one list of rows")
            if not isinstance(name, str) or name not in class_names:
                raise InputError(unknown("class", name, class_names))
            matrices[name] = _matrix(rows, names)
    return tuple((name, matrices[name]) for name in class_names if name in matrices)


def routes_of(
    matrices: RoutingMatrices, classes: Sequence[JobClass], stations: Sequence[Station]
) -> tuple[Route, ...]:
    """List a route for each entry above 0, and those by which open classes arrive and leave."""
    names = [station.name for station in stations]
    routes = [
        Route(origin, destination, probability, owner)
        for owner, matrix in matrices
        for origin, row in zip(names, matrix, strict=True)
        for destination, probability in zip(names, row, strict=True)
        if probability
    ]
    by_class = dict(matrices)
    for job_class in classes:
        matrix = by_class.get(job_class.name, by_class.get(None))
        place = place_of("classes", job_class.name)
        if matrix is None and job_class.entry is not None:
            cause = "needs a 'routing' matrix for this class; with routes, add one from 'source'"
            raise InputError(cause, f"{place}.entry")
        if matrix is not None and job_class.arrival_rate is not None:
            with located(f"{place}.entry"):
                entry = _entry(job_class, names)
            routes += _outside_routes(job_class.name, entry, matrix, names)
    return tuple(routes)


def _matrix(rows: object, names: Sequence[str]) -> Matrix:
    if not is_collection(rows):
        raise InputError(f"expected a matrix with a row for each station, not {quoted(rows)}")
    if (
        is_pandas(rows)
        and is_unlabelled(rows) != is_unlabelled(rows.T)
        and list(names) not in (labels_of(rows), labels_of(rows.T))
    ):
        raise InputError("label both its rows and its columns with the stations, or neither")
    listed = aligned(rows, "station", names)
    return tuple(_row(row, name, names) for name, row in zip(names, listed, strict=True))


def _row(row: object, origin: str, names: Sequence[str]) -> tuple[mpq, ...]:
    where = f"the row of {quoted(origin)}"
    try:
        if row is not None and not is_collection(row):
            raise InputError(f"expected a list of probabilities, not {quoted(row)}")
        cells = aligned({} if row is None else row, "station", names)
        probabilities = tuple(mpq(0) if p is None else read_probability(p) for p in cells)
    except InputError as error:
        raise InputError(f"{where}: {error.cause}") from None
    if is_above_one(total := sum(probabilities, mpq(0))):
        advice = fraction_advice(probabilities) or "; a row holds the moves from one station"
        raise InputError(f"{where} sums to {quoted(total)}, which is above 1{advice}")
    return probabilities


def _entry(job_class: JobClass, names: Sequence[str]) -> dict[str, mpq]:
    if job_class.entry is None and len(names) != 1:
        raise InputError("is missing: name the station at which this class arrives")
    entry = names[0] if job_class.entry is None else job_class.entry
    stated = ((entry, mpq(1)),) if isinstance(entry, str) else entry
    by_name = {name: share for name, share in stated if name is not None}
    in_order = [share for _, share in stated]
    aligned(by_name or in_order, "station", names)  # Refuses an unknown name, or a wrong count.
    shares = by_name or dict(zip(names, in_order, strict=True))
    if (total := sum(shares.values())) != 1:
        advice = fraction_advice(shares.values()) or "; give the shares of the 'arrival_rate'"
        raise InputError(f"the probabilities sum to {quoted(total)}, not 1{advice}")
    return {name: share for name, share in shares.items() if share}


def _outside_routes(
    job_class: str, entry: Mapping[str, mpq], matrix: Matrix, names: Sequence[str]
) -> Iterator[Route]:
    yield from (Route(SOURCE, name, share, job_class) for name, share in entry.items())
    for name, row, column in zip(names, matrix, zip(*matrix, strict=True), strict=True):
        if (rest := 1 - sum(row, mpq(0))) and (name in entry or any(row) or any(column)):
            yield Route(name, SINK, rest, job_class)
