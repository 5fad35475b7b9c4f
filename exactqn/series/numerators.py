"""A limited load-dependent queue as a fixed-rate queue times a polynomial, its numerator.

With rates that stay at α(s) from s jobs on, and u = σ·z for the scaled demands σ = D / α(s), one
copy's series is P(u) / (1 − u). This is Theorem 2.1 of Casale, Harrison and Ong (2021), whose φ(v)
for σ = 1 is the coefficient of uᵛ in P.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from math import comb
from operator import mul

from flint import fmpq_poly
from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel, Rates, rate_at
from exactqn.numbers.arithmetic import F
from exactqn.series.polynomials import polynomial, truncated_power
from exactqn.series.power_series import PowerSeries
from exactqn.series.weights import rate_weights_in


def fixed_rate_part(model: ClosedModel) -> ClosedModel:
    """Return the model with the scaled demands σ and no rates."""
    if not any(model.rates):
        return model
    demands = tuple(
        tuple(D / rate_at(rates, len(rates)) for D in row)
        for row, rates in zip(model.demands, model.rates, strict=True)
    )
    return replace(model, demands=demands, rates=((),) * model.queues)


def numerator_in(number: Callable[[mpq], F], rates: Rates, order: int = 1) -> list[F]:
    """Return the P with Σₙ C(m + n − 1, n) wₙ uⁿ = P(u) / (1 − u/α(∞))ᵐ, as `number` makes them.

    m is the `order`, wₙ = 1 / (α(1) ⋯ α(n)), and u is the load before any scaling. Each coefficient
    is wₙ times an exact factor, which is 1 − α(n)/α(∞) at order 1. So nothing cancels in balls.
    """
    last = max(len(rates) + order - 2, 0)
    shares = [rate_at(rates, n) / rates[-1] if rates else mpq(1) for n in range(1, last + 1)]
    factors = [mpq(comb(order + n - 1, n)) for n in range(last + 1)]
    for _ in range(order):
        steps = zip(pairwise(factors), shares, strict=True)
        factors[1:] = [own - share * before for (before, own), share in steps]
    return list(map(mul, rate_weights_in(number, rates, last), map(number, factors)))


def numerator_coefficients(rates: Rates, order: int = 1) -> list[mpq]:
    """Return `numerator_in` the model's own numbers. Two servers have (1 + u/2) / (1 − u/2).

    >>> [str(c) for c in numerator_coefficients((mpq(1), mpq(2)))]
    ['1', '1/2']
    """
    return numerator_in(lambda value: value, rates, order)


def numerator_power(series: PowerSeries[F], rates: Rates, copies: int, last: int) -> list[F]:
    """Return P(u)^copies. It may end before the power `last`."""
    return series.power(numerator_in(series.number, rates), copies, last)


def waiting_numerator(series: PowerSeries[F], rates: Rates, copies: mpq, last: int) -> list[F]:
    """Return V = m·P(u)ᵐ⁻¹·w_{c−1}·uᶜ⁻¹ for m pools of c servers, with Pᵐ⁻¹ up to the power `last`.

    With y = u/α(c), the jobs waiting at one pool have Σₙ (n − c)⁺ wₙ uⁿ = w_{c−1}·uᶜ⁻¹·y²/(1 − y)².
    So those at all m have V·y² / (1 − y)ᵐ⁺¹. At a fixed rate V is m, which may be a fraction.
    """
    if not rates:
        return [series.number(copies)]
    *fewer, weight = rate_weights_in(series.number, rates, len(rates) - 1)
    scale = series.number(copies) * weight
    others = numerator_power(series, rates, int(copies) - 1, last)
    return [series.number(mpq(0))] * len(fewer) + [scale * own for own in others]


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
