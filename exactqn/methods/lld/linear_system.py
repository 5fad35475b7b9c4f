"""The correction factors E(d) of Theorems 3.1 and 3.2 as the solution of a linear system.

The theorems are those of Casale, Harrison and Ong (2021).

One class with the demands σ·x has the factors e(v) of Theorem 2.1, and for every x

    Σ_{|d| = v} xᵈ E(d) = e(v).

Let x be 1 for one class, and for the others run through the values that d takes. Each v then has a
square Vandermonde block on a lower set of a grid, which is regular. FLINT eliminates in a small
system. A larger one factors into two triangles along each class's axis (Newton's interpolation),
and each of those into bidiagonal steps on FLINT's polynomials: V steps an unknown, and not V².
"""

from collections.abc import Callable, Sequence
from math import prod
from operator import mul
from typing import TypeAlias

from flint import fmpz, fmpz_mat, fmpz_poly
from gmpy2 import mpq, mpz

from exactqn.methods.lld.factorization import Correction
from exactqn.model.closed_model import ClosedModel
from exactqn.series.lattice import Jobs, shifted, with_entry
from exactqn.series.numerators import degrees_of, numerator

# By d: its unknown, or the right side of the equation with v = |d| and x = `node(d)`.
Column: TypeAlias = dict[Jobs, fmpz]

# Up to this order, elimination takes no noticeable time.
_LARGEST_DENSE = 30


class CorrectionSystem:
    """The system for the rates of `model` and the whole `demands` σ."""

    def __init__(self, model: ClosedModel, demands: Sequence[Sequence[mpq]]) -> None:
        degrees = degrees_of(model)
        self._pools = [(k, list(map(int, demands[k]))) for k, V in enumerate(degrees) if V]
        self._model = model
        # A class can have no more jobs in d than the pools that it visits take.
        self._most = [
            min(sum(degrees[k] for k, row in self._pools if row[r]), model.jobs) if jobs else 0
            for r, jobs in enumerate(model.population)
        ]
        self.degree = min(sum(degrees), sum(self._most), model.jobs)
        self._unit = self._most.index(max(self._most))

    def order(self) -> int:
        """Count the unknowns, without listing them."""
        by_total = fmpz_poly([1])
        for r, most in enumerate(self._most):
            length = self.degree + 1 if r == self._unit else most + 1
            by_total = (by_total * fmpz_poly([1] * length)).truncate(self.degree + 1)
        return int(by_total(1))

    def node(self, d: Jobs) -> Jobs:
        """Return the x of the equation that belongs to d."""
        return with_entry(d, self._unit, 1)

    def right_side(self) -> tuple[Column, mpz]:
        """Return each e(v), over one denominator."""
        numerators = [numerator(self._model, k) for k, _ in self._pools]
        pools = [(P.numer(), row) for P, (_, row) in zip(numerators, self._pools, strict=True)]
        right = {}
        for x in self._grid():
            e, weights = fmpz_poly([1]), self.node(x)
            for P, row in pools:
                load = sum(map(mul, weights, row))
                e = (e * P(fmpz_poly([0, load]))).truncate(self.degree + 1)
            for v in range(sum(x), self.degree + 1):
                right[with_entry(x, self._unit, v - sum(x))] = e[v]
        return right, prod((mpz(int(P.denom())) for P in numerators), start=mpz(1))

    def matrix(self, unknowns: Sequence[Jobs]) -> list[list[int]]:
        return [
            [prod(map(pow, self.node(row), d)) if sum(d) == sum(row) else 0 for d in unknowns]
            for row in unknowns
        ]

    def solved(self, right: Column) -> Column:
        if len(right) <= _LARGEST_DENSE:
            b = fmpz_mat([[value] for value in right.values()])
            solution = fmpz_mat(self.matrix(list(right))).solve(b).entries()
            return {d: value.numerator for d, value in zip(right, solution, strict=True)}
        axes = [r for r, most in enumerate(self._most) if most and r != self._unit]
        column = dict(right)
        for triangle in (_divided_differences, _from_newton_form):
            for r in axes:
                self._solve_along(r, triangle, column)
        return column

    def correction(self) -> Correction:
        right, denominator = self.right_side()
        terms = {d: mpz(int(value)) for d, value in self.solved(right).items() if value}
        return Correction(terms, {}, denominator)

    def _solve_along(
        self, r: int, triangle: Callable[[list[fmpz]], list[fmpz]], column: Column
    ) -> None:
        """Solve each line of the column that trades jobs between class r and the unit class."""
        for d in column:
            if not d[r] and (last := min(d[self._unit], self._most[r])):
                line = [shifted(with_entry(d, r, j), self._unit, -j) for j in range(last + 1)]
                column.update(zip(line, triangle([column[at] for at in line]), strict=True))

    def _grid(self) -> list[Jobs]:
        """List the d of the degree V or less that have no job of the unit class."""
        points: list[Jobs] = [()]
        for r, most in enumerate(self._most):
            room = 0 if r == self._unit else most
            points = [(*x, j) for x in points for j in range(min(room, self.degree - sum(x)) + 1)]
        return points


def _divided_differences(values: list[fmpz]) -> list[fmpz]:
    """Return the Newton coefficients of a whole polynomial from its values at 0, 1, 2, …."""
    table, factorial, newton = fmpz_poly(values), fmpz(1), []
    for j in range(1, len(values) + 1):
        newton.append(table[0] // factorial)
        table, factorial = table.right_shift(1) - table.truncate(len(values) - j), factorial * j
    return newton


def _from_newton_form(newton: list[fmpz]) -> list[fmpz]:
    """Expand Σⱼ newton[j] x (x − 1) ⋯ (x − j + 1) in powers of x."""
    p = fmpz_poly()
    for j in reversed(range(len(newton))):
        p = p * fmpz_poly([-j, 1]) + newton[j]
    return [p[j] for j in range(len(newton))]
