"""What the three Methods of Moments share: the order of the classes, and the means (Casale, 2009).

X_r = G(N − 1_r) / G(N), and Q_kr = m_k D_kr G(m + 1_k, N − 1_r) / G(N).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import islice, permutations
from typing import Protocol, Self, TypeAlias, TypeVar

from flint import fmpz
from gmpy2 import mpq

from exactqn.methods.means import Means, Work
from exactqn.methods.merging import Merged, submodel
from exactqn.methods.mom import estimate
from exactqn.methods.mom.bases import MomentSystem
from exactqn.methods.mom.equations import Constant
from exactqn.methods.mom.fraction_free import Column, IntegerSteps
from exactqn.methods.mom.recursion import FieldSteps, State, recurse
from exactqn.methods.mom.singular import SingularStep
from exactqn.methods.mom.stage import Gap, Stage
from exactqn.methods.scaling import scaled_to_integers, unscaled_constant, unscaled_means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.run import Run
from exactqn.series.lattice import largest_first

Order: TypeAlias = tuple[int, ...]

# Every order of up to four classes.
_MOST_ORDERS = 24


class _WithQuotients(Protocol):
    """An unreduced `Ratio`, or a number of any field."""

    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


Q = TypeVar("Q", bound=_WithQuotients)


@dataclass(frozen=True)
class Variant:
    """One Method of Moments.

    `systems` gives the equations for a model's last class, and `shape` their size for a model's
    first so many classes. `depth` is how many jobs of one class its constants may lack.
    """

    name: str
    systems: Callable[[ClosedModel], Sequence[MomentSystem]]
    shape: Callable[[ClosedModel, int], estimate.StepShape]
    depth: Callable[[ClosedModel], int] = lambda model: 1

    def cost(self, model: ClosedModel, run: Run) -> Cost:
        scaled = scaled_to_integers(Merged.of(model).model)[0]
        return self._cost(submodel(scaled, classes=largest_first(scaled.population)))

    def constant(self, model: ClosedModel, run: Run) -> Exact:
        merged = Merged.of(model)
        scaled, factors = scaled_to_integers(merged.model)
        G = Constant.of(scaled)
        values = self._values(merged, scaled, [G], run)
        return unscaled_constant(values[G], factors, scaled.population)

    def means(self, model: ClosedModel, run: Run) -> Means[Exact]:
        merged = Merged.of(model)
        scaled, factors = scaled_to_integers(merged.model)
        values = self._values(merged, scaled, _wanted(scaled), run)
        means = _means(scaled, values, Ratio.of)
        return merged.restored(unscaled_means(means, factors, scaled.population))

    def work(self, model: ClosedModel) -> Work:
        merged = Merged.of(model).model
        outright, solved, block = self.shape(merged, merged.classes)
        each_job = 2 * (outright + solved) * (merged.queues + merged.classes + block)
        return Work((magnitude(model.jobs) + 30 + block) * each_job, 2 * each_job)

    def means_in(self, model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
        """Compute the means in any arithmetic. They are 0 / 0 unless `regular_order` has one."""
        merged, number = Merged.of(model), arithmetic.number
        order, stages = self._regular_stages(merged.model)
        steps = [
            FieldSteps(stage, submodel(merged.model, classes=order[:count]), arithmetic)
            for count, stage in enumerate(stages, 1)
        ]
        column = recurse(steps, self.depth(merged.model), Run().progress)[0]
        values = {c: column[_slot(stages[-1], c, order)] for c in _wanted(merged.model)}
        means = _means(merged.model, values, number)
        return merged.restored_in(means, number(0), lambda length, share: length * number(share))

    def regular_order(self, merged: Merged) -> Order:
        """Return the class order of `means_in`, or raise `SingularStep` if none is regular."""
        order, stages = self._regular_stages(merged.model)
        if gaps := [gap for stage in stages for gap in stage.gaps]:
            raise self._singular(merged, gaps[0].queues, (order[r] for r in gaps[0].classes))
        return order

    def stages(self, scaled: ClosedModel) -> Callable[[Order], Stage]:
        """Return the map from some classes to the stage of their last. Each is built once."""
        return cache(lambda order: Stage(part := submodel(scaled, None, order), self.systems(part)))

    def _regular_stages(self, model: ClosedModel) -> tuple[Order, list[Stage]]:
        # Which equations a stage uses depends on no job beyond these, so populations share stages.
        few = tuple(min(jobs, self.depth(model) + 1) for jobs in model.population)
        preferred = tuple(largest_first(model.population))
        return _first_regular(self, replace(model, population=few), preferred)

    def _singular(
        self, merged: Merged, queues: Iterable[int], classes: Iterable[int]
    ) -> SingularStep:
        """Return the error for these queues and classes, by their positions before merging."""
        own_queues = {queue for k in queues for queue in merged.queues[k]}
        own_classes = {merged.classes[r] for r in classes}
        return SingularStep(self.name, sorted(own_queues), sorted(own_classes))

    def _cost(self, model: ClosedModel, directions: Sequence[int] = ()) -> Cost:
        shapes = (self.shape(model, classes) for classes in range(1, model.classes + 1))
        return estimate.cost(model, shapes, self.depth(model), directions)

    def _values(
        self, merged: Merged, model: ClosedModel, wanted: Sequence[Constant], run: Run
    ) -> dict[Constant, Ratio]:
        """Compute the wanted constants, each from the first class order that settles it."""
        if not model.classes:
            return {Constant.of(model): Ratio(1)}
        stage, missing = self.stages(model), list(wanted)
        values: dict[Constant, Ratio] = {}
        causes: set[tuple[int, int]] = set()
        orders = _orders(largest_first(model.population), stage)
        while missing and orders:
            # A class's own constants are the easiest to settle when it comes last.
            order = max(orders, key=lambda order: any(c.removed[order[-1]] for c in missing))
            orders.remove(order)
            stages = [stage(order[:count]) for count in range(1, len(order) + 1)]
            solution, *directions = self._recurse(stages, run)
            slots = {constant: _slot(stages[-1], constant, order) for constant in missing}
            missing = [c for c in missing if any(column[slots[c]] for column in directions)]
            for constant in slots.keys() - missing:
                values[constant] = Ratio(int(solution[slots[constant]]), int(solution[0]))
            if missing:
                gap = _cause(stages, [d for d in directions if any(d[slots[c]] for c in missing)])
                causes.update((k, order[r]) for k in gap.queues for r in gap.classes)
        if missing:
            raise self._singular(merged, (k for k, _ in causes), (r for _, r in causes))
        return values

    def _recurse(self, stages: Sequence[Stage], run: Run) -> State[fmpz]:
        """Run the stages on integers, once the extra cost of any singular ones is checked."""
        model, free = stages[-1].model, [len(stage.free) for stage in stages]
        if any(free):
            work = f"the method {self.name}, whose steps are singular here,"
            self._cost(model, free).check(work, "use the default method (auto)")
        return recurse(list(map(IntegerSteps, stages)), self.depth(model), run.progress)


def _wanted(model: ClosedModel) -> list[Constant]:
    """List the constants that the means are made of."""
    G = Constant.of(model)
    fewer = [G.without_job(r) for r in range(model.classes)]
    rows = enumerate(model.demands)
    return [G, *fewer, *(fewer[r].with_copy(k) for k, row in rows for r, D in enumerate(row) if D)]


def _means(
    model: ClosedModel, values: Mapping[Constant, Q], number: Callable[[mpq], Q]
) -> Means[Q]:
    base = Constant.of(model)
    G, fewer = values[base], [base.without_job(r) for r in range(model.classes)]
    lengths = [
        [
            values[at.with_copy(k)] / G * number(m * D) if D else number(D)
            for at, D in zip(fewer, row, strict=True)
        ]
        for k, (row, m) in enumerate(zip(model.demands, model.copies, strict=True))
    ]
    return Means(G, [values[at] / G for at in fewer], lengths)


@lru_cache(maxsize=1)  # The laboratory runs one model at many populations and precisions.
def _first_regular(
    variant: Variant, model: ClosedModel, preferred: Order
) -> tuple[Order, list[Stage]]:
    """Take the first regular one of the orders that the exact solve tries, or else its first."""
    stage = variant.stages(scaled_to_integers(model)[0])
    orders, counts = _orders(preferred, stage), range(1, model.classes + 1)
    regular = (order for order in orders if not any(stage(order[:n]).gaps for n in counts))
    order = next(regular, orders[0])
    return order, [stage(order[:count]) for count in counts]


def _cause(stages: Sequence[Stage], harmful: Sequence[Column]) -> Gap:
    """Find the smallest singular block whose free unknowns move with the wanted values."""
    last = stages[-1]
    moving = {(slot - 1) % last.size + 1 for c in harmful for slot, entry in enumerate(c) if entry}
    gaps = [gap for gap in last.gaps if moving.intersection(gap.slots)]
    anywhere = [gap for stage in stages for gap in stage.gaps]
    return min(gaps or anywhere, key=lambda gap: len(gap.queues) + len(gap.classes))


def _least_singular(preferred: Order, stage: Callable[[Order], Stage]) -> Order:
    """Put off each class that would make the steps of later ones singular.

    A step's matrix A holds the demands of the earlier classes alone.
    """
    chosen: Order = ()
    left = preferred
    while len(left) > 1:
        free = {}
        for r in left:
            free[r] = len(stage((*chosen, r, _without(left, r)[0])).free)
            if not free[r]:
                break
        best = min(free, key=free.__getitem__)
        chosen, left = (*chosen, best), _without(left, best)
    return chosen + left


def _orders(preferred: Sequence[int], stage: Callable[[Order], Stage]) -> list[Order]:
    """List the best order, then each class last, then others.

    The basis grows with each class, so the `preferred` order has the longest runs first.
    """
    best = _least_singular(tuple(preferred), stage)
    each_last = [(*_without(best, r), r) for r in reversed(best)]
    orders = dict.fromkeys([*each_last, *islice(permutations(best), _MOST_ORDERS)])
    return list(orders)[: max(_MOST_ORDERS, len(best))]


def _without(classes: Iterable[int], r: int) -> Order:
    return tuple(other for other in classes if other != r)


def _slot(stage: Stage, constant: Constant, order: Order) -> int:
    """Find the slot of a constant in the last stage of a class order."""
    slot = stage.slot(constant._replace(removed=tuple(constant.removed[r] for r in order)))
    assert slot is not None
    return slot
