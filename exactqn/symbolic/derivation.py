"""G and the measures of one network. Each is checked and derived when it is first read."""

from collections.abc import Callable
from contextvars import copy_context
from functools import cached_property
from typing import ParamSpec, TypeVar

import sympy

from exactqn.analysis.solution import Solution
from exactqn.analysis.solve import solve
from exactqn.model.network import Network
from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.report.measure import Measure
from exactqn.report.values import plain
from exactqn.runtime.errors import LimitError, MethodError
from exactqn.runtime.limits import duration_text
from exactqn.symbolic import closed_forms, domain
from exactqn.symbolic.measures import Measures
from exactqn.symbolic.stand_ins import layout
from exactqn.symbolic.symbolic_model import SymbolicModel
from exactqn.symbolic.sympy_forms import Form, expression_of
from exactqn.symbolic.translation import Translation
from exactqn.symbolic.unnesting import as_one_fraction

P = ParamSpec("P")
T = TypeVar("T")

# Measures that were not asked for are left out if they would take longer.
_UNASKED_SECONDS = 15
# Over one denominator, the measures of M queues have about M³ factors.
_MOST_JOINED = 6


class Derivation:
    """The derivation, within the limits in force when it is made. Numbers alone go to `solve`."""

    def __init__(self, network: Network, form: str = "auto") -> None:
        self.network, self.translation, self._form = network, Translation(network), form
        if form != "auto" and not self.translation.symbolic_populations:
            raise MethodError("applies only where a population is a symbol", "form")
        self._axes = [("station", network.station_names), ("class", network.class_names)]
        self._context = copy_context()
        # Those that have been read. They hold under more conditions than the other measures.
        self.station_throughputs: set[Expr] = set()

    def limited(self, work: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
        # A context can be entered only once at a time, by any thread.
        return self._context.copy().run(work, *arguments, **options)

    @cached_property
    def model(self) -> SymbolicModel:
        self.limited(closed_forms.check_applies, self.translation, self._form)
        return self.translation.model

    @cached_property
    def domain(self) -> list[Expr]:
        return self.limited(domain.conditions, self.network)

    @cached_property
    def _solution(self) -> Solution:
        return self.limited(solve, self.network)

    @cached_property
    def constant(self) -> closed_forms.ConstantFormula:
        constant = closed_forms.ConstantFormula(self.model, self._form)
        if self.model.symbolic:  # Its blocks are chosen now, within the limits.
            self.limited(lambda: constant.blocks)
        return constant

    @cached_property
    def _constant(self) -> Form:
        return self.limited(self.constant.derive)

    @cached_property
    def G(self) -> Expr:
        if not self.network.symbols:
            return _from_number(self._solution.G)
        return expression_of(self._constant)

    @cached_property
    def _measures(self) -> Measures:
        def numerator(model: SymbolicModel) -> Form:
            return self.constant.of(model).derive("this measure")

        return Measures(self.translation, self.model, numerator, self._constant)

    @cached_property
    def _has_few_residues(self) -> bool:
        """Whether G is a short sum over poles, so that its measures gain by one denominator."""
        is_plain = self.has_one_population and self._form in ("auto", "residues")
        if not is_plain or len(self.model.queues) > _MOST_JOINED or self.G.has(sympy.Sum):
            return False
        return bool(self.G.is_Add or layout(self.model.ring).stand_ins)

    def written(self, constant: closed_forms.ConstantFormula) -> Expr:
        """Derive a constant of this network in its form for print."""
        if constant is self.constant and constant.blocks is None:
            return self.G
        return expression_of(self.limited(constant.derive, "this measure", for_print=True))

    def measure(self, name: str, by_station: bool, wider: Measure | None = None) -> Measure:
        def compute(*index: int) -> Expr | None:
            if not self.network.symbols:
                return _from_number(plain(getattr(self._solution, name).unreduced(*index)))
            value = self.limited(getattr(self._measures, name), *index)
            if value is not None and self._has_few_residues:
                value = as_one_fraction(value)
            if name == "station_throughput" and value:
                self.station_throughputs.add(value)
            return value

        return Measure(self._axes if by_station else self._axes[1:], compute, wider)

    def measure_conditions(self, with_visits: bool) -> tuple[Expr, ...]:
        """List what the measures need beside G. Only a station's throughput counts the visits."""
        if not self.network.symbols:
            return ()
        found = self.constant.measure_conditions(self.translation)
        if with_visits:
            known = domain.within(self.domain, [*self.constant.conditions, *found])
            found += [c for c in dict.fromkeys(domain.for_visits(self.network)) if c not in known]
        return tuple(map(plain, found))

    def check_measures(self, count: int, asked: bool) -> None:
        """Check the measures' size: twice G's terms each, or in an open network one station's."""
        if not self.network.symbols:
            return
        is_local = self.model.open and not any(self.model.counted)
        size = self.limited(lambda: self.constant.size).times(8 if is_local else 2 * count)
        self.limited(size.check, "the measures")
        if not asked and size.cost.seconds > _UNASKED_SECONDS:
            wait = duration_text(size.cost.seconds)
            raise LimitError(f"the measures would take about {wait}; ask with --only measures")

    @property
    def has_one_population(self) -> bool:
        return len(self.translation.symbolic_populations) == 1


def _from_number(value: Expr) -> Expr | None:
    return value if value is None or isinstance(value, sympy.Basic) else to_sympy(value)
