"""A queue's series as Fₖ = Aₖ / (1 − uₖ) (Casale, Harrison and Ong, 2021), and products of the Aₖ.

With rates by class, or a table as long as the population, Fₖ has no pole and is its own numerator.
The numerators reach only the populations within their total degree of N: the corner.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import le

from gmpy2 import mpq, mpz

from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import power_by_squaring
from exactqn.numbers.ratio import Ratio
from exactqn.runtime.run import Run
from exactqn.series.lattice import Jobs, Lattice
from exactqn.series.leave_one_out import all_but_one
from exactqn.series.numerators import numerator_coefficients
from exactqn.series.polynomials import coefficients, polynomial, truncated_power
from exactqn.series.weights import (
    Scaled,
    over_one_denominator,
    queue_weights,
    rate_weights,
    whole_demands,
)


def has_pole(model: ClosedModel, k: int) -> bool:
    """Tell whether the factor 1 / (1 − uₖ) is split off queue k."""
    return not model.class_rates[k] and len(model.rates[k]) < max(model.jobs, 1)


def numerator_degree(model: ClosedModel, k: int) -> int:
    """Return the degree of Aₖ, for one copy."""
    return max(len(model.rates[k]) - 1, 0) if has_pole(model, k) else model.jobs


def corner_population(model: ClosedModel, least: Jobs) -> Jobs:
    """Return how far below N the numerators reach, from populations between `least` and N."""
    reach = sum(int(copies) * numerator_degree(model, k) for k, copies in enumerate(model.copies))
    return tuple(N - max(n - reach, 0) for N, n in zip(model.population, least, strict=True))


def is_one_series(copies: mpq | int, passes: int, jobs: int) -> bool:
    """Tell whether copies of `passes` passes each must, or had better, enter as one series."""
    return bool(copies.denominator > 1 or (copies > 1 and copies * passes > jobs))


class Numerators:
    """The numerators of an integer model whose repeating rates are 1, over the corner."""

    def __init__(self, model: ClosedModel, corner: Jobs) -> None:
        self.model, self.demands = model, whole_demands(model)
        self.corner, self.lattice = replace(model, population=corner), Lattice(corner)
        self.queues = [k for k, m in enumerate(model.copies) if m and numerator_degree(model, k)]

    def times(self, series: Scaled, run: Run) -> Scaled:
        """Multiply a series by all the numerators."""
        for done, k in enumerate(self.queues, 1):
            series = self._times_queue(series, k)
            run.progress(done / len(self.queues))
        return series

    def product(self, run: Run) -> Scaled:
        """Return the product of all the numerators."""
        return self.times(Scaled([mpz(1)] + [mpz(0)] * (len(self.lattice) - 1), mpz(1)), run)

    def jobs(
        self, rest: Scaled, populations: Sequence[Jobs], run: Run
    ) -> Iterator[tuple[int, int, list[Ratio]]]:
        """mₖ Σₙ nᵣ Aₖ(n) H(N − n) / G(N): a numerator's part of Q_kr at the i-th population N.

        H is `rest` times all the numerators but one copy of Aₖ.
        """
        below_corner = len(self.lattice) - 1 - self.lattice.index(self.model.population)
        products = zip(self.queues, all_but_one(rest, self.queues, self._times_queue), strict=True)
        for done, (k, product) in enumerate(products, 1):
            others = self._times_queue(product, k, spared=1)
            run.progress(done / len(self.queues))
            own = enumerate(zip(self.lattice.points(), self._one_copy(k).values, strict=True))
            terms = [(n, offset, factor) for offset, (n, factor) in own if factor]
            for i, population in enumerate(populations):
                top = below_corner + self.lattice.index(population)
                G, sums = mpz(0), [mpz(0)] * self.model.classes
                for point, offset, factor in terms:
                    if all(map(le, point, population)):
                        weight = factor * others.values[top - offset]
                        G += weight
                        sums = [total + n * weight for total, n in zip(sums, point, strict=True)]
                yield k, i, [Ratio(self.model.copies[k].numerator * total, G) for total in sums]

    def _times_queue(self, series: Scaled, k: int, spared: int = 0) -> Scaled:
        """Multiply a series by Aₖ, once for each copy but `spared` of them."""
        if not (copies := int(self.model.copies[k]) - spared):
            return series
        if self.model.class_rates[k]:
            return self._times(series, power_by_squaring(self._one_copy(k), copies, self._times))
        A = self._coefficients(k)
        if is_one_series(copies, numerator_degree(self.model, k), self.corner.jobs):
            A, copies = coefficients(truncated_power(polynomial(A), copies, self.corner.jobs)), 1
        weights, denominator = over_one_denominator(A)
        for _ in range(copies):
            values = self.lattice.with_polynomial(series.values, self.demands[k], weights)
            series = Scaled(values, series.denominator * denominator)
        return series

    def _times(self, first: Scaled, second: Scaled) -> Scaled:
        values = self.lattice.product(first.values, second.values)
        return Scaled(values, first.denominator * second.denominator)

    def _coefficients(self, k: int) -> list[mpq]:
        """Return Aₖ in powers of uₖ, leaving out any rates by class."""
        rates = self.model.rates[k]
        if has_pole(self.model, k):
            return numerator_coefficients(rates)
        return rate_weights(rates, self.model.jobs)

    def _one_copy(self, k: int) -> Scaled:
        """Return Aₖ over the corner."""
        by_total = self._coefficients(k) + [mpq(0)] * self.corner.jobs
        return queue_weights(self.lattice, self.corner, k, by_total)
