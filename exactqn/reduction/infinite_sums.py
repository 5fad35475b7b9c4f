"""Sum over the open jobs where that has no closed form: at an Ethernet, or a delay with `heffes`.

The sum is taken in Arb's balls (Johansson, 2017), and a geometric series bounds its rest.
"""

from functools import lru_cache

import sympy
from flint import arb
from gmpy2 import mpq

from exactqn.model.rates import constant_from
from exactqn.numbers.balls import dyadic_of_middle, working_bits, working_precision
from exactqn.numbers.expressions import Expr, expression_ball
from exactqn.numbers.values import as_expression
from exactqn.reduction.table_limits import checked_table
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price


class QueueSeries(sympy.Function):  # type: ignore[misc]
    """Σₙ C(n, d) xⁿ⁻ᵈ ∏ⱼ T(j) over j ≤ n, which prints as that sum and has rigorous digits.

    The arguments are d, x, a, S, c, i and a table β, of the time between completions
    T(j) = (a + S · collisions(j)) · (j + c) / (j¹⁺ⁱ β(j)).
    """

    is_positive = is_finite = True

    @sympy.cacheit  # type: ignore[untyped-decorator]
    def as_sum(self) -> Expr:
        d, x, sending, slot, c, delay, *table = self.args
        n, j = sympy.symbols("n j")
        collisions = sympy.Piecewise(((1 + 1 / j) ** j - 1, j > 1), (0, True))
        speeds = [(speed, j <= i) for i, speed in enumerate(table[:-1], 1)]
        speed = sympy.Piecewise(*speeds, (table[-1], True)) * j ** (1 + delay) / (j + c)
        weight = sympy.Product((sending + slot * collisions) / speed, (j, 1, n))
        return sympy.Sum(sympy.binomial(n, d) * x ** (n - d) * weight, (n, d, sympy.oo))

    def enclosure(self) -> arb:
        return _enclosure(self.args, working_bits())

    def _eval_evalf(self, prec: int) -> Expr:
        with working_precision(prec + 64):
            mantissa, exponent = dyadic_of_middle(self.enclosure())
        return sympy.Float(mantissa * sympy.Integer(2) ** exponent, precision=prec)

    def _sympystr(self, printer: Expr) -> str:
        return str(printer._print(self.as_sum()))

    def _latex(self, printer: Expr, exp: str | None = None) -> str:
        text = rf"\left({printer._print(self.as_sum())}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def taylor_series(queue: TaggedQueue, point: mpq, last: int) -> list[QueueSeries]:
    """Return the Taylor coefficients of Σ V(n) xⁿ at a point, from 0 to `last`."""
    count = magnitude(last + 1)
    cost = Cost(price(fraction_step=2.5 * count**3), 200 * count**2)
    cost.check("summing out the open classes", "use fewer jobs")
    settled = [law for law in queue.speed_laws if law.constant_from]
    table = checked_table(settled, constant_from(settled) or 1) or (mpq(1),)
    contentions = (law.contention() for law in queue.speed_laws if not law.constant_from)
    sending, slot = next(contentions, None) or (mpq(1), mpq(0))
    arguments = [point, sending, slot, queue.order - 1, mpq(int(queue.is_delay)), *table]
    return [QueueSeries(d, *map(as_expression, arguments)) for d in range(last + 1)]


@lru_cache(maxsize=4096)
def _enclosure(arguments: tuple[Expr, ...], bits: int) -> arb:
    """Sum a `QueueSeries` until a geometric bound on the rest is below 2^−bits of the sum."""
    d, delay = int(arguments[0]), int(arguments[5])
    _, x, sending, slot, c, _, *table = map(expression_ball, arguments)
    # (1 + 1/j)^j rises to e, so this bounds x · T(j) but for the factor (j + c) / j¹⁺ⁱ.
    load = x * (sending + slot * (arb(1).exp() - 1)) / table[-1]
    if not delay and not load < 1:
        return arb("nan")  # More bits will show that it is below 1.
    terms = magnitude(float(load if delay else (bits + d + c) / (1 - load)))
    cost = Cost(price(rounded_operation=terms * (36 + bits / 14)), 0)
    cost.check("summing over the open jobs", "lower the load")

    def time(j: int) -> arb:
        collisions = (arb(j + 1) / j) ** j - 1 if j > 1 else 0
        speed = table[min(j, len(table)) - 1] * j ** (1 + delay) / (j + c)
        return arb((sending + slot * collisions) / speed)

    term, result, n = arb(1), arb(0), d
    for j in range(1, d + 1):
        term *= time(j)
    while True:
        result += term
        n += 1
        ratio = load * (n + c) / ((n - d) * n**delay)  # It falls, and bounds all later ratios.
        if n >= len(table) and ratio < 1:
            rest = (term * ratio / (1 - ratio)).upper()
            if rest < result.upper() * arb(2) ** -bits:
                return result.union(result + rest)
        term *= x * time(n) * n / (n - d)
