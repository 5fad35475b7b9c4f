"""The polynomials of the vertices and edges, in rationals or in balls.

    class r:     W(x) = Σᵢ (Zᵣ x)ⁱ / i!
    station k:   W(x) = Σⱼ j! hⱼ x^(J − j),   where Hₖ(u)^mₖ = Σⱼ hⱼ uʲ and J jobs can visit
    edge (k, r): E(y) = Σₙ (D_kr y)ⁿ / (n! γ_kr(1) ⋯ γ_kr(n))

A tilt t of a vertex multiplies each job on its edges by t. At a station W makes up for it, and
for a class G gains the factor t^N.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from typing import Generic, NamedTuple

from flint import arb, arb_poly
from gmpy2 import mpq

from exactqn.methods.tree_convolution.graph import Graph
from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.arithmetic import F, power_by_squaring
from exactqn.numbers.balls import ball
from exactqn.series.polynomials import convolved


class Coefficients(NamedTuple, Generic[F]):
    """A kind of number, and the product of two series of one length, cut to that length."""

    number: Callable[[mpq], F]
    times: Callable[[list[F], list[F]], list[F]]


def _rationals_times(left: list[mpq], right: list[mpq]) -> list[mpq]:
    return convolved(left, right, len(left) - 1)


def _balls_times(left: list[arb], right: list[arb]) -> list[arb]:
    product = arb_poly(left) * arb_poly(right)
    return [product[n] for n in range(len(left))]


RATIONAL_SERIES = Coefficients(mpq, _rationals_times)
BALL_SERIES = Coefficients(ball, _balls_times)


@dataclass(frozen=True)
class Weights(Generic[F]):
    """Each method lists the coefficients of a polynomial, from the power 0 up."""

    model: ClosedModel
    graph: Graph
    tilts: Sequence[mpq]
    coefficients: Coefficients[F]

    def vertex(self, v: int) -> list[F]:
        jobs, k = self.graph.jobs[v], v - self.graph.classes
        if k < 0:
            time = self.coefficients.number(self.model.think[v] * self.tilts[v])
            return self._products(time / n for n in range(1, jobs + 1))
        copies = self.model.copies[k] / self.graph.copies[v]
        return self._station(v, self._factor(k, copies, jobs))

    def edge(self, u: int, v: int) -> list[F]:
        k, r = self.graph.queue_and_class(u, v)
        number, jobs = self.coefficients.number, range(1, self.graph.jobs[r] + 1)
        time = number(self.model.demands[k][r] * self.tilts[u] * self.tilts[v])
        if self.model.class_rates[k]:
            rates = self.model.class_rates[k][r]
            return self._products(time / number(n * rate_at(rates, n)) for n in jobs)
        return self._products(time / n for n in jobs)

    def waiting(self, v: int, servers: int) -> list[F]:
        """Return W with each state weighted by the share of the station's jobs that wait.

        Those jobs have the series m H^(m − 1) Σₙ (n − c)⁺ uⁿ / (α(1) ⋯ α(n)).
        """
        jobs, k = self.graph.jobs[v], v - self.graph.classes
        copies = self.model.copies[k]
        if self.model.rates[k]:
            series = [h * max(n - servers, 0) for n, h in enumerate(self._factor(k, mpq(1), jobs))]
            if copies > 1:
                series = self.coefficients.times(series, self._factor(k, copies - 1, jobs))
        else:  # u² (1 − u)^(−m − 1), which has no negative term for any m
            series = [self.coefficients.number(mpq(0))] * 2 + self._factor(k, copies + 1, jobs - 2)
        m = self.coefficients.number(copies)
        return self._station(v, [m * h / max(j, 1) for j, h in enumerate(series)])

    def _factor(self, k: int, copies: mpq, jobs: int) -> list[F]:
        """Return Hₖ(u)^copies up to the power `jobs`."""
        number, rates = self.coefficients.number, self.model.rates[k][:jobs]
        if not rates:
            m = number(copies)
            return self._products((m + n) / (n + 1) for n in range(jobs))
        times = [number(1 / rate) for rate in rates]
        one_copy = self._products(times + times[-1:] * (jobs - len(times)))
        return power_by_squaring(one_copy, int(copies), self.coefficients.times)

    def _station(self, v: int, series: Sequence[F]) -> list[F]:
        tilt = self.coefficients.number(self.tilts[v])
        factorials = self._products(j / tilt for j in range(1, len(series)))
        return list(map(mul, series, factorials))[::-1]

    def _products(self, factors: Iterable[F]) -> list[F]:
        return list(accumulate(factors, mul, initial=self.coefficients.number(mpq(1))))
