"""Convolution (Buzen, 1973) with a static scale for each class, which keeps G in range."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

from gmpy2 import mpq

from exactqn.laboratory.algorithms.protocol import ScaledMeans
from exactqn.methods.convolution.plain import Convolution, factors_of, work
from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.arithmetic import F
from exactqn.numbers.finite_precision import FinitePrecision

__all__ = ["means_in", "work"]


def means_in(model: ClosedModel, arithmetic: FinitePrecision[F]) -> ScaledMeans[F]:
    """Take as each class's unit of time the least gap between its departures, if it were alone."""
    units = arithmetic.numbers(_least_gap(model, r) for r in range(model.classes))

    def divided(row: Sequence[F]) -> list[F]:
        return [value / unit for value, unit in zip(row, units, strict=True)]

    factors = [replace(f, demands=divided(f.demands)) for f in factors_of(model, arithmetic)]
    think = divided(arithmetic.numbers(model.think))
    means = Convolution(model.population, arithmetic).means(think, factors)
    powers, enclose = list(zip(units, model.population, strict=True)), arithmetic.enclose
    return ScaledMeans(
        lambda: prod((enclose(u) ** n for u, n in powers), start=enclose(means.constant)),
        divided(means.throughput),
        means.queue_length,
    )


def _least_gap(model: ClosedModel, r: int) -> mpq:
    jobs = max(model.population[r], 1)
    gaps = [
        row[r] / rate_at(rates, model.jobs) / rate_at(own[r] if own else (), jobs)
        for row, rates, own in zip(model.demands, model.rates, model.class_rates, strict=True)
    ]
    return max([*gaps, model.think[r] / jobs]) or mpq(1)
