"""Convolution (Buzen 1973): multiply the stations' series over the lattice of populations.

G(n) is the coefficient of zⁿ in exp(Σᵣ Zᵣ zᵣ) ∏ₖ Fₖ^mₖ, where Fₖ = Σⱼ uₖʲ / (αₖ(1) ⋯ αₖ(j)) and
uₖ = Σᵣ D_kr zᵣ. Since the last of s rates repeats, Fₖ = Aₖ / (1 − uₖ) with Aₖ of degree below s.
Each pole 1 / (1 − uₖ) is one pass over the lattice. The numerators Aₖ touch only its corner at N.
This is the path tuned for integers, and the tests hold it to `plain`.

Each whole copy costs a pass, and fractional copies N passes. Rates by class cost a full product of
two series: about L² / 2^R operations on a lattice of L points.
"""

from collections.abc import Sequence
from operator import le

from gmpy2 import mpq, mpz

from exactqn.methods.convolution.estimate import cost, sweep_cost
from exactqn.methods.convolution.numerators import (
    Numerators,
    corner_population,
    has_pole,
    is_one_series,
)
from exactqn.methods.convolution.plain import means_in, work
from exactqn.methods.means import Means
from exactqn.methods.scaling import scaled_to_integers, unscaled_constant, unscaled_means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.run import Run
from exactqn.series.lattice import Jobs, Lattice
from exactqn.series.weights import (
    Scaled,
    copy_weights,
    over_one_denominator,
    think_weights,
    whole_demands,
    with_last_rates_one,
)

__all__ = ["constant", "cost", "means", "means_at", "means_in", "series", "sweep_cost", "work"]


def constant(model: ClosedModel, run: Run) -> Exact:
    """Compute G."""
    scaled, factors = scaled_to_integers(with_last_rates_one(model))
    factored = _FactoredSeries(scaled, [model.population], run)
    G = Ratio(factored.constants[0], factored.denominator)
    return unscaled_constant(G, factors, model.population)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    """Compute G and the means."""
    return means_at(model, [model.population], run)[0]


def means_at(model: ClosedModel, populations: Sequence[Jobs], run: Run) -> list[Means[Exact]]:
    """Compute the means at several populations, none above the model's own, in the same passes."""
    scaled, factors = scaled_to_integers(with_last_rates_one(model))
    factored = _FactoredSeries(scaled, populations, run.part(0, 0.4))
    lengths = []
    for k in range(model.queues):
        lengths.append(factored.pole_jobs(k))
        run.progress(0.4 + 0.4 * len(lengths) / model.queues)
    for k, i, extra in factored.numerators.jobs(factored.corner(), populations, run.part(0.8, 1)):
        lengths[k][i] = [a + b for a, b in zip(lengths[k][i], extra, strict=True)]
    results = []
    for i, (jobs, G) in enumerate(zip(populations, factored.constants, strict=True)):
        throughput = [Ratio(less, G) for less in factored.one_job_less(factored.poles, jobs)]
        result = Means(Ratio(G, factored.denominator), throughput, [row[i] for row in lengths])
        results.append(unscaled_means(result, factors, jobs))
    run.progress(1)
    return results


def series(model: ClosedModel, run: Run) -> Scaled:
    """Compute G at every point of the lattice, for an integer model whose repeating rates are 1."""
    poles = _with_poles(model, Lattice(model.population), run.part(0, 0.5))
    return Numerators(model, model.population).times(poles, run.part(0.5, 1))


def _with_poles(model: ClosedModel, lattice: Lattice, run: Run) -> Scaled:
    """Multiply the series of thinking by the pole of each queue."""
    values, denominator = think_weights(model)
    for k, demands in enumerate(whole_demands(model)):
        copies = model.copies[k] if has_pole(model, k) else mpq(0)
        if is_one_series(copies, 1, model.jobs):
            weights = over_one_denominator(copy_weights(copies, model.jobs))
            values = lattice.with_polynomial(values, demands, weights.values)
            denominator *= weights.denominator
        else:
            for _ in range(int(copies)):
                values = lattice.with_queue(values, demands)
        run.progress((k + 1) / model.queues)
    return Scaled(values, denominator)


class _FactoredSeries:
    """The generating function of G, as `poles` times the numerators over `denominator`.

    The model has whole times and repeating rates of 1. `constants` are G at the populations.
    """

    def __init__(self, model: ClosedModel, populations: Sequence[Jobs], run: Run) -> None:
        self.model, self.populations, self.lattice = model, populations, Lattice(model.population)
        least = tuple(map(min, zip(*populations, strict=True)))
        self.numerators = Numerators(model, corner_population(model, least))
        self.poles, self.denominator = _with_poles(model, self.lattice, run.part(0, 0.8))
        product = self.numerators.product(run.part(0.8, 1))
        self.denominator *= product.denominator
        terms = zip(self.numerators.lattice.points(), product.values, strict=True)
        self.terms = [(n, self.lattice.index(n), factor) for n, factor in terms if factor]
        self.constants = [
            sum(factor * self.poles[i] for _, i, factor in self._terms_below(jobs))
            for jobs in populations
        ]
        run.progress(1)

    def one_job_less(self, values: list[mpz], population: Jobs) -> list[mpz]:
        """Return the coefficient at each population − 1ᵣ of `values` times the numerators."""
        terms = self._terms_below(population)
        return [
            sum((factor * values[i - stride] for n, i, factor in terms if n[r] < jobs), mpz(0))
            for r, (jobs, stride) in enumerate(zip(population, self.lattice.strides, strict=True))
        ]

    def pole_jobs(self, k: int) -> list[list[Ratio]]:
        """mₖ D_kr G⁺ᵏ(N − 1ᵣ) / G(N), where G⁺ᵏ has the pole of queue k once more."""
        copies = self.model.copies[k] if has_pole(self.model, k) else mpq(0)
        demands = self.numerators.demands[k]
        wider = self.lattice.with_queue(self.poles, demands)
        return [
            [
                Ratio(copies.numerator * D * less, copies.denominator * G)
                for D, less in zip(demands, self.one_job_less(wider, jobs), strict=True)
            ]
            for jobs, G in zip(self.populations, self.constants, strict=True)
        ]

    def corner(self) -> Scaled:
        """Return the part of `poles` that the numerators reach."""
        offsets = map(self.lattice.index, self.numerators.lattice.points())
        return Scaled([self.poles[-1 - offset] for offset in offsets][::-1], mpz(1))

    def _terms_below(self, population: Jobs) -> list[tuple[Jobs, int, mpz]]:
        """List each term zⁿ of the numerators that fits, with the index of population − n."""
        top = self.lattice.index(population)
        return [(n, top - i, factor) for n, i, factor in self.terms if all(map(le, n, population))]
