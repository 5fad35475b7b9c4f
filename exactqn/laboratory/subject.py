"""An algorithm on a network, as a study sees it. A user's own is in `user_function`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from math import inf

from flint import arb
from gmpy2 import mpq

from exactqn.laboratory.algorithms import ALGORITHMS
from exactqn.laboratory.conditioning import condition_cost, condition_numbers
from exactqn.laboratory.findings import Condition
from exactqn.laboratory.number_format import MOST_BITS, NumberFormat
from exactqn.laboratory.scalars.scalar import Scalar, Scalars
from exactqn.laboratory.scalars.shadow import Shadows
from exactqn.laboratory.trial import (
    CONSTANT,
    Computed,
    Trial,
    Truth,
    by_quantity,
    run_module,
    trial_of_module,
)
from exactqn.methods.means import Work
from exactqn.methods.merging import Merged
from exactqn.methods.mom.singular import SingularStep
from exactqn.methods.table import METHODS, takes_rates
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE, SOURCE
from exactqn.numbers.values import Value, ball_of, times
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_terms
from exactqn.runtime.errors import InputError, MethodError, SingularError, quoted, unknown
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.solver.solver import Solver
from exactqn.verification.quantities import LOGARITHMS, Quantity

_CONVOLUTION = METHODS["convolution"]


class Subject(ABC):
    """An algorithm, which a study runs on `model` with fewer jobs and with rounded numbers.

    The first classes of the model are those of `class_names`; any others stand for capacities.
    The network's G is `factor` times the model's.
    """

    factor: Value = mpq(1)
    most_bits = MOST_BITS
    shadows = Shadows
    # It may be an approximation, which no number of bits makes right.
    may_be_wrong = False

    def __init__(self, name: str, model: ClosedModel, class_names: Sequence[str]) -> None:
        if not any(model.population[: len(class_names)]):
            raise InputError("the model has no jobs in a closed class, so there is nothing to run")
        self.name, self.model, self.class_names = name, model, class_names
        self.notes: list[str] = []
        self.conditions: list[Condition] = []
        # What its studies in several formats share.
        self.exact = cache(self.solve)
        self.bits_needed: dict[NumberFormat, int | None] = {}

    @abstractmethod
    def work(self) -> Work:
        """Count one run at the full population."""

    @abstractmethod
    def run(self, model: ClosedModel, arithmetic: Scalars) -> Computed[Scalar]:
        """Run the algorithm, inside the arithmetic's `running`."""

    @abstractmethod
    def trial(self, model: ClosedModel, form: NumberFormat) -> Trial:
        """Run the algorithm once, on the quickest numbers that it takes in this format."""

    @abstractmethod
    def solve(self, model: ClosedModel) -> Callable[[Quantity], Value]:
        """Solve exactly, and return the value of each quantity that a run computes."""

    def cost_of_solve(self, model: ClosedModel) -> Cost:
        """Estimate `solve` at the full population."""
        return Solver().schedule(model).cost

    def prepare(self) -> None:  # noqa: B027
        """Make the checks that take time, once the study is known to be within the limits."""

    def budget(self, bits: int) -> float:
        """Return the operations after which a run is taken to be endless."""
        return inf

    def truth(self, model: ClosedModel) -> Truth:
        exact = self.exact(model)  # It is solved here, so that other threads' balls need not wait.

        def as_ball(quantity: Quantity) -> arb:
            if quantity.measure not in LOGARITHMS:
                return ball_of(exact(quantity))
            G, (_, base) = exact(CONSTANT), LOGARITHMS[quantity.measure]
            if G == 1:
                return arb(0)
            return ball_of(G).log_base(base) if base else ball_of(G).log()

        return as_ball

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class OwnAlgorithm(Subject):
    """One of `ALGORITHMS`, on the closed model that is left once open classes are summed out."""

    def __init__(self, network: Network, name: str) -> None:
        if name not in ALGORITHMS:
            raise InputError(unknown("algorithm", name, ALGORITHMS))
        (coefficient, mixed), *others = terms_of(network)
        term, *more = closed_terms(mixed)
        if others or more:
            raise MethodError(
                "stability needs a network that reduces to one closed model, and this one's "
                "arrival factors or rates make it a sum of several"
            )
        closed = (chain.classes for chain in network.traffic.chains if not chain.is_open)
        names = ["+".join(network.class_names[r] for r in classes) for classes in closed]
        super().__init__(name, term.model, names)
        self.factor, self._algorithm = times(coefficient, term.factor), ALGORITHMS[name]
        self._module, self._quick_cost = self._algorithm.module, cache(_quick_convolution)
        at = (mixed.queues[q].station for q in term.queues)
        self._stations = [SOURCE if k == OUTSIDE else network.station_names[k] for k in at]
        if len(names) < len(network.traffic.chains):
            self.note("The open classes are summed out exactly; the rest is what runs.")
        self._check_rates()

    def work(self) -> Work:
        return self._module.work(self.model)

    def run(self, model: ClosedModel, arithmetic: Scalars) -> Computed[Scalar]:
        return run_module(self._module, model, arithmetic)

    def trial(self, model: ClosedModel, form: NumberFormat) -> Trial:
        return trial_of_module(self._module, model, form)

    def solve(self, model: ClosedModel) -> Callable[[Quantity], Value]:
        if self._quick_cost(replace(model, population=self.model.population)):
            means = _CONVOLUTION.algorithm.means(model, Run())
        else:
            means = Solver().means(model)[1]
        return by_quantity(means.constant, means.throughput, means.queue_length).__getitem__

    def cost_of_solve(self, model: ClosedModel) -> Cost:
        return self._quick_cost(model) or super().cost_of_solve(model)

    def prepare(self) -> None:
        """Refuse a Method of Moments that is singular here, and find the condition numbers."""
        names = [*self.class_names, *["a capacity"] * self.model.classes]
        try:
            if variant := getattr(self._module, "VARIANT", None):
                variant.regular_order(Merged.of(self.model))
            if self._algorithm.is_conditioned:
                condition_cost(self.model).check(f"finding the condition numbers of {self.name}")
                numbers = condition_numbers(self.model)
                self.conditions = [Condition(names[r], n, x) for r, n, x in numbers]
        except SingularStep as error:
            classes = ", ".join(quoted(names[r]) for r in error.classes)
            stations = ", ".join(quoted(self._stations[k]) for k in error.queues)
            raise SingularError(
                f"a step of {self.name} is singular, so no precision is enough: the demands of "
                f"{classes} at {stations} are equal, zero or linearly dependent; minor-basis is "
                "never singular"
            ) from None

    def _check_rates(self) -> None:
        able = [name for name, own in ALGORITHMS.items() if takes_rates(own.rates, self.model)]
        if self.name in able:
            return
        lack = (
            "needs fixed rates, and a station here is load-dependent"
            if self._algorithm.rates == "fixed"
            else "needs rates that all classes share, and a station here has 'class_rates'"
        )
        raise MethodError(f"the algorithm {self.name} {lack}; choose from {', '.join(able)}")


def _quick_convolution(model: ClosedModel) -> Cost | None:
    """Return the cost of exact convolution, if choosing a method would take about as long."""
    cost = _CONVOLUTION.cost(model, Run())
    return cost if cost.fits() and cost.seconds <= price(scheduled_solve=1) else None
