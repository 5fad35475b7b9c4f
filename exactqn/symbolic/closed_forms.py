"""Choose the closed form of G by the kind of the populations, and say where it holds."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import sympy

from exactqn.model.schema import place_of
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, Quotient, places_in
from exactqn.runtime.errors import InputError, MethodError
from exactqn.symbolic import (
    domain,
    estimate,
    finite_difference,
    numeric_populations,
    one_population,
    open_chains,
    several_populations,
)
from exactqn.symbolic.algebra import distinct, total
from exactqn.symbolic.several_populations import BlockSum
from exactqn.symbolic.stand_ins import is_at_least_one, meaning
from exactqn.symbolic.symbolic_model import SymbolicModel
from exactqn.symbolic.sympy_forms import Form, compact, expanded
from exactqn.symbolic.translation import Translation

FORMS = ("auto", *several_populations.FORMS, "finite-difference")


class ConstantFormula:
    """G of one model, in one of the `FORMS`. It needs no condition that the sum `beside` lacks."""

    def __init__(
        self, model: SymbolicModel, form: str = "auto", beside: BlockSum | None = None
    ) -> None:
        self.model, self._form, self._beside = model, form, beside
        self._is_difference = form == "finite-difference"

    def of(self, model: SymbolicModel) -> "ConstantFormula":
        """Take the same form for the model in a measure's numerator."""
        return ConstantFormula(model, self._form, self.blocks)

    @cached_property
    def blocks(self) -> BlockSum | None:
        """The blocks of the sum, unless the populations call for a simpler route."""
        if self._is_difference or not self.model.symbolic:
            return None
        if len(self.model.symbolic) == 1 and self._form in ("auto", "residues"):
            return None
        estimate.check_blocks(self.model)
        return several_populations.block_sum(self.model, self._form, self._beside)

    @property
    def form(self) -> str | None:
        if self.blocks is not None:
            return self.blocks.form
        if self._is_difference:
            return self._form
        return "residues" if self.model.symbolic else None

    @cached_property
    def size(self) -> estimate.FormulaSize:
        if self.blocks is not None:
            return estimate.size_of_blocks(self.blocks)
        size_of = estimate.size_of_difference if self._is_difference else estimate.size_of
        return size_of(self.model)

    def derive(self, what: str = "G", for_print: bool = False) -> Form:
        """Derive G. A polynomial stays in FLINT, which reduces the measures; others are SymPy's.

        In a form `for_print`, the limits of the blocks' sums may hold other indices.
        """
        self.size.check(what)
        if self.blocks is not None:
            return self.blocks.constant(for_print)
        if self._is_difference:
            return finite_difference.constant(self.model)
        if self.model.open:
            return open_chains.constant(self.model)
        if self.model.symbolic:
            return one_population.constant(self.model)
        return Quotient(numeric_populations.constant(self.model))

    @property
    def start(self) -> int | None:
        """The least sum of the symbolic populations for which the formula holds."""
        if self.blocks is not None:
            return 0
        if self._is_difference:
            kernel = finite_difference.kernel(self.model)
            return max(0, one_population.start(kernel) - sum(self.model.counted))
        return one_population.start(self.model) if self.model.symbolic else None

    @property
    def conditions(self) -> list[Expr]:
        """The conditions of the formula, beside times that are not negative."""
        model = self.model
        if model.open:
            loads = (load for load in open_chains.saturations(model) if not load.is_constant())
            stable = (sympy.Lt(expanded(load), 1) for load in distinct(loads))
            return [condition for condition in stable if condition is not sympy.true]
        if self.blocks is not None:
            pairs = self.blocks.unequal.values()
            on_times = [sympy.Ne(*map(compact, pair), evaluate=False) for pair in pairs]
        elif self._is_difference:
            on_times = _some_time(model)
        else:
            on_times = one_population.conditions(model) if model.symbolic else []
        return on_times + _at_least(model, self.start, 0)

    def measure_conditions(self, translation: Translation) -> list[Expr]:
        """List what the measures need beyond that: G must not be 0, and they use a job less.

        The utilization of a Heffes station also uses G without it, whose formula starts later.
        """
        model, known = self.model, self.conditions
        known += domain.conditions(translation.network)
        on_times = _some_time(model, known) + domain.for_utilization(translation.network)
        # Without arrivals a class has no response time.
        stated = (job_class.arrival_rate for job_class in translation.network.classes)
        on_times += domain.positive(stated)
        on_times = [c for c in dict.fromkeys(on_times) if c not in known]
        if (least := self.start) is None:
            return on_times
        for i, k in enumerate(translation.stations):
            if translation.is_pool(k):
                order = model.queues[i].order - translation.queue(k).order
                others = [replace(model.queues[i], order=order)] if order else []
                least = max(least, (self.of(model.with_queues(i, *others)).start or 0) - 1)
        return on_times + _at_least(model, least, 1)


def check_applies(translation: Translation, form: str = "auto") -> None:
    """Refuse a model that has no formula in this form, or no steady state."""
    model, stations = translation.model, translation.network.stations
    if model.open and model.symbolic:
        raise MethodError("beside open classes, `formula` needs numbers for the populations")
    for k, queue in zip(translation.stations, model.queues, strict=True):
        if form == "finite-difference" and any(len(rates) > 1 for rates in queue.class_rates):
            place = place_of("stations", stations[k].name)
            raise MethodError("the finite difference cannot take 'class_rates'", place)
    for i, load in enumerate(open_chains.saturations(model) if model.open else ()):
        if is_at_least_one(load):
            place = place_of("stations", stations[translation.stations[i]].name)
            raise InputError("is overloaded, whatever the symbols are", place)


def _some_time(model: SymbolicModel, known: Collection[Expr] = ()) -> list[Expr]:
    """Require that each closed chain with jobs spends time somewhere, if symbols decide that."""
    closed = (r for r, jobs in enumerate(model.chains) if jobs and r not in model.open)
    times = distinct(total(model.ring, distinct(model.times(r))) for r in closed)

    def is_sure(powers: Sequence[int]) -> bool:
        used = (meaning(name) for name, n in zip(places_in(model.ring), powers, strict=True) if n)
        return all(c in known for c in domain.positive(used))

    unknown = (time for time in times if time and not any(map(is_sure, time.monoms())))
    return [sympy.Gt(expanded(time), 0, evaluate=False) for time in unknown]


def _at_least(model: SymbolicModel, least: int | None, more: int) -> list[Expr]:
    """Require `more` jobs in each symbolic population, and `least + more` in their sum."""
    if least is None:
        return []
    each = list(model.symbolic.values())
    bounds: list[tuple[Poly, int]] = [(jobs, more) for jobs in distinct(each) if len(each) > 1]
    if least or not bounds:
        bounds.append((total(model.ring, each), least + more))
    return [sympy.Ge(expanded(jobs), bound, evaluate=False) for jobs, bound in bounds]
