"""The reduction heuristic (Casale, Harrison and Ong 2021). APPROXIMATE: `auto` never chooses it.

Γ(N) ≈ Σᵥ (|N| − max(0, v − 1)) / |N| · e(v), where e is the single-class E for the demands
Σᵣ σ_kr X_r^σ(N). Throughputs and queue lengths are ratios of constants, each approximated so.

So the queue lengths need not sum to the population.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import mul

from flint import fmpq_poly
from gmpy2 import mpq

from exactqn.methods import minor_basis
from exactqn.methods.estimates import gcd_seconds, integer_bits, number_bytes
from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact, reduced
from exactqn.numbers.rationals import from_flint, to_flint
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.run import Run
from exactqn.series.lattice import with_entry
from exactqn.series.numerators import degrees_of, fixed_rate_part, numerators_of


def cost(model: ClosedModel, run: Run) -> Cost:
    fixed, V = fixed_rate_part(model), magnitude(sum(degrees_of(model)))
    one, bits = minor_basis.cost(fixed, run), integer_bits(fixed) * (V + 1)
    each = one.seconds + 3 * (V + 1) * gcd_seconds(bits)
    constants = 1 + (model.queues + 1) * model.classes
    return Cost(constants * each, one.memory + 4 * V * number_bytes(bits))


def constant(model: ClosedModel, run: Run) -> mpq:
    G, correction = _constant_and_factor(fixed_rate_part(model), numerators_of(model))
    return G * correction


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    fixed, numerators = fixed_rate_part(model), numerators_of(model)
    G, correction = _constant_and_factor(fixed, numerators)
    H, throughput = G * correction, [mpq(0)] * model.classes
    lengths = [throughput.copy() for _ in model.demands]
    for r, jobs in enumerate(model.population):
        if not jobs:
            continue
        less = replace(fixed, population=with_entry(model.population, r, jobs - 1))
        throughput[r] = mul(*_constant_and_factor(less, numerators)) / H
        for k, (P, m) in enumerate(zip(numerators, model.copies, strict=True)):
            # The derivative of P / (1 − u)ᵐ is another numerator, over one more copy.
            slope = P.derivative() * fmpq_poly([1, -1]) + P * to_flint(m)
            wider = replace(less, copies=with_entry(model.copies, k, m + 1))
            wider_H = mul(*_constant_and_factor(wider, with_entry(numerators, k, slope)))
            lengths[k][r] = fixed.demands[k][r] * wider_H / H
        run.progress((r + 1) / model.classes)
    return Means(H, throughput, lengths, {"correction_factor": correction})


def _constant_and_factor(fixed: ClosedModel, numerators: Sequence[fmpq_poly]) -> tuple[mpq, mpq]:
    """Return G_σ, and the approximate Γ."""
    solved, jobs = minor_basis.means(fixed, Run()), fixed.jobs
    X = [reduced(value) for value in solved.throughput]
    e = fmpq_poly([1])
    for P, row in zip(numerators, fixed.demands, strict=True):
        e = (e * P(fmpq_poly([0, to_flint(sum(map(mul, row, X)))]))).truncate(jobs + 1)
    # Σᵥ (1 − max(0, v − 1) / |N|) e(v), from the values of e and its derivative at 1.
    total = from_flint(e(1))
    excess = from_flint(e.derivative()(1)) - total + from_flint(e[0])
    return reduced(solved.constant), total - excess / (jobs or 1)
