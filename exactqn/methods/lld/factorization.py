"""The factorization of Casale, Harrison and Ong (2021), Theorems 3.1 to 3.3.

    H(N) = Σ_d E(d)·G_σ(N − d) = Γ(N)·G_σ(N)

E(d) is the coefficient of z^d in the product of the queues' numerators Pₖ(σₖ·z), a FLINT
polynomial. The fixed-rate constants G_σ near N come from one traversal of the minor basis.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import prod
from operator import le, sub
from typing import NamedTuple, TypeAlias

from flint import fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpq, mpz

from exactqn.methods.estimates import binomial, number_bytes, overhead_seconds, product_seconds
from exactqn.methods.integer_size import value_bits
from exactqn.methods.lld import plain
from exactqn.methods.means import Means
from exactqn.methods.minor_basis import path_costs
from exactqn.methods.minor_basis.arrangement import ScaleRatio
from exactqn.methods.minor_basis.family import Family, FirstMoments
from exactqn.methods.scaling import scaled_to_integers, unscaled_constant, unscaled_means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.lattice import Jobs, lattice_size, shifted
from exactqn.series.numerators import coefficient_bits, degrees_of, fixed_rate_part, numerators_of

Terms: TypeAlias = dict[Jobs, mpz]


class Correction(NamedTuple):
    """The factors E(d) = terms[d] / denominator. `slopes[k]` has Pₖ′ in the place of Pₖ."""

    terms: Terms
    slopes: dict[int, Terms]
    denominator: mpz


def correction(scaled: ClosedModel, numerators: Sequence[fmpq_poly], slopes: bool) -> Correction:
    """Expand E for a model with the whole demands σ, up to its population."""
    ring = fmpz_mpoly_ctx.get(("z", scaled.classes))

    def in_z(polynomial: fmpq_poly, k: int) -> fmpz_mpoly:
        pairs = zip(scaled.demands[k], ring.gens(), scaled.population, strict=True)
        load = sum((int(D) * z for D, z, jobs in pairs if jobs), ring.constant(0))
        result = ring.constant(0)
        for coefficient in reversed((polynomial * numerators[k].denom()).numer().coeffs()):
            result = result * load + coefficient
        return result

    def within(polynomial: fmpz_mpoly) -> Terms:
        terms = ((tuple(map(int, d)), value) for d, value in polynomial.terms())
        return {d: mpz(int(value)) for d, value in terms if all(map(le, d, scaled.population))}

    factors = {k: in_z(P, k) for k, P in enumerate(numerators) if P.degree() > 0}
    whole = prod(factors.values(), start=ring.constant(1))
    derived = {
        k: within(whole / factor * in_z(numerators[k].derivative(), k))
        for k, factor in factors.items()
        if slopes
    }
    denominator = prod((mpz(int(P.denom())) for P in numerators), start=mpz(1))
    return Correction(within(whole), derived, denominator)


def cost(model: ClosedModel, run: Run, populations: float = 1) -> Cost:
    """Estimate the means at so many populations."""
    scaled = scaled_to_integers(fixed_rate_part(model))[0]
    degrees = degrees_of(model)
    V, R = sum(degrees), model.classes
    terms = binomial(V + R, R)
    near = lattice_size([min(jobs, V + 1) for jobs in model.population])
    points = min(binomial(V + 1 + R, R), magnitude(near))
    read = points * (1 + (populations - 1) * R / (V + 1 + R))
    traversal = path_costs.TraversalSize(1, 2 * read, read, lines=2 * points * R / (V + 1 + R))
    engine = path_costs.cheapest_path(scaled, traversal, run).cost
    width = max((int(D).bit_length() for row in scaled.demands for D in row), default=0)
    bits = magnitude(coefficient_bits(model) + V * width)
    pools = sum(map(bool, degrees))
    pairs = terms * (min(binomial(max(degrees) + R, R), 400) if pools > 1 else V)
    each_product = pairs * product_seconds(bits / 2, bits / 2) / 4 + price(flint_call=3 * terms)
    values, uses = (model.queues + pools + 1) * R, points * populations
    each_use = price(visited_point=1, sum_term=5 * values)
    each_use += values * product_seconds(magnitude(value_bits(scaled)), bits)
    memory = (1 + pools) * terms * (150 + 2 * number_bytes(bits)) + 500 * read + 100 * uses
    seconds = engine.seconds + (1 + 2 * pools) * each_product + uses * each_use
    return Cost(seconds + overhead_seconds(model), engine.memory + memory)


def sweep_cost(model: ClosedModel, r: int, run: Run) -> Cost:
    return cost(model, run, magnitude(model.population[r] + 1))


def constant(model: ClosedModel, run: Run) -> Exact:
    scaled, factors = scaled_to_integers(fixed_rate_part(model))
    E = correction(scaled, numerators_of(model), slopes=False)
    return unscaled_constant(corrected_constant(scaled, E, run), factors, model.population)


def corrected_constant(scaled: ClosedModel, E: Correction, run: Run) -> Ratio:
    """Σ_d E(d)·G_σ(N − d) for the whole demands σ, over the d that do not pass N."""
    family, N = Family(scaled), scaled.population
    lift = ScaleRatio(family.arrangement, N)
    within = (d for d in E.terms if all(map(le, d, N)))
    terms = ((0, family.point(_less(N, d)), E.terms[d] * lift(d)) for d in within)
    return Ratio(family.sums(terms, run)[0], E.denominator * family.scale(N))


def corrections(model: ClosedModel) -> dict[Jobs, mpq]:
    """Return each E(d) that is not 0, up to the population, in the model's own units."""
    if model.is_fixed_rate:
        return {(0,) * model.classes: mpq(1)}
    scaled, factors = scaled_to_integers(fixed_rate_part(model))
    E = correction(scaled, numerators_of(model), slopes=False)
    unit = mpq(E.denominator)
    return {d: value / prod(map(pow, factors, d), start=unit) for d, value in E.terms.items()}


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    return means_at(model, [model.population], run)[0]


work, means_in = plain.work, plain.means_in


def means_at(model: ClosedModel, populations: Sequence[Jobs], run: Run) -> list[Means[Exact]]:
    """Compute the means, and Γ, at several populations, none above the model's own."""
    scaled, factors = scaled_to_integers(fixed_rate_part(model))
    E = correction(scaled, numerators_of(model), slopes=True)
    family = Family(scaled)
    present = {*E.terms, *(d for terms in E.slopes.values() for d in terms)}
    offsets = present | {shifted(d, r, 1) for d in present for r in range(model.classes)}
    sums = [_CorrectedSums(family, E, population) for population in populations]
    uses = defaultdict(list)
    for totals in sums:
        for d in offsets:
            if min(jobs := _less(totals.population, d)) >= 0:
                uses[family.point(jobs)].append((totals, d))
    for point, moments in family.at(uses, run):
        for totals, d in uses[point]:
            totals.add(d, moments)
    return [unscaled_means(totals.means(), factors, totals.population) for totals in sums]


class _CorrectedSums:
    """Running sums: H(N), each H(N − 1ᵣ), and the parts of σ_kr·∂H/∂σ_kr from G_σ and from E."""

    def __init__(self, family: Family, E: Correction, population: Jobs) -> None:
        self.family, self.E, self.population = family, E, population
        self.lift = ScaleRatio(family.arrangement, population)
        self.fixed_rate = self.constant = mpz(0)
        self.one_less = [mpz(0)] * len(population)
        self.from_constants = [self.one_less.copy() for _ in family.model.demands]
        self.from_slopes = [self.one_less.copy() for _ in family.model.demands]

    def add(self, d: Jobs, moments: FirstMoments[mpz]) -> None:
        """Add the terms of the moments at N − d."""
        lift = self.lift(d)
        G = lift * moments.constant
        if not any(d):
            self.fixed_rate = G
        if d in self.E.terms:
            self.constant += self.E.terms[d] * G
            weight = self.E.terms[d] * lift
            for totals, lengths in zip(self.from_constants, moments.lengths, strict=True):
                totals[:] = [t + weight * length for t, length in zip(totals, lengths, strict=True)]
        for r in filter(d.__getitem__, range(len(d))):
            before = shifted(d, r, -1)
            self.one_less[r] += self.E.terms.get(before, 0) * G
            for k, slope in self.E.slopes.items():
                self.from_slopes[k][r] += slope.get(before, 0) * G

    def means(self) -> Means[Exact]:
        model, H = self.family.model, self.constant
        queues = zip(
            self.from_constants, self.from_slopes, model.demands, model.copies, strict=True
        )
        lengths = [
            [Ratio(a, H) * m + Ratio(D.numerator * b, H) for a, b, D in zip(*rows, strict=True)]
            for *rows, m in queues
        ]
        return Means(
            Ratio(H, self.E.denominator * self.family.scale(self.population)),
            [Ratio(total, H) for total in self.one_less],
            lengths,
            {"correction_factor": Ratio(H, self.E.denominator * self.fixed_rate)},
        )


def _less(population: Jobs, d: Jobs) -> Jobs:
    return tuple(map(sub, population, d))
