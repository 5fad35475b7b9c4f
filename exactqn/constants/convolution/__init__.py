"""Buzen's convolution: multiply the stations' series over the lattice of populations.

G(n) is the coefficient of zⁿ in exp(Σᵣ Zᵣ zᵣ) ∏ₖ Fₖ^mₖ, where Fₖ = Σⱼ uₖʲ / (αₖ(1) ⋯ αₖ(j)) and
uₖ = Σᵣ D_kr zᵣ. Since the last of s rates repeats, Fₖ = Aₖ / (1 − uₖ) with Aₖ of degree below s.
Each pole 1 / (1 − uₖ) is one pass over the lattice. The numerators Aₖ touch only its far corner.
"""

from gmpy2 import mpq, mpz

from exactqn.constants.convolution.estimate import cost
from exactqn.constants.convolution.factors import Numerators, has_pole, is_one_series
from exactqn.constants.lattice import Lattice
from exactqn.constants.means import Means, Run
from exactqn.constants.scaling import integral, unscaled_constant, unscaled_means
from exactqn.constants.weights import (
    Scaled,
    copy_weights,
    over_one_denominator,
    think_weights,
    whole_demands,
    with_last_rates_one,
)
from exactqn.model.closed_model import ClosedModel
from exactqn.model.ratio import Exact, Ratio

__all__ = ["constant", "cost", "means"]


def constant(model: ClosedModel, run: Run) -> Exact:
    scaled, factors = integral(with_last_rates_one(model))
    network = _Network(scaled, run)
    return unscaled_constant(Ratio(network.G, network.denominator), factors, model.population)


def means(model: ClosedModel, run: Run) -> Means:
    scaled, factors = integral(with_last_rates_one(model))
    network = _Network(scaled, run.part(0, 0.4))
    lengths = []
    for k in range(model.queues):
        lengths.append(network.pole_jobs(k))
        run.progress(0.4 + 0.4 * len(lengths) / model.queues)
    for k, extra in network.numerators.jobs(network.corner(), run.part(0.8, 1)):
        lengths[k] = [a + b for a, b in zip(lengths[k], extra, strict=True)]
    run.progress(1)
    throughput = [Ratio(less, network.G) for less in network.one_job_less(network.series)]
    result = Means(Ratio(network.G, network.denominator), throughput, lengths)
    return unscaled_means(result, factors, model.population)


class _Network:
    """An integer model whose repeating rates are 1, as `series` (thinking and the poles) times
    the product of the numerators."""

    def __init__(self, model: ClosedModel, run: Run) -> None:
        self.model, self.demands = model, whole_demands(model)
        self.lattice, self.numerators = Lattice(model.population), Numerators(model)
        self.series, self.denominator = think_weights(model)
        for k in range(model.queues):
            if has_pole(model, k):
                self._add_pole(k)
            run.progress(0.8 * (k + 1) / model.queues)
        product = self.numerators.product(run.part(0.8, 1))
        run.progress(1)
        self.denominator *= product.denominator
        terms = zip(self.numerators.lattice.points(), product.values, strict=True)
        self.terms = [(n, self.lattice.index(n), factor) for n, factor in terms if factor]
        self.G = sum(factor * self.series[-1 - offset] for _, offset, factor in self.terms)

    def _add_pole(self, k: int) -> None:
        copies = self.model.copies[k]
        if is_one_series(copies, 1, self.model.jobs):
            weights, denominator = over_one_denominator(copy_weights(copies, self.model.jobs))
            self.series = self.lattice.with_polynomial(self.series, self.demands[k], weights)
            self.denominator *= denominator
        else:
            for _ in range(int(copies)):
                self.series = self.lattice.with_queue(self.series, self.demands[k])

    def one_job_less(self, series: list[mpz]) -> list[mpz]:
        """The coefficient at each N − 1ᵣ of `series` times the numerators."""
        classes = enumerate(zip(self.model.population, self.lattice.strides, strict=True))
        return [
            sum(factor * series[-1 - stride - i] for n, i, factor in self.terms if n[r] < jobs)
            for r, (jobs, stride) in classes
        ]

    def pole_jobs(self, k: int) -> list[Ratio]:
        """mₖ D_kr G⁺ᵏ(N − 1ᵣ) / G(N), where G⁺ᵏ has the pole of queue k once more."""
        copies = self.model.copies[k] if has_pole(self.model, k) else mpq(0)
        wider = self.one_job_less(self.lattice.with_queue(self.series, self.demands[k]))
        G = self.G * copies.denominator
        pairs = zip(self.demands[k], wider, strict=True)
        return [Ratio(copies.numerator * D * less, G) for D, less in pairs]

    def corner(self) -> Scaled:
        """The part of the series that the numerators reach from N."""
        offsets = map(self.lattice.index, self.numerators.lattice.points())
        return Scaled([self.series[-1 - offset] for offset in offsets][::-1], mpz(1))
