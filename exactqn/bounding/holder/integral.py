"""The integral of McKenna, Mitra and Ramakrishnan (1981), from which the Hölder bound follows.

G(N) = 1 / ∏ᵣ Nᵣ! · ∫ ∏ᵣ (Zᵣ + Σₖ Dₖᵣ uₖ)^{Nᵣ} e^{−Σ uₖ} du. The integrand is expanded, and
each uⁿ integrates to n!. With m copies it gives m (m + 1) … (m + n − 1).
Anselmi and Cremonesi (undated) number it (7).
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from math import prod
from operator import mul, sub

from flint import fmpq, fmpq_mpoly_ctx
from gmpy2 import comb, fac, mpq

from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.rationals import bits_of, from_flint, to_flint
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price


def integral_of_sum(model: ClosedModel, weights: Mapping[tuple[int, ...], mpq]) -> mpq:
    """Σ_d weights[d] · G(N − d) at fixed rates, as one integral."""
    ring = fmpq_mpoly_ctx.get(("u", max(model.queues, 1)))
    forms = []
    for r, Z in enumerate(model.think):
        loads = (to_flint(row[r]) * u for u, row in zip(ring.gens(), model.demands, strict=False))
        forms.append(sum(loads, ring.constant(to_flint(Z))))
    least, terms = integrand_terms(model.population, weights)
    outer = fmpq_mpoly_ctx.get(("form", model.classes)).from_dict(terms)
    integrand = prod(map(pow, forms, least), start=outer.compose(*forms, ctx=ring))
    moments = [_moments(to_flint(copies), model.jobs) for copies in model.copies]
    total = fmpq(0)
    for powers, coefficient in integrand.terms():
        total += coefficient * prod(row[n] for row, n in zip(moments, powers, strict=False))
    return from_flint(total)


def integrand_terms(
    population: Sequence[int], weights: Mapping[tuple[int, ...], mpq]
) -> tuple[list[int], dict[tuple[int, ...], fmpq]]:
    """Write Σ_d weights[d] y^(N − d) / (N − d)! as a common power of y, and the terms left."""
    most = [max(jobs) for jobs in zip(*weights, strict=True)]
    terms = {
        tuple(map(sub, most, d)): to_flint(weight / prod(map(fac, map(sub, population, d))))
        for d, weight in weights.items()
    }
    return list(map(sub, population, most)), terms


def _moments(copies: fmpq, jobs: int) -> list[fmpq]:
    """List m (m + 1) … (m + n − 1) for n up to `jobs`."""
    return list(accumulate((copies + n for n in range(jobs)), mul, initial=fmpq(1)))


def expansion_cost(model: ClosedModel) -> Cost:
    """Estimate the expansion of the integrand, by the terms of its polynomials."""
    variables = model.queues - (not any(model.think))

    def terms(degree: int) -> float:
        return magnitude(int(comb(degree + variables, min(degree, max(variables, 0), 200))))

    N = model.jobs
    times = [*model.think, *(D for row in model.demands for D in row)]
    words = 1 + magnitude(N * (max(map(bits_of, times), default=0) + N.bit_length())) / 64
    products = sum(terms(N - jobs) * terms(jobs) for jobs in model.population)
    seconds = price(fraction_gcd=(products / 10 + terms(N) * model.queues) * (words**1.5 + 50))
    return Cost(seconds, (terms(N) + magnitude(N) * model.queues) * (8 * words + 100))
