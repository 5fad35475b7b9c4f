"""A network's demands by chain, as numbers or as polynomials.

Classes that switch among themselves act as one class whose demands, think times and populations
are their sums (Reiser and Kobayashi, 1975).
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import compress
from operator import mul
from typing import Generic, Literal, TypeVar

from gmpy2 import mpq

from exactqn.model.network import Network
from exactqn.model.queue import Queue
from exactqn.model.rates import RateLaw
from exactqn.model.schema import place_of
from exactqn.numbers.arithmetic import Unsigned
from exactqn.numbers.symbols import Amount, Symbolic
from exactqn.runtime.errors import InputError, MethodError, quoted

T = TypeVar("T", bound=Unsigned)
_ZERO = mpq(0)


class ChainDemands(Generic[T]):
    """The demands in the ring T, into which `number` takes a number or a symbol.

    k is a station, r a class and c a chain.
    """

    def __init__(self, network: Network, number: Callable[[Amount], T]) -> None:
        self.network, self.number = network, number
        self.members = [chain.classes for chain in network.traffic.chains]
        self.chain_of = {r: c for c, members in enumerate(self.members) for r in members}

    @cached_property
    def is_closed(self) -> bool:
        return self.network.traffic.is_closed

    @cached_property
    def stations(self) -> list[int]:
        """The stations that are queues: all but the plain delays, which join `think`."""
        stations = enumerate(self.network.stations)
        return [k for k, station in stations if not station.is_plain_delay]

    @cached_property
    def think(self) -> tuple[T, ...]:
        """By chain, the think time together with the demands at plain delays."""
        times = [self.of_chain(c, "think") for c in range(len(self.members))]
        for k, station in enumerate(self.network.stations):
            if station.is_plain_delay:
                copies = self.number(station.copies)
                times = [Z + D * copies for Z, D in zip(times, self.demands(k), strict=True)]
        return tuple(times)

    def demand(self, k: int, r: int) -> T:
        """Return D_kr at one copy of the station, for each cycle or arrival of the chain."""
        traffic = self.network.traffic
        return self.number(traffic.service[k][r] * traffic.visits[k][r])

    def demands(self, k: int) -> tuple[T, ...]:
        """Return the demand of each chain at one copy of station k."""
        if len(self.members) == len(self.chain_of):
            return tuple([self.demand(k, r) for (r,) in self.members])
        return tuple(_sum(self.demand(k, r) for r in chain) for chain in self.members)

    def class_think(self, r: int) -> T:
        return self.number(self.network.classes[r].think)

    def of_chain(self, c: int, key: Literal["population", "think", "arrival_rate"]) -> T:
        """Add up one key over the classes of a chain."""
        amounts = (getattr(self.network.classes[r], key) or mpq(0) for r in self.members[c])
        return _sum(map(self.number, amounts))

    def queue(self, k: int) -> Queue[T]:
        """Return station k with its demands and class rates by chain."""
        station = self.network.stations[k]
        own = [self._law(k, c) for c in range(len(self.members))] if station.class_laws else []
        class_laws = tuple(own) if any(own) else ()
        return Queue(k, self.demands(k), station.copies, station.is_delay, station.laws, class_laws)

    def mixed_law(self, k: int, c: int) -> RateLaw | None:
        """Return the rates by the count of chain c, where classes with rates of their own meet.

        They follow no law, and depend on the demands, so only a subclass with numbers has them.
        """
        cause = "`formula` takes no 'class_rates' where classes of one chain meet"
        raise MethodError(cause, place_of("stations", self.network.stations[k].name))

    def _law(self, k: int, c: int) -> RateLaw | None:
        by_class = self.network.stations[k].class_laws
        laws = [by_class[r] for r in self.members[c] if self.demand(k, r)]
        if not any(laws):
            return None
        return self.mixed_law(k, c) if laws[1:] else laws[0]


class NumericDemands(ChainDemands[mpq]):
    """The demands of a network that has no symbols."""

    def __init__(self, network: Network) -> None:
        require_numbers(network)
        super().__init__(network, _number)

    @cached_property
    def population(self) -> tuple[int, ...]:
        """By chain, and 0 for an open one."""
        return tuple(int(self.of_chain(c, "population")) for c in range(len(self.members)))

    @cached_property
    def arrival_rates(self) -> list[mpq]:
        """By class, the arrival rate of its chain before any factor; 1 for a closed class."""
        chains = enumerate(self.network.traffic.chains)
        rates = [self.of_chain(c, "arrival_rate") if it.is_open else mpq(1) for c, it in chains]
        return [rates[self.chain_of[r]] for r in range(len(self.chain_of))]

    def demand(self, k: int, r: int) -> mpq:
        """Return D_kr, by a short path: this runs for every cell of every solve."""
        traffic = self.network.traffic
        time = traffic.service[k][r]
        assert isinstance(time, mpq)
        return time * traffic.visits[k][r]

    def loads(self, k: int) -> tuple[mpq, ...]:
        """Return D_kr by class, times the arrival rate where the class is open."""
        traffic = self.network.traffic
        service, visits = traffic.service[k], traffic.visits[k]
        # With one shared 0, each later pass over a large sparse network stays in the cache.
        loads = [_ZERO] * len(service)
        for r in compress(range(len(service)), service):
            loads[r] = mul(service[r], visits[r])
        return tuple(loads if self.is_closed else map(mul, loads, self.arrival_rates))

    def require_closed(self, purpose: str) -> None:
        """Refuse open classes. `purpose` names the caller in the error."""
        if not self.is_closed:
            raise MethodError(f"{purpose} needs a closed network, and this one has open classes")


def require_numbers(network: Network) -> None:
    if network.symbols:
        names = ", ".join(map(quoted, network.symbols[:12]))
        raise InputError(f"the model has the symbols {names}; give numbers, or use `formula`")


def _number(amount: Amount) -> mpq:
    assert not isinstance(amount, Symbolic)
    return amount if isinstance(amount, mpq) else mpq(amount)


def _sum(terms: Iterable[T]) -> T:
    first, *others = terms
    return sum(others, first)
