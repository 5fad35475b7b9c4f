"""The generating function in one chain's variable z, near one of its poles.

With z = (1 − t)/σ it is t⁻ᴱ (c₀ + c₁t + ⋯), and t⁻ⁱ adds C(N + i − 1, i − 1) σᴺ to G(N). Another
pole τ enters through w = 1/(σ − τ), as 1/(1 − τz) = σw / (1 + τwt). Each w is a variable of the
ring, so no product of differences is ever multiplied out. The other chains, whose populations are
numbers, are convolved in those series.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

import sympy
from flint import fmpq
from gmpy2 import mpq

from exactqn.constants.lattice import Lattice, Series
from exactqn.constants.weights import copy_weights
from exactqn.model.numbers import to_flint
from exactqn.symbolic.algebra import Poly, collected, distinct, element, extended, total, variable
from exactqn.symbolic.conversion import Expr, compact, expanded, factors_of, number, parts, tidied
from exactqn.symbolic.model import Model, Queue
from exactqn.symbolic.polynomial import think_series, with_fixed_rate
from exactqn.symbolic.series import factorial, relative_series

# Past this order a pole's polynomial in N is shorter in binomial coefficients.
_MULTIPLIED_OUT = 4


def poles(model: Model, chain: int) -> list[Poly]:
    return distinct(queue.pole(chain) for queue in model.queues if queue.demands[chain])


def queues_at(model: Model, chain: int, pole: Poly) -> list[Queue]:
    return [queue for queue in model.queues if queue.pole(chain) == pole]


def visitors(model: Model, chain: int, pole: Poly) -> list[int]:
    """The chains with counted jobs that visit a queue of this pole."""
    queues = queues_at(model, chain, pole)
    return [r for r, n in enumerate(model.counted) if n and any(q.demands[r] for q in queues)]


def copies_at(model: Model, chain: int, pole: Poly) -> mpq:
    return sum((queue.order * queue.copies for queue in queues_at(model, chain, pole)), mpq(0))


def order_of(model: Model, chain: int, pole: Poly) -> mpq:
    """E: one for each copy at the pole, and one for each job of another chain that can be there."""
    jobs = sum(model.counted[r] for r in visitors(model, chain, pole))
    return copies_at(model, chain, pole) + jobs


def residue(model: Model, chain: int, pole: Poly) -> Expr:
    """This pole's part of G, a polynomial in N times σᴺ, for a chain that does not think."""
    order = int(order_of(model, chain, pole))
    if not order:
        return sympy.S.Zero
    near = _Expansion(model, chain, pole, order)
    N = element(near.ring, model.symbolic[chain])
    *common, last = near.factors
    by_order = {order - i: c for (i,), c in collected(last, ["#t"]).items()}
    if order > _MULTIPLIED_OUT:
        terms = (
            sympy.Mul(*near.parts([c]), sympy.binomial(expanded(N) + i - 1, i - 1))
            for i, c in by_order.items()
        )
        in_N = [sympy.Add(*terms)]
    else:
        in_N = near.parts([total(near.ring, (c * _binomial(N, i) for i, c in by_order.items()))])
    power = compact(pole) ** expanded(N)
    return tidied(sympy.Mul(*near.prefactors, *near.parts(common), *in_N, power))


def _binomial(N: Poly, order: int) -> Poly:
    return prod((N + i for i in range(1, order)), start=N**0) / factorial(order - 1)


def strength(model: Model, chain: int, pole: Poly) -> list[Expr]:
    """The factors of c₀, without the chain's own think time."""
    near = _Expansion(model, chain, pole, 1)
    return [*near.prefactors, *near.parts(near.factors)]


class _Jet:
    """A power series in t, modulo a power of t."""

    __slots__ = ("modulus", "poly")

    def __init__(self, poly: Poly, modulus: Poly) -> None:
        self.poly, self.modulus = poly, modulus

    def __add__(self, other: _Jet | int) -> _Jet:
        return _Jet(self.poly + (other.poly if isinstance(other, _Jet) else other), self.modulus)

    def __mul__(self, other: _Jet | fmpq) -> _Jet:
        product = self.poly * (other.poly if isinstance(other, _Jet) else other)
        return _Jet(product % self.modulus, self.modulus)

    __radd__ = __add__
    __rmul__ = __mul__


class _Expansion:
    """tᴱ times the generating function, to `precision` terms: `prefactors` times `factors`.

    Each job of a chain that visits the pole brings a factor t, which keeps all entries polynomial.
    """

    def __init__(self, model: Model, chain: int, pole: Poly, precision: int) -> None:
        others = [other for other in poles(model, chain) if other != pole]
        orders = [copies_at(model, chain, other) for other in others]
        names = [f"#w{i}" for i in range(len(others))]
        self.ring = extended(model.ring, ["#t", "#z", *names])
        self.model, self.chain, self.precision = model.over(self.ring), chain, precision
        self.pole, self.t = element(self.ring, pole), variable(self.ring, "#t")
        self.visitors = visitors(model, chain, pole)
        self.lattice = Lattice(model.counted)
        self.prefactors: list[Expr] = []
        self._others = [(element(self.ring, o), m) for o, m in zip(others, orders, strict=True)]
        self._gaps = {n: expanded(pole - other) for n, other in zip(names, others, strict=True)}
        self._names = {str(other): name for name, other in zip(names, others, strict=True)}
        self.factors = self._convolved()

    def _convolved(self) -> list[Poly]:
        """Polynomials of which only the last has t."""
        think = [Z * self.t ** (r in self.visitors) for r, Z in enumerate(self.model.think)]
        series = think_series(self.model, think, self._jet)
        alone = [self._power(other, order) for other, order in self._others]
        for queue in self.model.queues:
            if queue.is_fixed_rate:
                series = with_fixed_rate(self.lattice, series, self._demands(queue), queue.order)
            elif len(series) == 1:
                alone += self._entries(queue) * queue.copies
            else:
                entries = self._entries(queue)
                for _ in range(queue.copies):
                    series = self.lattice.product(series, entries)
        if self.precision == 1:
            return [jet.poly for jet in (*alone, series[-1]) if not jet.poly.is_one()] or [
                self.t**0
            ]
        return [prod(alone, start=series[-1]).poly]

    def parts(self, polys: Sequence[Poly]) -> list[Expr]:
        """The factors of a product in SymPy, each with its terms grouped by powers of the w."""
        found = []
        for scale, factors in map(factors_of, polys):
            found += [number(scale), *(self._grouped(f) ** power for f, power in factors)]
        return found

    def _grouped(self, poly: Poly) -> Expr:
        gaps = list(self._gaps.values())

        def divisors(powers: Sequence[int]) -> Iterator[Expr]:
            return (gap**-n for gap, n in zip(gaps, powers, strict=True) if n)

        groups = collected(poly, list(self._gaps)).items()
        return sympy.Add(*(sympy.Mul(*parts(c), *divisors(powers)) for powers, c in groups))

    def _jet(self, poly: Poly) -> _Jet:
        modulus = self.t**self.precision
        return _Jet(poly % modulus, modulus)

    def _ratio(self, other: Poly) -> Poly:
        """σw = σ/(σ − τ), which is a number where τ is a multiple of σ."""
        multiple = other.leading_coefficient() / self.pole.leading_coefficient()
        if other == self.pole * multiple:
            return self.ring.constant(1 / (1 - multiple))
        return self.pole * variable(self.ring, self._names[str(other)])

    def _decay(self, other: Poly, order: mpq) -> _Jet:
        """(1 + τwt)^−order."""
        ratio = self._ratio(other)
        step = (1 - ratio if ratio.is_constant() else -other * (ratio / self.pole)) * self.t
        weights = enumerate(copy_weights(order, self.precision - 1 if step else 0))
        return self._jet(total(self.ring, (step**i * to_flint(weight) for i, weight in weights)))

    def _power(self, other: Poly, order: mpq) -> _Jet:
        """(1 − τz)^−order, less its constant factor."""
        if (ratio := self._ratio(other)).is_constant():
            self.prefactors.append(expanded(ratio) ** number(order))
        else:
            self.prefactors.append(compact(self.pole) ** number(order))
            self.prefactors.append(self._gaps[self._names[str(other)]] ** -number(order))
        return self._decay(other, order)

    def _per_job(self, queue: Queue) -> list[_Jet]:
        """By chain, what one more job at this queue brings: 1/(1 − τz), and its t."""
        other, chains = queue.pole(self.chain), range(len(queue.demands))
        if other == self.pole:
            return [self._jet(self.t**0) for _ in chains]
        inverse = self._decay(other, mpq(1)) * self._jet(self._ratio(other))
        return [inverse * self._jet(self.t ** (r in self.visitors)) for r in chains]

    def _demands(self, queue: Queue) -> list[_Jet]:
        if len(self.lattice) == 1:
            return []
        return [
            self._jet(D) * job for D, job in zip(queue.demands, self._per_job(queue), strict=True)
        ]

    def _entries(self, queue: Queue) -> Series:
        """A load-dependent queue by the other chains' jobs, with the powers of 1/σ taken out."""
        z, points = variable(self.ring, "#z"), list(self.lattice.points())
        slack = 1 - queue.pole(self.chain) * z
        numerators = [
            collected(
                (relative_series(queue, n, {self.chain: z}) * slack ** sum(n)).numerator, ["#z"]
            )
            for n in points
        ]
        degree = max(i for numerator in numerators for (i,) in numerator)
        self.prefactors.append(compact(self.pole) ** (-degree * queue.copies))
        per_job, entries = self._per_job(queue), []
        for point, numerator in zip(points, numerators, strict=True):
            terms = (
                c * (1 - self.t) ** i * self.pole ** (degree - i) for (i,), c in numerator.items()
            )
            jobs = (job for job, n in zip(per_job, point, strict=True) for _ in range(n))
            entries.append(prod(jobs, start=self._jet(total(self.ring, terms))))
        return entries
