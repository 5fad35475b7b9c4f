"""G for symbolic populations, by the finite difference of Casale, Harrison and Ong (2021):

    G(N) = Σ_{0 ≤ n ≤ N} (−1)^{|N| − |n|} ∏ᵣ 1/(nᵣ! (Nᵣ − nᵣ)!) · h(|N|),

where h is the single-class constant for the demands Σᵣ D_kr nᵣ. It is a polynomial of degree |N| in
n, and the difference keeps only its highest terms, so any constant may be added to each demand.
Those added here keep the poles in strict order at every n, so that no denominator of Koenigsberg's
formula can vanish, whatever the demands are.

So that only like is added to like, each class's times count in its own unit τᵣ, their sum. To
clear the fractions Dₖᵣ/τᵣ, all demands of h are T = ∏ τᵣ times as large, and h is T^|N| times.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.rationals import to_flint
from exactqn.numbers.symbols import is_whole
from exactqn.symbolic import one_population
from exactqn.symbolic.algebra import distinct, element, extended, fresh, total, variable
from exactqn.symbolic.symbolic_model import SymbolicModel
from exactqn.symbolic.sympy_forms import expanded


def constant(model: SymbolicModel) -> Expr:
    chains = [r for r, jobs in enumerate(model.chains) if jobs]
    N = {r: jobs for r, jobs in enumerate(model.sympy_populations) if r in chains}
    n = {r: sympy.Symbol(fresh(f"n{r + 1}", model.ring)) for r in chains}

    unit = {r: expanded(_unit_of_time(model, r)) for r in chains}
    T, jobs = sympy.Mul(*unit.values()), sympy.Add(*N.values())

    def load(row: Sequence[Poly]) -> Expr:
        others = {r: sympy.Mul(*(unit[s] for s in chains if s != r)) for r in chains}
        return sympy.Add(*(expanded(row[r]) * n[r] * others[r] for r in chains))

    # Only the simplest kernel is free of negative powers of its demands.
    first = int(any(not q.is_fixed_rate or not is_whole(q.order) for q in model.queues))
    demands = {sympy.Symbol("#Z"): load(model.think) + first * T}
    for j, row in enumerate(_rows(model)):
        demands[sympy.Symbol(f"#x{j}")] = load(row) + (first + j * (jobs + 1)) * T
    signs = sympy.S.NegativeOne ** sympy.Add(*(N[r] - n[r] for r in chains))
    counts = sympy.Mul(*(sympy.binomial(N[r], n[r]) for r in chains))

    def difference(term: Expr, *inner: Expr) -> Expr:
        outer = ((n[r], 0, N[r]) for r in chains)
        return sympy.Sum(signs * counts * term.xreplace(demands), *inner, *outer)

    # One sum for each pole: SymPy's `doit` would bring their terms to one denominator.
    h = one_population.terms(kernel(model))
    sums = [difference(term) for term in h.plain if term != 0]
    sums += [difference(term * h.weight, h.limits) for term in h.summed if term != 0]
    scales = (unit[r] ** (N[r] - jobs) / sympy.factorial(N[r]) for r in chains)
    return sympy.Mul(*scales, sympy.Add(*sums))


def _unit_of_time(model: SymbolicModel, r: int) -> Poly:
    """τᵣ = Zᵣ + Σₖ σₖᵣ, which is 0 only for a chain that spends no time anywhere."""
    return total(model.ring, [model.think[r], *distinct(queue.pole(r) for queue in model.queues)])


def kernel(model: SymbolicModel) -> SymbolicModel:
    """Build the single-class model of h, with a symbol for each distinct row of poles and for Z."""
    rows = _rows(model)
    ring = extended(model.ring, ["#Z", *(f"#x{j}" for j in range(len(rows)))])
    queues = []
    for queue in model.queues:
        if any(row := queue.poles):
            demand = variable(ring, f"#x{rows.index(row)}") * to_flint((queue.rates or (1,))[-1])
            queues.append(replace(queue, demands=(demand,), class_rates=((),)))
    jobs = total(ring, (element(ring, jobs) for jobs in model.populations))
    think = variable(ring, "#Z") * int(any(model.think))
    return SymbolicModel(ring, (jobs,), (think,), tuple(queues))


def _rows(model: SymbolicModel) -> list[list[Poly]]:
    return distinct(queue.poles for queue in model.queues if any(queue.poles))
