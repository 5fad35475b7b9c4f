"""Direct summation of the product form (Baskett, Chandy, Muntz and Palacios 1975), state by state.

The copies of a fixed-rate queue are one place, with the weight (m)ₙ ∏ᵣ Dᵣ^nᵣ / nᵣ! for n jobs in
all. Each copy of a load-dependent queue is a place of its own, and the last place is thinking.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import compress, product
from math import prod
from operator import sub
from typing import NamedTuple, TypeAlias

from gmpy2 import fac, mpq

from exactqn.methods.estimates import (
    binomial,
    gcd_seconds,
    integer_bits,
    number_bytes,
    product_seconds,
)
from exactqn.methods.means import Means
from exactqn.methods.scaling import scaled_to_integers, unscaled_constant, unscaled_means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.lattice import Jobs, lattice_size, shifted
from exactqn.series.weights import copy_weights, rate_weights

State: TypeAlias = tuple[tuple[int | None, Jobs], ...]


class _JobPlace(NamedTuple):
    """A queue, or None for thinking, with the weight of any jobs there."""

    queue: int | None
    demands: Sequence[mpq]
    weight: Callable[[Jobs], mpq]


def cost(model: ClosedModel, run: Run) -> Cost:
    states, bits = _state_count(model), integer_bits(model)
    places = magnitude(sum(_place_count(model, k) for k in range(model.queues)))
    splits = min(states, magnitude(lattice_size(model.population))) * model.queues
    reducing = gcd_seconds(bits) if any(model.think) or not model.is_fixed_rate else 0
    each = price(enumerated_state=1, list_entry=8 * model.classes)
    each += product_seconds(bits / 2, bits / 2) + reducing
    tables = splits + magnitude(model.jobs) * (model.queues + 1)
    seconds = price(solve=2) + (states + places) * each + tables * (each + gcd_seconds(bits))
    return Cost(seconds, 2 * tables * number_bytes(bits) + 100 * places)


def constant(model: ClosedModel, run: Run) -> Exact:
    scaled, factors = scaled_to_integers(model)
    G = sum((weight for _, weight in _states(scaled, run)), mpq(0))
    return unscaled_constant(G, factors, model.population)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    scaled, factors = scaled_to_integers(model)
    G = mpq(0)
    seen: dict[tuple[int | None, Jobs], mpq] = defaultdict(mpq)
    for state, weight in _states(scaled, run):
        G += weight
        for occupied in state:
            seen[occupied] += weight
    lengths = [[mpq(0)] * model.classes for _ in range(model.queues)]
    departures = [mpq(0)] * model.classes
    counted_at = [_first_visit(scaled, r) for r in range(model.classes)]
    weights = {place.queue: place.weight for place in _places(scaled)}
    for (k, jobs), weight in seen.items():
        for r in filter(jobs.__getitem__, range(model.classes)):
            if k is not None:
                lengths[k][r] += jobs[r] * weight
            if k == counted_at[r]:
                # Taking this job away gives each state of N − 1ᵣ once, for each such place.
                departures[r] += weight * weights[k](shifted(jobs, r, -1)) / weights[k](jobs)
    throughput = [
        Ratio.of(total / _place_count(model, k)) / G
        for total, k in zip(departures, counted_at, strict=True)
    ]
    shares = [[Ratio.of(total) / G for total in row] for row in lengths]
    return unscaled_means(Means(G, throughput, shares), factors, model.population)


def _states(model: ClosedModel, run: Run) -> Iterator[tuple[State, mpq]]:
    """Yield each state of positive weight, as the jobs at its occupied places."""
    places, classes = _places(model), range(model.classes)
    last = [max((i for i, p in enumerate(places) if p.demands[r]), default=0) for r in classes]
    count, done = _state_count(model), 0
    stack: list[tuple[int, Jobs, State, mpq]] = [(0, model.population, (), mpq(1))]
    while stack:
        i, left, state, weight = stack.pop()
        if not any(left):
            yield state, weight
            done += 1
            if done % 4096 == 0:
                run.progress(done / count)
            continue
        queue, demands, weight_of = places[i]
        choices = [
            range(n if i == last[r] else 0, n + 1) if demands[r] or i == last[r] else (0,)
            for r, n in enumerate(left)
        ]
        for here in filter(weight_of, product(*choices)):
            longer = (*state, (queue, here)) if any(here) else state
            stack.append((i + 1, tuple(map(sub, left, here)), longer, weight * weight_of(here)))
    run.progress(1)


def _places(model: ClosedModel) -> list[_JobPlace]:
    places = []
    for k, demands in enumerate(model.demands):
        count = _place_count(model, k)
        pairs = zip(
            copy_weights(model.copies[k] / count, model.jobs),
            rate_weights(model.rates[k], model.jobs),
            strict=True,
        )
        by_total = [fac(n) * spread * slowed for n, (spread, slowed) in enumerate(pairs)]
        own = [rate_weights(*t) for t in zip(model.class_rates[k], model.population, strict=False)]
        places += [_JobPlace(k, demands, _weight(demands, by_total, own))] * count
    thinking = _weight(model.think, [mpq(1)] * (model.jobs + 1), [])
    return [*places, _JobPlace(None, model.think, thinking)]


def _weight(
    demands: Sequence[mpq], by_total: Sequence[mpq], by_class: Sequence[Sequence[mpq]]
) -> Callable[[Jobs], mpq]:
    @cache
    def weight(jobs: Jobs) -> mpq:
        powers = prod(D**n for D, n in zip(demands, jobs, strict=True))
        own = prod(table[n] for table, n in zip(by_class, jobs, strict=False))
        return mpq(by_total[sum(jobs)]) / prod(map(fac, jobs)) * own * powers

    return weight


def _place_count(model: ClosedModel, k: int | None) -> int:
    """Count the places of queue k, or of thinking for None."""
    return int(model.copies[k]) if k is not None and (model.rates[k] or model.class_rates[k]) else 1


def _first_visit(model: ClosedModel, r: int) -> int | None:
    return next((k for k, row in enumerate(model.demands) if row[r] and model.copies[k]), None)


def _state_count(model: ClosedModel) -> float:
    count = 1.0
    places = [_place_count(model, k) for k in range(model.queues)]
    for r, jobs in enumerate(model.population):
        visited = sum(compress(places, (row[r] for row in model.demands)))
        others = visited if model.think[r] else max(visited - 1, 0)
        count = magnitude(count * binomial(jobs + others, others))
    return count
