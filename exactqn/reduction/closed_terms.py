"""Reduce a mixed model to closed ones, by summing out its open classes queue by queue.

At fixed rates that divides each demand by 1 − U (Reiser and Kobayashi, 1975).
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise, product
from math import comb, factorial, prod
from operator import add
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel, Rates, rate_at
from exactqn.model.rates import combined_rate, trimmed
from exactqn.numbers.ratio import Ratio, reduced
from exactqn.numbers.rationals import bits_of
from exactqn.numbers.values import Value, exponential, times, total, whole_power
from exactqn.reduction.mixed_model import MixedModel, Terms, Workload
from exactqn.reduction.open_sums import ByFactor, OpenJobs, idle_factor
from exactqn.reduction.table_limits import check_table
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price


class ClosedTerm(NamedTuple):
    """`factor` times the G of `model`, whose queue i is part of the queue `queues[i]` of `source`.

    An auxiliary term is no part of the user's own G, and so need not suit the user's method.
    """

    factor: Value
    model: ClosedModel
    queues: Sequence[int]
    source: MixedModel
    is_auxiliary: bool

    @property
    def stations(self) -> list[int]:
        """The station behind each queue of the model."""
        return [self.source.queues[q].station for q in self.queues]


class _QueueRow(NamedTuple):
    """A queue of a closed model, whose demands are to be divided by `speed`."""

    copies: mpq
    rates: Rates = ()
    speed: mpq = mpq(1)

    def divided(self, demands: tuple[mpq, ...]) -> tuple[mpq, ...]:
        return demands if self.speed == 1 else tuple([D / self.speed for D in demands])


_ONE = mpq(1)
# A queue is a sum of such products: of one, unless its sum over the open jobs is irrational.
_Product: TypeAlias = tuple[Value, list[_QueueRow]]


def closed_sum(terms: Terms) -> list[ClosedTerm]:
    """Write a sum of mixed models as one of closed models."""
    return [term for coefficient, model in terms for term in closed_terms(model, coefficient)]


def closed_terms(
    model: MixedModel, coefficient: mpq = _ONE, *, is_auxiliary: bool = False
) -> list[ClosedTerm]:
    """Write `coefficient` times the G of a mixed model as a sum of closed terms."""
    workloads = model.closed_workloads
    jobs = tuple([workload.population or 0 for workload in workloads])
    demands = tuple(map(model.closed_demands, model.queues))
    think = [model.think_of(workload.classes) for workload in workloads]
    for queue, row in zip(model.queues, demands, strict=True):
        if queue.is_delay and queue.is_plain:
            think = [Z + queue.copies * D for Z, D in zip(think, row, strict=True)]
    if len(workloads) == len(model.workloads) and all(map(_is_fixed_rate, model.queues)):
        unset = ((),) * len(demands)  # The usual network is its own closed model.
        copies = tuple([queue.copies for queue in model.queues])
        closed = ClosedModel(demands, jobs, tuple(think), copies, unset, unset)
        return [ClosedTerm(coefficient, closed, range(len(demands)), model, is_auxiliary)]
    class_rates = [_class_rates(q, workloads) if q.class_laws else () for q in model.queues]
    sums = [_products(model, queue) for queue in model.queues]
    _check_terms(prod(map(len, sums)))
    terms = []
    for chosen in product(*sums):
        rows = [(q, row) for q, (_, own) in enumerate(chosen) for row in own]
        closed = ClosedModel(
            tuple([row.divided(demands[q]) for q, row in rows]),
            jobs,
            tuple(think),
            tuple([row.copies for _, row in rows]),
            tuple([row.rates and trimmed(row.rates) for _, row in rows]),
            tuple([class_rates[q] for q, _ in rows]),
        )
        factor = times(coefficient, *[factor for factor, _ in chosen if factor is not _ONE])
        terms.append(ClosedTerm(factor, closed, [q for q, _ in rows], model, is_auxiliary))
    return terms


def _is_fixed_rate(queue: TaggedQueue) -> bool:
    return not (queue.laws or queue.is_delay) and queue.is_plain


def _products(model: MixedModel, queue: TaggedQueue) -> list[_Product]:
    """Sum out the open jobs at all copies of a queue."""
    loads = model.open_loads(queue)
    if not loads and _is_fixed_rate(queue):
        return [(_ONE, [_QueueRow(queue.copies)])]
    jobs = model.closed_jobs(queue)
    load = sum(loads.values(), mpq(0))
    if queue.is_plain:
        if queue.is_delay:
            return [(exponential(queue.copies * load), [])]
        return [_fixed_rate(queue.width, load, jobs)]
    is_heffes = queue.in_service and replace(queue, in_service=False).is_plain
    if is_heffes and not queue.is_delay and queue.order.denominator == 1 and queue.order <= jobs:
        # ((1 − x)^−m − 1) / x = Σ (1 − x)^−i, which keeps the model fixed-rate.
        return [_fixed_rate(mpq(i), load, jobs) for i in range(1, int(queue.order) + 1)]
    if loads and not jobs:
        parts = OpenJobs.at(queue, loads).summed(queue, 0)
        return _copied([(total(times(unit, w) for unit, (w,) in parts.items()), [])], queue.copies)
    return _copied(_tabulated_copy(queue, loads, jobs), queue.copies)


def _fixed_rate(width: mpq, load: mpq, jobs: int) -> _Product:
    return idle_factor(load, width), [_QueueRow(width, speed=1 - load)] if jobs or not load else []


def _tabulated_copy(queue: TaggedQueue, loads: dict[int, mpq], jobs: int) -> list[_Product]:
    """Tabulate one copy: only until its rates settle, where they do so before `jobs`."""
    limit = None if any(map(queue.class_law, loads)) else queue.constant_from
    if limit is not None and (settled := limit + queue.tagged + 1) < jobs:
        ((factor, rates),) = _tables(queue, loads, settled)
        if not queue.tagged:
            return [(factor, [_row(rates, bool(loads))])]
        if not queue.class_laws and (rows := _peeled(queue, loads, rates, settled)):
            return [(factor, rows)]
    return [(factor, [_row(rates, bool(loads))]) for factor, rates in _tables(queue, loads, jobs)]


def _row(rates: Rates, is_summed: bool) -> _QueueRow:
    """Make the row of one copy. A single rate that the sum has left goes into the demands."""
    if is_summed and len(rates) == 1:
        return _QueueRow(_ONE, speed=rates[0])
    return _QueueRow(_ONE, rates)


def _tables(queue: TaggedQueue, loads: dict[int, mpq], jobs: int) -> list[tuple[Value, Rates]]:
    """Write one copy as a sum of queues, each with a factor and its rates up to `jobs`."""
    if not loads:
        return [(queue.empty_weight(), queue.rates(jobs))]
    return [
        (times(unit, w[0]), trimmed(before / after for before, after in pairwise(w)))
        for unit, w in _positive(OpenJobs.at(queue, loads).summed(queue, jobs))
    ]


def _positive(parts: ByFactor) -> list[tuple[Value, list[mpq]]]:
    """Rewrite the sum with positive lists, so that each is the weights of some queue."""
    if all(w > 0 for values in parts.values() for w in values):
        return list(parts.items())
    lift = [2 * sum(map(abs, column), mpq(0)) for column in zip(*parts.values(), strict=True)]
    lifted = [(unit, list(map(add, w, lift))) for unit, w in parts.items()]
    return [*lifted, (-total(parts), lift)]


def _peeled(
    queue: TaggedQueue, loads: dict[int, mpq], rates: Rates, settled: int
) -> list[_QueueRow] | None:
    """Factor a tagged queue into a limited load-dependent one and a fixed-rate one for each tag.

    Its weights end as a polynomial times β⁻ⁿ, and each product with 1 − x / β
    lowers the degree. That keeps them positive unless some rate is well above the last.
    """
    table = [rate_at(rates, n) for n in range(1, settled + 1)]
    speed = combined_rate(queue.laws, settled) - sum(loads.values())
    for _ in range(queue.tagged):
        left = [mpq(1), *(1 - rate / speed for rate in table)]
        if min(left) <= 0:
            return None
        table = [rate * a / b for rate, (a, b) in zip(table, pairwise(left), strict=True)]
    return [_row(trimmed(table), True), _QueueRow(mpq(queue.tagged), speed=speed)]


def _copied(products: Sequence[_Product], copies: mpq) -> list[_Product]:
    """Raise a sum of products to a whole power, by the multinomial theorem."""
    count = int(copies)
    if count == 1:
        return list(products)
    if len(products) == 1:
        return [_power(products[0], count)]
    _check_terms(comb(count + len(products) - 1, count) * count)
    expansion = []
    for chosen in combinations_with_replacement(range(len(products)), count):
        counts = Counter(chosen)
        ways = factorial(count) // prod(map(factorial, counts.values()))
        powers = [_power(products[i], power) for i, power in counts.items()]
        factor = times(ways, *(factor for factor, _ in powers))
        expansion.append((factor, [row for _, rows in powers for row in rows]))
    return expansion


def _power(base: _Product, power: int) -> _Product:
    factor, rows = base
    if isinstance(factor, mpq | Ratio):
        factor = reduced(factor)
        check_table(1, magnitude(power) * (bits_of(factor) - 2))
    scaled = [row._replace(copies=row.copies * power) for row in rows]
    return whole_power(factor, power), scaled


def _class_rates(queue: TaggedQueue, workloads: Sequence[Workload]) -> tuple[Rates, ...]:
    tables = tuple(trimmed(_chain_rates(queue, workload)) for workload in workloads)
    return tables if any(tables) else ()


def _chain_rates(queue: TaggedQueue, workload: Workload) -> Rates:
    """Return the rates by a chain's own count, from those of its classes."""
    visiting, jobs = [r for r in workload.classes if queue.demands[r]], workload.population or 0
    if not any(map(queue.class_law, visiting)):
        return ()
    if len(visiting) == 1:
        return queue.class_table(visiting[0], jobs)
    w, demand = queue.chain_weights(visiting, jobs), queue.demand_of(visiting)
    return trimmed(demand * w[n - 1] / (n * w[n]) for n in range(1, jobs + 1))


def _check_terms(count: int) -> None:
    cost = Cost(price(scheduled_solve=magnitude(count)), 1e4 * magnitude(count))
    advice = "use fewer jobs, or give the open classes a capacity"
    cost.check("summing out the open classes", advice)
