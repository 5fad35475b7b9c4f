"""List a distribution of jobs, with its running sums from either end, and find its quantiles."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from gmpy2 import mpq

from exactqn.numbers.rationals import logarithm
from exactqn.numbers.values import Value, is_negative, minus, total
from exactqn.reduction.length_distribution import LengthDistribution, roughly
from exactqn.runtime.limits import magnitude


class Listing:
    """The probabilities of a distribution: all, or of an endless one until only `tail` is left."""

    def __init__(self, distribution: LengthDistribution, tail: mpq) -> None:
        self.distribution, self.tail = distribution, tail
        if distribution.last is not None:
            self.probabilities = distribution.listed(distribution.last)
            return
        last = _guess(distribution, tail)
        while True:
            listed = distribution.listed(last)
            cumulative = _running(listed)
            if (end := _first_at(cumulative, 1 - tail)) <= last:
                self.probabilities, self.cumulative = listed[: end + 1], cumulative[: end + 1]
                return
            last += last // 2 + 1

    @cached_property
    def cumulative(self) -> list[Value]:
        """P(at most n jobs), for each n that is listed."""
        if self.distribution.is_exact:
            # From the end, so that the last sum is 1 even where SymPy would not see it.
            backward: list[Value] = [mpq(1), *self.probabilities[:0:-1]]
            return list(accumulate(backward, minus))[::-1]
        most = max(n for n, p in enumerate(self.probabilities) if p)
        return _running(self.probabilities[:most]) + [mpq(1)] * (len(self.probabilities) - most)

    @cached_property
    def tails(self) -> list[Value]:
        """P(more than n jobs). Enclosures are summed from the end, which keeps a small one."""
        if self.distribution.is_exact or self.distribution.last is None:
            return [minus(1, below) for below in self.cumulative]
        return _running([mpq(0), *self.probabilities[:0:-1]])[::-1]

    @property
    def remainder(self) -> Value:
        return minus(1, self.cumulative[-1]) if self.distribution.last is None else mpq(0)

    def at_risk(self) -> list[Value]:
        """List the values in which digits may have cancelled."""
        found = self.distribution
        if found.is_exact or not found.may_cancel:
            return []
        return [*self.probabilities, self.remainder, found.mean, found.variance]

    def quantile(self, level: mpq) -> int:
        """Find the least n with P(at most n jobs) ≥ level, or raise `Undecided`."""
        found = self.distribution
        if level > mpq(99, 100) and not found.is_exact and found.last is not None:
            return bisect_left(self.tails, True, key=lambda p: not is_negative(minus(1 - level, p)))
        if (jobs := _first_at(self.cumulative, level)) < len(self.cumulative):
            return jobs
        return len(Listing(found, 1 - level).probabilities) - 1


def _running(terms: Iterable[Value]) -> list[Value]:
    return list(accumulate(terms, lambda below, p: total([below, p])))


def _guess(distribution: LengthDistribution, tail: mpq) -> int:
    """Estimate where a geometric tail ends, so that a hopeless list is refused at once."""
    moments = distribution.mean, distribution.variance
    mean, variance = (magnitude(abs(roughly(value))) for value in moments)
    depth = -logarithm(tail)
    return int(mean + (math.sqrt(variance) + 0.5) * depth) + 1


def _first_at(cumulative: Sequence[Value], level: mpq) -> int:
    return bisect_left(cumulative, True, key=lambda below: not is_negative(minus(below, level)))
