"""A limited load-dependent queue as a fixed-rate queue times a polynomial, its numerator.

With rates that stay at α(s) from s jobs on, and u = σ·z for the scaled demands σ = D / α(s), one
copy's series is P(u) / (1 − u). This is Theorem 2.1 of Casale, Harrison and Ong (2021), whose φ(v)
for σ = 1 is the coefficient of uᵛ in P.
"""

from dataclasses import replace
from itertools import pairwise
from math import comb

from flint import fmpq_poly
from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel, Rates, rate_at
from exactqn.series.polynomials import polynomial, truncated_power
from exactqn.series.weights import rate_weights


def fixed_rate_part(model: ClosedModel) -> ClosedModel:
    """Return the model with the scaled demands σ and no rates."""
    if not any(model.rates):
        return model
    demands = tuple(
        tuple(D / rate_at(rates, len(rates)) for D in row)
        for row, rates in zip(model.demands, model.rates, strict=True)
    )
    return replace(model, demands=demands, rates=((),) * model.queues)


def numerator_coefficients(rates: Rates, order: int = 1) -> list[mpq]:
    """Return the P with Σₙ C(m + n − 1, n) uⁿ / (α(1) ⋯ α(n)) = P(u) / (1 − u/α(∞))ᵐ.

    m is the `order`, and u is the load before any scaling. Two servers have (1 + u/2) / (1 − u/2):

    >>> [str(c) for c in numerator_coefficients((mpq(1), mpq(2)))]
    ['1', '1/2']
    """
    last, ratio = max(len(rates) + order - 2, 0), 1 / rate_at(rates, len(rates))
    values = [comb(order + n - 1, n) * w for n, w in enumerate(rate_weights(rates, last))]
    for _ in range(order):
        values = [b - ratio * a for a, b in pairwise([mpq(0), *values])]
    return values


def numerator(model: ClosedModel, k: int) -> fmpq_poly:
    """Return P for all the copies of queue k, without the powers that no state can reach."""
    if not (rates := model.rates[k]):
        return fmpq_poly([1])
    one_copy = numerator_coefficients(tuple(rate / rates[-1] for rate in rates))
    return truncated_power(polynomial(one_copy), int(model.copies[k]), model.jobs)


def degree(model: ClosedModel, k: int) -> int:
    """Bound the degree of `numerator` from above, without building it."""
    rates = model.rates[k]
    return min(model.jobs, int(model.copies[k]) * (len(rates) - 1)) if rates else 0


def numerators_of(model: ClosedModel) -> list[fmpq_poly]:
    """Return the `numerator` of each queue."""
    return [numerator(model, k) for k in range(model.queues)]


def degrees_of(model: ClosedModel) -> list[int]:
    """Return the `degree` of each queue."""
    return [degree(model, k) for k in range(model.queues)]


def coefficient_bits(model: ClosedModel) -> int:
    """Bound the bits of the whole coefficients of the product of all P, in u or in 1 − u."""
    bits = 0
    for k, rates in enumerate(model.rates):
        if rates:
            ratios, copies = [rates[-1] / rate for rate in rates[:-1]], int(model.copies[k])
            one = sum(max(ratio.numerator, ratio.denominator).bit_length() + 2 for ratio in ratios)
            # Each power also gains the bits of the choice of its copy.
            bits += one * min(copies, model.jobs) + degree(model, k) * (copies.bit_length() - 1)
    return bits
