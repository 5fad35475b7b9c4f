"""An algorithm on a network, as a study sees it. This has ours; `user_function` has the user's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from math import inf

from flint import arb
from gmpy2 import mpq

from exactqn.laboratory.algorithms import ALGORITHMS
from exactqn.laboratory.algorithms.values import CONSTANT, Values, by_quantity
from exactqn.laboratory.conditioning import condition_cost, condition_numbers
from exactqn.laboratory.findings import Condition
from exactqn.laboratory.number_format import MOST_BITS, Precision
from exactqn.laboratory.scalars.scalar import Scalar, Scalars
from exactqn.laboratory.scalars.shadow import Shadows
from exactqn.laboratory.trial import Outcome, trial
from exactqn.methods.means import Work
from exactqn.methods.merging import Merged
from exactqn.methods.mom.singular import SingularStep
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE, SOURCE
from exactqn.numbers.values import Value, ball_of, times
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_terms
from exactqn.runtime.errors import InputError, MethodError, SingularError, quoted, unknown
from exactqn.solver.solver import Solver
from exactqn.verification.quantities import Quantity


class Subject(ABC):
    """A study runs it on `model` with fewer jobs and with rounded numbers.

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
        # What the studies of one subject in several precisions share.
        self.bits_needed: dict[tuple[Precision, int], int | None] = {}

    @abstractmethod
    def work(self) -> Work: ...

    @abstractmethod
    def trial(self, model: ClosedModel, precision: Precision) -> Outcome: ...

    @abstractmethod
    def run(self, model: ClosedModel, arithmetic: Scalars) -> Values[Scalar]: ...

    @abstractmethod
    def exact(self, model: ClosedModel, quantity: Quantity) -> Value: ...

    def truth(self, model: ClosedModel, quantity: Quantity) -> arb:
        """Return an exact value as a ball, at the working precision."""
        return ball_of(self.exact(model, quantity))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def budget(self, bits: int) -> float:
        """Return the operations after which a run is taken to be endless."""
        return inf

    def solve(self, model: ClosedModel) -> None:
        """Do the long part of `exact`, so that it does not hold up other threads' balls."""
        self.exact(model, CONSTANT)

    def conditions(self) -> list[Condition]:
        return []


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
        at = (mixed.queues[q].station for q in term.queues)
        self._stations = [SOURCE if k == OUTSIDE else network.station_names[k] for k in at]
        self._solved: dict[ClosedModel, Mapping[Quantity, Value]] = {}
        if len(names) < len(network.traffic.chains):
            self.note("The open classes are summed out exactly; the rest is what runs.")
        self._check_rates()

    def work(self) -> Work:
        return self._algorithm.work(self.model)

    def trial(self, model: ClosedModel, precision: Precision) -> Outcome:
        return trial(self._algorithm.run, model, precision)

    def run(self, model: ClosedModel, arithmetic: Scalars) -> Values[Scalar]:
        return self._algorithm.run(model, arithmetic)

    def exact(self, model: ClosedModel, quantity: Quantity) -> Value:
        if (solved := self._solved.get(model)) is None:
            means = Solver().means(model)[1]
            solved = {CONSTANT: means.constant} | by_quantity(means.throughput, means.queue_length)
            self._solved[model] = solved
        return solved[quantity]

    def conditions(self) -> list[Condition]:
        """Return those of `mom`. Refuse any Method of Moments that is singular here."""
        names = [*self.class_names, *["a capacity"] * self.model.classes]
        try:
            if variant := self._algorithm.variant:
                variant.regular_order(Merged.of(self.model))
            if self.name != "mom":
                return []
            condition_cost(self.model).check("finding the condition numbers of mom")
            return [Condition(names[r], n, x) for r, n, x in condition_numbers(self.model)]
        except SingularStep as error:
            classes = ", ".join(quoted(names[r]) for r in error.classes)
            stations = ", ".join(quoted(self._stations[k]) for k in error.queues)
            raise SingularError(
                f"a step of {self.name} is singular, so no precision is enough: the demands of "
                f"{classes} at {stations} are equal, zero or linearly dependent; minor-basis is "
                "never singular"
            ) from None

    def _check_rates(self) -> None:
        if self._algorithm.takes(self.model):
            return
        others = ", ".join(name for name, other in ALGORITHMS.items() if other.takes(self.model))
        lack = (
            "needs fixed rates, and a station here is load-dependent"
            if self._algorithm.rates == "fixed"
            else "needs rates that all classes share, and a station here has 'class_rates'"
        )
        raise MethodError(f"the algorithm {self.name} {lack}; choose from {others}")
