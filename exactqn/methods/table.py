"""The table of methods. A method is one module with the functions of `Algorithm`, and one record.

A module is imported when it is first used, which keeps a small solve quick.
"""

from __future__ import annotations

from importlib import import_module
from math import inf
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from exactqn.runtime.errors import InputError, MethodError, unknown

if TYPE_CHECKING:
    from exactqn.methods import protocols
    from exactqn.model.closed_model import ClosedModel
    from exactqn.numbers.ratio import Exact
    from exactqn.runtime.limits import Cost
    from exactqn.runtime.run import Run

RateKind: TypeAlias = Literal["fixed", "by total", "by class"]


class Method(NamedTuple):
    """What a method takes and gives.

    `rates` is the most general load dependence that it takes: none, rates by a station's total,
    or also `class_rates`. `auto` says whether the method of that name may choose it.
    A certified method gives enclosures, and so needs the run's digits.
    """

    name: str
    module: str
    rates: RateKind
    result: Literal["exact", "certified", "approximate"] = "exact"
    auto: bool = False
    # It is exact, but gives enclosures if the run has digits.
    also_certifies: bool = False
    # Its estimate takes time: it is a search, or the plan of the solve.
    searches: bool = False
    plans: bool = False
    # Without rates it is another method at a higher cost, so `auto` does not ask it then.
    only_with_rates: bool = False
    sweeps: bool = False
    # The module that gives its distributions of queue lengths, if it has any.
    distributions: str = ""
    # It also runs in the laboratory's arithmetics.
    any_arithmetic: bool = False
    # It is there to be fast and not to be studied, so by name too it gets the simplified model.
    simplifies: bool = False
    # The module that shows its last step, whose entries may be scaled by minors of the demands.
    matrices: str = ""
    scales_by_minors: bool = False
    takes_branching: bool = False
    takes_executor: bool = False

    @property
    def certifies(self) -> bool:
        return self.also_certifies or self.result == "certified"

    @property
    def algorithm(self) -> protocols.MethodModule:
        """Its module. For a run with digits, one that `certifies` gives enclosures instead."""
        return import_module(f"exactqn.methods.{self.module}")

    @property
    def distributing(self) -> protocols.Distributing[Exact]:
        return import_module(f"exactqn.methods.{self.distributions}")

    def cost(self, model: ClosedModel, run: Run, rival_seconds: float = inf) -> Cost:
        """Estimate a solve, or raise `MethodError` for a model that the method cannot take."""
        self.check_rates(model)
        if self.searches:
            return self.algorithm.cost(model, run, rival_seconds)
        return self.algorithm.cost(model, run)

    def least_seconds(self, model: ClosedModel) -> float:
        return self.algorithm.least_seconds(model) if self.plans else 0

    def check_digits(self, run: Run) -> None:
        """Refuse an exact solve by a certified method, and a certified one by an approximation."""
        if self.result == "certified":
            run.digits_for(self.name)
        if run.digits is not None and self.result == "approximate":
            raise MethodError(
                f"the method {self.name} is approximate and proves no digit; "
                "leave out digits, or use the default method"
            )

    def remark(self, model: ClosedModel, run: Run) -> str:
        """Say how it would run, for `explain`, if its module has a function `remark`."""
        describe = getattr(self.algorithm, "remark", None)
        return str(describe(model, run)) if describe else ""

    def takes_rates_of(self, model: ClosedModel) -> bool:
        return takes_rates(self.rates, model)

    def competes_on(self, model: ClosedModel) -> bool:
        """Tell whether `auto` asks for its estimate."""
        return not self.only_with_rates or any(model.rates)

    def check_rates(self, model: ClosedModel) -> None:
        if self.takes_rates_of(model):
            return
        lack = (
            "needs fixed-rate queues, and this model has a load-dependent station"
            if self.rates == "fixed"
            else "needs rates that all classes share, and this model has 'class_rates'"
        )
        others = [
            m.name
            for m in METHODS.values()
            if m.auto and m.result == "exact" and m.takes_rates_of(model)
        ]
        raise MethodError(
            f"the method {self.name} {lack}; use the default method, or one of {', '.join(others)}"
        )


# `auto` asks them in this order, and may stop after the first.
_RECORDS = (
    Method(
        "minor-basis",
        "minor_basis",
        "by total",
        auto=True,
        sweeps=True,
        any_arithmetic=True,
        simplifies=True,
        distributions="minor_basis.occupancy",
        matrices="minor_basis.step_matrices",
        scales_by_minors=True,
        takes_executor=True,
    ),
    Method(
        "lld",
        "lld.factorization",
        "by total",
        auto=True,
        only_with_rates=True,
        sweeps=True,
        any_arithmetic=True,
    ),
    Method(
        "convolution",
        "convolution",
        "by class",
        auto=True,
        sweeps=True,
        distributions="convolution.occupancy",
        any_arithmetic=True,
    ),
    Method("mva", "mva", "by class", auto=True, sweeps=True, any_arithmetic=True),
    Method("lbanc", "lbanc", "fixed", auto=True, any_arithmetic=True),
    Method("recal", "recal", "fixed", auto=True, any_arithmetic=True),
    Method("koenigsberg", "koenigsberg", "fixed", auto=True, any_arithmetic=True),
    Method(
        "tree-convolution",
        "tree_convolution",
        "by class",
        auto=True,
        also_certifies=True,
        searches=True,
        distributions="tree_convolution",
        simplifies=True,
    ),
    Method("residue-balls", "residue_balls", "by total", "certified", auto=True, simplifies=True),
    Method(
        "rounded-convolution",
        "rounded_convolution",
        "by class",
        "certified",
        auto=True,
        sweeps=True,
        distributions="rounded_convolution.occupancy",
        simplifies=True,
    ),
    Method(
        "contour",
        "contour",
        "by total",
        "certified",
        auto=True,
        plans=True,
        distributions="contour.distribution",
        simplifies=True,
    ),
    Method("mom", "mom.original", "fixed", matrices="mom.original", any_arithmetic=True),
    Method(
        "multi-branched",
        "mom.multi_branched",
        "fixed",
        matrices="mom.multi_branched",
        takes_branching=True,
        any_arithmetic=True,
    ),
    Method(
        "comom", "mom.class_oriented", "fixed", matrices="mom.class_oriented", any_arithmetic=True
    ),
    Method("finite-difference", "lld.finite_difference", "by total", any_arithmetic=True),
    Method("enumeration", "enumeration", "by class"),
    Method("reduction-heuristic", "lld.reduction_heuristic", "by total", "approximate"),
)
METHODS = {method.name: method for method in _RECORDS}


def takes_rates(kind: RateKind, model: ClosedModel) -> bool:
    if kind == "fixed":
        return model.is_fixed_rate
    return kind == "by class" or not any(model.class_rates)


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(unknown("method", name, ["auto", *METHODS]))
    return METHODS[name]


def is_approximate(name: str) -> bool:
    return name in METHODS and METHODS[name].result == "approximate"
