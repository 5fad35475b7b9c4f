"""The factors of the product form, as integers over a common denominator."""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import divexact, fac, lcm, mpq, mpz

from exactqn.constants.lattice import Lattice, separable
from exactqn.model.closed_model import ClosedModel, Rates, rate_at


class Scaled(NamedTuple):
    """The numbers values[i] / denominator."""

    values: list[mpz]
    denominator: mpz


def over_one_denominator(values: Sequence[mpq]) -> Scaled:
    common = lcm(*(value.denominator for value in values))
    return Scaled([v.numerator * divexact(common, v.denominator) for v in values], common)


def whole_demands(model: ClosedModel) -> list[list[mpz]]:
    """The demands of a model that is scaled to integers."""
    return [[demand.numerator for demand in row] for row in model.demands]


def think_scale(model: ClosedModel) -> mpz:
    """∏ Nᵣ! over the classes that think, which clears the denominators of ∏ Zᵣⁿ / n!."""
    scale = mpz(1)
    for Z, jobs in zip(model.think, model.population, strict=True):
        scale *= fac(jobs) if Z else 1
    return scale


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


def rate_weights(rates: Rates, jobs: int) -> list[mpq]:
    """1 / (α(1) ⋯ α(n)) for n from 0 to `jobs`."""
    weights = [mpq(1)]
    for n in range(1, jobs + 1):
        weights.append(weights[-1] / rate_at(rates, n))
    return weights


def copy_weights(copies: mpq, jobs: int) -> list[mpq]:
    """The coefficients of (1 − u)^−copies up to the power `jobs`."""
    weights = [mpq(1)]
    for n in range(jobs):
        weights.append(weights[-1] * (copies + n) / (n + 1))
    return weights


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
