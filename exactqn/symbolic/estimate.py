"""Estimate the terms and the cost of a formula, before any work."""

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
        count = f"{terms:,.0f}" if terms < 1e12 else f"{terms:.3g}"
        count = "over 1e+60" if terms >= 1e60 else f"an estimated {count}"
        cause = f"{what} would have {count} terms, past the limit of {limit:,.0f}"
        raise past_limit("terms", cause, advice)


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
    powers = [(poly, n) for poly, n in powers if poly and n]
    by_factor = _product(_multisets(len(poly), n) for poly, n in powers)
    degrees = zip(*([int(d) * n for d in poly.degrees()] for poly, n in powers), strict=True)
    by_symbol = _product(1 + sum(column) for column in degrees if any(column))
    monomials = {monomial for poly, _ in powers for monomial in poly.monoms()}
    return min(by_factor, by_symbol, _multisets(len(monomials), sum(n for _, n in powers)))


def _multisets(kinds: int, count: int) -> float:
    return magnitude(comb(count + kinds - 1, count)) if kinds and count > 0 else 1.0


def _product(factors: Iterable[float]) -> float:
    return magnitude(prod(map(magnitude, factors)))


def _by_job(model: SymbolicModel) -> list[tuple[Poly, int]]:
    """List by chain a polynomial with every monomial that one job can bring, and the jobs."""
    return [(total(model.ring, model.times(r)), jobs) for r, jobs in enumerate(model.counted)]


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
    times = (time for r in range(len(model.chains)) for time in model.times(r))
    numbers: list[fmpq | mpq] = [coefficient for time in times for coefficient in time.coeffs()]
    numbers += [x for q in model.queues for rates in (q.rates, *q.class_rates) for x in rates]
    heights = (int(x.numerator) * int(x.denominator) for x in numbers)
    return max(map(int.bit_length, heights), default=1) - 1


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
        chains = range(len(model.chains))
        places = (sum(map(len, model.times(r))) + gaps * (r in visiting) for r in chains)
        others = _product(map(_multisets, places, model.counted))
    else:
        others = product_terms(_by_job(model)) * (1 + sum(model.counted[r] for r in visiting))
    return len(found) + own * others * _product(tables)


def _open(model: SymbolicModel) -> FormulaSize:
    """Count stations as separate factors, unless closed jobs or arrival factors join them."""
    counts = {r: len(a.factors) + len(model.arrival_factors) for r, a in model.open.items()}
    joined = _by_job(model)
    joined += [(1 + a.rate * joined[r][0], counts[r]) for r, a in model.open.items()]
    jobs, apart = sum(power for _, power in joined), 1.0
    for queue, load in zip(model.queues, open_chains.saturations(model), strict=True):
        length = _table_length(queue, model.open) * (1 + sum(map(bool, queue.class_rates)))
        apart += product_terms([(1 + load, length)])
        power = (length - 1 + int(queue.order)) * queue.copies
        joined.append((1 + load, sum(model.counted) + power * any(counts.values())))
    terms = product_terms(joined) if jobs else 1
    cost = _convolution(model.with_chains(counts), terms, jobs, 30 if any(model.counted) else 1)
    repeats = prod(count + 1 for count in counts.values())
    return FormulaSize(apart + terms, Cost(cost.seconds * magnitude(repeats), cost.memory))
