"""Compute the probability of one state, or of the stations' totals."""

from collections.abc import Mapping, Sequence

from gmpy2 import mpq

from exactqn.analysis.normalizing_constant import normalizing_constant
from exactqn.model.labels import aligned, is_list, is_pandas, labels_of
from exactqn.model.network import Network, position
from exactqn.model.schema import place_of
from exactqn.numbers.rationals import whole
from exactqn.numbers.values import Value, over, reported
from exactqn.reduction.state_weights import state_weight, totals_weight
from exactqn.report.values import Plain, plain
from exactqn.runtime.errors import InputError, located
from exactqn.solver.options import solver_for


def probability(
    network: Network, state: object = None, *, totals: object = None, digits: int | None = None
) -> Plain:
    """Compute the steady-state probability of so many jobs of each class at each station.

    P(n) = A(n) ∏ₖ pₖ(nₖ) / G, with the weight pₖ of each station and A of the arrival factors.
    `state` is a matrix with a row for each station, or tables by name in which what is left out
    is 0. A count is the total over a station's copies. Closed jobs at no station are thinking.
    In its place, `totals` gives each station's jobs of all classes. `digits` gives an enclosure.

    A state that cannot occur has the probability 0. `totals` takes G, and a product of polynomials
    with a term for each way to share those jobs among the chains.

    >>> import exactqn as qn
    >>> network = qn.closed([[2], [3]], [2])
    >>> qn.probability(network, [[1], [1]]), qn.probability(network, {"q2": {"c1": 2}})
    (mpq(6,19), mpq(9,19))
    >>> qn.probability(qn.closed([[1, 2], [3, 1]], [1, 1]), totals=[1, 1])
    mpq(7,17)
    """
    if (state is None) == (totals is None):
        raise InputError("give either a state, by station and class, or the stations' totals")
    digits = solver_for(digits=digits).run.digits
    if totals is None:
        weight = state_weight(network, _counts(network, state))
    else:
        weight = totals_weight(network, _totals(network, totals))
    G = normalizing_constant(network, digits=digits and digits + 1)
    value: Value = over(weight, G) if weight else mpq(0)
    return plain(reported(value, digits))


def _totals(network: Network, totals: object) -> list[int]:
    with located("totals"):
        entries = _entries(totals, "station", network.station_names, 0)
    counts = []
    for station, jobs in zip(network.station_names, entries, strict=True):
        with located(place_of("totals", station)):
            counts.append(whole(jobs))
    return counts


def _counts(network: Network, state: object) -> list[list[int]]:
    counts = []
    with located("state"):
        rows = _entries(state, "station", network.station_names, {})
    for station, row in zip(network.station_names, rows, strict=True):
        is_bare = len(network.classes) == 1 and not isinstance(row, Mapping) and not is_list(row)
        with located(place_of("state", station)):
            jobs = [row] if is_bare else _entries(row, "class", network.class_names, 0)
            counts.append(list(map(whole, jobs)))
    return counts


def _entries(values: object, kind: str, names: Sequence[str], default: object) -> list[object]:
    """List an entry for each name, with the `default` for what a table leaves out."""
    if is_pandas(values) or (
        isinstance(values, Mapping) and set(labels_of(values) or ()) <= set(names)
    ):
        return [default if entry is None else entry for entry in aligned(values, kind, names)]
    if isinstance(values, Mapping):
        stated = {position(kind, key, names): value for key, value in values.items()}
        return [stated.get(i, default) for i in range(len(names))]
    if not is_list(values) or len(entries := list(values)) != len(names):
        raise InputError(f"needs a table by {kind}, or a list of {len(names)}, one for each {kind}")
    return entries
