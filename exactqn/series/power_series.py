"""The generating functions of stations (Reiser and Kobayashi, 1975), in rationals or in balls.

A series in one variable is the list of its coefficients, from the power 0 to the power `last`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import repeat
from operator import mul
from typing import Generic

from flint import arb, arb_poly
from gmpy2 import mpq

from exactqn.model.closed_model import Rates, rate_at
from exactqn.numbers.arithmetic import F, power_by_squaring
from exactqn.numbers.balls import ball
from exactqn.series.polynomials import convolved
from exactqn.series.weights import copy_weights_in, rate_weights_in, running_products


@dataclass(frozen=True)
class PowerSeries(Generic[F]):
    """A kind of number, and the product of two of its series up to a power."""

    number: Callable[[mpq], F]
    times: Callable[[list[F], list[F], int], list[F]]

    def power(self, series: list[F], exponent: int, last: int) -> list[F]:
        """Raise a polynomial to a power ≥ 0. The result may end before the power `last`."""
        if not exponent:
            return [self.number(mpq(1))]
        last = min(last, exponent * (len(series) - 1))
        return power_by_squaring(series, exponent, lambda a, b: self.times(a, b, last))

    def scaled(self, series: Sequence[F], factor: mpq) -> list[F]:
        """Return H(factor·u), given H(u)."""
        powers = running_products(repeat(self.number(factor), len(series)), self.number(mpq(1)))
        return list(map(mul, series, powers))

    def of_queue(self, rates: Rates, copies: mpq, last: int) -> list[F]:
        """Return H(u)^copies, where H(u) = Σⱼ uʲ / (α(1) ⋯ α(j)) and copies > 0.

        >>> [str(h) for h in RATIONAL_SERIES.of_queue((mpq(1), mpq(2)), mpq(2), 3)]
        ['1', '2', '2', '3/2']
        """
        if not rates and copies != 1:
            return copy_weights_in(self.number, copies, last)
        return self.power(rate_weights_in(self.number, rates, last), int(copies), last)

    def of_class(self, time: mpq, class_rates: Rates, last: int) -> list[F]:
        """Return Σₙ (time·z)ⁿ / (n! γ(1) ⋯ γ(n)). Without class rates γ it is exp(time·z)."""
        number, jobs, base = self.number, range(1, last + 1), self.number(time)
        if class_rates:
            ratios = (base / number(n * rate_at(class_rates, n)) for n in jobs)
        else:
            ratios = (base / n for n in jobs)
        return running_products(ratios, number(mpq(1)))


def _ball_product(first: list[arb], second: list[arb], last: int) -> list[arb]:
    product = arb_poly(first) * arb_poly(second)
    return [product[n] for n in range(last + 1)]


RATIONAL_SERIES = PowerSeries(mpq, convolved)
BALL_SERIES = PowerSeries(ball, _ball_product)
