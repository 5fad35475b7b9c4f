"""The measures in terms of G(N): each constant is defined once, and then called by its name.

X = G(N − 1)/G(N), U = D·X and R = N/X − Z. A queue length is Buzen's (1973) sum Σ Dⁿ G(N − n)/G(N)
for one class at a fixed-rate queue, or else D ∂G/∂D / G(N) where D is a symbol of that queue and
class alone. Any other needs a constant of its own, which is named after the station.
"""

from collections.abc import Callable, Collection, Sequence

import sympy

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, symbols_in
from exactqn.numbers.symbols import names_in
from exactqn.report.formulas import Named
from exactqn.report.sections import Line
from exactqn.symbolic.algebra import extended, fresh, variable
from exactqn.symbolic.closed_forms import ConstantFormula
from exactqn.symbolic.domain import whole_symbols
from exactqn.symbolic.measures import Measures
from exactqn.symbolic.stand_ins import meaning
from exactqn.symbolic.symbolic_model import SymbolicModel
from exactqn.symbolic.sympy_forms import Form, compact, divided, scalar, tidied
from exactqn.symbolic.translation import Translation

# A shorter sum is easier to read than a name for it.
_NAMED_FROM = 12


class Abbreviations(Measures):
    """The measures of a network with closed jobs. `definitions` grows as they are read.

    `written` gives a constant's formula. `shown` names the measures that the reader will see.
    """

    def __init__(
        self,
        translation: Translation,
        constant: ConstantFormula,
        written: Callable[[ConstantFormula], Expr],
        shown: Collection[str],
    ) -> None:
        self._whole, self._written, self._shown = constant, written, shown
        self._names: dict[str, tuple[str, ...]] = {_key(constant.model): ()}
        self._station = ""
        self.definitions: dict[object, Line] = {}
        self.G = self._named(constant.model)
        super().__init__(translation, constant.model, self._named, self.G)

    def _named(self, model: SymbolicModel) -> Expr:
        """Call the constant of this model by its name, and define it if it is new."""
        key = _key(model)
        if self.definitions and not model.symbolic:
            value = self._written(self._whole.of(model))
            if key not in self._names or length(value) < _NAMED_FROM:
                return value
        if key not in self._names:
            earlier = sum(name[:1] == (self._station,) for name in self._names.values())
            self._names[key] = (self._station, str(earlier + 1)) if earlier else (self._station,)
        name = self._names[key]
        if (name, model.counted) not in self.definitions:
            general = self._general(model)
            is_whole = not self.definitions and general.ring is self._whole.model.ring
            value = self._written(self._whole if is_whole else self._whole.of(general))
            self.definitions[name, model.counted] = Line(
                "G", name, value, "=", general.sympy_populations
            )
        return Named.of("G", name, model.sympy_populations)

    def _general(self, model: SymbolicModel) -> SymbolicModel:
        """Give each symbolic population a symbol of its own, which is the network's if it can."""
        own = self._whole.model.symbolic
        names = {str(jobs) for jobs in own.values() if jobs in model.ring.gens()}
        if len(names) == len(own):
            return model.with_chains(own)
        ring = model.ring
        for r in own:
            name = fresh(f"K{r + 1}", ring)
            ring = extended(ring, [name])
            model = model.over(ring).with_chain(r, variable(ring, name))
        return model

    def throughput(self, r: int) -> Expr:
        c = self._translation.chain_of[r]
        return tidied(super()._chain_throughput(c), compact(self._translation.passages(r)))

    def _chain_throughput(self, c: int) -> Form:
        first, *others = self._translation.members[c]
        is_same = not others and self._translation.passages(first).is_one()
        if "throughput" in self._shown and is_same and self._model.chains[c]:
            return Named.of("throughput", [self._network.class_names[first]])
        return super()._chain_throughput(c)

    def utilization(self, k: int, r: int) -> Expr | None:
        self._station = self._network.station_names[k]
        return super().utilization(k, r)

    def _queue_length(self, k: int, r: int) -> Form:
        if "queue_length" in self._shown and self._translation.demand(k, r):
            place = self._network.station_names[k], self._network.class_names[r]
            return Named.of("queue_length", place)
        return self._own_line(k, r)

    def queue_length(self, k: int, r: int) -> Expr:
        return tidied(self._own_line(k, r))

    def _own_line(self, k: int, r: int) -> Expr:
        self._station = self._network.station_names[k]
        model, c = self._model, self._translation.chain_of[r]
        demand = self._translation.demand(k, r)
        if self._network.stations[k].is_plain_delay or not demand or not model.chains[c]:
            return super()._queue_length(k, r)
        queue = model.queues[self._translation.stations.index(k)]
        if demand != queue.demands[c]:
            return super()._queue_length(k, r)
        if len(model.chains) == 1 and queue.is_fixed_rate and self._whole.start == 0:
            (N,), n = model.sympy_populations, sympy.Symbol(fresh("n", model.ring))
            terms = compact(demand) ** n * Named.of("G", (), [N - n])
            return divided(scalar(queue.full_order) * sympy.Sum(terms, (n, 1, N)), self.G)
        if (D := self._own_symbol(demand)) is not None:
            return divided(tidied(D, sympy.Derivative(self.G, D, evaluate=False)), self.G)
        return super()._queue_length(k, r)

    def _own_symbol(self, demand: Poly) -> Expr | None:
        """Return the symbol of which this demand is a multiple, if nothing else depends on it."""
        if len(demand) != 1 or demand.total_degree() != 1:
            return None
        (name,) = symbols_in(demand)
        times = [time for r in range(len(self._model.chains)) for time in self._model.times(r)]
        times += [arrivals.rate for arrivals in self._model.open.values()]
        uses = [names_in(*map(meaning, symbols_in(time))) for time in times]
        tables = [self._model.arrival_factors, *(a.factors for a in self._model.open.values())]
        for scalars in (*tables, *(queue.scalars for queue in self._model.queues)):
            uses.append(names_in(*map(meaning, names_in(*scalars))))
        is_alone = sum(name in names for names in uses) == 1
        is_alone = is_alone and name not in whole_symbols(self._network)
        return sympy.Symbol(name) if is_alone and name in self._network.symbols else None


def in_terms_of(G: Expr, lines: Sequence[Line]) -> list[Line]:
    """Write the letter G where a value is a multiple of the long sum in G, or divides by it."""
    core = max(sympy.Mul.make_args(G), key=length)
    if length(core) < _NAMED_FROM:
        return list(lines)
    named = Named.of("G", ()) / (G / core)
    content, whole = core.primitive()
    names = {core: named, 1 / core: 1 / named, whole: named / content, 1 / whole: content / named}

    def shortened(term: Expr) -> Expr:
        factors = sympy.Mul.make_args(term)
        return sympy.Mul(*map(names.get, factors, factors)) if names.keys() & factors else term

    def of_line(line: Line) -> Line:
        # The longest of those is a cycle time less a think time.
        if line.value is None or len(terms := sympy.Add.make_args(line.value)) > 2:
            return line
        return line._replace(value=sympy.Add(*map(shortened, terms)))

    return list(map(of_line, lines))


def length(expression: Expr) -> int:
    """Count the symbols and numbers in an expression."""
    return 1 if expression.is_Atom else sum(map(length, expression.args))


def _key(model: SymbolicModel) -> str:
    return repr((model.queues, model.open, model.arrival_factors))
