"""Theorem 3.1 of Casale, Harrison and Ong (2021) in any arithmetic: H(N) = Σ_d E(d)·G_σ(N − d).

The G_σ come from Buzen's convolution here, so that an error is the factorization's own. The σ and
the coefficients of each numerator are exact, and are rounded once.
"""

from collections.abc import Sequence
from operator import mul

from flint import fmpq_poly

from exactqn.methods.convolution import plain
from exactqn.methods.means import Means, Work
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field
from exactqn.numbers.rationals import from_flint
from exactqn.runtime.limits import magnitude
from exactqn.series.lattice import Lattice, lattice_size
from exactqn.series.numerators import degrees_of, fixed_rate_part, numerators_of


def work(model: ClosedModel) -> Work:
    degrees = degrees_of(model)
    terms, pools = magnitude(lattice_size(_reach(model))), sum(map(bool, degrees))
    passes = (1 + pools) * magnitude(sum(degrees)) + model.queues + 2
    operations, numbers = plain.work(fixed_rate_part(model))
    return Work(operations + terms * passes * (2 * model.classes + 1), numbers + 3 * terms)


def means_in(model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
    """Compute the means. A queue's jobs have a part from G_σ, and one from its own Pₖ′."""
    convolution, near = plain.Convolution(model.population, arithmetic), Lattice(_reach(model))
    lattice, zero = convolution.lattice, convolution.zero
    factors = plain.factors_of(fixed_rate_part(model), arithmetic)
    G = convolution.thinking(arithmetic.numbers(model.think))
    for factor in factors:
        G = convolution.times(G, factor)
    numerators = {k: P for k, P in enumerate(numerators_of(model)) if P.degree() > 0}
    offsets = [(d, lattice.index(d)) for d in near.points()]

    def correction(polynomials: dict[int, fmpq_poly]) -> list[F]:
        E = [convolution.one] + [zero] * (len(near) - 1)
        for k, P in polynomials.items():
            weights = arithmetic.numbers(map(from_flint, P.coeffs()))
            E = near.with_polynomial(E, factors[k].demands, weights)
        return E

    def one_job_less(E: Sequence[F], series: Sequence[F]) -> list[F]:
        """Σ_d E(d) · series(N − 1ᵣ − d), for each class r."""
        terms = list(zip(E, offsets, strict=True))
        return [
            sum((e * series[-1 - stride - i] for e, (d, i) in terms if d[r] < jobs), zero)
            for r, (jobs, stride) in enumerate(zip(model.population, lattice.strides, strict=True))
        ]

    E = correction(numerators)
    H, lengths = sum(map(mul, E, (G[-1 - i] for _, i in offsets)), zero), []
    for k, factor in enumerate(factors):
        copies = arithmetic.number(factor.order)
        jobs = [copies * x for x in one_job_less(E, lattice.with_queue(G, factor.demands))]
        if k in numerators:
            slopes = one_job_less(correction({**numerators, k: numerators[k].derivative()}), G)
            jobs = [x + slope for x, slope in zip(jobs, slopes, strict=True)]
        lengths.append([D * (x / H) for D, x in zip(factor.demands, jobs, strict=True)])
    return Means(H, [x / H for x in one_job_less(E, G)], lengths)


def _reach(model: ClosedModel) -> list[int]:
    """Return the most jobs of each class in a term of E."""
    total = sum(degrees_of(model))
    return [min(jobs, total) for jobs in model.population]
