"""H as a Nørlund-Rice integral of single-class constants (Casale, Harrison and Ong 2021).

    H(N) = (2πi)^−R ∮ ⋯ ∮ F(z) dz / ∏ᵣ zᵣ,   F(z) = h(z) / ∏ᵣ (zᵣ − 1) ⋯ (zᵣ − Nᵣ),

where h has the demands Σᵣ D_kr zᵣ. The trapezoid rule takes Nᵣ + 1 points on a circle |zᵣ| = q ρᵣ,
with ρᵣ > Nᵣ and q > 1.

Its error. h = Σ hₐ zᵃ over |a| = |N|, with hₐ ≥ 0 and h_N = H. Outside the poles,
F = Σ hₐ sₘ z^(a − N − m) over m ≥ 0, with Stirling numbers sₘ ≥ 0 and s₀ = 1. The rule keeps the
terms whose every exponent is a multiple of Nᵣ + 1. For m = 0, no such exponent can be negative and
their sum is 0, so that term is H. Every other has the degree −|m| ≤ −1, so at q ρ it is at most
1 / q of its value at ρ. Hence 0 ≤ rule − H ≤ F(ρ) / q. Arb's balls hold the rounding.
"""

from collections.abc import Sequence
from itertools import product
from math import prod
from operator import mul

from flint import acb, arb
from gmpy2 import mpq

from exactqn.methods.estimates import number_bytes
from exactqn.methods.lld.complex_demands import OneClass, operations
from exactqn.methods.merging import submodel
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball, precision_with_pauses
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import rounded_seconds
from exactqn.series.lattice import lattice_size


def enclosure(model: ClosedModel, digits: int) -> Enclosure:
    """Enclose H to so many digits, doubling the precision and log q as needed."""
    if not model.jobs:
        return Enclosure.of(1)
    # The contour of a class without jobs has only the pole 0.
    model = submodel(model, classes=[r for r, jobs in enumerate(model.population) if jobs])
    bits = 4 * digits + 64 + model.jobs
    while True:
        _cost(model, bits).check("the Nørlund-Rice integral", "use `solve` with `digits`")
        if (found := on_circles(model, bits, bits)).has_digits(digits):
            return found
        bits *= 2


def on_circles(model: ClosedModel, log2_q: int, bits: int) -> Enclosure:
    """Enclose H from one contour, for a model in which every class has jobs."""
    with precision_with_pauses(bits) as pause:
        one_class = OneClass(model, lambda x: acb(ball(x)))
        times = [[ball(time) for time in row] for row in (model.think, *model.demands)]

        def integrand(nodes: Sequence[tuple[acb, acb]]) -> acb:
            z, poles = zip(*nodes, strict=True)
            think, *demands = (sum(map(mul, row, z), acb(0)) for row in times)
            return one_class.constant(demands, think) / prod(poles)

        q, pairs = arb(2) ** log2_q, list(zip(_radii(model), model.population, strict=True))
        circles = [
            [_node(q * ball(radius) * _turn(j, N + 1), N) for j in range(N + 1)]
            for radius, N in pairs
        ]
        total = arb(0)
        for nodes in product(*circles):
            total += integrand(nodes).real
            with pause():
                pass
        rule = total / lattice_size(model.population)
        aliases = integrand([_node(acb(ball(radius)), N) for radius, N in pairs]).real / q
        return Enclosure.of(rule.union(rule - aliases))


def _radii(model: ClosedModel) -> list[mpq]:
    """Return ρᵣ > Nᵣ, in the proportions of rough throughputs so that the sum cancels little."""
    cycles = [sum(times, mpq(0)) for times in zip(model.think, *model.demands, strict=True)]
    scale = (model.jobs + 1) * max(cycles)
    return [scale * N / cycle for N, cycle in zip(model.population, cycles, strict=True)]


def _turn(j: int, count: int) -> acb:
    """Return exp(2πi j / count)."""
    return acb(ball(mpq(2 * j, count))).exp_pi_i()


def _node(z: acb, jobs: int) -> tuple[acb, acb]:
    """Return z, with (z − 1) ⋯ (z − jobs)."""
    return z, prod((z - j for j in range(1, jobs + 1)), start=acb(1))


def _cost(model: ClosedModel, bits: int) -> Cost:
    each = sum(operations(model)) + 2 * (model.queues + 2) * model.classes + 30
    count = magnitude(lattice_size(model.population)) * each
    count += 2 * sum(magnitude(N) ** 2 for N in model.population)
    memory = (8 * magnitude(model.jobs) + 100) * 2 * number_bytes(magnitude(bits))
    return Cost(2.5 * count * rounded_seconds(magnitude(bits)), memory)
