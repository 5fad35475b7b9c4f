"""Throughputs and queue lengths from G(N − 1ᵣ), by the arrival theorem and Little's law.

See Reiser and Lavenberg (1980).
"""

from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple

from gmpy2 import mpq, mpz

from exactqn.methods.means import Means
from exactqn.methods.scaling import unscaled_means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field, T
from exactqn.numbers.ratio import Exact, Ratio


class Arrival(NamedTuple, Generic[T]):
    """G(N − 1ᵣ) and the terms mₖ D_kr G⁺ᵏ(N − 1ᵣ), times any one factor.

    By the arrival theorem, a term over the constant is the residence time of class r at queue k.
    """

    constant: T
    terms: Sequence[T]

    def cycle(self, think: T) -> T:
        """Return Nᵣ G(N), times the same factor."""
        return sum(self.terms, think * self.constant)


def means_of_arrivals(
    model: ClosedModel, factors: Sequence[mpq], G: Exact, arrivals: Mapping[int, Arrival[mpz]]
) -> Means[Exact]:
    """Compute unreduced means from a model whose times `factors` made whole, and unscale them."""
    throughput: list[Exact] = [mpq(0)] * model.classes
    lengths: list[list[Exact]] = [[mpq(0)] * model.classes for _ in range(model.queues)]
    for r, arrival in arrivals.items():
        jobs, cycle = model.population[r], arrival.cycle(model.think[r].numerator)
        throughput[r] = Ratio.of(jobs * arrival.constant) / cycle
        for row, term in zip(lengths, arrival.terms, strict=True):
            row[r] = Ratio.of(jobs * term) / cycle
    return unscaled_means(Means(G, throughput, lengths), factors, model.population)


def measures_of_arrivals(
    model: ClosedModel, arithmetic: Field[F], arrivals: Mapping[int, Arrival[F]]
) -> tuple[list[F], list[list[F]]]:
    """Compute throughputs and queue lengths. Dividing first keeps floats in their range."""
    throughput = [arithmetic.number(0)] * model.classes
    lengths = [list(throughput) for _ in range(model.queues)]
    for r, arrival in arrivals.items():
        cycle_time = arrival.cycle(arithmetic.number(model.think[r])) / arrival.constant
        throughput[r] = model.population[r] / cycle_time
        for row, term in zip(lengths, arrival.terms, strict=True):
            row[r] = throughput[r] * (term / arrival.constant)
    return throughput, lengths
