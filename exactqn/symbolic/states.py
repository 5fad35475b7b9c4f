"""The product form itself (Baskett et al., 1975): a station's weight for any numbers of jobs.

Every factor is positive, and holds for all demands and from 0 jobs on.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import sympy
from gmpy2 import mpq

from exactqn.model.closed_model import Rates
from exactqn.model.rates import pool_size
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.symbols import is_symbolic
from exactqn.series.numerators import numerator_coefficients
from exactqn.symbolic.algebra import collected, extended, polynomial_in, variable
from exactqn.symbolic.sums import arrangements, multinomial
from exactqn.symbolic.symbolic_model import QueueFactor
from exactqn.symbolic.sympy_forms import compact, power, scalar


def thinking_weight(think: Sequence[Poly], jobs: Mapping[int, Expr]) -> Expr:
    """∏ᵣ Zᵣ^nᵣ / nᵣ!."""
    return sympy.Mul(*(power(think[r], n) / sympy.factorial(n) for r, n in jobs.items()))


def queue_weight(queue: QueueFactor, jobs: Mapping[int, Expr]) -> Expr:
    """Weigh the jobs at all copies of a queue. One with class rates must have a single copy."""
    counts = list(jobs.values())
    present = sympy.Add(*counts)
    if queue.rates and queue.copies > 1:
        poles = (power(queue.pole(r), n) for r, n in jobs.items())
        return sympy.Mul(multinomial(counts), _copies_weight(queue, present), *poles)
    own = (power(queue.demands[r], n) / _speeds(queue.class_rates[r], n) for r, n in jobs.items())
    return sympy.Mul(arrangements(counts, queue.full_order), *own) / _speeds(queue.rates, present)


def _speeds(rates: Rates, jobs: Expr) -> Expr:
    """α(1) ⋯ α(n), for a table whose last rate repeats."""
    if not rates:
        return sympy.S.One
    if len(rates) > 1 and pool_size(rates):
        busy = sympy.Min(jobs, len(rates), evaluate=jobs.is_number)
        return sympy.factorial(busy) * len(rates) ** _beyond(jobs, len(rates))
    steps = (
        _rational_power(later / earlier, _beyond(jobs, t))
        for t, (earlier, later) in enumerate(pairwise(rates), 1)
    )
    return sympy.Mul(_rational_power(rates[0], jobs), *steps)


def _beyond(jobs: Expr, count: int) -> Expr:
    return sympy.Max(jobs - count, 0, evaluate=jobs.is_number)


def _rational_power(base: mpq, exponent: Expr) -> Expr:
    if is_symbolic(base):
        return scalar(base) ** exponent
    return int(base.numerator) ** exponent * int(base.denominator) ** -exponent


def _copies_weight(queue: QueueFactor, jobs: Expr) -> Expr:
    """Return the coefficient of uⁿ in (P(u) / (1 − u))ᵐ, with P of `series.numerators`."""
    relative = tuple(rate / queue.rates[-1] for rate in queue.rates)
    ring = extended(queue.demands[0].context(), ["#u"])
    numerator = (
        polynomial_in(variable(ring, "#u"), numerator_coefficients(relative)) ** queue.copies
    )
    terms = (
        compact(c) * sympy.binomial(jobs - i + queue.copies - 1, jobs - i)
        for (i,), c in collected(numerator, ["#u"]).items()
    )
    return sympy.Add(*terms)
