"""The geometric bounds (Casale, Muntz and Serazzi, 2008), for fixed rates.

With n = N − 1, N / X(N) = Z + L + D_max (n − Z X(n)) − Σₖ (D_max − Dₖ) Qₖ(n). By the arrival
theorem, one copy of a queue has Qₖ(n) = Dₖ X(n) (1 + Qₖ(n − 1)). It holds

- at least y + … + yⁿ jobs, for y = Dₖ n / (Z + L + D_max n);
- at most Y + … + Yⁿ, for Y = Dₖ x and any x ≥ X(n), since X rises with the population.

The cycle shortens as X(n) and each Qₖ(n) grow, so their lower bounds give one on X(N), and their
upper bounds likewise.
"""

from dataclasses import replace

from flint import arb
from gmpy2 import mpq

from exactqn.bounding.single_class import SingleClass
from exactqn.bounding.throughput.balanced_job import balanced_lower, balanced_upper
from exactqn.numbers.balls import KEPT_BITS, ball, rounded_down, rounded_up, working_precision


def geometric_lower(model: SingleClass) -> mpq:
    """Bound X from below, by the sums of powers of y."""
    Z, D_max, N, n = model.think, model.largest_demand, model.jobs, model.jobs - 1
    longest = Z + model.total_demand + D_max * n
    if not n:
        return 1 / longest
    with working_precision(2 * KEPT_BITS + 2 * N.bit_length()):
        saving = _saving(model, n / longest)
        cycle = longest - (rounded_down(saving) if saving > 0 else 0)
        if Z:
            cycle -= D_max * Z * max(balanced_lower(model, n), _earlier_throughput(model, cycle))
    return N / cycle


def geometric_upper(model: SingleClass) -> mpq:
    """Bound X from above, with x from balanced jobs. It is at most the asymptotic bound."""
    Z, D_max, N, n = model.think, model.largest_demand, model.jobs, model.jobs - 1
    alone = Z + model.total_demand
    if not n:
        return 1 / alone
    x = balanced_upper(replace(model, jobs=n))
    with working_precision(2 * KEPT_BITS + 2 * N.bit_length()):
        cycle = alone + D_max * (n - Z * x) - rounded_up(_saving(model, x))
    return N / max(cycle, alone, N * D_max)


def _saving(model: SingleClass, throughput: mpq) -> arb:
    """Σₖ (D_max − Dₖ) (yₖ + … + yₖⁿ), for yₖ = Dₖ · throughput and a throughput up to 1 / D_max."""
    n, total = model.jobs - 1, arb(0)
    x, slack = ball(throughput), ball(1 - model.largest_demand * throughput)
    for queue in model.queues:
        if model.largest_demand != queue.demand:
            y, gap = ball(queue.demand) * x, ball(model.largest_demand - queue.demand)
            # The divisor is 1 − y, in a form that does not cancel near the bottleneck.
            total += ball(queue.copies) * gap * y * (1 - y**n) / (slack + gap * x)
    return total


def _earlier_throughput(model: SingleClass, cycle: mpq) -> mpq:
    """Bound X(n) from below: as X(n) ≥ X(N) n / N, it has x (cycle − D_max Z x) ≥ n."""
    n = model.jobs - 1
    discriminant = cycle**2 - 4 * model.largest_demand * model.think * n
    return rounded_down(2 * n / (ball(cycle) + ball(discriminant).sqrt()))
