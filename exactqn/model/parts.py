"""The parts of a network, as its file states them. Per-class values are in class order.

In a model with symbols, `servers` and the fractions may be `Symbolic` too; see `as_fraction`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.rates import RateFunction, RateLaw, RateTable, Servers, UnknownServers
from exactqn.numbers.symbols import Amount, Symbolic, is_symbolic

# A station, or the share of each: by name, or in their order with None for the names.
Entrance: TypeAlias = str | tuple[tuple[str | None, mpq], ...]
Matrix: TypeAlias = tuple[tuple[mpq, ...], ...]
# Each routing matrix with the name of its class. None stands for every class.
RoutingMatrices: TypeAlias = tuple[tuple[str | None, Matrix], ...]
ArrivalFunction: TypeAlias = Callable[[int], object]

DISCIPLINES = ("ps", "fcfs", "lcfs-pr", "delay")
DISCIPLINE_SYNONYMS = {"fifo": "fcfs", "is": "delay"}
SOURCE, SINK = "source", "sink"
# The position that stands for no station: where open jobs come from and go to.
OUTSIDE = -1


@dataclass(frozen=True)
class JobClass:
    """A class: closed with a population, open with an arrival rate, or reached by switching."""

    name: str
    population: int | Symbolic | None = None
    think: Amount = mpq(0)
    arrival_rate: Amount | None = None
    arrival_factors: tuple[mpq, ...] = ()
    reference: str | None = None
    capacity: int | None = None
    entry: Entrance | None = None
    # The function that `arrival_factors` lists, if they were given as one.
    arrival_function: ArrivalFunction | None = field(default=None, compare=False, repr=False)

    @property
    def has_jobs(self) -> bool:
        """Whether it states a population or an arrival rate, be it 0."""
        return self.population is not None or self.arrival_rate is not None


@dataclass(frozen=True)
class Station:
    """A station. Either `demand` or `service` is set. An entry of None is a class left out."""

    name: str
    discipline: str = "ps"
    demand: tuple[Amount | None, ...] | None = None
    service: tuple[Amount | None, ...] | None = None
    visits: tuple[mpq | None, ...] | None = None
    copies: mpq = mpq(1)
    servers: int = 1
    rates: RateTable | RateFunction | None = None
    class_rates: tuple[RateTable | RateFunction | None, ...] | None = None
    named_laws: tuple[RateLaw, ...] = ()
    capacity: int | None = None
    # How the file put what the fields above hold, so that it is written back the same way.
    service_rate: tuple[Amount | None, ...] | None = field(default=None, compare=False)
    stated_discipline: str | None = field(default=None, compare=False)
    has_infinite_servers: bool = field(default=False, compare=False)
    # The factors by the total number of jobs, which multiply; a delay's own n is not one.
    laws: tuple[RateLaw, ...] = field(default=(), init=False, compare=False, repr=False)
    # `class_rates` without those that are always 1, and () if none is left.
    class_laws: tuple[RateLaw | None, ...] = field(
        default=(), init=False, compare=False, repr=False
    )

    def __post_init__(self) -> None:
        if self.servers != 1 or self.rates or self.named_laws:
            servers = UnknownServers if is_symbolic(self.servers) else Servers
            stated = filter(None, (servers(self.servers), self.rates, *self.named_laws))
            vars(self)["laws"] = tuple(filter(None, (law.shortest() for law in stated)))
        if any(class_laws := [law and law.shortest() for law in self.class_rates or ()]):
            vars(self)["class_laws"] = tuple(class_laws)

    @property
    def heffes(self) -> RateLaw | None:
        return next((law for law in self.named_laws if law.key == "heffes"), None)

    @property
    def ethernet(self) -> RateLaw | None:
        return next((law for law in self.named_laws if law.key == "ethernet"), None)

    @property
    def times(self) -> tuple[Amount | None, ...]:
        """The demands or the service times, whichever are stated."""
        return self.demand or self.service or ()

    @property
    def listed_rates(self) -> list[mpq]:
        """The entries of `rates` and `class_rates`."""
        laws = (self.rates, *(self.class_rates or ()))
        return [rate for law in laws if isinstance(law, RateTable) for rate in law.factors]

    @property
    def is_delay(self) -> bool:
        return self.discipline == "delay"

    @property
    def has_class_laws(self) -> bool:
        """Whether a class that takes time here has rates of its own."""
        return any(map(all, zip(self.class_laws, self.times, strict=False)))

    @property
    def is_load_dependent(self) -> bool:
        return bool(self.laws or self.class_laws)

    @property
    def has_plain_servers(self) -> bool:
        """Whether each server works at a constant speed, so that utilization is X·D / servers."""
        if not self.is_load_dependent:
            return True
        return not self.has_class_laws and all(law.servers for law in self.laws)

    @property
    def is_plain_delay(self) -> bool:
        """Whether it only adds to the think times."""
        return self.is_delay and self.has_plain_servers


@dataclass(frozen=True)
class Route:
    """A move of jobs. `job_class` is None for every class, and `becomes` for no switch."""

    origin: str
    destination: str
    probability: mpq = mpq(1)
    job_class: str | None = None
    becomes: str | None = None
