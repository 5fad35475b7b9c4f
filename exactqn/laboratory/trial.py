"""One run of an algorithm in finite precision, and how many of its digits are right."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import TypeAlias

from flint import arb
from gmpy2 import mpq

from exactqn.laboratory.algorithms import Program
from exactqn.laboratory.algorithms.values import CONSTANT, Values
from exactqn.laboratory.findings import FAILURES
from exactqn.laboratory.number_format import Precision
from exactqn.laboratory.scalars.scalar import Scalars
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.numbers.balls import middle_of, working_precision
from exactqn.numbers.finite_precision import Balls, FinitePrecision, Floats
from exactqn.verification.quantities import Quantity

# The exact value of a quantity as a ball, at the working precision.
Truth: TypeAlias = Callable[[Quantity], arb]

GUARD_BITS = 64
_SIGNED = {"G": "constant", "throughput": "throughput", "queue_length": "queue length"}


@dataclass(frozen=True)
class Outcome:
    """What a run has computed, as balls. A run that broke off has no values."""

    values: Mapping[Quantity, arb]
    failures: tuple[str, ...] = ()

    @classmethod
    def of_exact(cls, truth: Truth, wanted: Iterable[Quantity], precision: Precision) -> Outcome:
        with working_precision(precision.bits + GUARD_BITS):
            return cls({quantity: truth(quantity) for quantity in wanted})

    def digits(self, truth: Truth, precision: Precision) -> float:
        """Return −log₁₀ of the worst relative error, from 0 up to the digits of the precision.

        The error of a ball is that of its farthest point. Where the truth is 0 it is absolute.
        """
        with working_precision(precision.bits + GUARD_BITS):
            pairs = ((x, truth(quantity)) for quantity, x in self.values.items())
            errors = [abs(x if exact.is_zero() else (x - exact) / exact) for x, exact in pairs]
            if not errors or not all(error.is_finite() for error in errors):
                return 0.0
            worst = max(error.upper() for error in errors)
            digits = inf if worst.is_zero() else -float(worst.log_base(10))
        return max(0.0, min(digits, precision.digits))


def trial(run: Program, model: ClosedModel, precision: Precision) -> Outcome:
    """Run one of our algorithms once, on the quickest numbers that round as asked."""
    if precision.is_ball:
        return trial_in(Balls(), run, model, precision)
    if precision.rounding == "stochastic":
        return trial_in(Scalars(precision.operations()), run, model, precision)
    return trial_in(Floats(), run, model, precision)


def trial_in(
    arithmetic: FinitePrecision[F],
    run: Program,
    model: ClosedModel,
    precision: Precision,
) -> Outcome:
    """Run an algorithm once, and note what fails in it."""
    with precision.running(arithmetic):
        values = run(model, arithmetic)
    return outcome_of(values, arithmetic, precision)


def outcome_of(values: Values[F], arithmetic: FinitePrecision[F], precision: Precision) -> Outcome:
    with working_precision(precision.bits + GUARD_BITS):
        balls = {quantity: arithmetic.enclose(x) for quantity, x in values.measures.items()}
        if values.constant:
            balls[CONSTANT] = values.constant()
        for quantity, x in balls.items():
            if quantity.measure in _SIGNED:
                arithmetic.notice_negative(_SIGNED[quantity.measure], [x])
    if not all(x.is_finite() for x in balls.values()):
        arithmetic.failures.add("not finite")
    return Outcome(balls, tuple(kind for kind in FAILURES if kind in arithmetic.failures))


def shown(value: arb) -> mpq | str:
    """Return the middle of a ball, or "inf", "-inf" or "nan"."""
    with working_precision(GUARD_BITS):
        if value.is_finite():
            return middle_of(value)
        return str(float(value.mid())) if value.is_exact() else "nan"
