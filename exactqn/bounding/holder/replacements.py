"""Fixed-rate models whose constant bounds that of a load-dependent model from above.

The first is (6) of Anselmi and Cremonesi (undated).
"""

from collections.abc import Callable
from dataclasses import replace

from flint import arb
from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.numbers.balls import ball


def at_slowest_rates(model: ClosedModel) -> ClosedModel:
    """Apply the replacements (6): divide each demand by the least rates that its jobs can meet."""
    return _at_constant_rates(model, min)


def at_last_rates(model: ClosedModel) -> ClosedModel:
    """Divide each demand by the rates of its station when that is full."""
    return _at_constant_rates(model, lambda rates: rates[-1])


def log_excess(model: ClosedModel) -> arb:
    """Return ln C, such that G is at most C times the G `at_last_rates`.

    A table that ends in s has 1 / ∏ₜ α(t) ≤ c / sⁿ, where c is the largest ∏ₜ s / α(t). So s
    servers cost the constant sˢ / s!, where the replacements (6) cost s for every job.
    """
    log_factor = arb(0)
    for copies, table, by_class in zip(model.copies, model.rates, model.class_rates, strict=True):
        reached = [table[: model.jobs]]
        reached += [own[:jobs] for own, jobs in zip(by_class, model.population, strict=False)]
        for rates in filter(None, reached):
            log_factor += ball(copies) * _largest_excess(rates).log()
    return log_factor


def _largest_excess(rates: Rates) -> arb:
    """Bound the c of `log_excess` for one table."""
    excess = largest = arb(1)
    for rate in rates:
        excess *= ball(rates[-1] / rate)
        largest = max(largest, excess.upper())
    return largest


def _at_constant_rates(model: ClosedModel, pick: Callable[[Rates], mpq]) -> ClosedModel:
    if model.is_fixed_rate:
        return model

    def speed(table: Rates, jobs: int) -> mpq:
        return pick(table[:jobs]) if table and jobs else mpq(1)

    demands = []
    for row, table, by_class in zip(model.demands, model.rates, model.class_rates, strict=True):
        common = speed(table, model.jobs)
        own = map(speed, by_class or [()] * model.classes, model.population)
        demands.append(tuple(D / (common * factor) for D, factor in zip(row, own, strict=True)))
    unset = ((),) * model.queues
    return replace(model, demands=tuple(demands), rates=unset, class_rates=unset)
