"""The Hölder bound on G (Anselmi and Cremonesi, undated), from single-class constants.

G(N) ≤ |N|! / ∏ᵣ Nᵣ! · ∏ᵣ G(|N| eᵣ)^{Nᵣ / |N|}, which is (11) in their paper.
"""

from collections.abc import Callable
from typing import TypeAlias

from flint import arb
from gmpy2 import mpq

from exactqn.bounding.holder.replacements import at_last_rates, at_slowest_rates, log_excess
from exactqn.bounding.holder.saddle_point import log_constant_bound
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import KEPT_BITS, upper_end, working_precision
from exactqn.numbers.rationals import ceiling

# The demand and the copies of each queue that one class visits.
Queues: TypeAlias = tuple[tuple[mpq, mpq], ...]
LogConstant: TypeAlias = Callable[[Queues, mpq, int], arb]


def log2_bound(model: ClosedModel) -> int:
    """Return a whole b with G ≤ 2^b, at a cost that does not grow with the population."""
    if model.jobs == 0 or model.stranded_classes():
        return 0
    with working_precision(KEPT_BITS + model.jobs.bit_length()):
        return ceiling(upper_end(log_bound(model) / arb.const_log2()))


def log_bound(model: ClosedModel, log_constant: LogConstant = log_constant_bound) -> arb:
    """Bound ln G from above, for G above 0, by the better of two fixed-rate models."""
    bound = log_product(at_slowest_rates(model), log_constant).upper()
    if model.is_fixed_rate:
        return bound
    other = log_excess(model) + log_product(at_last_rates(model), log_constant)
    return min(bound, other.upper())


def queues_of(model: ClosedModel, r: int) -> Queues:
    """Return the queues that class r visits."""
    queues = zip(model.demands, model.copies, strict=True)
    return tuple([(row[r], copies) for row, copies in queues if row[r] and copies])


def single_class_models(model: ClosedModel) -> list[tuple[Queues, mpq, int]]:
    """Return the arguments of each single-class constant that `log_bound` takes."""
    models = [model] if model.is_fixed_rate else [at_slowest_rates(model), at_last_rates(model)]
    return [
        (queues_of(fixed, r), fixed.think[r], model.jobs)
        for fixed in models
        for r, jobs in enumerate(model.population)
        if jobs
    ]


def log_product(model: ClosedModel, log_constant: LogConstant) -> arb:
    """Return ln of (11) for a fixed-rate model, given ln of a single-class constant."""
    N = model.jobs
    total = arb(N + 1).lgamma()
    for r, jobs in enumerate(model.population):
        if jobs:
            alone = log_constant(queues_of(model, r), model.think[r], N)
            total += alone * jobs / N - arb(jobs + 1).lgamma()
    return total
