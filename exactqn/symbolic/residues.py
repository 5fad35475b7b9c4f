"""The generating function in one chain's variable z, near one of its poles (Koenigsberg, 1958).

With z = (1 − t)/σ it is t⁻ᴱ (c₀ + c₁t + ⋯), and t⁻ⁱ adds C(N + i − 1, i − 1) σᴺ to G(N). Another
pole τ enters through w = 1/(σ − τ), as 1/(1 − τz) = σw / (1 + τwt). Each w is a variable of the
ring, so no product of differences is ever multiplied out. The other chains, whose populations are
numbers, are convolved in those series.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import factorial, prod
from typing import NamedTuple

import sympy
from flint import fmpq
from gmpy2 import mpq

from exactqn.methods.convolution.plain import Convolution, Factor
from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.symbols import is_whole
from exactqn.series.weights import copy_weights
from exactqn.symbolic.algebra import (
    OverRing,
    collected,
    element,
    extended,
    polynomial_in,
    proportional,
    total,
    variable,
    whole_scale,
)
from exactqn.symbolic.canonical import raised
from exactqn.symbolic.queue_sums import relative_series
from exactqn.symbolic.symbolic_model import QueueFactor, SymbolicModel
from exactqn.symbolic.sympy_forms import (
    compact,
    expanded,
    factorization,
    parts,
    power,
    scalar,
    tidied,
)

# Past this order a pole's polynomial in N is shorter in binomial coefficients.
_MULTIPLIED_OUT = 4


class Pole(NamedTuple):
    """σ, and the queues that have it."""

    value: Poly
    queues: list[QueueFactor]

    @property
    def copies(self) -> mpq:
        return sum((queue.full_order for queue in self.queues), mpq(0))

    def visitors(self, jobs: Sequence[int]) -> list[int]:
        """List the chains that have some of these jobs, and visit here."""
        return [r for r, n in enumerate(jobs) if n and any(q.demands[r] for q in self.queues)]

    def order(self, jobs: Sequence[int]) -> mpq:
        """Count E: one for each copy, and one for each job of another chain that can be here."""
        return self.copies + sum(jobs[r] for r in self.visitors(jobs))


def poles(model: SymbolicModel, chain: int) -> list[Pole]:
    found: dict[str, Pole] = {}
    for queue in model.queues:
        if value := queue.pole(chain):
            found.setdefault(str(value), Pole(value, [])).queues.append(queue)
    return list(found.values())


def residue(model: SymbolicModel, chain: int, pole: Pole) -> Expr:
    """Derive this pole's part of G, a polynomial in N times σᴺ, for a chain that does not think."""
    order = int(pole.order(model.counted))
    if not order:
        return sympy.S.Zero
    near = _Expansion(model, chain, pole, order)
    N = element(near.ring, model.symbolic[chain])
    *common, last = near.factors
    by_order = {order - i: c for (i,), c in collected(last, ["#t"]).items()}
    if order > _MULTIPLIED_OUT:
        terms = (
            sympy.Mul(*near.parts([c]), _unevaluated_binomial(expanded(N), i - 1))
            for i, c in by_order.items()
        )
        in_N = [sympy.Add(*terms)]
    else:
        in_N = near.parts([total(near.ring, (c * _binomial(N, i) for i, c in by_order.items()))])
    growth = power(pole.value, expanded(N))
    return tidied(*near.prefactors, *near.parts(common), *in_N, growth)


def _unevaluated_binomial(N: Expr, k: int) -> Expr:
    """C(N + k, k), which SymPy would spend a millisecond failing to simplify."""
    return sympy.binomial(N + k, k, evaluate=k < 2)


def _binomial(N: Poly, order: int) -> Poly:
    return prod((N + i for i in range(1, order)), start=N**0) / factorial(order - 1)


def leading_coefficient(model: SymbolicModel, chain: int, pole: Pole) -> list[Expr]:
    """Return the factors of c₀, without the chain's own think time."""
    near = _Expansion(model, chain, pole, 1)
    return [*near.prefactors, *near.parts(near.factors)]


class _Truncated:
    """A power series in t, modulo a power of t. Only a constant one divides."""

    __slots__ = ("modulus", "poly")

    def __init__(self, poly: Poly, modulus: Poly) -> None:
        self.poly, self.modulus = poly, modulus

    def __add__(self, other: _Truncated) -> _Truncated:
        return _Truncated(self.poly + other.poly, self.modulus)

    def __mul__(self, other: _Truncated) -> _Truncated:
        return _Truncated(self.poly * other.poly % self.modulus, self.modulus)

    def __truediv__(self, number: _Truncated | int) -> _Truncated:
        divisor = number if isinstance(number, int) else number.poly
        return _Truncated(self.poly / divisor, self.modulus)


class _Expansion:
    """tᴱ times the generating function, to `precision` terms: `prefactors` times `factors`.

    Each job of a chain that visits the pole brings a factor t, which keeps all entries polynomial.
    """

    def __init__(self, model: SymbolicModel, chain: int, pole: Pole, precision: int) -> None:
        others = [other for other in poles(model, chain) if other.value != pole.value]
        apart = [other.value for other in others if not proportional(pole.value, other.value)]
        # Each w stands for 1/gap, where the gap is σ − τ scaled to whole coefficients.
        self._scales = {f"#w{i}": whole_scale(pole.value - other) for i, other in enumerate(apart)}
        self._gaps = {
            name: expanded((pole.value - other) * scale)
            for (name, scale), other in zip(self._scales.items(), apart, strict=True)
        }
        self.ring = extended(model.ring, ["#t", "#z", *self._gaps])
        self.model, self.chain, self.precision = model.over(self.ring), chain, precision
        self.pole, self.t = element(self.ring, pole.value), variable(self.ring, "#t")
        self.visitors, self._modulus = pole.visitors(model.counted), self.t**precision
        self.convolution = Convolution(model.counted, OverRing(self.ring, self._truncated))
        self.lattice = self.convolution.lattice
        self._others = [(element(self.ring, other.value), other.copies) for other in others]
        self._names = dict(zip(map(str, apart), self._gaps, strict=True))
        self.prefactors: list[Expr] = []
        self._scale, self._own_power = fmpq(1), mpq(0)
        self.factors = self._convolved()
        self.prefactors += [to_sympy(self._scale), compact(pole.value) ** scalar(self._own_power)]

    def _truncated(self, poly: Poly) -> _Truncated:
        return _Truncated(poly % self._modulus, self._modulus)

    def _convolved(self) -> list[Poly]:
        """Return polynomials of which only the last has t."""
        think = [Z * self.t ** (r in self.visitors) for r, Z in enumerate(self.model.think)]
        series = self.convolution.thinking(list(map(self._truncated, think)))
        alone = [self._power(other, order) for other, order in self._others]
        for queue in self.model.queues:
            if len(series) == 1:
                alone += [] if queue.is_fixed_rate else self._entries(queue) * queue.copies
            elif queue.is_fixed_rate:
                jobs = zip(queue.demands, self._per_job(queue), strict=True)
                demands = [self._truncated(demand) * job for demand, job in jobs]
                series = self.convolution.times(series, Factor(demands, queue.full_order))
            else:
                entries = self._entries(queue)
                for _ in range(queue.copies):
                    series = self.lattice.product(series, entries)
        if self.precision == 1:
            return [*(one.poly for one in alone if not one.poly.is_one()), series[-1].poly]
        return [prod(alone, start=series[-1]).poly]

    def parts(self, polys: Sequence[Poly]) -> list[Expr]:
        """Factor a product for SymPy, each factor with its terms grouped by powers of the w."""
        found = []
        for scale, factors in map(factorization, polys):
            found += [to_sympy(scale), *(self._grouped(f) ** n for f, n in factors)]
        return found

    def _grouped(self, poly: Poly) -> Expr:
        gaps = list(self._gaps.values())

        def divisors(powers: Sequence[int]) -> Iterator[Expr]:
            return (gap**-n for gap, n in zip(gaps, powers, strict=True) if n)

        groups = collected(poly, list(self._gaps)).items()
        return sympy.Add(*(sympy.Mul(*parts(c), *divisors(powers)) for powers, c in groups))

    def _ratio(self, other: Poly) -> Poly:
        """σw = σ/(σ − τ), which is a number where τ is a multiple of σ."""
        if (name := self._names.get(str(other))) is not None:
            return self.pole * variable(self.ring, name) * self._scales[name]
        multiple = other.leading_coefficient() / self.pole.leading_coefficient()
        return self.ring.constant(1 / (1 - multiple))

    def _decay(self, other: Poly, order: mpq) -> _Truncated:
        """(1 + τwt)^−order."""
        ratio = self._ratio(other)
        step = (1 - ratio if ratio.is_constant() else -other * (ratio / self.pole)) * self.t
        weights = copy_weights(order, self.precision - 1 if step else 0)
        return self._truncated(polynomial_in(step, weights))

    def _power(self, other: Poly, order: mpq) -> _Truncated:
        """(1 − τz)^−order, less its constant factor."""
        if not (ratio := self._ratio(other)).is_constant():
            self._own_power += order
            name = self._names[str(other)]
            self.prefactors.append(raised(self._gaps[name], -scalar(order)))
            if self._scales[name] != 1:
                self.prefactors.append(to_sympy(self._scales[name]) ** scalar(order))
        elif is_whole(order):
            self._scale *= ratio.leading_coefficient() ** int(order)
        else:
            self.prefactors.append(expanded(ratio) ** scalar(order))
        return self._decay(other, order)

    def _per_job(self, queue: QueueFactor) -> list[_Truncated]:
        """Return, by chain, what one more job at this queue brings: 1/(1 − τz), and its t."""
        other, chains = queue.pole(self.chain), range(len(queue.demands))
        if other == self.pole:
            return [self._truncated(self.t**0) for _ in chains]
        inverse = self._decay(other, mpq(1)) * self._truncated(self._ratio(other))
        return [inverse * self._truncated(self.t ** (r in self.visitors)) for r in chains]

    def _entries(self, queue: QueueFactor) -> list[_Truncated]:
        """Expand a load-dependent queue by the other chains' jobs, less the powers of 1/σ."""
        z, points = variable(self.ring, "#z"), list(self.lattice.points())
        slack = 1 - queue.pole(self.chain) * z
        series = (relative_series(queue, n, {self.chain: z}) * slack ** sum(n) for n in points)
        numerators = [collected(entry.numerator, ["#z"]) for entry in series]
        degree = max(i for numerator in numerators for (i,) in numerator)
        self._own_power -= degree * queue.copies
        per_job, entries = self._per_job(queue), []
        for point, numerator in zip(points, numerators, strict=True):
            jobs = (job for job, n in zip(per_job, point, strict=True) for _ in range(n))
            entries.append(prod(jobs, start=self._at_the_pole(numerator, degree)))
        return entries

    def _at_the_pole(self, coefficients: Mapping[tuple[int, ...], Poly], degree: int) -> _Truncated:
        """σ^degree times a polynomial in z = (1 − t)/σ, by Horner's rule."""
        value, step = self._truncated(0 * self.t), self._truncated(1 - self.t)
        for i in reversed(range(degree + 1)):
            term = coefficients.get((i,), 0) * self.pole ** (degree - i)
            value = value * step + self._truncated(term)
        return value
