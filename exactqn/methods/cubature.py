"""G as an integral over the simplex (Casale 2017), by the rule of Grundmann and Möller (1978).

With M queues and the loads ℓᵣ(u) = Σₖ D_kr uₖ,

    G(N) = ∫_Δ Σⱼ (j + M − 1)! [vʲ] ∏ᵣ (Zᵣ + v ℓᵣ(u))^Nᵣ / Nᵣ! du.

The integrand has the degree |N|, so the rule of that degree is exact. Its weights alternate in
sign. A second copy of queue k multiplies the integrand by v uₖ, which gives the queue lengths.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations_with_replacement, islice
from math import comb, factorial, prod
from operator import mul
from typing import Generic

from gmpy2 import fac, mpq

from exactqn.methods.arrival_theorem import Arrival, measures_of_arrivals
from exactqn.methods.estimates import binomial
from exactqn.methods.means import Means, Work
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import magnitude
from exactqn.series.lattice import shifted
from exactqn.series.weights import copy_weights


def rule(copies: Sequence[mpq], degree: int) -> Iterator[tuple[mpq, list[mpq]]]:
    """Yield weights and points that average each polynomial up to a degree over the simplex.

    Each copy is a corner, and uₖ is the sum over the copies of queue k, so that points with equal
    sums merge. The weights are rational in the copies, and so hold for fractional ones too, as
    the mean under the density ∏ₖ uₖ^(mₖ − 1).

    >>> sum(weight * u**2 * v for weight, (u, v) in rule([mpq(1)] * 2, 3))
    mpq(1,12)
    """
    S, M, queues = degree // 2, sum(copies, mpq(0)), range(len(copies))
    ways = [copy_weights(m, S) for m in copies]
    rising = list(accumulate((M + j for j in range(2 * S + 1)), mul, initial=mpq(1)))
    for i in range(S + 1):
        c = 2 * (S - i) + M
        weight = (-1) ** i * c ** (2 * S + 1) / (4**S * fac(i) * rising[2 * S + 1 - i])
        for chosen in combinations_with_replacement(queues, S - i):
            b = list(map(chosen.count, queues))
            merged = prod((row[n] for row, n in zip(ways, b, strict=True)), start=weight)
            yield merged, [(2 * n + m) / c for n, m in zip(b, copies, strict=True)]


def work(model: ClosedModel) -> Work:
    if any(copies.denominator > 1 for copies in model.copies):
        raise MethodError("cubature needs whole copies")
    corners, R = max(int(sum(model.copies)), 1), model.classes
    thinking = [magnitude(jobs) for jobs, Z in zip(model.population, model.think, strict=True) if Z]
    terms = sum(thinking) + 1
    products = terms**2 - sum(jobs**2 for jobs in thinking)
    each = R * (5 * magnitude(corners) + 9 * terms + products + 2 * R + 4)
    return Work(binomial(model.jobs // 2 + corners, corners) * each, 4 * R * terms)


def means_in(model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
    """Compute the means of fixed-rate queues. Each copy is a corner of the simplex."""
    zero = arithmetic.number(0)
    sources = [k for k, copies in enumerate(model.copies) for _ in range(int(copies))]
    demands = [
        arithmetic.numbers(model.demands[k][r] for k in sources) for r in range(model.classes)
    ]
    busy = [r for r, jobs in enumerate(model.population) if jobs]
    # Without a queue, one that nobody visits stands in.
    corners = max(len(sources), 1)
    integrands = {r: _SimplexIntegrand(model, r, corners, arithmetic) for r in busy}
    constants, wider = dict.fromkeys(busy, zero), {r: [zero] * corners for r in busy}
    volume = mpq(1, fac(corners - 1))
    for share, point in rule([mpq(1)] * corners, model.jobs):
        weight, u = arithmetic.number(share * volume), arithmetic.numbers(point)
        loads = [sum(map(mul, column, u), zero) for column in demands]
        for r, integrand in integrands.items():
            value, with_copy = (weight * x for x in integrand.at(loads))
            constants[r] += value
            wider[r] = [total + with_copy * x for total, x in zip(wider[r], u, strict=True)]
    arrivals = {}
    for r in busy:
        terms = [zero] * model.queues
        for k, D, constant in zip(sources, demands[r], wider[r], strict=False):
            terms[k] += D * constant
        arrivals[r] = Arrival(constants[r], terms)
    first = busy[0]
    G = arrivals[first].cycle(arithmetic.number(model.think[first])) / model.population[first]
    return Means(G, *measures_of_arrivals(model, arithmetic, arrivals))


class _SimplexIntegrand(Generic[F]):
    """The integrand of G(N − 1ᵣ) over the simplex."""

    def __init__(self, model: ClosedModel, r: int, corners: int, arithmetic: Field[F]) -> None:
        jobs = shifted(model.population, r, -1)
        self._zero, self._one = arithmetic.numbers([0, 1])
        # By class, the powers j of its load that occur, each with C(N, j) Z^(N − j).
        self._terms = [
            {j: comb(N, j) * arithmetic.number(Z) ** (N - j) for j in range(N + 1)}
            if Z
            else {N: self._one}
            for N, Z in zip(jobs, model.think, strict=True)
        ]
        orders = prod(map(factorial, jobs))
        moments = (mpq(factorial(j + corners - 1), orders) for j in range(sum(jobs) + 2))
        least = sum(map(min, self._terms))
        self._moments = arithmetic.numbers(islice(moments, least, None))

    def at(self, loads: Sequence[F]) -> list[F]:
        """Evaluate it at the classes' loads, and also with the factor v of one more copy."""
        series = [self._one]
        for load, terms in zip(loads, self._terms, strict=True):
            factor = [weight * load**j if j else weight for j, weight in terms.items()]
            longer = [self._zero] * (len(series) + len(factor) - 1)
            for i, a in enumerate(series):
                for j, b in enumerate(factor, i):
                    longer[j] += a * b
            series = longer
        return [sum(map(mul, series, self._moments[more:]), self._zero) for more in (0, 1)]
