"""Expand population-dependent arrivals into models whose arrivals are constant.

With the factors a(0), a(1), … on its arrivals, a state of n jobs weighs A(n) = a(0) ⋯ a(n − 1)
times more. Up to a capacity, that is a closed chain whose other jobs wait at a source. Where the
last factor t repeats, A(n) is K·tⁿ, a plain open chain, plus a correction for the first few n.

A capacity takes one solve. Factors that end above 0 take three, and three times as many for each
further such chain. Factors or a capacity both at the top level and on a class take up to one solve
for each way to split the jobs that the top level covers among the chains.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from math import comb, prod
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.admission import Admission
from exactqn.model.by_chain import NumericDemands
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE
from exactqn.model.rates import RateTable, trimmed
from exactqn.reduction.mixed_model import MixedModel, Terms, Workload
from exactqn.reduction.overload import check_loads
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.series.tails import Geometric

# A constant factor, or the factors up to a capacity.
_Kind: TypeAlias = mpq | Admission
# A coefficient, and the kind of each stream.
_Choice: TypeAlias = tuple[mpq, Sequence[_Kind]]


def terms_of(network: Network) -> Terms:
    """Return the terms of G, after checking the first, which has the heaviest open load."""
    chains = NumericDemands(network)
    closed = network_model(chains)
    streams: dict[tuple[int, ...], Admission] = {}
    plain: list[int] = []
    for chain in network.traffic.chains:
        if chain.admission:
            streams[chain.classes] = chain.admission
        elif chain.is_open:
            plain += chain.classes
    if plain:
        streams[tuple(plain)] = Admission()
    if not streams:
        return [(mpq(1), closed)]
    choices = _choices(list(streams.values()), network.traffic.admission)
    terms = [_term(closed, list(streams), coefficient, kinds) for coefficient, kinds in choices]
    check_loads(network, terms[0][1], chains.arrival_rates)
    return terms


def network_model(chains: NumericDemands) -> MixedModel:
    """Return a queue for each station and a workload for each closed chain, but no open one yet."""
    network = chains.network
    queues = tuple(
        TaggedQueue(k, chains.loads(k), s.copies, s.is_delay, s.laws, s.class_laws)
        for k, s in enumerate(network.stations)
    )
    pairs = zip(network.traffic.chains, chains.population, strict=True)
    workloads = tuple(Workload(chain.classes, jobs) for chain, jobs in pairs if not chain.is_open)
    think = tuple(map(chains.class_think, range(len(network.classes))))
    return MixedModel(workloads, queues, think)


def _term(
    model: MixedModel, streams: Sequence[tuple[int, ...]], coefficient: mpq, kinds: Sequence[_Kind]
) -> tuple[mpq, MixedModel]:
    """Add each stream of classes to a model: as open, or as a closed chain with a source."""
    workloads, queues = list(model.workloads), list(model.queues)
    for classes, kind in zip(streams, kinds, strict=True):
        if not isinstance(kind, Admission):
            workloads.append(Workload(classes, None, kind))
            continue
        workloads.append(Workload(classes, kind.capacity))
        demands = tuple(mpq(r == classes[0]) for r in range(len(model.think)))
        # A capacity alone needs no list: its source has a fixed rate.
        factors = kind.table[:-1] if kind.factors else ()
        rates = trimmed(reversed(factors))
        queues.append(TaggedQueue(OUTSIDE, demands, laws=(RateTable(rates),) if rates else ()))
        coefficient *= prod(factors)
    return coefficient, MixedModel(tuple(workloads), tuple(queues), model.think)


def _choices(streams: Sequence[Admission], overall: Admission) -> list[_Choice]:
    """List the terms for the factors of each stream, and those by the jobs of all streams."""
    if not overall:
        return _independent(streams)
    if len(streams) <= 1 or (len(overall.factors) <= 1 and not overall.capacity):
        return _independent([stream * overall for stream in streams])
    if (jobs := overall.capacity) is not None:
        _check_terms(comb(jobs + len(streams) - 1, len(streams) - 1), jobs)
    scale, tail, correction = Geometric.of_factors(overall.table)
    unbounded = _independent([stream * Admission((tail,)) for stream in streams]) if tail else []
    return [(scale * c, kinds) for c, kinds in unbounded] + _boxes(streams, correction)


def _independent(streams: Sequence[Admission]) -> list[_Choice]:
    """Multiply out the terms of streams whose factors count only their own jobs."""
    each = [_stream_choices(stream) for stream in streams]
    _check_terms(prod(map(len, each)), sum(len(stream.factors) for stream in streams))
    return [
        (prod((c for c, _ in chosen), start=mpq(1)), [kind for _, kind in chosen])
        for chosen in product(*each)
    ]


def _stream_choices(stream: Admission) -> list[tuple[mpq, _Kind]]:
    """Write A(n) as K·tⁿ, and for the first few n add A(n) and take K·tⁿ away again."""
    if stream.capacity is not None:
        return [(mpq(1), stream)]
    factors, tail = stream.factors, stream(len(stream.factors))
    if len(factors) <= 1:
        return [(mpq(1), tail)]
    scale, jobs = Geometric.of_factors(factors).scale, len(factors) - 2
    return [(scale, tail), (mpq(1), stream.up_to(jobs)), (-scale, Admission.of((tail,), jobs))]


def _boxes(streams: Sequence[Admission], weights: Sequence[mpq]) -> list[_Choice]:
    """Write a weight by the jobs of all streams as a sum of models with a capacity for each.

    The coefficient of the capacities v is the weight's difference at |v|, once for each stream.
    """
    for _ in streams:
        weights = [here - above for here, above in pairwise([*weights, mpq(0)])]
    totals = [jobs for jobs, weight in enumerate(weights) if weight]
    _check_terms(sum(comb(jobs + len(streams) - 1, jobs) for jobs in totals), len(weights))
    room = [len(weights) if stream.capacity is None else stream.capacity for stream in streams]
    boxes: dict[tuple[int, ...], mpq] = defaultdict(mpq)
    for jobs in totals:
        for capacities in compositions(jobs, len(streams)):
            boxes[tuple(map(min, capacities, room))] += weights[jobs]
    return [
        (weight, [stream.up_to(jobs) for stream, jobs in zip(streams, box, strict=True)])
        for box, weight in boxes.items()
        if weight
    ]


def compositions(jobs: int, parts: int) -> Iterator[list[int]]:
    """Yield each way to share the jobs among so many parts."""
    for bars in combinations(range(jobs + parts - 1), parts - 1):
        yield [right - left - 1 for left, right in pairwise([-1, *bars, jobs + parts - 1])]


def _check_terms(count: int, jobs: int) -> None:
    terms, length = magnitude(count), magnitude(jobs)
    seconds = terms * price(scheduled_solve=0.5, fraction_step=2.5 * length)
    Cost(seconds, terms * (1e4 + 100 * length)).check(
        "summing over the arrival factors and capacities", "give fewer chains a capacity or factors"
    )
