"""G as an integral over the unit simplex (Casale, 2017).

With n = |N|, M = Σ mₖ for queues of orders mₖ, and ℓᵣ(u) = Σₖ σₖᵣ uₖ:

    G = Γ(n + M) / N! · ∫ ∏ₖ uₖ^(mₖ − 1)/Γ(mₖ) ∏ᵣ ℓᵣ(u)^Nᵣ du.

With think times, ℓᵣ becomes Zᵣ + v ℓᵣ and Γ(n + M) an integral of v^(M − 1) e⁻ᵛ over v > 0. Rates
multiply the generating function by a polynomial Σ E(d) zᵈ (Casale, Harrison and Ong, 2021), and so
give the integrand Σ E(d) times that of N − d.
"""

from math import prod

import sympy
from gmpy2 import mpq

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.symbols import is_symbolic
from exactqn.runtime.errors import MethodError
from exactqn.series.numerators import numerator_coefficients
from exactqn.symbolic.algebra import collected, extended, fresh, polynomial_in, total, variable
from exactqn.symbolic.estimate import check_terms, product_terms
from exactqn.symbolic.sums import indices
from exactqn.symbolic.symbolic_model import SymbolicModel
from exactqn.symbolic.sympy_forms import compact, scalar
from exactqn.symbolic.unnesting import unnested

_ADVICE = "use fewer stations, servers or rates"


def simplex_integral(model: SymbolicModel) -> tuple[Expr, list[Expr]]:
    """Return the integral, and the least populations for which its powers are not negative."""
    if any(any(queue.class_rates) for queue in model.queues):
        raise MethodError("the simplex integral cannot take 'class_rates'")
    if any(queue.rates and is_symbolic(queue.copies) for queue in model.queues):
        raise MethodError("the simplex integral needs a number of copies of a station with rates")
    queues = [queue for queue in model.queues if any(queue.demands)]
    if not queues:
        raise MethodError("the simplex integral needs a queue")
    check_terms(len(queues) ** 2, "the integral", _ADVICE)
    names = indices("u", len(queues) - 1, model.ring)
    free = [next(names) for _ in queues[1:]]
    u, v = [*free, 1 - sympy.Add(*free)], sympy.Symbol(fresh("v", model.ring))
    N = model.sympy_populations
    M = scalar(sum((queue.full_order for queue in queues), mpq(0)))
    thinks = any(Z and jobs for Z, jobs in zip(model.think, model.populations, strict=True))
    loads = [
        sympy.Add(*(compact(queue.pole(r)) * x for queue, x in zip(queues, u, strict=True)))
        for r in range(len(N))
    ]
    if thinks:
        loads = [compact(Z) + v * load for Z, load in zip(model.think, loads, strict=True)]

    def term(fewer: tuple[int, ...]) -> tuple[Expr, Expr]:
        jobs = [n - d for n, d in zip(N, fewer, strict=True)]
        scale = sympy.S.One if thinks else _gamma(sympy.Add(*jobs) + M, M.is_number)
        powers = sympy.Mul(*(load**n for load, n in zip(loads, jobs, strict=True)))
        return scale / sympy.Mul(*map(sympy.factorial, jobs)), powers

    corrections = _corrections(model)
    terms = [(compact(E), *term(fewer)) for fewer, E in corrections.items()]
    orders = [scalar(queue.full_order) for queue in queues]
    scale = 1 / sympy.Mul(*(_gamma(m, m.is_number) for m in orders))
    density = sympy.Mul(*(x ** (m - 1) for x, m in zip(u, orders, strict=True)))
    limits = [(x, 0, 1 - sympy.Add(*free[:i])) for i, x in enumerate(free)][::-1]
    if thinks:
        density *= v ** (M - 1) * sympy.exp(-v)
        limits.append((v, 0, sympy.oo))

    def integrated(integrand: Expr) -> Expr:
        return sympy.Integral(unnested(integrand), *limits) if limits else integrand

    integral = sympy.Add(*(scale * E * c * integrated(density * f) for E, c, f in terms))
    least = {r: max(fewer[r] for fewer in corrections) for r in model.symbolic}
    return integral, list(dict.fromkeys(sympy.Ge(N[r], n) for r, n in least.items()))


def _gamma(value: Expr, is_whole: bool) -> Expr:
    """Write Γ as a factorial where its argument is whole, and leave a long one unevaluated."""
    number = value.as_coeff_Add()[0]
    if not number.is_Integer or not is_whole:
        return sympy.gamma(value)
    return sympy.factorial(value - 1, evaluate=bool(number < 20))


def _corrections(model: SymbolicModel) -> dict[tuple[int, ...], Poly]:
    """Return E(d), for the d that no numeric population rules out."""
    names = [f"#z{r}" for r in range(len(model.chains))]
    ring = extended(model.ring, names)
    factors = []
    for queue in model.over(ring).queues:
        if queue.rates:
            loads = (D * variable(ring, z) for D, z in zip(queue.demands, names, strict=True))
            load = total(ring, loads)
            check_terms(product_terms([(1 + load, len(queue.rates))]), "the integral", _ADVICE)
            factors.append((polynomial_in(load, numerator_coefficients(queue.rates)), queue.copies))
    check_terms(product_terms(factors) * len(model.queues) ** 2, "the integral", _ADVICE)
    numerator = prod((factor**copies for factor, copies in factors), start=ring.constant(1))
    return {
        fewer: E
        for fewer, E in collected(numerator, names).items()
        if all(r in model.symbolic or d <= model.counted[r] for r, d in enumerate(fewer))
    }
