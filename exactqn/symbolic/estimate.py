"""Estimate the terms and the cost of a formula, before any work."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import starmap
from math import comb, log2, prod
from typing import NamedTuple

from flint import fmpq
from gmpy2 import mpq

from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.symbols import is_symbolic, names_in
from exactqn.runtime.limits import Cost, current_limits, magnitude, past_limit
from exactqn.runtime.prices import price
from exactqn.series.lattice import lattice_size, with_entry
from exactqn.symbolic import finite_difference, one_population, open_chains
from exactqn.symbolic.algebra import proportional, total, variable
from exactqn.symbolic.residues import Pole, poles
from exactqn.symbolic.several_populations import BlockSum
from exactqn.symbolic.symbolic_model import QueueFactor, SymbolicModel


class FormulaSize(NamedTuple):
    terms: float
    cost: Cost

    def times(self, count: float) -> "FormulaSize":
        return FormulaSize(self.terms * count, Cost(self.cost.seconds * count, self.cost.memory))

    def check(self, what: str, advice: str = "use fewer symbols, jobs or stations") -> None:
        check_terms(self.terms, what, advice)
        self.cost.check(what, advice)


def check_terms(terms: float, what: str, advice: str) -> None:
    if terms > (limit := current_limits().terms):
        cause = f"{what} would have {_count(terms)} terms, past the limit of {limit:,.0f}"
        raise past_limit("terms", cause, advice)


def _count(terms: float) -> str:
    if terms >= 1e60:
        return "over 1e+60"
    return f"an estimated {terms:,.0f}" if terms < 1e12 else f"an estimated {terms:.3g}"


def _with_numbers(model: SymbolicModel) -> SymbolicModel:
    """Make a model of about the same size, whose orders, copies and rates are numbers.

    Where the populations are numbers, each demand gets a term for each variable that it can meet.
    """

    if not any(names_in(*queue.scalars) for queue in model.queues):
        return model

    def table(rates: Sequence[mpq]) -> tuple[mpq, ...]:
        return tuple(mpq(n, 7) if is_symbolic(x) else x for n, x in enumerate(rates, 1))

    def numeric(k: int, queue: QueueFactor) -> QueueFactor:
        if not (names := names_in(*queue.scalars)):
            return queue
        # Queues that share their symbols still differ in the powers of them.
        names = (*names[k % len(names) :], *names[: k % len(names)])
        copies = 1 + sum(model.counted) if is_symbolic(queue.copies) else queue.copies
        kinds = () if model.symbolic else names[: copies + is_symbolic(queue.order)]
        spread = total(model.ring, (variable(model.ring, name) for name in kinds))
        has_order = is_symbolic(queue.full_order) or not kinds
        demands = [D * (spread + int(has_order)) for D in queue.demands]
        order = mpq(3, 2) if is_symbolic(queue.order) else queue.order
        own = tuple(map(table, queue.class_rates))
        return QueueFactor(demands, order, table(queue.rates), own, copies)

    return replace(model, queues=tuple(starmap(numeric, enumerate(model.queues))))


def size_of(model: SymbolicModel) -> FormulaSize:
    """Estimate G, with the long products that symbolic servers and copies bring.

    Each min(n, c) counts as a term wherever it stands. So do the terms that m(m + 1) ⋯ (m + n − 1)
    multiplies out to, for each n up to the jobs, although like powers of m then add up.
    """
    terms, cost = _size_with_numbers(_with_numbers(model))
    if minima := max((queue.unknown_rates for queue in model.queues), default=0):
        terms = magnitude(terms * minima)
        cost = Cost(cost.seconds + price(sympy_term=terms), cost.memory)
    if not model.symbolic and any(is_symbolic(queue.full_order) for queue in model.queues):
        terms = max(terms, magnitude(sum(model.counted) ** 2 // 2))
    return FormulaSize(terms, cost)


def _size_with_numbers(model: SymbolicModel) -> FormulaSize:
    if model.open:
        return _open(model)
    if len(model.symbolic) > 1:
        return _sympy_terms(len(model.queues) ** 2 * len(model.chains))
    return _residues(model) if model.symbolic else _polynomial(model)


def size_of_difference(model: SymbolicModel) -> FormulaSize:
    terms, cost = _residues(finite_difference.kernel(_with_numbers(model)))
    return FormulaSize(terms * len(model.chains) * max(len(model.queues), 1), cost)


def size_of_blocks(blocks: BlockSum) -> FormulaSize:
    """Count each power as a term. Sums that hold many indices are slow to build."""
    return _sympy_terms(magnitude(blocks.factor_count) * (1 + blocks.index_count / 10))


def check_blocks(model: SymbolicModel) -> None:
    """Check the comparisons of stations that the choice of blocks takes."""
    stations = sum(magnitude(q.copies) if any(q.class_rates) else 1 for q in model.queues)
    check_terms(stations**2 * len(model.chains), "G", "use fewer classes or stations")


def _sympy_terms(terms: float) -> FormulaSize:
    return FormulaSize(terms, Cost(price(sympy_term=terms), 0))


def product_terms(powers: Iterable[tuple[Poly, int]]) -> float:
    """Bound the terms of a product of powers, by the least of three counts of monomials."""
    by_factor, monomials, exponent, degrees = 1.0, set(), 0, Counter[int]()
    for poly, power in powers:
        if poly and power:
            by_factor = magnitude(by_factor * _multisets(len(poly), power))
            monomials.update(poly.monoms())
            exponent += power
            degrees.update({i: int(d) * power for i, d in enumerate(poly.degrees()) if d})
    by_symbol = _product(degree + 1 for degree in degrees.values())
    return min(by_factor, by_symbol, _multisets(len(monomials), exponent))


def _multisets(kinds: int, count: int) -> float:
    return magnitude(comb(count + kinds - 1, count)) if kinds and count > 0 else 1.0


def _product(factors: Iterable[float]) -> float:
    result = 1.0
    for factor in factors:
        result = magnitude(result * magnitude(factor))
    return result


def _times_of(model: SymbolicModel, r: int) -> Poly:
    """Return a polynomial with every monomial that one job of chain r can bring."""
    return total(model.ring, [model.think[r], *(queue.demands[r] for queue in model.queues)])


def _by_job(model: SymbolicModel) -> list[tuple[Poly, int]]:
    return [(_times_of(model, r), jobs) for r, jobs in enumerate(model.counted)]


def _polynomial(model: SymbolicModel) -> FormulaSize:
    terms = product_terms(_by_job(model))
    cost = _convolution(model, terms, sum(model.counted))
    return FormulaSize(terms, Cost(cost.seconds + price(converted_term=terms), cost.memory))


def _convolution(model: SymbolicModel, terms: float, degree: int, slowness: float = 1) -> Cost:
    """Price passes over a lattice whose entries average a quarter of the terms of the last."""
    jobs, points = sum(model.counted), magnitude(lattice_size(model.counted))

    def passes(queue: QueueFactor) -> float:
        if any(queue.class_rates) or (slowness > 1 and queue.rates):
            return magnitude(queue.copies) * (points + 50)
        order = min(int(queue.order), jobs) if queue.order.denominator == 1 else jobs
        return magnitude(queue.copies * (order + len(queue.rates)))

    is_whole = all(queue.is_fixed_rate and queue.order.denominator == 1 for queue in model.queues)
    has_factorials = any(model.think) or not is_whole
    bits = _height(model) + log2(len(model.chains)) + log2(1 + degree) * has_factorials
    words = 1 + magnitude(degree) * bits / 64
    steps = points * len(model.chains) * (1 + sum(map(passes, model.queues)))
    entry = (1 + terms / 4) * (1 + words)
    return Cost(
        steps * slowness * price(polynomial_step=1, polynomial_word=entry),
        2 * points * (250 + 8 * entry),
    )


def _height(model: SymbolicModel) -> int:
    """Return the bits of the longest number among the times and the rates."""
    polys = [*model.think, *(demand for queue in model.queues for demand in queue.demands)]
    numbers: list[fmpq | mpq] = [coefficient for poly in polys for coefficient in poly.coeffs()]
    numbers += [x for q in model.queues for rates in (q.rates, *q.class_rates) for x in rates]
    return max(
        ((int(x.numerator) * int(x.denominator)).bit_length() - 1 for x in numbers), default=0
    )


def _table_length(queue: QueueFactor, chains: Iterable[int]) -> int:
    return max(len(queue.rates), 1) + sum(len(queue.class_rates[r]) for r in chains)


def _residues(model: SymbolicModel) -> FormulaSize:
    (chain,) = model.symbolic
    found = poles(model, chain)
    if len(found) ** 2 > current_limits().terms:
        return FormulaSize(len(found) ** 2, Cost(0, 0))
    terms = [_residue_terms(model, chain, pole, found) for pole in found] or [1]
    order = int(max((pole.order(model.counted) for pole in found), default=0))
    start = one_population.start(model) if model.think[chain] else 0
    at_work = replace(model, think=with_entry(model.think, chain, 0 * model.think[chain]))
    head = _polynomial(at_work.with_chain(chain, start + 1)).times(start + 1)
    if len(found) <= 1 and all(queue.is_fixed_rate for queue in model.queues):
        order = sum(model.counted)
    degree = order + sum(_table_length(queue, [chain]) for queue in model.queues)
    cost = _convolution(model, max(terms), degree, 2 + magnitude(order))
    seconds = cost.seconds * len(terms) + head.cost.seconds + price(sympy_term=sum(terms))
    has_head = start or not found
    return FormulaSize(sum(terms) + head.terms * bool(has_head), Cost(seconds, cost.memory))


def _residue_terms(model: SymbolicModel, chain: int, pole: Pole, found: Sequence[Pole]) -> float:
    """Count the monomials in the symbols, in N, and in the inverse distances to the other poles."""
    gaps = sum(not proportional(pole.value, other.value) for other in found)
    extra = int(pole.copies) - 1
    dependent = [queue for queue in model.queues if not queue.is_fixed_rate]
    tables = [
        magnitude(queue.copies * _table_length(queue, [chain]))
        for queue in dependent
        if not proportional(pole.value, queue.pole(chain))
    ]
    if not extra and not any(model.counted):
        return len(found) + sum(tables)
    own = _multisets(gaps + 2, extra) if len(found) > 1 or dependent else 1
    visiting = pole.visitors(model.counted)
    if gaps:
        places = [
            len(model.think[r])
            + sum(len(q.demands[r]) for q in model.queues)
            + gaps * (r in visiting)
            for r in range(len(model.chains))
        ]
        others = _product(map(_multisets, places, model.counted))
    else:
        others = product_terms(_by_job(model)) * (1 + sum(model.counted[r] for r in visiting))
    return len(found) + own * others * _product(tables)


def _open(model: SymbolicModel) -> FormulaSize:
    """Count stations as separate factors, unless closed jobs or arrival factors join them."""
    counts = {r: len(a.factors) + len(model.arrival_factors) for r, a in model.open.items()}
    joined = _by_job(model)
    joined += [(1 + a.rate * _times_of(model, r), counts[r]) for r, a in model.open.items()]
    jobs, apart = sum(power for _, power in joined), 1.0
    for queue, load in zip(model.queues, open_chains.saturations(model), strict=True):
        length = _table_length(queue, model.open) * (1 + sum(map(bool, queue.class_rates)))
        apart += product_terms([(1 + load, length)])
        power = (length - 1 + int(queue.order)) * queue.copies
        joined.append((1 + load, sum(model.counted) + power * any(counts.values())))
    terms = product_terms(joined) if jobs else 1
    widest = model
    for r, count in counts.items():
        widest = widest.with_chain(r, count)
    cost = _convolution(widest, terms, jobs, 30 if any(model.counted) else 1)
    repeats = prod(count + 1 for count in counts.values())
    return FormulaSize(apart + terms, Cost(cost.seconds * magnitude(repeats), cost.memory))
