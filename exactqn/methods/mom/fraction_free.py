"""The steps of a Method of Moments (Casale, 2009) on integers, over one common denominator.

Where a step is singular its free unknowns become parameters, and the spare equations of this and
later steps settle them. A regular model has no such directions, and none of that work.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, reduce
from typing import TypeAlias

from flint import fmpz, fmpz_mat

from exactqn.methods.mom.equations import Equation
from exactqn.methods.mom.recursion import BlockSolver, RightSide, StageSteps, State
from exactqn.methods.mom.row_reduction import echelon
from exactqn.methods.mom.stage import EquationBlock, Stage

Column: TypeAlias = list[fmpz]


class IntegerSteps(StageSteps[fmpz]):
    """The exact steps of a stage."""

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage, stage.model.population[-1], fmpz(0), fmpz(1))
        self._fresh = self._directions(None)

    def row(self, equation: Equation) -> Mapping[int, fmpz]:
        return {slot: fmpz(weight) for slot, weight in self.stage.whole_row(equation).items()}

    def solver(self, block: EquationBlock, rows: Sequence[Mapping[int, fmpz]]) -> BlockSolver[fmpz]:
        inverse, divisor = block.inverse, block.divisor
        return lambda right, column: _divided(
            (inverse * fmpz_mat(len(right), 1, right)).entries(), divisor, column
        )

    def per_job(self, values: Column, jobs: int, column: Column) -> Column:
        return _divided(values, fmpz(jobs * self.stage.unit), column)

    def settled(self, state: State[fmpz], solved: Collection[int] | None = None) -> State[fmpz]:
        """Keep the part of the columns' span that also satisfies the spare equations."""
        solution, *directions = state
        fresh = self._fresh if solved is None else self._directions(solved)
        directions += [column + [self.zero] * (len(solution) - len(column)) for column in fresh]
        if not directions:
            return [solution]

        def with_residuals(column: Column) -> Column:
            return self.totals(self._spare, column) + column

        rows, pivots, pivot = echelon(fmpz_mat(list(map(with_residuals, directions))))
        if not rows:
            return [solution]
        spare, extended = len(self._spare), with_residuals(solution)
        weights = fmpz_mat([[extended[c] for c in pivots]])
        moved = fmpz_mat([solution]) * pivot - weights * fmpz_mat([row[spare:] for row in rows])
        left = [row[spare:] for row, c in zip(rows, pivots, strict=True) if c >= spare]
        return list(map(_primitive, [moved.entries(), *left]))

    def finished(self, state: State[fmpz]) -> State[fmpz]:
        """Step on past the class's last job for as long as that settles more of the state there."""
        ahead, jobs, width = state, self.jobs, len(state[0]) - 1
        while len(state) > 1:
            jobs += 1
            ahead = self.advanced(ahead, jobs, len(ahead[0]))
            solution, *directions = ([column[0], *column[-width:]] for column in ahead)
            directions = echelon(fmpz_mat(directions))[0] if directions else []
            if 1 + len(directions) == len(state):
                break
            state = [solution, *map(_primitive, directions)]
        return state

    @cached_property
    def _spare(self) -> list[RightSide[fmpz]]:
        return [RightSide.of_known(row) for row in map(self.row, self.stage.spare()) if row]

    def _directions(self, solved: Collection[int] | None) -> list[Column]:
        """Find what each free unknown of a step does to the others."""
        directions = []
        for slot in self.stage.free:
            if solved is None or slot in solved:
                column = [self.zero] * (1 + 2 * self.stage.size)
                column[slot] = self.one
                self.solve(column, solved)
                directions.append(column)
        return directions


def _divided(values: Column, divisor: fmpz, column: Column) -> Column:
    """Divide the values, after scaling the column by the least factor that keeps them whole."""
    if divisor == 1:
        return values
    parts = [divmod(value, divisor) for value in values]
    common = reduce(fmpz.gcd, (rest for _, rest in parts if rest), divisor)
    if common == divisor:
        return [quotient for quotient, _ in parts]
    factor = divisor // common
    column[:] = [entry * factor for entry in column]
    return [value // common for value in values]


def _primitive(column: Column) -> Column:
    """Divide a column by the gcd of its entries."""
    content = reduce(fmpz.gcd, filter(None, column), fmpz(0))
    return [entry // content for entry in column]
