"""The parts of a network, as its file states them. Per-class values are in class order."""

from dataclasses import dataclass
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.numbers import Symbol
from exactqn.model.rates import Ethernet, Heffes, RateFunction, RateLaw, RateTable, Servers

Amount: TypeAlias = mpq | Symbol

DISCIPLINES = ("ps", "fcfs", "lcfs-pr", "delay")
SOURCE, SINK = "source", "sink"


@dataclass(frozen=True)
class JobClass:
    """Closed with a population, open with an arrival rate, or only reached by switching."""

    name: str
    population: int | Symbol | None = None
    think: Amount = mpq(0)
    arrival_rate: Amount | None = None
    arrival_factors: tuple[mpq, ...] = ()
    reference: str | None = None


@dataclass(frozen=True)
class Station:
    """Either `demand` or `service` is set. An entry of None is a class that was left out."""

    name: str
    discipline: str = "ps"
    demand: tuple[Amount | None, ...] | None = None
    service: tuple[Amount | None, ...] | None = None
    visits: tuple[mpq | None, ...] | None = None
    copies: mpq = mpq(1)
    servers: int = 1
    rates: RateTable | RateFunction | None = None
    class_rates: tuple[RateTable | RateFunction | None, ...] | None = None
    heffes: Heffes | None = None
    ethernet: Ethernet | None = None

    @property
    def is_delay(self) -> bool:
        return self.discipline == "delay"

    @property
    def laws(self) -> tuple[RateLaw, ...]:
        """The factors by the total number of jobs, which multiply; a delay's own n is not one."""
        pool = Servers(self.servers) if self.servers > 1 else None
        return tuple(law for law in (pool, self.rates, self.heffes, self.ethernet) if law)

    @property
    def is_load_dependent(self) -> bool:
        return bool(self.laws or self.class_rates)

    @property
    def has_plain_servers(self) -> bool:
        """Whether each server works at a constant speed, so that utilization is X·D / servers."""
        return not (self.rates or self.class_rates or self.heffes or self.ethernet)


@dataclass(frozen=True)
class Route:
    """`job_class` of None stands for every class, and `becomes` of None for no switch."""

    origin: str
    destination: str
    probability: mpq = mpq(1)
    job_class: str | None = None
    becomes: str | None = None
