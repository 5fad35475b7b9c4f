"""Load-dependent MVA (Reiser and Lavenberg, 1980), with all the probabilities of every queue.

This is what solvers do that take a table of rates for each station.
"""

from dataclasses import replace

from exactqn.methods import mva
from exactqn.methods.means import MeansWithoutConstant, Work
from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.arithmetic import F
from exactqn.numbers.finite_precision import FinitePrecision
from exactqn.runtime.limits import magnitude


def means_in(model: ClosedModel, arithmetic: FinitePrecision[F]) -> MeansWithoutConstant[F]:
    rates = (
        tuple(rate_at(table, n + 1) for n in range(model.jobs)) if copies.denominator == 1 else ()
        for table, copies in zip(model.rates, model.copies, strict=True)
    )
    return mva.means_in(replace(model, rates=tuple(rates)), arithmetic)


def work(model: ClosedModel) -> Work:
    return mva.work(model, more_moments=model.queues * (magnitude(model.jobs) - 1))
