"""H as an integral over the unit simplex (Casale 2017), for each term of the LLD factorization.

With M = Σ mₖ, the loads ℓᵣ(u) = Σₖ σ_kr uₖ and the density p(u) = Γ(M) ∏ₖ uₖ^(mₖ − 1) / Γ(mₖ),

    H(N) = ∫_Δ p(u) Σⱼ M (M + 1) ⋯ (M + j − 1) [vʲ] f(u, v) du,
    f(u, v) = Σ_d E(d) ∏ᵣ (Zᵣ + v ℓᵣ(u))^(Nᵣ − dᵣ) / (Nᵣ − dᵣ)!.

The sum over j is the integral of v^(M − 1) e⁻ᵛ / Γ(M) over v > 0. f has the degree |N| in u.
"""

from dataclasses import replace
from math import prod
from operator import mul

from flint import fmpq_mpoly_ctx, fmpq_poly
from gmpy2 import fac, mpq

from exactqn.bounding.holder.integral import expansion_cost, integral_of_sum, integrand_terms
from exactqn.methods.cubature import rule
from exactqn.methods.estimates import binomial, gcd_seconds, number_bytes, product_seconds
from exactqn.methods.integer_size import entry_bits
from exactqn.methods.lld.factorization import corrections
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.rationals import to_flint
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.series.numerators import degrees_of, fixed_rate_part
from exactqn.series.polynomials import coefficients, polynomial
from exactqn.series.weights import copy_weights


def by_monomials(model: ClosedModel) -> mpq:
    """Expand the integrand, and integrate each monomial by Dirichlet's formula.

    In x = v·u, the two integrals of a monomial multiply to its moment in McKenna and Mitra's form.
    """
    return integral_of_sum(fixed_rate_part(model), corrections(model))


def monomials_cost(model: ClosedModel) -> Cost:
    fixed, (seconds, terms) = fixed_rate_part(model), _correction_work(model)
    V = sum(degrees_of(model))
    # E fills in the lower degrees, as think times do.
    one = expansion_cost(replace(fixed, think=(mpq(1),) * model.classes) if V else fixed)
    near = binomial(min(V * model.classes, model.jobs) + model.queues, model.queues)
    composing = terms * near * product_seconds(magnitude(entry_bits(model)), 64)
    return Cost(one.seconds + seconds + composing, one.memory + 300 * terms)


def by_cubature(model: ClosedModel, rule_degree: int) -> mpq:
    """Evaluate the integrand at the points of the Grundmann-Möller rule of a degree."""
    fixed = fixed_rate_part(model)
    # Without a queue, one that nobody visits stands in.
    copies = fixed.copies or (mpq(1),)
    columns = [[row[r] for row in fixed.demands] for r in range(model.classes)]
    least, terms = integrand_terms(model.population, corrections(model))
    outer = fmpq_mpoly_ctx.get(("form", model.classes)).from_dict(terms)
    ring, mean = fmpq_mpoly_ctx.get(("v", 1)), fmpq_poly()
    for weight, u in rule(copies, rule_degree):
        loads = (sum(map(mul, column, u), mpq(0)) for column in columns)
        lines = [polynomial(line) for line in zip(model.think, loads, strict=True)]
        inner = outer.compose(*(line[0] + line[1] * ring.gen(0) for line in lines), ctx=ring)
        start = fmpq_poly([inner[j,] for j in range(inner.total_degree() + 1)])
        mean += prod(map(pow, lines, least), start=start) * to_flint(weight)
    moments = zip(coefficients(mean), copy_weights(sum(copies, mpq(0)), model.jobs), strict=False)
    return sum((c * w * fac(j) for j, (c, w) in enumerate(moments) if c), mpq(0))


def cubature_cost(model: ClosedModel, rule_degree: int) -> Cost:
    M, n = max(model.queues, 1), magnitude(model.jobs)
    seconds, terms = _correction_work(model)
    bits = magnitude(entry_bits(model)) + 2 * n * (model.jobs + M).bit_length()
    length = 1 + (n if any(model.think) or terms > 1 else 0)
    each = price(fraction_step=(M + 8) * (model.classes + 1), list_entry=n * model.classes)
    each += (model.classes + 1) * product_seconds(length * bits, length * bits / model.classes)
    each += 3 * gcd_seconds(bits) + terms * length * product_seconds(bits, 64)
    seconds += binomial(rule_degree // 2 + M, M) * each + n * gcd_seconds(bits)
    return Cost(seconds, (8 * length + n + terms) * number_bytes(bits))


def _correction_work(model: ClosedModel) -> tuple[float, float]:
    """Estimate the seconds that E takes, and its terms."""
    V = sum(degrees_of(model))
    terms = binomial(V + model.classes, model.classes)
    each = price(fraction_step=model.classes) + gcd_seconds(magnitude(entry_bits(model)))
    return terms * (each + price(integer_step=magnitude(V))), terms
