"""Compute joint moments of queue lengths, from the networks that tagged jobs see (Heffes, 1982).

The operator D_kr ∂/∂D_kr multiplies a state's weight by n_kr. On a term in which a jobs are tagged
at that place, it gives a times the term, and the term with one more tagged job.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import comb, prod
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.labels import aligned, entries_of, is_list, is_pandas, name_of
from exactqn.model.network import Network, position
from exactqn.numbers.rationals import whole
from exactqn.numbers.values import Value, over, reported, times, total
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_sum
from exactqn.reduction.derivatives import Cell, derivative
from exactqn.reduction.digit_refinement import refined
from exactqn.reduction.mixed_model import MixedModel, Terms
from exactqn.reduction.solving import constant_of, solve_all
from exactqn.report.values import Plain, plain
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Progress
from exactqn.solver.options import AnySolver, solver_for

# A station and a class, or None for all its classes.
_Place: TypeAlias = tuple[int, int | None]
# The coefficient of each model, with the station and class of each job that is tagged in it.
_Tagged: TypeAlias = dict[tuple[MixedModel, tuple[Cell, ...]], mpq]


def moment(
    network: Network, powers: object, *, digits: int | None = None, progress: Progress | None = None
) -> Plain:
    """Compute E[∏ n^power], a joint moment of queue lengths: exactly, or to `digits` digits.

    `powers` maps a (station, class), or a station alone for all its jobs, to a whole power. It may
    also be a matrix of stations by classes. A count is the total over a station's copies.

    It takes one constant for each way to tag up to p jobs in each count: C(R + p, p) for the p-th
    power of a station with R classes.

    >>> import exactqn as qn
    >>> network = qn.closed([[2], [3]], [2])
    >>> qn.moment(network, {("q1", "c1"): 1, "q2": 1}), qn.moment(network, {"q2": 2})
    (mpq(6,19), mpq(42,19))
    """
    solver = solver_for(digits=digits, progress=progress)
    with located("powers"):
        wanted = _powers(network, powers)
    terms = terms_of(network)
    sums = [closed_sum(terms), closed_sum(_weighted(network, terms, wanted))]
    distinct = {term.model: term for own in sums for term in own}

    def attempt(own: AnySolver) -> Value:
        solved = solve_all(network, list(distinct.values()), own, constant_of)
        G = dict(zip(distinct, solved, strict=True))
        whole, weighted = (total(times(t.factor, G[t.model]) for t in closed) for closed in sums)
        return over(weighted, whole)

    value: Value = mpq(0 if wanted else 1)
    if wanted and sums[1]:
        value = refined(solver, attempt, lambda value: [value])
    solver.run.progress(1)
    return plain(reported(value, solver.run.digits))


def _weighted(network: Network, terms: Terms, powers: Mapping[_Place, int]) -> Terms:
    """Return the terms of the sum of every state's weight times ∏ n^power."""
    demands = [queue.demands for queue in terms[0][1].queues]
    classes = {
        (k, r): [s for s, D in enumerate(demands[k]) if D and r in (None, s)] for k, r in powers
    }
    _check_tags(network, terms, [(classes[place], power) for place, power in powers.items()])
    tagged: _Tagged = defaultdict(mpq)
    for coefficient, model in terms:
        tagged[model, ()] += coefficient
    for (k, r), power in powers.items():
        for _ in range(power):
            tagged = _counted(tagged, k, {s: demands[k][s] for s in classes[k, r]})
    return [(coefficient, model) for (model, _), coefficient in tagged.items()]


def _counted(tagged: _Tagged, k: int, demands: Mapping[int, mpq]) -> _Tagged:
    """Multiply each state's weight by its jobs of some classes at station k."""
    counted: _Tagged = defaultdict(mpq)
    for (model, tags), coefficient in tagged.items():
        if present := sum(j == k and s in demands for j, s in tags):
            counted[model, tags] += present * coefficient
        for s, demand in demands.items():
            for factor, view in derivative([(coefficient * demand, model)], k, s):
                counted[view.in_order(), tuple(sorted([*tags, (k, s)]))] += factor
    return counted


def _check_tags(network: Network, terms: Terms, factors: Sequence[tuple[list[int], int]]) -> None:
    """Refuse at once a moment with too many ways to tag jobs."""
    model = terms[0][1]

    def ways(classes: list[int], power: int) -> float:
        room = [model.workload_of(s).population for s in classes]
        most = power if None in room else min(power, sum(filter(None, room)))
        return magnitude(comb(min(most, 10**9) + len(classes), len(classes)))

    count = len(terms) * magnitude(prod(ways(*factor) for factor in factors))
    order = magnitude(sum(power for _, power in factors))
    cells = 10 + len(network.stations) * len(network.classes)
    seconds = price(model_cell=count * order * cells, integer_step_word=count * order**2 / 16)
    Cost(seconds, count * (200 * cells + 8 * order)).check("this moment", "use lower powers")


def _powers(network: Network, powers: object) -> Counter[_Place]:
    found: Counter[_Place] = Counter()
    for place, power in _stated(network, powers):
        found[place] += 0 if power is None else whole(power)
    return +found


def _stated(network: Network, powers: object) -> Iterator[tuple[_Place, object]]:
    """Yield each place with its power, from a table, a pandas Series by pairs, or a matrix."""
    stations, classes = network.station_names, network.class_names
    if isinstance(powers, Mapping):
        rows = [(place_in(network, key), power) for key, power in powers.items()]
    elif is_pandas(powers) and powers.ndim == 1 and powers.index.nlevels == 2:
        places = (place_in(network, tuple(map(name_of, key))) for key in powers.index)
        rows = list(zip(places, entries_of(powers), strict=True))
    elif is_list(powers):
        rows = [((k, None), row) for k, row in enumerate(aligned(powers, "station", stations))]
    else:
        raise InputError(f"expected a table such as {{(station, class): 2}}, not {quoted(powers)}")
    for (k, r), row in rows:
        if r is None and (is_list(row) or isinstance(row, Mapping)):
            yield from (((k, s), own) for s, own in enumerate(aligned(row, "class", classes)))
        else:
            yield (k, r), row


def place_in(network: Network, key: object) -> _Place:
    """Find a (station, class), or a station alone, by names or positions."""
    if isinstance(key, tuple) and len(key) != 2:
        raise InputError(f"expected a station, or a (station, class), not {quoted(key)}")
    station, job_class = key if isinstance(key, tuple) else (key, None)
    k = position("station", station, network.station_names)
    return k, None if job_class is None else position("class", job_class, network.class_names)
