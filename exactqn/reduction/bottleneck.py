"""Find the stations with the highest utilization, with proof, also among enclosures.

Enclosures cannot show a tie, and saturated stations differ only far past their digits. So the
demands decide where they can, and then the network's symmetries. What is left gets a bounded amount
of further work: the idle times, which do differ in their first digits, and last the exact values.
"""

from collections.abc import Callable, Hashable
from functools import partial
from itertools import combinations
from operator import le
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.model.by_chain import NumericDemands
from exactqn.model.components import connected_components, equal_groups
from exactqn.model.network import Network
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import Ratio
from exactqn.numbers.values import Value, enclosed, is_negative, minus, over, weighted_sum
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_sum
from exactqn.reduction.measures import NetworkMeasures, measures_of
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import summed_constant, total_cost
from exactqn.runtime.errors import LimitError
from exactqn.runtime.limits import at_most
from exactqn.runtime.run import Run
from exactqn.solver.certifier import Certifier
from exactqn.solver.solver import Solver

# Stations that are known to have one utilization.
_Tie = list[int]

# Each further solve may take so many estimated seconds, or a certified one as long as the first.
_EXTRA_SECONDS = 1.0
_MOST_COMPARED = 8


class Bottleneck(NamedTuple):
    """The busiest stations or, unless `is_decided`, those that are not proven to be less busy."""

    stations: list[int]
    is_decided: bool


def find_bottleneck(measures: NetworkMeasures) -> Bottleneck:
    """Return the stations with the highest utilization. A delay or an idle station is none."""
    network, utilization = measures.network, partial(measures.station_total, "utilization")
    queues = [k for k, station in enumerate(network.stations) if not station.is_delay]
    ties = [[k] for k in queues if utilization(k)]
    if not all(isinstance(utilization(k), mpq | Ratio) for (k,) in ties):
        ties = _contenders(ties, utilization)
        ties = _by_demands(measures, ties) if ties[1:] else ties
    ties = _highest(ties, utilization)
    for further_work in (_by_symmetry, _by_idle_time, _by_exact_values):
        ties = further_work(network, ties) if ties[1:] else ties
    return Bottleneck(sorted(k for tie in ties for k in tie), not ties[1:])


def _contenders(ties: list[_Tie], value_of: Callable[[int], Value]) -> list[_Tie]:
    """Leave out what the first digits show to be below another, in one pass."""
    if not ties[1:]:
        return ties
    values = [_leading_digits(value_of(tie[0])) for tie in ties]
    least = max(Enclosure.of(value.lower) for value in values)
    return [tie for tie, value in zip(ties, values, strict=True) if least <= value.upper]


def _leading_digits(value: Value) -> Enclosure:
    return Enclosure.near(value, 64) if isinstance(value, Ratio) else enclosed(value, 6)


def _highest(ties: list[_Tie], value_of: Callable[[int], Value]) -> list[_Tie]:
    """Leave out what is proven to be below another, and join what is proven to be equal."""
    kept: list[_Tie] = []
    for tie in ties:
        signs = [_sign(minus(value_of(tie[0]), value_of(other[0]))) for other in kept]
        if -1 not in signs:
            pairs = list(zip(kept, signs, strict=True))
            equal = [k for other, sign in pairs if sign == 0 for k in other]
            kept = [*(other for other, sign in pairs if sign is None), tie + equal]
    return kept


def _sign(value: Value) -> int | None:
    """Return −1, 0 or 1, or None where an enclosure leaves the sign open."""
    if isinstance(value, Ratio):
        value = value.numerator
    if isinstance(value, Enclosure) and value and 0 in value:
        return None
    return -1 if is_negative(value) else int(is_negative(-value))


def _by_demands(measures: NetworkMeasures, ties: list[_Tie]) -> list[_Tie]:
    """Join equal stations, and leave out one whose servers get less work of every chain."""
    network, chains = measures.network, NumericDemands(measures.network)
    moving = [c for c, (r, *_) in enumerate(chains.members) if measures.chain_throughput(r)]

    def work(k: int) -> list[mpq]:
        demands = chains.demands(k)
        return [demands[c] / network.stations[k].servers for c in moving]

    def kind(k: int) -> Hashable:
        station = network.stations[k]
        if station.has_plain_servers:
            return tuple(work(k))
        demands = tuple(chains.demand(k, r) for r in range(len(network.classes)))
        return demands, station.laws, station.class_laws, station.copies.denominator == 1 or k

    groups = equal_groups(kind(tie[0]) for tie in ties)
    ties = [[k for i in group for k in ties[i]] for group in groups]
    plain = {k: work(k) for k, *_ in ties if network.stations[k].has_plain_servers}

    def is_outdone(k: int) -> bool:
        others = (row for j, row in plain.items() if j != k)
        return k in plain and any(all(map(le, plain[k], row)) for row in others)

    return [tie for tie in ties if not is_outdone(tie[0])]


def _by_symmetry(network: Network, ties: list[_Tie]) -> list[_Tie]:
    """Join the stations that a renaming of the network maps to each other."""
    from exactqn.model.symmetry import Symmetries

    symmetries = Symmetries(network)
    for first, other in combinations([tie[0] for tie in ties], 2):
        if any(first in tie and other in tie for tie in ties):
            continue
        if image := symmetries.renaming(first, other):
            joined = connected_components([{*tie, *(image[k] for k in tie)} for tie in ties])
            ties = [[k for i in group for k in ties[i]] for group in joined]
        if not ties[1:] or symmetries.is_spent:
            break
    return ties


def _by_idle_time(network: Network, ties: list[_Tie]) -> list[_Tie]:
    """Compare 1 − utilization, which has all its digits when it is computed on its own."""
    if len(ties) > _MOST_COMPARED:
        return ties
    solver = Certifier(run=Run(digits=6))
    try:
        own_cost = total_cost(network, Reduction(network).required, solver)
        with at_most(max(own_cost.seconds, _EXTRA_SECONDS)):
            whole = summed_constant(network, closed_sum(terms_of(network)), solver)
            idle = {k: _idle_share(network, k, whole, solver) for k, *_ in ties}
    except (LimitError, ZeroDivisionError):  # The latter is from terms that cancel.
        return ties
    return _highest(ties, lambda k: -idle[k])


def _idle_share(network: Network, k: int, whole: Value, solver: Certifier) -> Value:
    """Return the idle share of one server of one copy: for a single server, G without it over G."""
    station = network.stations[k]
    servers = station.servers if station.has_plain_servers else 1
    if servers == 1 and station.copies >= 1:
        rests = ((c, model.with_copy(k)) for c, model in terms_of(network))
        possible = [(c, rest) for c, rest in rests if rest.has_room()]
        return over(summed_constant(network, closed_sum(possible), solver), whole)
    if station.copies.denominator != 1:
        return Enclosure(0, 1)
    from exactqn.reduction.length_distribution import LengthDistribution

    distribution = LengthDistribution(network, k, None, solver)
    last = servers - 1 if distribution.last is None else min(servers - 1, distribution.last)
    return over(weighted_sum(distribution.listed(last), range(servers, 0, -1)[: last + 1]), servers)


def _by_exact_values(network: Network, ties: list[_Tie]) -> list[_Tie]:
    try:
        with at_most(_EXTRA_SECONDS):
            exact = measures_of(Solver(), network)
    except LimitError:
        return ties
    return _highest(ties, partial(exact.station_total, "utilization"))
