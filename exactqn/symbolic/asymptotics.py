"""Bottleneck asymptotics (Gordon and Newell, 1967), from the largest pole σ, of order E.

As N grows, G ~ c₀ e^{Z/σ} Nᴱ⁻¹ σᴺ/(E − 1)!.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import sympy

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, Quotient, sign, symbols_in
from exactqn.numbers.symbols import is_whole
from exactqn.report.measure import Measure
from exactqn.report.values import plain
from exactqn.symbolic import numeric_populations, one_population
from exactqn.symbolic.algebra import variable
from exactqn.symbolic.domain import within
from exactqn.symbolic.measures import Measures
from exactqn.symbolic.residues import Pole, leading_coefficient, poles
from exactqn.symbolic.symbolic_model import SymbolicModel
from exactqn.symbolic.sympy_forms import compact, expanded, power, scalar, tidied
from exactqn.symbolic.translation import Translation

_LARGEST_FACTORIAL = 20


@dataclass(frozen=True, eq=False)
class Asymptote:
    """One bottleneck. Where `conditions` hold, G / `leading_term` → 1.

    The measures are their limits, with `sympy.oo` for those that grow without bound.
    """

    bottleneck: tuple[str, ...]
    conditions: tuple[Expr, ...]
    leading_term: Expr
    throughput: Measure
    response_time: Measure
    queue_length: Measure
    utilization: Measure


def asymptotes(translation: Translation, valid: Sequence[Expr]) -> Iterator[Asymptote]:
    """Yield one asymptote for each pole that can be the largest, where the model is `valid`."""
    model = translation.model
    (chain,) = model.symbolic
    found = [pole.value for pole in poles(model, chain)]
    for pole in found:
        if all(sign(pole - other) != -1 for other in found):
            rivals = (other for other in found if sign(pole - other) is None)
            bounds = list(rivals) or ([0 * pole] if all(map(any, pole.monoms())) else [])
            conditions = (sympy.Gt(compact(pole), compact(o), evaluate=False) for o in bounds)
            yield _asymptote(translation, pole, tuple(within(valid, conditions)))
    if not found:
        yield _asymptote(translation, None, tuple(valid))


def _asymptote(translation: Translation, pole: Poly | None, where: tuple[Expr, ...]) -> Asymptote:
    model, network = translation.model, translation.network
    ((chain, population),) = model.symbolic.items()
    # A chain's population may be a sum of symbols, and one of them gives the same limits.
    N = variable(model.ring, symbols_in(population)[0])
    growing = model.with_chain(chain, N)
    relative = partial(_relative_term, growing, chain, pole)
    measures = Measures(translation, growing, relative, relative(growing))
    classes, stations = ("class", network.class_names), ("station", network.station_names)

    def limits(measure: Callable[..., Expr | None], *axes: tuple[str, tuple[str, ...]]) -> Measure:
        return Measure(axes, lambda *index: _limit(measure(*index), expanded(N)))

    queues = zip(translation.stations, model.queues, strict=True)
    return Asymptote(
        tuple(network.stations[k].name for k, q in queues if pole and q.pole(chain) == pole),
        tuple(map(plain, where)),
        plain(_leading_term(model, chain, pole)),
        limits(measures.throughput, classes),
        limits(measures.response_time, classes),
        limits(measures.queue_length, stations, classes),
        limits(measures.utilization, stations, classes),
    )


def _pole_of(model: SymbolicModel, chain: int, value: Poly) -> Pole | None:
    return next((pole for pole in poles(model, chain) if pole.value == value), None)


def _leading_term(model: SymbolicModel, chain: int, pole: Poly | None) -> Expr:
    """Return the term of G that dominates, or all of G for a chain that only thinks."""
    if pole is None or (own := _pole_of(model, chain, pole)) is None:
        return one_population.constant(model)
    N, degree = expanded(model.symbolic[chain]), scalar(own.order(model.counted) - 1)
    growth = N**degree / sympy.factorial(
        degree, evaluate=bool(degree.is_number and degree <= _LARGEST_FACTORIAL)
    )
    thinking = sympy.exp(compact(Quotient(model.think[chain], pole)))
    return tidied(
        sympy.Mul(*leading_coefficient(model, chain, own), thinking, growth, power(pole, N))
    )


def _relative_term(
    whole: SymbolicModel, chain: int, pole: Poly | None, model: SymbolicModel
) -> Expr:
    """Write the leading term of `model` as c·Nᵈ, less the factors it shares with `whole`.

    A measure's model has at most a job fewer than `whole`, and a pole of at most one order more.
    """
    N, fewer = expanded(whole.symbolic[chain]), whole.symbolic[chain] != model.symbolic[chain]
    if pole is None:
        others = compact(numeric_populations.constant(model.with_chain(chain, 0)), True)
        return others * (N / compact(model.think[chain], True) if fewer else 1)
    own, reference = _pole_of(model, chain, pole), _pole_of(whole, chain, pole)
    if own is None or reference is None:
        return sympy.S.Zero
    order = reference.order(whole.counted)
    gap = own.order(model.counted) - order
    if not is_whole(gap) or gap < -1:  # No measure multiplies such a term by a power of N.
        return sympy.S.Zero
    growth = {-1: scalar(order - 1) / N, 0: 1, 1: N / scalar(order)}[int(gap)]
    return sympy.Mul(
        *leading_coefficient(model, chain, own), growth, 1 / compact(pole) if fewer else 1
    )


def _limit(value: Expr | None, N: Expr) -> Expr | None:
    """Take the limit in N of a measure, which is never negative."""
    if value is None:
        return None
    coefficient, degree = _dominant(value, N)
    return sympy.oo if degree > 0 else coefficient if degree == 0 else sympy.S.Zero


def _dominant(value: Expr, N: Expr) -> tuple[Expr, int]:
    """Find c and d with value ~ c·Nᵈ, for a rational function whose top terms do not cancel."""
    if not value.has(N):
        return value, 0
    if value == N:
        return sympy.S.One, 1
    if value.is_Pow:
        coefficient, degree = _dominant(value.base, N)
        return coefficient**value.exp, degree * int(value.exp)
    parts = [_dominant(part, N) for part in value.args]
    if value.is_Mul:
        return sympy.Mul(*(c for c, _ in parts)), sum(degree for _, degree in parts)
    highest = max(degree for _, degree in parts)
    return sympy.Add(*(c for c, degree in parts if degree == highest)), highest
