"""One run of an algorithm in finite precision, and how many of its digits are right."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, log10
from typing import TypeAlias, TypeVar

from flint import arb

from exactqn.laboratory.algorithms.protocol import InFinitePrecision
from exactqn.laboratory.findings import FAILURES
from exactqn.laboratory.number_format import NumberFormat
from exactqn.laboratory.scalars.scalar import Scalars
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.numbers.balls import working_precision
from exactqn.numbers.finite_precision import Balls, FinitePrecision
from exactqn.verification.quantities import Quantity

# What a run returns: numbers of its arithmetic, or functions that evaluate a value as a ball.
Computed: TypeAlias = Mapping[Quantity, F | Callable[[], arb]]
# The exact value of a quantity as a ball, at the working precision.
Truth: TypeAlias = Callable[[Quantity], arb]

V = TypeVar("V")

CONSTANT = Quantity("G")
GUARD_BITS = 64
_NEVER_NEGATIVE = {"G": "constant", "throughput": "throughput", "queue_length": "queue length"}


@dataclass(frozen=True)
class Trial:
    """What a run with `bits` bits has computed, as balls. A run that broke off has no values."""

    values: Mapping[Quantity, arb]
    bits: int
    failures: tuple[str, ...] = ()

    @classmethod
    def of(cls, run: Callable[[], Computed[F]], arithmetic: FinitePrecision[F]) -> Trial:
        """Make a run in an arithmetic, and note what fails in it."""
        with arithmetic.running():
            computed = run()
        with working_precision(arithmetic.bits + GUARD_BITS):
            values = {q: x() if callable(x) else arithmetic.enclose(x) for q, x in computed.items()}
            for quantity, x in values.items():
                if not x.is_finite():
                    arithmetic.failures.add("not finite")
                if quantity.measure in _NEVER_NEGATIVE and x < 0:
                    arithmetic.failures.add(f"negative {_NEVER_NEGATIVE[quantity.measure]}")
        failures = tuple(kind for kind in FAILURES if kind in arithmetic.failures)
        return cls(values, arithmetic.bits, failures)

    @classmethod
    def flawless(cls, truth: Truth, wanted: Iterable[Quantity], bits: int) -> Trial:
        """Return the trial of an algorithm that makes no error of its own."""
        with working_precision(bits + GUARD_BITS):
            return cls({quantity: truth(quantity) for quantity in wanted}, bits)

    def digits(self, truth: Truth) -> float:
        """Return −log₁₀ of the worst relative error, from 0 up to the digits that the bits hold.

        The error of a ball is that of its farthest point. Where the truth is 0 it is absolute.
        """
        with working_precision(self.bits + GUARD_BITS):
            pairs = ((x, truth(quantity)) for quantity, x in self.values.items())
            errors = [abs(x if exact.is_zero() else (x - exact) / exact) for x, exact in pairs]
            if not errors or not all(error.is_finite() for error in errors):
                return 0.0
            worst = max(error.upper() for error in errors)
            digits = inf if worst.is_zero() else -float(worst.log_base(10))
        return max(0.0, min(digits, self.bits * log10(2)))


def trial_of_module(module: InFinitePrecision, model: ClosedModel, form: NumberFormat) -> Trial:
    """Run one of our algorithms once, on the quickest numbers that round as asked."""

    def trial_in(arithmetic: FinitePrecision[F]) -> Trial:
        return Trial.of(lambda: run_module(module, model, arithmetic), arithmetic)

    if form.rounding == "stochastic":
        return trial_in(Scalars(form.floats()))
    return trial_in(Balls(form.bits)) if form.is_ball else trial_in(form.floats())


def run_module(
    module: InFinitePrecision, model: ClosedModel, arithmetic: FinitePrecision[F]
) -> Computed[F]:
    means = module.means_in(model, arithmetic)
    return by_quantity(means.constant, means.throughput, means.queue_length)


def by_quantity(
    G: V | None, throughput: Sequence[V], lengths: Sequence[Sequence[V]]
) -> dict[Quantity, V]:
    """Name the means of a closed model. MVA has no G."""
    values = {Quantity("throughput", None, r): X for r, X in enumerate(throughput)}
    for k, row in enumerate(lengths):
        values |= {Quantity("queue_length", k, r): Q for r, Q in enumerate(row)}
    return values if G is None else values | {CONSTANT: G}
