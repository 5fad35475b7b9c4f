"""Translate a named network to the polynomials of a `SymbolicModel`.

A table of rates that ends in a symbol is divided by that entry, and the demands are too. Arrival
factors are treated likewise. Every table then ends in a number, and every weight is a polynomial.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from operator import truediv
from typing import cast

from gmpy2 import mpq

from exactqn.model.by_chain import ChainDemands
from exactqn.model.chains import stated_symbols
from exactqn.model.closed_model import Rates
from exactqn.model.network import Network
from exactqn.model.queue import Queue
from exactqn.model.rates import RateLaw, Servers, constant_from, tabulate, trimmed
from exactqn.model.schema import place_of
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.symbols import Amount, Compound, as_fraction, is_symbolic, is_whole, names_in
from exactqn.runtime.errors import InputError, LimitError, MethodError, located, quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.symbolic.algebra import element
from exactqn.symbolic.estimate import check_terms
from exactqn.symbolic.stand_ins import ring_with, stood_in
from exactqn.symbolic.symbolic_model import Arrivals, QueueFactor, SymbolicModel

# Each number of jobs brings a variable, where the servers are a symbol.
_MOST_UNKNOWN_RATES = 200


class Translation:
    """A network's demands by chain, in polynomials. Queue i of `model` is `stations[i]`."""

    def __init__(self, network: Network) -> None:
        _check_populations(network)
        _check_capacities(network)
        self.network, self._stated = network, ChainDemands(network, as_fraction)
        self.members, self.chain_of = self._stated.members, self._stated.chain_of
        self.stations, self.is_closed = self._stated.stations, self._stated.is_closed
        stand_ins = names_in(*map(stood_in, self._amounts()), *self._table_entries())
        self.ring = ring_with([*network.symbols, *stand_ins])

    def _amounts(self) -> Iterator[Amount]:
        """Yield all that `number` will be given, since a ring cannot grow."""
        traffic = self.network.traffic
        think = [job_class.think for job_class in self.network.classes]
        stated = (*traffic.visits, *traffic.service, think)
        counts = (count for s in self.network.stations for count in (s.copies, s.servers))
        is_plain = not any(isinstance(x, Compound) for row in stated for x in row)
        if is_plain and not names_in(*counts, *traffic.passages):
            return  # Sums of products of symbols need no stand-in.
        yield from (*self._stated.think, *traffic.passages, *think)
        for k, station in enumerate(self.network.stations):
            demands = [self._stated.demand(k, r) for r in self.chain_of]
            yield from (*traffic.visits[k], *demands, *self._stated.demands(k))
            yield from (station.copies, mpq(1) / station.servers)

    def _table_entries(self) -> Iterator[Amount]:
        yield from _relative_factors(self.network.traffic.admission.table)[1]
        for c, chain in enumerate(self.network.traffic.chains):
            if chain.is_open:
                yield from (self._arrival_rate(c), *_relative_factors(chain.arrival_factors)[1])
        for k in self.stations:
            station = self.network.stations[k]
            if names_in(station.servers, *station.listed_rates):
                # What has no table is refused only when `model` needs one.
                with suppress(MethodError, LimitError):
                    queue = self._factor(k)
                    yield from (*queue.scalars, *self._scaled_demands(k, queue))

    def number(self, amount: Amount) -> Poly:
        return element(self.ring, stood_in(amount))

    def demand(self, k: int, r: int) -> Poly:
        return self.number(self._stated.demand(k, r))

    def demands(self, k: int) -> tuple[Poly, ...]:
        return tuple(map(self.number, self._stated.demands(k)))

    def visits(self, k: int, r: int) -> Poly:
        return self.number(self.network.traffic.visits[k][r])

    def passages(self, r: int) -> Poly:
        return self.number(self.network.traffic.passages[r])

    def place(self, k: int, r: int) -> tuple[int, int]:
        """Return the queue and the chain of `model` that stand for station k and class r."""
        return self.stations.index(k), self.chain_of[r]

    def queue(self, k: int) -> Queue[mpq]:
        return self._stated.queue(k)

    @cached_property
    def think(self) -> tuple[Poly, ...]:
        return tuple(map(self.number, self._stated.think))

    @cached_property
    def chains(self) -> tuple[int | Poly | Arrivals, ...]:
        def chain(c: int) -> int | Poly | Arrivals:
            if (stated := self.network.traffic.chains[c]).is_open:
                _, factors = _relative_factors(stated.arrival_factors)
                return Arrivals(element(self.ring, self._arrival_rate(c)), factors)
            jobs = self._stated.of_chain(c, "population")
            return element(self.ring, jobs) if is_symbolic(jobs) else int(jobs)

        return tuple(map(chain, range(len(self.members))))

    def _arrival_rate(self, c: int) -> mpq:
        traffic, rate = self.network.traffic, self._stated.of_chain(c, "arrival_rate")
        for admission in (traffic.chains[c].admission, traffic.admission):
            rate *= _relative_factors(admission.table)[0]
        # The visits of a mix of classes divide by this sum, which cancels only as a whole.
        return stood_in(rate, is_opaque=self._is_mix(c))

    def _is_mix(self, c: int) -> bool:
        return sum(bool(self.network.classes[r].arrival_rate) for r in self.members[c]) > 1

    @property
    def symbolic_populations(self) -> list[Poly]:
        return [jobs for jobs in self.chains if isinstance(jobs, Poly)]

    @cached_property
    def model(self) -> SymbolicModel:
        queues = []
        for k in self.stations:
            with located(place_of("stations", self.network.stations[k].name)):
                queue = self._factor(k)
                if (
                    is_symbolic(queue.copies)
                    and not queue.is_fixed_rate
                    and self.symbolic_populations
                ):
                    cause = "beside a symbolic population, a load-dependent station needs a number"
                    raise MethodError(f"{cause} of copies")
                demands = tuple(element(self.ring, D) for D in self._scaled_demands(k, queue))
                queues.append(replace(queue, demands=demands))
        _, factors = _relative_factors(self.network.traffic.admission.table)
        return SymbolicModel(self.ring, self.chains, self.think, tuple(queues), factors)

    def class_laws(self, k: int) -> list[tuple[RateLaw, ...]]:
        """List, by chain, the law by its own count at station k, if it has one."""
        laws = map(self.queue(k).class_law, range(len(self.members)))
        return [(law,) if law else () for law in laws]

    def fixed_order(self, k: int) -> mpq | None:
        """Count the fixed-rate queues that have the weights of station k's copies, if any do."""
        station = self.network.stations[k]
        if station.is_delay or station.has_class_laws:
            return None
        if not station.laws:
            return stood_in(station.copies)
        queue = self.queue(k)
        return stood_in(queue.copies) * queue.order if queue.is_plain else None

    def is_pool(self, k: int) -> bool:
        """Tell whether station k has rates, and yet the weights of fixed-rate queues (Heffes)."""
        return bool(self.network.stations[k].laws) and self.fixed_order(k) is not None

    def most_jobs(self, chains: Sequence[int]) -> int | None:
        """Count the jobs that these chains can have together, or give None for any number."""
        traffic, counts = self.network.traffic, []
        for c in chains:
            if traffic.chains[c].is_open:
                capacities = (traffic.admission.capacity, traffic.chains[c].admission.capacity)
                counts.append(min((n for n in capacities if n is not None), default=None))
            else:
                jobs = self._stated.of_chain(c, "population")
                counts.append(None if is_symbolic(jobs) else int(jobs))
        return None if None in counts else sum(filter(None, counts))

    def _factor(self, k: int) -> QueueFactor:
        """Return the factor of station k, but for its demands."""
        station, chains = self.network.stations[k], range(len(self.members))
        if (order := self.fixed_order(k)) is not None:
            return QueueFactor((), order, (), ((),) * len(chains))
        jobs = self.most_jobs([c for c, demand in enumerate(self._stated.demands(k)) if demand])
        own = [
            relative_rates(rate_table(laws, self.most_jobs([c])))
            for c, laws in enumerate(self.class_laws(k))
        ]
        last, rates = relative_rates(rate_table(station.laws, jobs, station.is_delay))
        count = station.copies
        copies = int(count) if is_whole(count) else cast(int, stood_in(count))
        tables, speeds = tuple(table for _, table in own), tuple(last * x for x, _ in own)
        unknown = max(len(rates) - 1, 0) if is_symbolic(station.servers) else 0
        return QueueFactor((), mpq(1), rates, tables, copies, speeds, unknown)

    def _scaled_demands(self, k: int, queue: QueueFactor) -> list[mpq]:
        demands = self._stated.demands(k)
        return list(map(stood_in, map(truediv, demands, queue.speeds) if queue.speeds else demands))


def relative_rates(rates: Rates) -> tuple[mpq, Rates]:
    """Split off a last rate that has symbols. The inverses of the others are polynomials."""
    last = rates[-1] if rates and is_symbolic(rates[-1]) else mpq(1)
    return last, trimmed(1 / stood_in(last / rate) for rate in rates)


def _relative_factors(factors: Rates) -> tuple[mpq, Rates]:
    last = factors[-1] if factors and is_symbolic(factors[-1]) else mpq(1)
    return last, trimmed(stood_in(factor / last) for factor in factors)


def rate_table(laws: Sequence[RateLaw], jobs: int | None, is_delay: bool = False) -> Rates:
    """List the rates for up to `jobs` jobs, or for any number."""
    lengths = [n for n in (jobs, None if is_delay else constant_from(laws)) if n is not None]
    if any(is_symbolic(law.servers) for law in laws):
        if jobs is None or jobs > _MOST_UNKNOWN_RATES:
            raise MethodError(
                f"with symbolic 'servers', at most {_MOST_UNKNOWN_RATES} jobs may be able to reach "
                "it; give the population or the capacity as a number, or the servers"
            )
    elif not lengths:
        raise MethodError(
            "its rate never becomes constant, so G has no closed form for any number of jobs; "
            "give it a table of 'rates', bound the jobs, or ask for the generating function only"
        )
    length = min(lengths)
    squared = magnitude(length) ** 2
    Cost(price(integer_step=squared), 2 * squared).check(
        "its table of rates", "use fewer jobs or servers"
    )
    return tabulate([*laws, Servers(length)] if is_delay else laws, length) if length else ()


def _check_capacities(network: Network) -> None:
    """Refuse a capacity before its table is made, since G has a term for each number of jobs."""
    admissions = (network.traffic.admission, *(c.admission for c in network.traffic.chains))
    for admission in admissions if network.symbols else ():
        if admission.capacity is not None:
            terms = magnitude(admission.capacity + 1)
            check_terms(terms, "G", "lower the capacity, or leave it out")


def _check_populations(network: Network) -> None:
    if not any(is_symbolic(c.population) for c in network.classes):
        return
    classes = [replace(c, population=None) for c in network.classes]
    others = {*stated_symbols(network.traffic, classes, network.stations, network.routes)}
    for job_class in network.classes:
        for name in others.intersection(names_in(job_class.population)):
            cause = f"{quoted(name)} also names a time or a rate; choose another symbol"
            raise InputError(cause, place_of("classes", job_class.name) + ".population")
