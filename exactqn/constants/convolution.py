"""Buzen's convolution: multiply the stations' series over the lattice of populations.

G(n) is the coefficient of zⁿ in exp(Σᵣ Zᵣ zᵣ) ∏ₖ Fₖ^mₖ, where Fₖ = Σⱼ uₖʲ / (αₖ(1) ⋯ αₖ(j)) and
uₖ = Σᵣ D_kr zᵣ. It takes every model. A fixed-rate queue costs one pass over the lattice, a table
of s rates costs s passes, and rates by class cost a full product of two series.
"""

from collections.abc import Iterator, Sequence
from math import log2, prod

from gmpy2 import mpq, mpz

from exactqn.constants.lattice import Lattice, lattice_size
from exactqn.constants.means import Means, Run
from exactqn.constants.scaling import integral, unscaled_constant, unscaled_means
from exactqn.constants.weights import (
    Scaled,
    copy_weights,
    over_one_denominator,
    queue_weights,
    rate_weights,
    think_weights,
    whole_demands,
    with_last_rates_one,
)
from exactqn.constants.work import (
    gcd_seconds,
    mean_bits,
    mean_classes,
    number_bytes,
    overhead_seconds,
    product_seconds,
    step_seconds,
    table_bits,
)
from exactqn.model.closed_model import ClosedModel
from exactqn.model.limits import Cost, magnitude
from exactqn.model.ratio import Exact, Ratio


def cost(model: ClosedModel, run: Run) -> Cost:
    size, bits = magnitude(lattice_size(model.population)), mean_bits(model)
    one_pass = size * (1e-7 + mean_classes(model) * step_seconds(bits))
    dependent = [k for k in range(model.queues) if model.rates[k] or model.class_rates[k]]
    rounds = log2(len(dependent) or 1) + 1 / (len(dependent) or 1)
    seconds = overhead_seconds(model) + 2 * one_pass
    for k, copies in enumerate(model.copies):
        if model.rates[k] or model.class_rates[k]:
            moments = 2e-6 + (model.classes + 2) * step_seconds(bits * 2)
            seconds += (rounds + (copies > 1)) * _adding_seconds(model, k, one_pass, bits)
            seconds += one_pass + size * (moments + product_seconds(bits, bits))
        else:
            seconds += one_pass * 2 if copies == 1 else _adding_seconds(model, k, one_pass, bits)
    series = 5 + rounds if dependent else 2 + any(m != 1 for m in model.copies)
    return Cost(seconds, size * series * number_bytes(bits))


def _adding_seconds(model: ClosedModel, k: int, one_pass: float, bits: float) -> float:
    size, jobs = magnitude(lattice_size(model.population)), magnitude(model.jobs)
    rates, copies = model.rates[k], magnitude(model.copies[k])
    if model.class_rates[k]:
        pairs = size * magnitude(prod(n + 2 for n in model.population) >> model.classes)
        return (1 + 1.5 * log2(copies or 1)) * pairs * (2e-7 + product_seconds(bits, bits))
    if _is_one_series(model, k, model.copies[k]):
        weight_bits = bits if model.copies[k].denominator > 1 or rates else jobs * log2(1 + copies)
        power = jobs**2 * gcd_seconds(bits) / 2 if rates else 0
        return power + jobs * (one_pass + size * (1e-7 + product_seconds(bits, weight_bits)))
    if not rates:
        return (copies + 1) * one_pass
    weighting = size * (1e-7 + product_seconds(bits, table_bits(rates) / 2))
    return copies * len(rates) * (one_pass + weighting)


def _is_one_series(model: ClosedModel, k: int, copies: mpq) -> bool:
    """Whether the copies must, or had better, enter together as one power series in u."""
    passes = copies * max(len(model.rates[k]), 1)
    return bool(copies.denominator > 1 or (copies > 1 and passes > model.jobs))


def constant(model: ClosedModel, run: Run) -> Exact:
    scaled, factors = integral(with_last_rates_one(model))
    stations = _Stations(scaled)
    series = stations.added(think_weights(scaled), range(model.queues), run)
    G = Ratio(series.values[-1], series.denominator)
    return unscaled_constant(G, factors, model.population)


def means(model: ClosedModel, run: Run) -> Means:
    scaled, factors = integral(with_last_rates_one(model))
    stations = _Stations(scaled)
    dependent = [k for k in range(model.queues) if model.rates[k] or model.class_rates[k]]
    fixed = sorted(set(range(model.queues)) - set(dependent))
    share = len(fixed) / (len(fixed) + sum(1 + len(model.rates[k]) for k in dependent) or 1) / 2
    series = stations.added(think_weights(scaled), fixed, run.part(0, share))
    lengths: dict[int, list[Ratio]] = {}
    rest = run.part(share, 1 - share)
    for k, others in stations.complements(series, dependent, rest):
        lengths[k] = stations.dependent_lengths(others, k)
        if k == dependent[-1]:
            series = stations.with_copies(others, k, mpq(1))
    G = series.values[-1]
    for done, k in enumerate(fixed, 1):
        lengths[k] = stations.fixed_lengths(series, k)
        run.progress(1 - share + share * done / len(fixed))
    throughput = [Ratio(less, G) for less in stations.lattice.one_job_less(series.values)]
    result = Means(Ratio(G, series.denominator), throughput, [lengths[k] for k in sorted(lengths)])
    return unscaled_means(result, factors, model.population)


class _Stations:
    """Adds the queues of an integer model, whose repeating rates are 1, to a series."""

    def __init__(self, model: ClosedModel) -> None:
        self.model, self.demands = model, whole_demands(model)
        self.lattice = Lattice(model.population)

    def added(self, series: Scaled, queues: Sequence[int], run: Run) -> Scaled:
        for done, k in enumerate(queues, 1):
            series = self.with_copies(series, k, self.model.copies[k])
            run.progress(done / len(queues))
        return series

    def complements(
        self, series: Scaled, queues: Sequence[int], run: Run
    ) -> Iterator[tuple[int, Scaled]]:
        """For each of `queues`, the series with all of them but one copy of that one."""
        if len(queues) == 1:
            yield queues[0], self.with_copies(series, queues[0], self.model.copies[queues[0]] - 1)
            run.progress(1)
        elif queues:
            left, right = queues[: len(queues) // 2], queues[len(queues) // 2 :]
            for start, half, other in ((0.0, left, right), (0.5, right, left)):
                wider = self.added(series, other, run.part(start, start + 0.25))
                yield from self.complements(wider, half, run.part(start + 0.25, start + 0.5))

    def with_copies(self, series: Scaled, k: int, copies: mpq) -> Scaled:
        rates, jobs = self.model.rates[k], self.model.jobs
        if self.model.class_rates[k]:
            return self._with_power(series, self._one_copy(k), int(copies))
        repeats = len(rates) < jobs
        if _is_one_series(self.model, k, copies):
            return self._with_rates(series, k, self._all_copies(k, copies), False)
        for _ in range(int(copies)):
            if rates:
                weights = rate_weights(rates, len(rates) - 1 if repeats else jobs)
                series = self._with_rates(series, k, weights, repeats)
            else:
                values = self.lattice.with_queue(series.values, self.demands[k])
                series = Scaled(values, series.denominator)
        return series

    def fixed_lengths(self, network: Scaled, k: int) -> list[Ratio]:
        """Q_kr = mₖ D_kr G⁺ᵏ(N − 1ᵣ) / G(N), where G⁺ᵏ has one more copy of the queue."""
        copies, demands = self.model.copies[k], self.demands[k]
        wider = self.lattice.one_job_less(self.lattice.with_queue(network.values, demands))
        G = network.values[-1] * copies.denominator
        return [Ratio(copies.numerator * D * g, G) for D, g in zip(demands, wider, strict=True)]

    def dependent_lengths(self, others: Scaled, k: int) -> list[Ratio]:
        """Q_kr = mₖ Σₙ nᵣ Fₖ(n) G⁻ᵏ(N − n) / G(N), where G⁻ᵏ has one copy of the queue less."""
        G, sums = mpz(0), [mpz(0)] * self.model.classes
        terms = zip(self._one_copy(k).values, reversed(others.values), strict=True)
        for point, (here, elsewhere) in zip(self.lattice.points(), terms, strict=True):
            weight = here * elsewhere
            G += weight
            sums = [total + n * weight for total, n in zip(sums, point, strict=True)]
        return [Ratio(self.model.copies[k].numerator * total, G) for total in sums]

    def _one_copy(self, k: int) -> Scaled:
        by_total = rate_weights(self.model.rates[k], self.model.jobs)
        return queue_weights(self.lattice, self.model, k, by_total)

    def _all_copies(self, k: int, copies: mpq) -> list[mpq]:
        """The coefficients of Fₖ^copies in u, by J. C. P. Miller's recurrence for a power."""
        if not self.model.rates[k]:
            return copy_weights(copies, self.model.jobs)
        one, power = rate_weights(self.model.rates[k], self.model.jobs), [mpq(1)]
        for n in range(1, len(one)):
            terms = (((copies + 1) * j - n) * one[j] * power[n - j] for j in range(1, n + 1))
            power.append(sum(terms) / n)
        return power

    def _with_rates(self, series: Scaled, k: int, weights: list[mpq], repeats: bool) -> Scaled:
        whole, denominator = over_one_denominator(weights)
        values = self.lattice.with_rates(series.values, self.demands[k], whole, repeats)
        return Scaled(values, series.denominator * denominator)

    def _with_power(self, series: Scaled, factor: Scaled, exponent: int) -> Scaled:
        def times(first: Scaled, second: Scaled) -> Scaled:
            values = self.lattice.product(first.values, second.values)
            return Scaled(values, first.denominator * second.denominator)

        while exponent:
            exponent, odd = divmod(exponent, 2)
            series = times(series, factor) if odd else series
            factor = times(factor, factor) if exponent else factor
        return series
