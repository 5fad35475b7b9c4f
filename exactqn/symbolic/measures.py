"""The mean measures, each a ratio of two constants.

One job of a chain is set aside in the numerator. For the throughput that leaves the same network;
for a queue length or a busy probability, one in which that job's queue has other weights.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import sympy
from gmpy2 import mpq

from exactqn.model.numbers import to_flint
from exactqn.model.rates import trimmed
from exactqn.symbolic.algebra import Poly, Quotient, element
from exactqn.symbolic.constants import Value
from exactqn.symbolic.conversion import Expr, compact, tidied
from exactqn.symbolic.model import Arrivals, Model, Queue, shifted
from exactqn.symbolic.translation import Translation, fixed_order, is_plain_delay, table


class Measures:
    """By the positions of stations and classes, from any function that gives G of a model.

    A measure is None where it does not exist, or has no closed form.
    """

    def __init__(
        self, translation: Translation, model: Model, constant: Callable[[Model], Value], G: Value
    ) -> None:
        self._of, self._model, self._constant, self._G = translation, model, constant, G
        self._network = translation.network
        self._rate = cache(self._chain_throughput)
        self._length = cache(self._queue_length)

    def throughput(self, r: int) -> Expr:
        passages = to_flint(self._network.traffic.passages[r])
        return _expression(self._throughput(r) * self._value(self._model.ring.constant(passages)))

    def station_throughput(self, k: int, r: int) -> Expr:
        visits = element(self._model.ring, self._network.traffic.visits[k][r])
        return _expression(self._throughput(r) * self._value(visits))

    def cycle_time(self, r: int) -> Expr | None:
        c = self._of.chain_of[r]
        if _is_zero(self._rate(c)):
            return None
        if isinstance(jobs := self._model.chains[c], Arrivals):
            stations = range(len(self._network.stations))
            return sympy.Add(*(self.residence_time(k, r) for k in stations))
        return _expression(self._value(element(self._model.ring, jobs)) / self._rate(c))

    def response_time(self, r: int) -> Expr | None:
        c = self._of.chain_of[r]
        think, jobs = self._of.of_chain(c, "think"), self._model.chains[c]
        if not think or isinstance(jobs, Arrivals) or _is_zero(self._rate(c)):
            return self.cycle_time(r)
        cycle = self._value(element(self._model.ring, jobs)) / self._rate(c)
        if isinstance(cycle, Quotient):
            return compact(cycle - think)
        return _expression(cycle) - compact(think)

    def queue_length(self, k: int, r: int) -> Expr:
        return _expression(self._length(k, r))

    def residence_time(self, k: int, r: int) -> Expr | None:
        passages = element(self._model.ring, self._network.traffic.passages[r])
        if _is_zero(throughput := self._throughput(r)):
            return None
        return _expression(self._length(k, r) / (throughput * self._value(passages)))

    def utilization(self, k: int, r: int) -> Expr | None:
        station, demand = self._network.stations[k], self._of.demand(k, r)
        if station.has_plain_servers or not demand:
            return _expression(self._throughput(r) * self._value(demand / station.servers))
        if station.is_delay:
            copies = element(self._model.ring, station.copies)
            return _expression(self._length(k, r) / self._value(copies))
        if station.heffes and fixed_order(station) is not None:
            return self._heffes_busy(k, r, station.heffes.c + 1)
        i, c = self._of.stations.index(k), self._of.chain_of[r]
        return self._busy(self._model, i, c, demand)

    def _value(self, poly: Poly) -> Value:
        """A polynomial in the arithmetic of G."""
        return Quotient(poly) if isinstance(self._G, Quotient) else compact(poly, True)

    def _throughput(self, r: int) -> Value:
        return self._rate(self._of.chain_of[r])

    def _chain_throughput(self, c: int) -> Value:
        return self._with_a_job_aside(self._model, c, self._model.ring.constant(1))

    def _with_a_job_aside(self, model: Model, c: int, factor: Poly) -> Value:
        """factor · G(N − 1_c) / G. The job of an open chain brings its rate of arrival."""
        chain = model.chains[c]
        if isinstance(chain, Arrivals):
            first = (chain.factors or (1,))[0] * (model.arrival_factors or (1,))[0]
            factor = factor * chain.rate * to_flint(first)
            model = replace(model, arrival_factors=shifted(model.arrival_factors))
            model = model.with_chain(c, Arrivals(chain.rate, shifted(chain.factors)))
        elif chain:
            model = model.with_chain(c, chain - 1)
        if not chain or not factor:
            return self._value(0 * factor)
        return self._value(factor) * self._constant(model) / self._G

    def _queue_length(self, k: int, r: int) -> Value:
        station, demand = self._network.stations[k], self._of.demand(k, r)
        if is_plain_delay(station):
            return self._throughput(r) * self._value(demand * to_flint(station.copies))
        i, c = self._of.stations.index(k), self._of.chain_of[r]
        queue = self._model.queues[i]
        factor, marked = queue.after_one_job(c)
        model = self._model.with_queues(i, marked)
        return self._with_a_job_aside(model, c, demand * factor * queue.copies)

    def _busy(self, model: Model, i: int, c: int, demand: Poly) -> Expr:
        """The mean of n_c / |n| at one copy: dividing by |n| takes the order back to 1."""
        factor, marked = model.queues[i].after_one_job(c)
        model = model.with_queues(i, replace(marked, order=mpq(1)))
        return _expression(self._with_a_job_aside(model, c, demand * factor))

    def _heffes_busy(self, k: int, r: int, order: mpq) -> Expr | None:
        """Its rates never settle: they make a table for bounded jobs, or else 1 − P(empty)."""
        i, c, demand = self._of.stations.index(k), self._of.chain_of[r], self._of.demand(k, r)
        queue = self._model.queues[i]
        present = [chain for chain, D in enumerate(queue.demands) if D]
        others = Queue.fixed_rate(queue.demands, queue.order - order)
        others_only = [others] if others.order else []
        if (jobs := self._of.most_jobs(present)) is not None:
            rates = trimmed(table(self._network.stations[k].laws, jobs))
            one = replace(queue, order=mpq(1), rates=rates)
            return self._busy(self._model.with_queues(i, one, *others_only), i, c, demand)
        if (share := self._fixed_share(queue, present, c, demand)) is None:
            return None
        empty = self._constant(self._model.with_queues(i, *others_only)) / self._G
        return share * (1 - _expression(empty))

    def _fixed_share(self, queue: Queue, present: list[int], c: int, demand: Poly) -> Expr | None:
        """A class's share of the jobs at a queue, where it does not depend on their number."""
        if len(present) == 1:
            return compact(Quotient(demand, queue.demands[c]))
        arrivals = self._model.open
        if any(chain not in arrivals or arrivals[chain].factors for chain in present):
            return None
        load = sum(queue.demands[chain] * arrivals[chain].rate for chain in present)
        return compact(Quotient(demand * arrivals[c].rate, load)) if load else sympy.S.Zero


def _is_zero(value: Value) -> bool:
    return not value if isinstance(value, Quotient) else value == 0


def _expression(value: Value) -> Expr:
    return compact(value) if isinstance(value, Quotient) else tidied(value)
