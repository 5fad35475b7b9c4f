"""Theorem 2.1 of Casale, Harrison and Ong (2021) for one class with complex demands.

h(N) = Σᵥ e(v) g(N − v). Both are polynomials in the demands, so their recursions need no order and
divide by whole numbers only. They serve Gaussian rationals and Arb's complex balls alike.
"""

from collections.abc import Callable, Sequence
from functools import cache
from operator import mul
from typing import Generic, TypeVar

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.arithmetic import Number
from exactqn.runtime.limits import magnitude
from exactqn.series.numerators import degrees_of, numerators_of
from exactqn.series.polynomials import coefficients

C = TypeVar("C", bound=Number)


class OneClass(Generic[C]):
    """The constant h with all the jobs of a model in one class, at its queues' rates and copies."""

    def __init__(self, model: ClosedModel, number: Callable[[mpq], C]) -> None:
        self._jobs, self._zero, self._one = model.jobs, number(mpq(0)), number(mpq(1))
        self._copies = list(map(number, model.copies))
        self._slowness = [number(1 / rate_at(rates, len(rates))) for rates in model.rates]
        self._numerators = [list(map(number, coefficients(P))) for P in numerators_of(model)]
        self._reciprocal = cache(lambda n: number(mpq(1, n)))

    def constant(self, demands: Sequence[C], think: C) -> C:
        scaled = list(map(mul, demands, self._slowness))
        e = self._corrections(scaled)
        # LBANC's recursion, where waiting[k] is σₖ g(n − 1) with one more copy of queue k.
        g, waiting, h = self._one, [self._zero] * len(scaled), self._zero
        for n in range(self._jobs + 1):
            if n:
                waiting = [D * (g + before) for D, before in zip(scaled, waiting, strict=True)]
                g = sum(map(mul, self._copies, waiting), think * g) * self._reciprocal(n)
            if self._jobs - n < len(e):
                h = h + e[self._jobs - n] * g
        return h

    def _corrections(self, scaled: Sequence[C]) -> list[C]:
        """Return e(0), e(1), …: the coefficients of ∏ₖ Pₖ(σₖ z)."""
        e = [self._one]
        for P, D in zip(self._numerators, scaled, strict=True):
            longer, power = [self._zero] * min(len(e) + len(P) - 1, self._jobs + 1), self._one
            for i, coefficient in enumerate(P):
                phi, power = coefficient * power, power * D
                for v, value in zip(range(i, len(longer)), e, strict=False):
                    longer[v] = longer[v] + phi * value
            e = longer
        return e


def operations(model: ClosedModel) -> tuple[float, float]:
    """Count the operations of one constant: in the recursion for g, and in the products for e."""
    before, products = 1, 0
    for V in degrees_of(model):
        products += (before + 2) * (V + 1)
        before = min(before + V, model.jobs + 1)
    return magnitude((model.jobs + 1) * (4 * model.queues + 3)), magnitude(2 * products)
