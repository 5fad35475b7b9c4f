"""Evaluate a finite mixture of Erlang distributions, perhaps with one more exponential phase.

Moments are finite sums. Probabilities are sums of positive terms in Arb's balls (Johansson, 2017).
A quantile is found by Newton's method, and proven by the signs on its two sides.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import comb, perm
from operator import mul
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import fac, mpq

from exactqn.numbers.balls import ball, working_bits, working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.rationals import bits_of
from exactqn.numbers.values import (
    Value,
    are_exact,
    ball_of,
    enclosed,
    is_negative,
    minus,
    over,
    times,
    total,
    weighted_mean,
    weighted_sum,
)
from exactqn.runtime.errors import LimitError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price, rounded_seconds

_DOUBLINGS = 8


class Erlangs(NamedTuple):
    """Erlang distributions of one `rate`, of which that of k phases weighs `factor` · `weights[k]`.

    The weights are not negative, and not all 0. Among several, a factor may be negative.
    """

    factor: Value
    rate: mpq
    weights: Sequence[Value]


class _CurvePoint(NamedTuple):
    """P(time ≤ t), P(time > t) and the density at t, each with relative accuracy."""

    below: arb
    above: arb
    density: arb


_Curve: TypeAlias = Callable[[arb], _CurvePoint]


@dataclass(frozen=True)
class ErlangMixture:
    """A time drawn from the `parts` by their weights, and then a phase of the `last_rate`, if any.

    Probabilities and quantiles are enclosed to so many `digits`, if the weights allow.
    """

    parts: Sequence[Erlangs]
    digits: int
    last_rate: mpq | None = None

    @cached_property
    def is_exact(self) -> bool:
        return all(are_exact([part.factor, *part.weights]) for part in self.parts)

    @cached_property
    def _masses(self) -> list[Value]:
        return [total(part.weights) for part in self.parts]

    @cached_property
    def _shares(self) -> list[Value]:
        return list(map(times, (part.factor for part in self.parts), self._masses))

    def _mean(self, summed: Callable[[Erlangs], Value]) -> Value:
        values = list(map(over, map(summed, self.parts), self._masses))
        return weighted_mean(self._shares, values)

    def positive(self) -> Value:
        """P(time > 0)."""
        if self.last_rate or not any(part.weights[0] for part in self.parts):
            return mpq(1)
        return self._mean(lambda part: total(part.weights[1:]))

    def moment(self, power: int) -> Value:
        """E[timeᵖ]. k phases of the rate η give k (k + 1) ⋯ (k + p − 1) / ηᵖ."""
        rates = [self.last_rate or mpq(1), *(part.rate for part in self.parts)]
        p = magnitude(power)
        words = p * (max(map(bits_of, rates)) + (power + self._length).bit_length()) / 64
        count = self._length * (p if self.last_rate else 1)
        cost = Cost(price(fraction_step=count, fraction_gcd=count * words**1.5), 16 * count * words)
        cost.check("this moment", "use a lower power")
        if not self.last_rate:
            return self._erlang_moment(power)
        return total(
            times(self._erlang_moment(power - i), comb(power, i) * fac(i) / self.last_rate**i)
            for i in range(power + 1)
        )

    def _erlang_moment(self, power: int) -> Value:
        def summed(part: Erlangs) -> Value:
            rising = [perm(k + power - 1, power) for k in range(len(part.weights))]
            return over(weighted_sum(part.weights, rising), part.rate**power)

        return self._mean(summed) if power else mpq(1)

    def variance(self) -> Value:
        """Take the moments of enclosures about a time near the mean, so that little cancels."""
        mean = self._erlang_moment(1)
        unit = 1 / self.parts[0].rate
        centre = 0 if self.is_exact else round(float(enclosed(over(mean, unit), 1))) * unit

        def square(part: Erlangs) -> Value:
            top, bottom = map(int, (centre * part.rate).as_integer_ratio())
            spread = [k * bottom**2 + (k * bottom - top) ** 2 for k in range(len(part.weights))]
            return over(weighted_sum(part.weights, spread), (bottom * part.rate) ** 2)

        def offset(part: Erlangs) -> Value:
            top, bottom = map(int, (centre * part.rate).as_integer_ratio())
            steps = [k * bottom - top for k in range(len(part.weights))]
            return over(weighted_sum(part.weights, steps), bottom * part.rate)

        shift = self._mean(offset)
        last = 1 / self.last_rate**2 if self.last_rate else 0
        return total([minus(self._mean(square), times(shift, shift)), last])

    def within(self, time: mpq) -> Value:
        """Enclose P(time ≤ `time`)."""
        if not time:
            return mpq(0) if self.last_rate else self._mean(lambda part: part.weights[0])
        if not self.positive():
            return mpq(1)

        def enclose(curve: _Curve) -> arb:
            below, above, _ = curve(ball(time))
            return 1 - above if 2 * above < 1 else below

        longest = time * max(self.last_rate or 0, *(part.rate for part in self.parts))
        found = self._narrowed(enclose, int(longest).bit_length(), evaluations=1)
        return Enclosure(found.lower, 1) if 1 in found else found

    def quantile(self, level: mpq) -> Value:
        """Enclose the least t with P(time ≤ t) ≥ `level`, for a level below 1."""
        if not level or not is_negative(minus(1 - level, positive := self.positive())):
            return mpq(0)
        typical = over(self.moment(1), positive)

        def enclose(curve: _Curve) -> arb:
            def excess(time: arb) -> tuple[arb, arb]:
                below, above, density = curve(time)
                return below - ball(level) if 2 * level < 1 else ball(1 - level) - above, density

            return _root(excess, ball_of(typical).mid())

        return self._narrowed(enclose, 0, evaluations=20)

    @cached_property
    def _length(self) -> int:
        return sum(len(part.weights) for part in self.parts)

    def _narrowed(
        self, enclose: Callable[[_Curve], arb], more_bits: int, evaluations: int
    ) -> Enclosure:
        """Double the precision until there are the digits, or it is the weights that lack them."""
        first, best = 4 * self.digits + 64 + more_bits, None
        for bits in (first << doubling for doubling in range(_DOUBLINGS)):
            seconds = 12 * evaluations * self._length * rounded_seconds(magnitude(bits))
            memory = 40 * self._length * (magnitude(bits) / 64 + 8)
            Cost(seconds, memory).check("this distribution of a time")
            with working_precision(bits):
                value = enclose(self._curve())
                found = Enclosure.of(value) if value.is_finite() else None
            if found is None:
                continue
            if found.has_digits(self.digits) or (not self.is_exact and best is not None):
                return found
            best = found
        if self.is_exact:
            raise LimitError(
                f"{self.digits} digits of this distribution of a time cannot be proven"
            )
        return Enclosure(-1, 1) if best is None else best

    def _curve(self) -> _Curve:
        """Return the distribution as a function of balls, at the working precision."""
        factors = [ball_of(part.factor) for part in self.parts]
        whole = _dot(factors, list(map(ball_of, self._masses)))
        scales = [factor / whole for factor in factors]
        parts = [(part.rate, list(map(ball_of, part.weights))) for part in self.parts]

        def curve(time: arb) -> _CurvePoint:
            points = [_point(weights, rate, self.last_rate, time) for rate, weights in parts]
            return _CurvePoint(*(_dot(scales, column) for column in zip(*points, strict=True)))

        return curve


def _dot(first: Sequence[arb], second: Sequence[arb]) -> arb:
    return sum(map(mul, first, second), arb(0))


def _point(weights: Sequence[arb], rate: mpq, last_rate: mpq | None, time: arb) -> _CurvePoint:
    """Evaluate one part: k phases have ended once a Poisson count of the mean η·t reaches k."""
    x, most = ball(rate) * time, len(weights) - 1
    poisson = list(accumulate(range(1, most + 1), lambda p, k: p * x / k, initial=(-x).exp()))
    unfinished = list(accumulate(poisson[:-1], initial=arb(0)))
    all_ended = 1 - unfinished[-1] if x > most else poisson[-1] * _kummer_series(x, most)
    ended = list(accumulate(reversed(poisson[:-1]), initial=all_ended))[::-1]
    if last_rate is None:
        density = ball(rate) * _dot(weights[1:], poisson)
        return _CurvePoint(_dot(weights, ended), _dot(weights, unfinished), density)
    # The probability that, after k phases, the last one is under way at the time.
    under_way = list(map(mul, poisson, _kummer(ball(rate - last_rate) * time, most)))
    done = [before - during for before, during in zip(ended, under_way, strict=True)]
    in_last = _dot(weights, under_way)
    return _CurvePoint(
        _dot(weights, done), _dot(weights, unfinished) + in_last, ball(last_rate) * in_last
    )


def _kummer(x: arb, last: int) -> list[arb]:
    """List Mₖ = ₁F₁(1; k + 1; x) up to `last`, by Mₖ = 1 + x Mₖ₊₁ / (k + 1) in its stable way."""
    values = [x.exp()]
    while len(values) <= last and abs(x) > len(values):
        values.append((values[-1] - 1) * len(values) / x)
    if len(values) > last:
        return values
    steps = range(last, len(values), -1)
    downward = accumulate(steps, lambda M, k: 1 + x * M / k, initial=_kummer_series(x, last))
    return values + list(downward)[::-1]


def _kummer_series(x: arb, k: int) -> arb:
    """Sum ₁F₁(1; k + 1; x) for |x| up to about k, where Arb's own function can take a second."""
    value, term, least = arb(0), arb(1), arb(2) ** -working_bits()
    for n in range(k + 1, 2 * k + 2 * working_bits()):
        value, term = value + term, term * x / n
        if abs(term) < least:
            break
    ratio = abs(x) / (n + 1)  # It bounds those of all later terms.
    return value + term / (1 - ratio) * arb(0, 1) if ratio < 1 else arb("nan")


def _root(function: Callable[[arb], tuple[arb, arb]], start: arb) -> arb:
    """Enclose the positive root of a rising function that also gives its slope, or return NaN."""
    low, high, time, stride, last_step = arb(0), None, start, arb(2), None
    for _ in range(2 * working_bits()):
        value, slope = function(time)
        if value.contains(0):
            break
        low, high = (time, high) if value < 0 else (low, time)
        step = (value / slope).mid()
        if abs(step) < time * arb(2) ** (16 - working_bits()):
            break
        is_inside = time - step > max(low, time / 2) and time - step < (high or 2 * time)
        if is_inside and (last_step is None or 2 * abs(step) < last_step):
            time, last_step = (time - step).mid(), abs(step)
        elif high is None or low == 0:
            time = (time * stride if high is None else time / stride).mid()
            stride, last_step = stride * stride, None
        else:
            time, last_step = (low * high).sqrt().mid(), None
    slack = (1.25 * abs(value / slope).upper() + time * arb(2) ** (16 - working_bits())).upper()
    for _ in range(4):
        before, after = (time - slack).lower(), (time + slack).upper()
        if before > 0 and function(before)[0] < 0 and function(after)[0] > 0:
            return before.union(after)
        slack *= 2
    return arb("nan")
