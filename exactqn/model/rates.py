"""Load dependence: rate laws, each the factor α(n) on a station's speed with n jobs present.

All that the package knows of a law is on its class, so a new law is one class in this file.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import ClassVar, Literal, Self, TypeAlias

from gmpy2 import mpq

from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rationals import not_negative, positive, rational
from exactqn.numbers.symbols import Symbol, as_fraction, in_sympy
from exactqn.numbers.values import Value, exponential, minus, times, total
from exactqn.runtime.errors import InputError, MethodError, located

Trend: TypeAlias = Literal["rises", "constant", "falls"]

# The laws that have a key of their own in a station's table, by that key.
NAMED_LAWS: dict[str, type[RateLaw]] = {}
# Up to so many jobs, even a law with long values is quickly evaluated.
FEW_JOBS = 64


def positive_rate(value: object) -> mpq:
    rate = rational(value)
    if rate <= 0:
        raise InputError(f"a rate must be above 0, not {rate}: jobs would never leave")
    return rate


class RateLaw(ABC):
    """A factor α(n) > 0 for n ≥ 1. A law is a frozen dataclass, and needs only `__call__`.

    With a `key` it is read from and written to model files. `parameters` gives the reader of each
    field: a single one stands bare after the key, and several form a table. Every other default
    is safe, and a law overrides one to promise more.
    """

    key: ClassVar[str]
    parameters: ClassVar[Mapping[str, Callable[[object], mpq]]]
    # Whether α is a rate in its own right, so that the service time defaults to 1.
    is_absolute: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "key" in vars(cls):
            NAMED_LAWS[cls.key] = cls

    @abstractmethod
    def __call__(self, jobs: int) -> mpq: ...

    @property
    def constant_from(self) -> int | None:
        """The number of jobs from which α stays the same, if there is one."""
        return None

    @property
    def listed_jobs(self) -> int:
        """The number of first values that follow no `trend`."""
        return 0

    @property
    def trend(self) -> Trend | None:
        """How α goes on past `listed_jobs`, where α(n) / n must never rise.

        Bounds need no table of a law that has a trend, and read any other up to the population.
        """
        return None

    @property
    def servers(self) -> int | None:
        """The s for which α(n) = min(n, s), if there is one."""
        return None

    @property
    def order(self) -> mpq | None:
        """The m for which α(n) = n / (n + m − 1), the rate of m fixed-rate queues, if any."""
        return None

    @property
    def has_long_values(self) -> bool:
        """Whether α(n) is a fraction of about n log n digits."""
        return False

    def ends(self, first: int, last: int) -> tuple[mpq, mpq]:
        """Return α(first) and α(last) within the trend, or short values that lie outside them."""
        return self(first), self(last)

    def limiting_time(self) -> Value:
        """Return the limit of 1 / α(n), for a law that becomes constant or has a `contention`."""
        if self.constant_from:
            return 1 / self(self.constant_from)
        if (contention := self.contention()) is None:
            raise MethodError("the limit of this rate is not known")
        sending, slot = contention
        return total([sending, times(slot, minus(exponential(mpq(1)), 1))])

    def contention(self) -> tuple[mpq, mpq] | None:
        """Return a and S, if 1 / α(n) = a + S · ((1 + 1/n)ⁿ − 1) for n > 1 and a for n = 1.

        Open jobs can be summed under such a law, and under one that becomes constant.
        """
        return None

    def expression(self, jobs: Expr, name: str) -> Expr:
        """Return α(jobs) in SymPy. A law with no formula is an undefined function of this name."""
        import sympy

        if (last := self.constant_from) is None:
            return sympy.Function(name)(jobs)
        cases = ((in_sympy(self(n)), jobs <= n) for n in range(1, last))
        return sympy.Piecewise(*cases, (in_sympy(self(last)), True))

    def shortest(self) -> Self | None:
        """Return the law in its shortest form, or None if it is known to be 1 throughout."""
        return None if self.constant_from == 1 and self(1) == 1 else self

    def after_one_job(self) -> RateLaw:
        """Return the law n ↦ α(n + 1)."""
        return RateFunction(partial(_with_one_more, self), "rates")


@dataclass(frozen=True)
class Servers(RateLaw):
    """α(n) = min(n, count): a pool of equal servers."""

    count: int
    trend = "rises"

    def __call__(self, jobs: int) -> mpq:
        return mpq(min(jobs, self.count))

    @property
    def constant_from(self) -> int:
        return self.count

    @property
    def servers(self) -> int:
        return self.count

    def expression(self, jobs: Expr, name: str) -> Expr:
        import sympy

        return sympy.Min(jobs, self.count)


@dataclass(frozen=True)
class UnknownServers(RateLaw):
    """α(n) = min(n, count) for a count with symbols. Each value is an unknown of its own."""

    count: int

    def __call__(self, jobs: int) -> mpq:
        return as_fraction(Symbol(f"#min {jobs} {self.count}")) if jobs > 1 else mpq(1)

    @property
    def servers(self) -> int:
        return self.count

    def expression(self, jobs: Expr, name: str) -> Expr:
        import sympy

        return sympy.Min(jobs, in_sympy(self.count))


@dataclass(frozen=True)
class RateTable(RateLaw):
    """The factors for 1, 2, 3… jobs. The last repeats."""

    factors: tuple[mpq, ...]
    trend = "constant"

    def __call__(self, jobs: int) -> mpq:
        return self.factors[min(jobs, len(self.factors)) - 1]

    @property
    def constant_from(self) -> int:
        return len(self.factors)

    @property
    def listed_jobs(self) -> int:
        return len(self.factors)

    def shortest(self) -> Self | None:
        factors = trimmed(self.factors)
        return type(self)(factors) if factors else None

    def after_one_job(self) -> RateTable:
        return RateTable(self.factors[1:] or self.factors)


@dataclass(frozen=True)
class RateFunction(RateLaw):
    """A user's function of n, checked at each call."""

    function: Callable[[int], object]
    place: str

    def __call__(self, jobs: int) -> mpq:
        with located(f"{self.place}({jobs})"):
            return positive_rate(self.function(jobs))


@dataclass(frozen=True)
class Heffes(RateLaw):
    """α(n) = n / (n + c): the weights of c + 1 copies of a fixed-rate queue (Heffes, 1982)."""

    c: mpq
    key = "heffes"
    parameters: ClassVar = {"c": not_negative}
    trend = "rises"

    def __call__(self, jobs: int) -> mpq:
        return jobs / (jobs + self.c)

    @property
    def order(self) -> mpq:
        return self.c + 1

    def expression(self, jobs: Expr, name: str) -> Expr:
        return jobs / (jobs + to_sympy(self.c))

    def shortest(self) -> Self | None:
        return self if self.c else None


@dataclass(frozen=True)
class Ethernet(RateLaw):
    """μ(n) = 1 / (packet_bits / (packets · bandwidth) + slot · collisions)."""

    packets: mpq
    packet_bits: mpq
    bandwidth: mpq
    slot: mpq
    key = "ethernet"
    parameters: ClassVar = {
        "packets": positive,
        "packet_bits": positive,
        "bandwidth": positive,
        "slot": not_negative,
    }
    is_absolute = True

    def __call__(self, jobs: int) -> mpq:
        # C(k) = (1 − 1/k)^(1 − k) − 1, taken at k = n + 1; a job alone never collides.
        collisions = mpq(jobs + 1, jobs) ** jobs - 1 if jobs > 1 and self.slot else 0
        return 1 / (self._sending_time + self.slot * collisions)

    @property
    def _sending_time(self) -> mpq:
        return self.packet_bits / (self.packets * self.bandwidth)

    @property
    def constant_from(self) -> int | None:
        return None if self.slot else 1

    @property
    def trend(self) -> Trend:
        return "falls" if self.slot else "constant"

    @property
    def has_long_values(self) -> bool:
        return bool(self.slot)

    def ends(self, first: int, last: int) -> tuple[mpq, mpq]:
        if last <= FEW_JOBS:
            return self(first), self(last)
        above_e = mpq(2_718_281_829, 10**9)
        return self(min(first, FEW_JOBS)), 1 / (self._sending_time + self.slot * (above_e - 1))

    def contention(self) -> tuple[mpq, mpq]:
        return self._sending_time, self.slot

    def expression(self, jobs: Expr, name: str) -> Expr:
        import sympy

        collisions = sympy.Piecewise((0, jobs <= 1), ((1 + 1 / jobs) ** jobs - 1, True))
        return 1 / (to_sympy(self._sending_time) + to_sympy(self.slot) * collisions)


def _with_one_more(law: RateLaw, jobs: int) -> mpq:
    return law(jobs + 1)


def combined_rate(laws: Iterable[RateLaw], jobs: int) -> mpq:
    """Multiply the laws at one number of jobs."""
    return prod((law(jobs) for law in laws), start=mpq(1))


def constant_from(laws: Iterable[RateLaw]) -> int | None:
    """Return the number of jobs from which the product of the laws stays the same, if any."""
    thresholds = [law.constant_from for law in laws]
    return None if None in thresholds else max(filter(None, thresholds), default=1)


def tabulate(laws: Iterable[RateLaw], jobs: int) -> tuple[mpq, ...]:
    """List the product of the laws for 1 to `jobs` jobs, in the form that `trimmed` gives."""
    laws = tuple(laws)
    last = min(jobs, constant_from(laws) or jobs)
    return trimmed(combined_rate(laws, n) for n in range(1, last + 1))


def trimmed(factors: Iterable[mpq]) -> tuple[mpq, ...]:
    """Return the shortest table whose last factor repeats. A rate that is always 1 is ()."""
    table = list(factors)
    while len(table) > 1 and table[-1] == table[-2]:
        table.pop()
    return () if table == [1] else tuple(table)


def pool_size(rates: Sequence[mpq]) -> int | None:
    """Return the c for which a `trimmed` table is min(n, c), if there is one."""
    is_pool = all(rate == jobs for jobs, rate in enumerate(rates, 1))
    return max(len(rates), 1) if is_pool else None
