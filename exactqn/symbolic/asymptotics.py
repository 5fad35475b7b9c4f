"""As N grows, the largest pole σ, of order E, gives G ~ c₀ e^{Z/σ} Nᴱ⁻¹ σᴺ/(E − 1)!."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import sympy

from exactqn.analysis.measure import Measure
from exactqn.model.numbers import to_sympy
from exactqn.report.formulas import Expr
from exactqn.symbolic import one_population
from exactqn.symbolic.algebra import Poly, Quotient, sign, symbols_in, variable
from exactqn.symbolic.conversion import compact, expanded, tidied
from exactqn.symbolic.measures import Measures
from exactqn.symbolic.model import Model
from exactqn.symbolic.residues import poles, strength
from exactqn.symbolic.translation import Translation

_LARGEST_FACTORIAL = 20


@dataclass(frozen=True, eq=False)
class Asymptote:
    """Where `conditions` hold, these stations are the bottleneck and G / `leading_term` → 1.

    The measures are their limits, with `sympy.oo` for those that grow without bound.
    """

    bottleneck: tuple[str, ...]
    conditions: tuple[Expr, ...]
    leading_term: Expr
    throughput: Measure
    response_time: Measure
    queue_length: Measure
    utilization: Measure


def asymptotes(translation: Translation) -> Iterator[Asymptote]:
    """One for each pole that can be the largest."""
    model = translation.model
    (chain,) = model.symbolic
    found = [pole.value for pole in poles(model, chain)]
    for pole in found:
        if all(sign(pole - other) != -1 for other in found):
            rivals = (other for other in found if sign(pole - other) is None)
            conditions = (sympy.Gt(compact(pole), compact(o), evaluate=False) for o in rivals)
            yield _asymptote(translation, pole, tuple(conditions))
    if not found:
        yield _asymptote(translation, None, ())


def _asymptote(translation: Translation, pole: Poly | None, where: tuple[Expr, ...]) -> Asymptote:
    model, network = translation.model, translation.network
    ((chain, population),) = model.symbolic.items()
    leading = partial(_leading_term, chain, pole)
    # A chain's population may be a sum of symbols, and one of them gives the same limits.
    N = variable(model.ring, symbols_in(population)[0])
    growing = model.with_chain(chain, N)
    measures = Measures(translation, growing, leading, leading(growing))
    classes, stations = ("class", network.class_names), ("station", network.station_names)

    def limits(measure: Callable[..., Expr | None], *axes: tuple[str, tuple[str, ...]]) -> Measure:
        return Measure(axes, lambda *index: _limit(measure(*index), expanded(N)))

    queues = zip(translation.stations, model.queues, strict=True)
    return Asymptote(
        tuple(network.stations[k].name for k, q in queues if pole and q.pole(chain) == pole),
        where,
        leading(model),
        limits(measures.throughput, classes),
        limits(measures.response_time, classes),
        limits(measures.queue_length, stations, classes),
        limits(measures.utilization, stations, classes),
    )


def _leading_term(chain: int, pole: Poly | None, model: Model) -> Expr:
    """A chain that only thinks has no pole, and its G has one term."""
    if pole is None:
        return one_population.constant(model)
    own = next((found for found in poles(model, chain) if found.value == pole), None)
    if own is None:
        return sympy.S.Zero
    N, degree = expanded(model.symbolic[chain]), to_sympy(own.order(model.counted) - 1)
    growth = N**degree / sympy.factorial(degree, evaluate=degree <= _LARGEST_FACTORIAL)
    thinking = sympy.exp(compact(Quotient(model.think[chain], pole)))
    return tidied(sympy.Mul(*strength(model, chain, own), thinking, growth, compact(pole) ** N))


def _limit(value: Expr | None, N: Expr) -> Expr | None:
    """Of a sum of products in which N appears only as (N + a)ᵇ."""
    if value is None or value == 0:
        return value
    finite = []
    for term in sympy.Add.make_args(value):
        rest, powers = term.as_independent(N, as_Add=False)
        varying = (f for f in sympy.Mul.make_args(powers) if f != 1)
        degree = sum(factor.as_base_exp()[1] for factor in varying)
        if degree > 0:
            return sympy.oo
        finite.append(rest if degree == 0 else 0)
    return sympy.Add(*finite)
