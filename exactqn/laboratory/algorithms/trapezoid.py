"""The trapezoid rule on Cauchy's integral (Choudhury, Leung and Whitt, 1995), with plain radii.

G(N) is the coefficient of z^N in F(z) = exp(Z·z) ∏ₖ (Pₖ(uₖ) / (1 − uₖ))^mₖ, with the loads
uₖ = σₖ·z and the numerators Pₖ. The mean of F(z) / z^N over 2Nᵣ points on a circle for each class
gives it, but for the aliases G(N + 2jN). The circles only keep each load below 1, and shrink as the
bits grow, which trades the aliases against round-off. They do not seek the saddle point.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Generic

from gmpy2 import mpq

from exactqn.methods.means import Means, Work
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.numbers.finite_precision import FinitePrecision
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import magnitude
from exactqn.series.numerators import fixed_rate_part, numerator_coefficients


class _Complex(Generic[F]):
    __slots__ = ("imag", "real")

    def __init__(self, real: F, imag: F) -> None:
        self.real: F = real
        self.imag: F = imag

    def __add__(self, other: _Complex[F]) -> _Complex[F]:
        return _Complex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: _Complex[F]) -> _Complex[F]:
        return _Complex(
            self.real_of_product(other), self.real * other.imag + self.imag * other.real
        )

    def real_of_product(self, other: _Complex[F]) -> F:
        return self.real * other.real - self.imag * other.imag

    def scaled(self, factor: F) -> _Complex[F]:
        return _Complex(self.real * factor, self.imag * factor)

    def inverse(self) -> _Complex[F]:
        norm = self.real * self.real + self.imag * self.imag
        return _Complex(self.real / norm, -self.imag / norm)

    def power(self, count: int) -> _Complex[F]:
        if count == 1:
            return self
        half = (self * self).power(count // 2)
        return half * self if count % 2 else half


def means_in(model: ClosedModel, arithmetic: FinitePrecision[F]) -> Means[F]:
    fixed, number = fixed_rate_part(model), arithmetic.number
    zero, one = number(0), number(1)
    busy = [r for r, jobs in enumerate(model.population) if jobs]
    queues = [k for k, copies in enumerate(model.copies) if copies]
    radii = arithmetic.numbers(_radius(fixed, r, len(busy), arithmetic.bits) for r in busy)
    circles = [
        _circle(radius, number(model.think[r]), model.population[r], arithmetic)
        for r, radius in zip(busy, radii, strict=True)
    ]
    demands = [arithmetic.numbers(fixed.demands[k][r] for r in busy) for k in queues]
    tables = (tuple(rate / model.rates[k][-1] for rate in model.rates[k]) for k in queues)
    numerators = [arithmetic.numbers(numerator_coefficients(table)) for table in tables]
    total, fewer = zero, [zero] * len(busy)
    jobs = [fewer.copy() for _ in queues]
    for node in product(*circles):
        value, slopes = prod((weight for _, weight in node[1:]), start=node[0][1]), []
        for k, row, P in zip(queues, demands, numerators, strict=True):
            first, *others = (z.scaled(D) for (z, _), D in zip(node, row, strict=True))
            factor, slope = _queue(sum(others, first), P, zero, one)
            value = value * factor.power(int(model.copies[k]))
            slopes.append(slope)
        total = total + value.real
        for i, (z, _) in enumerate(node):
            less = value * z
            fewer[i] = fewer[i] + less.real
            for row, slope in zip(jobs, slopes, strict=True):
                row[i] = row[i] + less.real_of_product(slope)
    throughput = [zero] * model.classes
    lengths = [throughput.copy() for _ in model.demands]
    G = total
    for i, r in enumerate(busy):
        throughput[r] = fewer[i] / total
        G = G / len(circles[i]) / radii[i] ** model.population[r]
        for k, row, sums in zip(queues, demands, jobs, strict=True):
            lengths[k][r] = number(model.copies[k]) * row[i] * (sums[i] / total)
    return Means(G, throughput, lengths)


def work(model: ClosedModel) -> Work:
    if any(copies.denominator > 1 for copies in model.copies):
        raise MethodError("the algorithm trapezoid needs whole copies")
    nodes = magnitude(prod(2 * jobs for jobs in model.population if jobs))
    each = model.queues * (8 * model.classes + 25) + 16 * sum(map(len, model.rates)) + 40
    return Work(2 * nodes * each, 8 * magnitude(model.jobs))


def _radius(fixed: ClosedModel, r: int, classes: int, bits: int) -> mpq:
    """Choose the radius at which aliases of 2^−γ equal the round-off, grown 2^(γ/2) a class."""
    jobs = fixed.population[r]
    gap = max([fixed.think[r] / jobs, *(classes * row[r] for row in fixed.demands)])
    halvings, rest = divmod(bits / (1 + classes / 2) / (2 * jobs), 1)
    return mpq(2**-rest) / (1 << int(halvings)) / gap


def _circle(
    radius: F, think: F, jobs: int, arithmetic: FinitePrecision[F]
) -> list[tuple[_Complex[F], _Complex[F]]]:
    """Return each point z, with exp(Z z) and the sign ±1 that is the phase of 1 / z^N."""
    cos, sin, exp = (arithmetic.function(name) for name in ("cos", "sin", "exp"))
    pi, nodes = arithmetic.function("acos")(arithmetic.number(-1)), []
    for j in range(2 * jobs):
        angle = pi * arithmetic.number(mpq(j, jobs))
        z = _Complex(cos(angle), sin(angle)).scaled(radius)
        x = z.scaled(think)
        nodes.append((z, _Complex(cos(x.imag), sin(x.imag)).scaled(exp(x.real) * (-1) ** j)))
    return nodes


def _queue(u: _Complex[F], P: Sequence[F], zero: F, one: F) -> tuple[_Complex[F], _Complex[F]]:
    """Return P(u) / (1 − u), and the derivative of its logarithm."""
    pole = _Complex(one - u.real, -u.imag).inverse()
    if not P[1:]:
        return pole, pole
    value, slope = _Complex(P[-1], zero), _Complex(zero, zero)
    for coefficient in reversed(P[:-1]):
        value, slope = value * u + _Complex(coefficient, zero), slope * u + value
    return value * pole, pole + slope * value.inverse()
