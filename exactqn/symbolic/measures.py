"""The mean measures, each a ratio of two constants (Buzen, 1973; Reiser and Lavenberg, 1980).

One job of a chain is set aside in the numerator. For the throughput that leaves the same network;
for a queue length or a busy probability, one in which that job's queue has other weights.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import sympy
from gmpy2 import mpq

from exactqn.model.closed_model import rate_at
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, Quotient
from exactqn.runtime.limits import magnitude
from exactqn.symbolic.algebra import element
from exactqn.symbolic.estimate import size_of
from exactqn.symbolic.symbolic_model import Arrivals, QueueFactor, SymbolicModel, after_first
from exactqn.symbolic.sympy_forms import Form, compact, divided, tidied
from exactqn.symbolic.translation import Translation, rate_table


class Measures:
    """The measures at station k and class r, from any function that gives G of a model.

    A measure is None where it does not exist, or has no closed form.
    """

    def __init__(
        self,
        translation: Translation,
        model: SymbolicModel,
        constant: Callable[[SymbolicModel], Form],
        G: Form,
    ) -> None:
        self._translation, self._model, self._constant, self._G = translation, model, constant, G
        self._network = translation.network
        self._rate = cache(self._chain_throughput)
        self._length = cache(self._queue_length)

    def throughput(self, r: int) -> Expr:
        return _expression(self._class_throughput(r))

    def station_throughput(self, k: int, r: int) -> Expr:
        return _expression(self._per_time(r, self._translation.visits(k, r)))

    def cycle_time(self, r: int) -> Expr | None:
        return self._time(r, with_think=True)

    def response_time(self, r: int) -> Expr | None:
        return self._time(r, with_think=False)

    def _time(self, r: int, with_think: bool) -> Expr | None:
        """Apply Little's law to the class's own population, or else station by station."""
        if not (throughput := self._class_throughput(r)):
            return None
        c = self._translation.chain_of[r]
        think = self._translation.number(self._network.classes[r].think)
        jobs, is_mix = self._model.chains[c], len(self._translation.members[c]) > 1
        if isinstance(jobs, Arrivals) or is_mix:
            lengths = [self._length(k, r) for k in range(len(self._network.stations))]
            think *= 1 if with_think else 0
        else:
            lengths = [self._value(element(self._model.ring, jobs))]
            think *= 0 if with_think else -1
        if isinstance(throughput, Quotient):
            return compact(sum(lengths, throughput * think) / throughput)
        return sympy.Add(*(divided(length, throughput) for length in lengths), compact(think))

    def queue_length(self, k: int, r: int) -> Expr:
        return _expression(self._length(k, r))

    def residence_time(self, k: int, r: int) -> Expr | None:
        throughput = self._class_throughput(r)
        return _expression(_over(self._length(k, r), throughput)) if throughput else None

    def utilization(self, k: int, r: int) -> Expr | None:
        station, demand = self._network.stations[k], self._translation.demand(k, r)
        if station.has_plain_servers or not demand:
            share = self._translation.number(mpq(1) / station.servers)
            return _expression(self._per_time(r, demand * share))
        if station.is_delay:
            copies = self._translation.number(station.copies)
            return _expression(self._length(k, r) / self._value(copies))
        i, c = self._translation.place(k, r)
        if self._translation.is_pool(k):
            return self._pool_busy(k, i, c, demand)
        return self._busy(self._model, i, c, demand)

    def _value(self, poly: Poly) -> Form:
        """Take a polynomial into the arithmetic of G."""
        return Quotient(poly) if isinstance(self._G, Quotient) else compact(poly, True)

    def _class_throughput(self, r: int) -> Form:
        return self._per_time(r, self._translation.passages(r))

    def _per_time(self, r: int, amount: Poly) -> Form:
        """Convert an amount per cycle or arrival of class r's chain to one per unit of time."""
        return _times(self._rate(self._translation.chain_of[r]), self._value(amount))

    def _chain_throughput(self, c: int) -> Form:
        return self._with_a_job_aside(self._model, c, self._model.ring.constant(1))

    def _with_a_job_aside(self, model: SymbolicModel, c: int, factor: Poly) -> Form:
        """factor · G(N − 1_c) / G. The job of an open chain brings its rate of arrival."""
        chain = model.chains[c]
        if isinstance(chain, Arrivals):
            first = rate_at(chain.factors, 1) * rate_at(model.arrival_factors, 1)
            factor = factor * chain.rate * element(model.ring, first)
            model = replace(model, arrival_factors=after_first(model.arrival_factors))
            model = model.with_chain(c, Arrivals(chain.rate, after_first(chain.factors)))
        elif chain:
            model = model.with_chain(c, chain - 1)
        if not chain or not factor:
            return self._value(0 * factor)
        return _over(_times(self._value(factor), self._constant(model)), self._G)

    def _queue_length(self, k: int, r: int) -> Form:
        station, demand = self._network.stations[k], self._translation.demand(k, r)
        if station.is_plain_delay:
            return self._per_time(r, demand * self._translation.number(station.copies))
        i, c = self._translation.place(k, r)
        queue = self._model.queues[i]
        factor, marked = queue.after_one_job(c)
        model = self._model.with_queues(i, marked)
        return self._with_a_job_aside(model, c, demand * factor * element(model.ring, queue.copies))

    def _busy(self, model: SymbolicModel, i: int, c: int, demand: Poly) -> Expr:
        """E[n_c / |n|] at one copy of queue i. Dividing by |n| takes the order back to 1."""
        factor, marked = model.queues[i].after_one_job(c)
        model = model.with_queues(i, replace(marked, order=mpq(1)))
        return _expression(self._with_a_job_aside(model, c, demand * factor))

    def _pool_busy(self, k: int, i: int, c: int, demand: Poly) -> Expr | None:
        """Derive `_busy` under the rates of Heffes (1982), a table only if the jobs are bounded."""
        queue, order = self._model.queues[i], self._translation.queue(k).order
        present = [chain for chain, D in enumerate(queue.demands) if D]
        others = QueueFactor.fixed_rate(queue.demands, queue.order - order)
        others_only = [others] if others.order else []
        if (jobs := self._translation.most_jobs(present)) is not None:
            rates = rate_table(self._network.stations[k].laws, jobs)
            one = replace(queue, order=mpq(1), rates=rates)
            return self._busy(self._model.with_queues(i, one, *others_only), i, c, demand)
        if (share := self._fixed_share(queue, present, c, demand)) is not None:
            empty = self._constant(self._model.with_queues(i, *others_only)) / self._G
            return share * (1 - _expression(empty))
        if order.denominator > 1:
            return None
        # ((1 − u)⁻ᵐ − 1) / u is the sum of (1 − u)⁻ʲ for j from 1 to m.
        size_of(self._model).times(magnitude(int(order))).check("this utilization")
        fewer = (replace(queue, order=others.order + j + 1) for j in range(int(order)))
        shares = (self._with_a_job_aside(self._model.with_queues(i, q), c, demand) for q in fewer)
        return sympy.Add(*map(_expression, shares))

    def _fixed_share(
        self, queue: QueueFactor, present: list[int], c: int, demand: Poly
    ) -> Expr | None:
        """Return a class's share of a queue's jobs, if it does not depend on their number."""
        if len(present) == 1:
            return compact(Quotient(demand, queue.demands[c]))
        arrivals = self._model.open
        if any(chain not in arrivals or arrivals[chain].factors for chain in present):
            return None
        load = sum(queue.demands[chain] * arrivals[chain].rate for chain in present)
        return compact(Quotient(demand * arrivals[c].rate, load)) if load else sympy.S.Zero


def _times(first: Form, second: Form) -> Form:
    return first * second if isinstance(first, Quotient) else tidied(first, second)


def _over(dividend: Form, divisor: Form) -> Form:
    return dividend / divisor if isinstance(divisor, Quotient) else divided(dividend, divisor)


def _expression(value: Form) -> Expr:
    return compact(value) if isinstance(value, Quotient) else tidied(value)
