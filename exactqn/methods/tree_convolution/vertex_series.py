"""The polynomials of the vertices and edges, in rationals or in balls.

    class r:     W(x) = Σᵢ (Zᵣ x)ⁱ / i!
    station k:   W(x) = Σⱼ j! hⱼ x^(J − j),   where Hₖ(u)^mₖ = Σⱼ hⱼ uʲ and J jobs can visit
    edge (k, r): E(y) = Σₙ (D_kr y)ⁿ / (n! γ_kr(1) ⋯ γ_kr(n))

A tilt t of a vertex multiplies each job on its edges by t. At a station W makes up for it, and
for a class G gains the factor t^N.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import Generic

from gmpy2 import mpq

from exactqn.methods.tree_convolution.graph import Graph
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.series.numerators import waiting_numerator
from exactqn.series.power_series import PowerSeries
from exactqn.series.weights import running_products


@dataclass(frozen=True)
class GraphPolynomials(Generic[F]):
    """The polynomials of a tilted model, each as its coefficients from the power 0 up."""

    model: ClosedModel
    graph: Graph
    tilts: Sequence[mpq]
    series: PowerSeries[F]

    def vertex(self, v: int) -> list[F]:
        """Return W of a class or a station."""
        jobs, k = self.graph.jobs[v], v - self.graph.classes
        if k < 0:
            return self.series.of_class(self.model.think[v] * self.tilts[v], (), jobs)
        copies = self.model.copies[k] / self.graph.copies[v]
        return self._station(v, self.series.of_queue(self.model.rates[k], copies, jobs))

    def edge(self, u: int, v: int) -> list[F]:
        """Return E of the edge between a class and a station, in either order."""
        k, r = self.graph.queue_and_class(u, v)
        time, tables = self.model.demands[k][r], self.model.class_rates[k]
        tilted = time * self.tilts[u] * self.tilts[v]
        return self.series.of_class(tilted, tables[r] if tables else (), self.graph.jobs[r])

    def waiting(self, v: int) -> list[F]:
        """Return W with each state weighted by the share of the station's jobs that wait.

        Those jobs have the series V·y² / (1 − y)ᵐ⁺¹ of `waiting_numerator`.
        """
        jobs, k, series = self.graph.jobs[v], v - self.graph.classes, self.series
        rates, copies = self.model.rates[k], self.model.copies[k]
        in_y = [series.number(mpq(0))] * 2 + series.of_queue((), copies + 1, jobs - 2)
        in_u = series.scaled(in_y, 1 / rates[-1]) if rates else in_y
        queued = series.times(waiting_numerator(series, rates, copies, jobs), in_u, jobs)
        return self._station(v, [h / max(j, 1) for j, h in enumerate(queued)])

    def _station(self, v: int, h: Sequence[F]) -> list[F]:
        """Return W, given the coefficients hⱼ."""
        tilt, one = map(self.series.number, (self.tilts[v], mpq(1)))
        factorials = running_products((j / tilt for j in range(1, len(h))), one)
        return list(map(mul, h, factorials))[::-1]
