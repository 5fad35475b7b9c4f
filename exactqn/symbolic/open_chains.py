"""G with open chains: the generating function at z = λ (Baskett et al., 1975).

The closed chains are convolved in. Arrival factors are a geometric sequence and finitely many
corrections, like rates. The first scales λ, and each correction is a term in which the chain is
closed.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from math import prod
from operator import add, mul

import sympy
from gmpy2 import mpq

from exactqn.methods.convolution.plain import Convolution, Factor
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, Quotient
from exactqn.numbers.rationals import to_flint
from exactqn.numbers.symbols import constant_term
from exactqn.reduction.arrival_factors import compositions
from exactqn.series.tails import Geometric
from exactqn.symbolic import numeric_populations
from exactqn.symbolic.algebra import OverRing, element, total
from exactqn.symbolic.queue_sums import relative_series, saturation, times_copies
from exactqn.symbolic.symbolic_model import Arrivals, SymbolicModel
from exactqn.symbolic.sympy_forms import compact, expanded, parts, scalar


def constant(model: SymbolicModel) -> Expr:
    """Derive G in factors, so that what a measure's numerator shares with G cancels."""
    groups: dict[Expr, list[list[tuple[Quotient, int]]]] = defaultdict(list)
    for weight, plain in _plain_terms(model):
        irrational, powers = _factors(plain)
        groups[irrational].append([(Quotient(weight), 1), *powers])
    return sympy.Add(*(sympy.Mul(factor, *_added(terms)) for factor, terms in groups.items()))


def _added(terms: list[list[tuple[Quotient, int]]]) -> list[Expr]:
    """Return the factors of a sum of products of powers."""
    if len(terms) == 1:
        return [part**n for base, n in terms[0] for part in parts(base, always_factor=True)]
    added = reduce(add, (reduce(mul, (base**n for base, n in powers)) for powers in terms))
    return [*parts(added.numerator), *(1 / part for part in parts(added.denominator, True))]


def _plain_terms(model: SymbolicModel) -> Iterator[tuple[Poly, SymbolicModel]]:
    """Yield weights and models without arrival factors, whose constants add up to G."""
    scale, ratio, corrections = Geometric.of_factors(model.arrival_factors)
    plain = replace(model, arrival_factors=())
    if scale:
        ways = [_ways(Arrivals(a.rate * to_flint(ratio), a.factors)) for a in model.open.values()]
        for choice in product(*ways):
            chains = dict(zip(model.open, (chain for _, chain in choice), strict=True))
            weight = prod((factor for factor, _ in choice), start=element(model.ring, scale))
            yield weight, plain.with_chains(chains)
    own = [Geometric.of_factors(arrivals.factors) for arrivals in model.open.values()]
    # The last part takes the jobs that are absent.
    for *jobs, _ in compositions(len(corrections) - 1, len(own) + 1) if corrections else ():
        weight = element(model.ring, corrections[sum(jobs)])
        for arrivals, factors, n in zip(model.open.values(), own, jobs, strict=True):
            weight *= arrivals.rate**n * element(model.ring, factors.at(n))
        if weight:
            yield weight, plain.with_chains(dict(zip(model.open, jobs, strict=True)))


def _ways(arrivals: Arrivals) -> list[tuple[Poly, int | Arrivals]]:
    scale, ratio, corrections = Geometric.of_factors(arrivals.factors)
    ring = arrivals.rate.context()
    ways: list[tuple[Poly, int | Arrivals]] = [
        (element(ring, scale), Arrivals(arrivals.rate * to_flint(ratio), ())),
        *((arrivals.rate**n * element(ring, c), n) for n, c in enumerate(corrections)),
    ]
    return [(weight, chain) for weight, chain in ways if weight]


def _factors(model: SymbolicModel) -> tuple[Expr, list[tuple[Quotient, int]]]:
    """Split G without arrival factors into a factor that is not rational, and powers that are."""
    if not model.open:
        return sympy.S.One, [(Quotient(numeric_populations.constant(model)), 1)]
    rates = {r: arrivals.rate for r, arrivals in model.open.items()}
    irrational = sympy.exp(expanded(total(model.ring, (model.think[r] * rates[r] for r in rates))))
    convolution = Convolution(model.counted, OverRing(model.ring, Quotient))
    lattice, powers = convolution.lattice, []
    series = convolution.thinking([Quotient(Z) for Z in model.think])
    for queue in model.queues:
        slack = 1 - saturation(queue, rates)
        whole, part = _whole_and_rest(queue.full_order)
        irrational *= expanded(slack) ** -scalar(part)
        powers.append((Quotient(slack**0, slack), whole))
        if queue.is_fixed_rate:
            demands = [Quotient(demand, slack) for demand in queue.demands]
            series = convolution.times(series, Factor(demands, queue.full_order))
            continue
        entries = [relative_series(queue, point, rates) for point in lattice.points()]
        empty = entries[0]
        once = partial(lattice.product, [entry / empty for entry in entries])
        whole, part = _whole_and_rest(queue.copies * mpq(1))
        powers.append((empty, whole))
        if part:
            irrational *= compact(empty, True) ** scalar(part)
        series = times_copies(series, once, queue.copies, convolution)
    return irrational, [*powers, (series[-1], 1)]


def _whole_and_rest(order: mpq) -> tuple[int, mpq]:
    """Split into a whole number and a rest that orders have in common if they differ by one."""
    whole = int(constant_term(order) // 1)
    return whole, order - whole


def saturations(model: SymbolicModel) -> list[Poly]:
    """Return, by queue, the load that must stay below 1 for the network to be stable."""
    everyone = (model.arrival_factors or (mpq(1),))[-1]
    rates = {
        r: arrivals.rate * to_flint(everyone * (arrivals.factors or (1,))[-1])
        for r, arrivals in model.open.items()
    }
    return [saturation(queue, rates) for queue in model.queues]
