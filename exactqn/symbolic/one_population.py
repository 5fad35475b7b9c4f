"""G with one population a symbol: residues (Koenigsberg, 1958), convolved with any thinking."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from operator import sub
from typing import NamedTuple, TypeAlias

import sympy
from gmpy2 import mpq

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import sign, symbols_in
from exactqn.numbers.symbols import is_whole
from exactqn.series.lattice import with_entry
from exactqn.symbolic import numeric_populations
from exactqn.symbolic.algebra import extended, fresh, total, variable
from exactqn.symbolic.domain import positive
from exactqn.symbolic.residues import poles, residue
from exactqn.symbolic.stand_ins import meaning
from exactqn.symbolic.states import queue_weight, thinking_weight
from exactqn.symbolic.symbolic_model import QueueFactor, SymbolicModel
from exactqn.symbolic.sympy_forms import compact, expanded, tidied
from exactqn.symbolic.unnesting import sum_as_fraction

# A station's weight, for the jobs of each chain.
Weight: TypeAlias = Callable[[Mapping[int, Expr]], Expr]


class Terms(NamedTuple):
    """G = Σ `plain` + the sum over `limits` of `weight` · Σ `summed`."""

    plain: list[Expr]
    summed: Sequence[Expr] = ()
    weight: Expr = sympy.S.One
    limits: Expr = ()


def constant(model: SymbolicModel) -> Expr:
    plain, summed, weight, limits = terms(model)
    if len(plain) == 2:
        return sum_as_fraction(sympy.Add(*plain))
    tail = sympy.Add(*summed)
    return sympy.Add(*plain, sympy.Sum(tidied(tail, weight), limits) if tail != 0 else 0)


def terms(model: SymbolicModel) -> Terms:
    """Σₙ r(n) Zᴺ⁻ⁿ/(N − n)! with a think time Z, where r is G without it."""
    ((chain, population),) = model.symbolic.items()
    rational, others = _rational_part(model, chain)
    if not others:
        return Terms(_residues(rational, chain))
    N, index = expanded(population), fresh("n", model.ring)
    n, ring = sympy.Symbol(index), extended(model.ring, [index])
    indices = [sympy.Symbol(fresh(f"i{j}", ring)) for j in range(1, len(others))]

    def rest(jobs: Expr) -> Expr:
        shares = zip(others, [jobs - sum(indices), *indices], strict=True)
        term = sympy.Mul(*(weight({chain: share}) for weight, share in shares))
        return sympy.Sum(term, *((i, 0, N) for i in indices)) if indices else term

    start = _first_covered(rational, chain)
    head = (
        compact(numeric_populations.constant(rational.with_chain(chain, i))) for i in range(start)
    )
    tail = _residues(rational.over(ring).with_chain(chain, variable(ring, index)), chain)
    first = sympy.Add(*(tidied(r, rest(N - i)) for i, r in enumerate(head)))
    return Terms([first], tail, rest(N - n), (n, start, N))


def _residues(model: SymbolicModel, chain: int) -> list[Expr]:
    return [residue(model, chain, pole) for pole in poles(model, chain)]


def _rational_part(model: SymbolicModel, chain: int) -> tuple[SymbolicModel, list[Weight]]:
    """Take out exp(Zz) and the poles of fractional order, and return their weights too."""
    nothing, queues = model.ring.constant(0), list(model.queues)
    others: list[Weight] = [partial(thinking_weight, model.think)] if model.think[chain] else []
    for pole in poles(model, chain):
        if not is_whole(order := pole.copies):
            demands = with_entry((nothing,) * len(model.chains), chain, pole.value)
            others.append(partial(queue_weight, QueueFactor.fixed_rate(demands, order)))
            queues.append(QueueFactor.fixed_rate(demands, -order))
    think = with_entry(model.think, chain, nothing)
    return replace(model, think=think, queues=tuple(queues)), others


def _first_covered(rational: SymbolicModel, chain: int) -> int:
    """Find where the residues start: past the numerator's degree less the denominator's."""

    def excess(queue: QueueFactor) -> mpq:
        longest = max(len(queue.rates), len(queue.class_rates[chain]))
        return queue.copies * (mpq(longest - 2) if longest > 1 else -queue.order)

    return max(0, 1 + int(sum(excess(q) for q in rational.queues if q.demands[chain])))


def start(model: SymbolicModel) -> int:
    """Return the least population for which `constant` holds."""
    (chain,) = model.symbolic
    rational, others = _rational_part(model, chain)
    return max(0, _first_covered(rational, chain) - bool(others))


def conditions(model: SymbolicModel) -> list[Expr]:
    """Require positive times, and that poles which are written differently differ."""
    (chain,) = model.symbolic
    found = [pole.value for pole in poles(model, chain)]
    names = symbols_in(total(model.ring, [*found, model.think[chain]]))
    pairs = (map(compact, pair) for pair in combinations(found, 2) if not sign(sub(*pair)))
    return [*positive(map(meaning, names)), *(sympy.Ne(*pair, evaluate=False) for pair in pairs)]
