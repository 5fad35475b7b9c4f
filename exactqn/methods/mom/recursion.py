"""The recursion of a Method of Moments (Casale, 2009), job by job and class after class.

It works on a column of numbers. The first entry is a common denominator. The constants at the
current population follow, then those at one job fewer of the last class, and so on.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import mul
from typing import Generic, TypeAlias

from exactqn.methods.mom.equations import Equation
from exactqn.methods.mom.stage import EquationBlock, Stage
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field, T
from exactqn.runtime.run import Progress

# A column with one solution, and then one for each direction in which singular steps leave it free.
State: TypeAlias = list[list[T]]
# From the right sides of a block to its unknowns. It may rescale the column, which it also gets.
BlockSolver: TypeAlias = Callable[[list[T], list[T]], list[T]]


@dataclass(frozen=True, slots=True)
class RightSide(Generic[T]):
    """A linear combination of some entries of a column."""

    slots: Sequence[int]
    weights: Sequence[T]

    @classmethod
    def of_known(cls, row: Mapping[int, T], unknown: Collection[int] = ()) -> RightSide[T]:
        """Move all but the unknown terms of an equation to its right side."""
        known = [slot for slot in row if slot not in unknown]
        return cls(known, [-row[slot] for slot in known])


class StageSteps(ABC, Generic[T]):
    """The steps of one stage. A subclass supplies the numbers."""

    def __init__(self, stage: Stage, jobs: int, zero: T, one: T) -> None:
        self.stage, self.jobs, self.zero, self.one = stage, jobs, zero, one
        self.outright = [
            RightSide.of_known(self.row(equation), {slot})
            for slot, equation in enumerate(stage.outright, 1)
        ]
        # The unknowns of each block, the right sides of its equations, and its solver.
        self.blocks: list[tuple[Sequence[int], list[RightSide[T]], BlockSolver[T]]] = []
        for block in stage.blocks:
            rows, unknown = list(map(self.row, block.equations)), set(block.slots)
            right = [RightSide.of_known(row, unknown) for row in rows]
            self.blocks.append((block.slots, right, self.solver(block, rows)))

    @abstractmethod
    def row(self, equation: Equation) -> Mapping[int, T]:
        """Return the coefficients of an equation, by slot."""

    @abstractmethod
    def solver(self, block: EquationBlock, rows: Sequence[Mapping[int, T]]) -> BlockSolver[T]:
        """Factor a block, whose equations have these rows."""

    @abstractmethod
    def per_job(self, values: list[T], jobs: int, column: list[T]) -> list[T]:
        """Divide by the coefficient that the PC of the last class has at `jobs` jobs."""

    def settled(self, state: State[T], solved: Collection[int] | None = None) -> State[T]:
        """Return the state that is kept, once the slots `solved`, by default all, are new."""
        return state

    def finished(self, state: State[T]) -> State[T]:
        """Return the state that the next class starts from."""
        return state

    def totals(self, sums: Iterable[RightSide[T]], column: list[T]) -> list[T]:
        entry, zero = column.__getitem__, self.zero
        return [sum(map(mul, terms.weights, map(entry, terms.slots)), zero) for terms in sums]

    def solve(self, column: list[T], wanted: Collection[int] | None = None) -> None:
        """Fill in the blocks that hold a wanted slot, by default all."""
        for slots, right, solve in self.blocks:
            if wanted is None or any(slot in wanted for slot in slots):
                values = solve(self.totals(right, column), column)
                for slot, value in zip(slots, values, strict=True):
                    column[slot] = value

    def opened(self, state: State[T], before: Stage | None) -> State[T]:
        """Return the state at no jobs of this class, from the last ones of the class before."""
        sources = [
            before.slot(constant._replace(removed=constant.removed[:-1])) if before else 0
            for constant in self.stage.constants
        ]
        missing = {slot for slot, source in enumerate(sources, 1) if source is None}
        columns = []
        for old in state:
            copied = (self.zero if source is None else old[source] for source in sources)
            columns.append([old[0], *copied, *[self.zero] * self.stage.size])
            self.solve(columns[-1], missing)
        return self.settled(columns, missing)

    def advanced(self, state: State[T], jobs: int, kept: int) -> State[T]:
        """Return the state at `jobs` jobs, with the first `kept` entries of the old one behind."""
        columns = []
        for old in state:
            column = [old[0], *[self.zero] * self.stage.size, *old[1:kept]]
            values = self.per_job(self.totals(self.outright, column), jobs, column)
            column[1 : len(values) + 1] = values
            self.solve(column)
            columns.append(column)
        return self.settled(columns)


class FieldSteps(StageSteps[F]):
    """Steps in any arithmetic, for a `model` that is the stage's own but for units and population.

    An unknown that a singular block leaves free is 0 / 0.
    """

    def __init__(self, stage: Stage, model: ClosedModel, arithmetic: Field[F]) -> None:
        self.model, self.arithmetic = model, arithmetic
        super().__init__(stage, model.population[-1], arithmetic.number(0), arithmetic.number(1))
        if stage.free:
            undefined = [self.zero / self.zero] * len(stage.free)
            self.blocks.insert(0, (stage.free, [], lambda right, column: undefined))

    def row(self, equation: Equation) -> Mapping[int, F]:
        row = self.stage.row(equation, self.model)
        return {slot: self.arithmetic.number(weight) for slot, weight in row.items()}

    def solver(self, block: EquationBlock, rows: Sequence[Mapping[int, F]]) -> BlockSolver[F]:
        matrix = [[row.get(slot, self.zero) for slot in block.slots] for row in rows]
        solve = self.arithmetic.solver(matrix)
        return lambda right, column: solve(right)

    def per_job(self, values: list[F], jobs: int, column: list[F]) -> list[F]:
        return [value / jobs for value in values]


def recurse(classes: Sequence[StageSteps[T]], depth: int, progress: Progress) -> State[T]:
    """Return the state at N. A class hands `depth` earlier populations on to the next."""
    state, before = [[classes[0].one]], None
    done, total = 0, sum(steps.stage.size * steps.jobs for steps in classes)
    for steps in classes:
        state, stage = steps.opened(state, before), steps.stage
        for n in range(1, steps.jobs + 1):
            state = steps.advanced(state, n, 1 + stage.size * max(1, depth - (steps.jobs - n)))
            done += stage.size
            progress(done / total)
        state, before = steps.finished(state), stage
    return state
