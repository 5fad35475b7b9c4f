"""Fraction-free row reduction, pivot columns and inverses over the integers."""

from collections.abc import Sequence

from flint import fmpz, fmpz_mat


def echelon(matrix: fmpz_mat) -> tuple[list[list[fmpz]], list[int], fmpz]:
    """Return the reduced echelon form's nonzero rows, their pivot columns, and the pivot."""
    reduced, pivot, rank = matrix.rref()
    rows = reduced.tolist()[:rank]
    return rows, [next(c for c, entry in enumerate(row) if entry) for row in rows], pivot


def pivot_columns(matrix: fmpz_mat) -> list[int]:
    """Find the earliest columns that span all of them."""
    if matrix.nrows() == matrix.ncols() and matrix.det():
        return list(range(matrix.ncols()))
    return echelon(matrix)[1]


def inverse(square: Sequence[Sequence[int]]) -> tuple[fmpz_mat, fmpz]:
    """Invert a regular matrix, as numerators and a denominator; `inv` is up to 5 times slower."""
    order = len(square)
    beside_identity = [[*row, *(int(i == j) for j in range(order))] for i, row in enumerate(square)]
    reduced, pivot, _ = fmpz_mat(beside_identity).rref()
    return fmpz_mat([row[order:] for row in reduced.tolist()]), pivot
