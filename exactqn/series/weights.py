"""The stations' weights in the product form (Baskett, Chandy, Muntz and Palacios 1975).

Over a lattice they are integers with a common denominator.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice, repeat
from operator import mul
from typing import NamedTuple

from gmpy2 import divexact, fac, lcm, mpq, mpz

from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.model.rates import trimmed
from exactqn.numbers.arithmetic import F
from exactqn.numbers.ratio import Exact
from exactqn.series.lattice import Lattice, separable


class Scaled(NamedTuple):
    """The fractions values[i] / denominator."""

    values: list[mpz]
    denominator: mpz


def over_one_denominator(values: Sequence[Exact]) -> Scaled:
    """Write fractions over their least common denominator."""
    common = lcm(*(value.denominator for value in values))
    return Scaled([v.numerator * divexact(common, v.denominator) for v in values], common)


def with_last_rates_one(model: ClosedModel) -> ClosedModel:
    """Divide each queue's demands and rates by its repeating rate, which changes no weight."""
    if not any(model.rates):
        return model
    last = [rates[-1] if 0 < len(rates) < model.jobs else 1 for rates in model.rates]

    def divided(rows: Sequence[Sequence[mpq]]) -> tuple[tuple[mpq, ...], ...]:
        return tuple(tuple(x / rate for x in row) for row, rate in zip(rows, last, strict=True))

    return replace(model, demands=divided(model.demands), rates=divided(model.rates))


def within_reach(model: ClosedModel) -> ClosedModel:
    """Return a model with the same G(n) for n ≤ N, whose poles are not nearer than they need be.

    A table that covers all the jobs that can visit its queue goes on at its highest rate.
    """

    def cut(k: int, table: Rates) -> Rates:
        reach = model.reachable_jobs(k)
        if reach > len(table):
            return table
        return trimmed([*table[:reach], max(table[:reach])]) if reach else ()

    tables = (cut(k, table) if table else () for k, table in enumerate(model.rates))
    return replace(model, rates=tuple(tables))


def whole_demands(model: ClosedModel) -> list[list[mpz]]:
    """Return the demands of a model that is scaled to integers."""
    return [[demand.numerator for demand in row] for row in model.demands]


def common_denominator(model: ClosedModel) -> mpz:
    """Return a multiple of the denominator of every state's weight, at every population up to N.

    The model must have whole times, and its repeating rates must be 1.
    """
    # The coefficients of (1 − u)^(−p/q) up to uⁿ have denominators that divide q²ⁿ.
    common = lcm(*(m.denominator for m in model.copies)) ** (2 * model.jobs)
    for Z, jobs in zip(model.think, model.population, strict=True):
        common *= fac(jobs) if Z else 1
    for rates, class_rates, copies in zip(
        model.rates, model.class_rates, model.copies, strict=True
    ):
        tables = [(rates, min(len(rates), model.jobs))]
        for table, jobs in [*tables, *zip(class_rates, model.population, strict=False)]:
            one_copy = over_one_denominator(rate_weights(table, jobs)).denominator
            common *= one_copy ** min(int(copies), model.jobs)
    return common


def think_weights(model: ClosedModel) -> Scaled:
    """∏ᵣ Zᵣ^nᵣ / nᵣ! over the lattice, for whole think times."""
    columns = []
    for Z, jobs in zip(model.think, model.population, strict=True):
        column = [fac(jobs) if Z else mpz(1)]
        for n in range(1, jobs + 1):
            column.append(divexact(column[-1] * Z.numerator, n))
        columns.append(column)
    values = separable(columns, mpz(1))
    return Scaled(values, values[0])


def running_products(ratios: Iterable[F], one: F) -> list[F]:
    """Return the weights that start at 1 and have these successive ratios."""
    return list(accumulate(ratios, mul, initial=one))


def rate_weights_in(number: Callable[[mpq], F], rates: Rates, jobs: int) -> list[F]:
    """Return 1 / (α(1) ⋯ α(n)) for n from 0 to `jobs`, in the numbers that `number` makes."""
    one = number(mpq(1))
    times = [number(mpq(1) / rate) for rate in rates[:jobs]] or [one]
    return running_products(islice(chain(times, repeat(times[-1])), max(jobs, 0)), one)


def copy_weights_in(number: Callable[[mpq], F], copies: mpq, jobs: int) -> list[F]:
    """Return the coefficients of (1 − u)^−copies up to the power `jobs`, in the same way."""
    m = number(copies)
    return running_products(((m + n) / (n + 1) for n in range(jobs)), number(mpq(1)))


def rate_weights(rates: Rates, jobs: int) -> list[mpq]:
    """Return `rate_weights_in` the model's own numbers, which in a formula hold symbols."""
    return rate_weights_in(lambda rate: rate, rates, jobs)


def copy_weights(copies: mpq, jobs: int) -> list[mpq]:
    """Return `copy_weights_in` the model's own numbers."""
    return copy_weights_in(lambda count: count, copies, jobs)


def queue_weights(lattice: Lattice, model: ClosedModel, k: int, by_total: Sequence[mpq]) -> Scaled:
    """by_total[|n|] · |n|! ∏ᵣ D_kr^nᵣ / (nᵣ! ∏ₜ γ_kr(t)) over the lattice, for whole demands."""
    unit = [mpz(1)] + [mpz(0)] * (len(lattice) - 1)
    values = lattice.with_queue(unit, [demand.numerator for demand in model.demands[k]])
    totals, denominator = over_one_denominator(by_total)
    values = [v * totals[sum(n)] for v, n in zip(values, lattice.points(), strict=True)]
    if not model.class_rates[k]:
        return Scaled(values, denominator)
    tables = zip(model.class_rates[k], model.population, strict=True)
    own = separable([over_one_denominator(rate_weights(*t)).values for t in tables], mpz(1))
    return Scaled([v * w for v, w in zip(values, own, strict=True)], denominator * own[0])
