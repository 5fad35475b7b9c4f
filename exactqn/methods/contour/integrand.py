"""The integrand of Cauchy's formula around a point x, with its constants in Arb.

At z = x·e^(iθ) a queue sees the load u = u₀·v, where v = Σᵣ qᵣ e^(iθᵣ) and qᵣ is the share of class
r in u₀ = D·x. Its factor H(u), the derivative H′(u) that gives queue lengths, and the series V(u)
of its waiting jobs all take one form once each is divided by its value at u₀:

    Σ_{n<s} cₙ vⁿ + vˢ·(a/d + b/d²),   d = 1 − Q·(v − 1),   Q = ρ / (1 − ρ),   ρ = u₀ / α(s),

where s is the length of the rate table. The coefficients are not negative and add up to 1.

The coefficients that a solve needs form a table. Row 0 belongs to F itself, and each further row
to F with one factor H replaced by H′ or V. Column 0 is that series, and column 1 + r zᵣ times it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import NamedTuple, TypeVar

from flint import acb, arb, arb_poly
from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.numbers.balls import ball, working_precision
from exactqn.series.weights import running_products

Ball = TypeVar("Ball", arb, acb)

# A fixed-rate queue with more copies than this, or with a fraction, is raised by logarithms.
_MOST_MULTIPLIED = 64
_ONE = arb(1)  # quicker than a Python integer, which is converted each time


class TailedSeries(NamedTuple):
    """A polynomial head and a geometric tail: the cₙ, a and b of the form above."""

    head: list[arb]
    pole: arb
    double_pole: arb


@dataclass(frozen=True)
class Wanted:
    """Whether to compute means beside G, and the pools whose waiting jobs are among them."""

    means: bool = True
    waiting: frozenset[int] = frozenset()

    @property
    def series(self) -> int:
        """The number of series at each station: H, then H′, then V."""
        return 3 if self.waiting else 1 + self.means


G_ALONE = Wanted(means=False)


class StationFactor:
    """A queue at x. Its factor in F(z) / F(x) is series[0]^power · d^(−exponent).

    `exponent` is 0, or else series[0] is 1 and the other series are divided by H beforehand.
    `load` is u₀, `shares` are the qᵣ, `backlog` is Q and `degree` is s. `factor` is H(u₀).
    `jobs` has the open network's mean for each series after the first: present, then waiting.
    """

    def __init__(self, model: ClosedModel, queue: int, loads: Sequence[mpq], wanted: Wanted):
        self.queue = queue
        self.rates: Rates = model.rates[queue] or (mpq(1),)
        self.copies = copies = model.copies[queue]
        self.load = sum(loads, mpq(0))
        if self.load >= self.rates[-1]:
            raise ValueError("the point lies outside the domain of the generating function")
        self.visits = [bool(load) for load in loads]
        load, zero, one = ball(self.load), arb(0), arb(1)
        self.shares = [ball(own) / load for own in loads]
        self.backlog = ball(self.load / (self.rates[-1] - self.load))
        self.degree = len(self.rates)

        # The weights of 0, 1, …, s jobs. From s on they fall by ρ a job, and 1/(1 − ρ) = 1 + Q.
        weights = running_products((load / ball(rate) for rate in self.rates), one)
        tail = weights[-1] * (1 + self.backlog)
        queued = tail * self.backlog
        present = [n * weights[n] for n in range(1, self.degree + 1)]
        self.factor, factor = _normalised(weights[:-1], tail, zero)
        jobs, slope = _normalised(present, self.degree * weights[-1] * self.backlog, queued)
        waiting = TailedSeries([zero] * self.degree, zero, one)
        per_weight = ball(copies) / self.factor
        self.jobs = jobs * per_weight, queued * per_weight

        if self.degree == 1 and (copies.denominator > 1 or copies > _MOST_MULTIPLIED):
            self.power, self.exponent = 1, copies
            series = [TailedSeries([one], zero, zero), factor, TailedSeries([zero], one, zero)]
        else:
            self.power, self.exponent = int(copies), mpq(0)
            series = [factor, slope, waiting]
        self._waits = queue in wanted.waiting
        if not self._waits:
            series[2] = series[0]
        self.series = series[: wanted.series]

    def at(self, change: Ball) -> list[Ball]:
        """Evaluate at v = 1 + change: the factor in F, then with H′, and V, in place of one H."""
        v, inverse = change + _ONE, _ONE / (_ONE - self.backlog * change)
        if self.degree == 1 and not self.exponent:  # a geometric series, and its derivative
            factor = inverse if self.power == 1 else inverse**self.power
            slope = factor * inverse
            return [factor, slope, v * slope if self._waits else factor]
        tail = v**self.degree * inverse
        values = [
            head(v) + tail * (each.pole + each.double_pole * inverse)
            for head, each in zip(self._heads, self.series, strict=True)
        ]
        rest = inverse ** ball(self.exponent) if self.exponent else values[0] ** (self.power - 1)
        return [rest * value for value in values]

    @cached_property
    def _heads(self) -> list[arb_poly]:
        return [arb_poly(each.head) for each in self.series]


def _normalised(head: list[arb], pole: arb, double_pole: arb) -> tuple[arb, TailedSeries]:
    """Return the value of a series at v = 1, and the series divided by that."""
    total = sum(head, pole + double_pole)
    return total, TailedSeries([term / total for term in head], pole / total, double_pole / total)


class Integrand:
    """F(z) / F(x) · (z/x)⁻ᴺ and the series of the means, over `classes` in that order.

    Every class named must have jobs and a positive scaling, and no other class may have jobs.
    Stations come by falling degree. The balls have at least `bits` bits.
    """

    def __init__(
        self,
        model: ClosedModel,
        scalings: Sequence[mpq],
        classes: Sequence[int],
        wanted: Wanted,
        bits: int = 128,
    ) -> None:
        self._arguments = model, scalings, classes, wanted, bits
        self.model, self.classes, self.wanted = model, classes, wanted
        self.population = [model.population[r] for r in classes]
        self.scalings = [scalings[r] for r in classes]
        # Powers and exponentials magnify an error by the jobs and the copies.
        self.bits = bits + int(model.jobs + sum(model.copies)).bit_length()
        loads = ([row[r] * scalings[r] for r in classes] for row in model.demands)
        with working_precision(self.bits):
            self.thinking = [ball(model.think[r] * scalings[r]) for r in classes]
            stations = [
                StationFactor(model, k, row, wanted) for k, row in enumerate(loads) if any(row)
            ]
        self.stations = sorted(stations, key=lambda station: -station.degree)
        self.rows = 1 + (wanted.series - 1) * len(stations)

    def __reduce__(self) -> tuple[type[Integrand], tuple[object, ...]]:
        return Integrand, self._arguments  # balls do not pickle

    def with_bits(self, bits: int) -> Integrand:
        """Return the same integrand with at least so many bits."""
        return self if bits <= self._arguments[-1] else Integrand(*self._arguments[:-1], bits)

    def row(self, station: int, series: int) -> int:
        """Return the row in which that station's H is replaced by its series 1 or 2."""
        return 1 + (series - 1) * len(self.stations) + station

    def scale(self) -> arb:
        """Return F(x)·x⁻ᴺ, which turns the coefficient of row 0 and column 0 into G."""
        scale = sum(self.thinking, arb(0)).exp()
        for station in self.stations:
            scale *= station.factor ** ball(station.copies)
        for scaling, jobs in zip(self.scalings, self.population, strict=True):
            scale /= ball(scaling) ** jobs
        return scale

    def at(self, logs: Sequence[Ball], by_station: Sequence[Ball] = ()) -> list[Ball]:
        """Evaluate column 0 at z = x·exp(logs). No H is divided by, since it may vanish.

        `by_station` is each station's v − 1, where the caller has it already.
        """
        changes = [log.expm1() for log in logs]
        zero = 0 * logs[0]
        terms = zip(self.thinking, changes, self.population, logs, strict=True)
        product = sum((mean * change - jobs * log for mean, change, jobs, log in terms), zero).exp()
        by_station = by_station or [
            sum(map(mul, station.shares, changes), zero) for station in self.stations
        ]
        factors = list(map(StationFactor.at, self.stations, by_station))
        plain = [each[0] for each in factors]
        before = list(accumulate(plain, mul, initial=product))
        after = list(accumulate(reversed(plain), mul, initial=1 + zero))
        others = list(map(mul, before, reversed(after[:-1])))
        column = before[-1:]
        for kind in range(1, self.wanted.series):
            column += map(mul, others, (each[kind] for each in factors))
        return column
