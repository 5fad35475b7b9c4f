"""Choose the grid of nodes θ = 2π·B⁻ᵀj, with half-spaces that hold all of its aliases N + Bj.

B is whole and lower triangular. No choice here can make a result wrong, only wide or slow.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from exactqn.methods.contour.dense.aliases import HalfSpace, best_tilts
from exactqn.methods.contour.factors import Factors
from exactqn.methods.contour.floats import Array

# The width, in standard deviations, that is assumed before the true one is known.
_USUAL_WIDTH = 7


@dataclass(frozen=True)
class Grid:
    basis: tuple[tuple[int, ...], ...]
    cover: tuple[HalfSpace, ...]

    @property
    def periods(self) -> list[int]:
        return [row[r] for r, row in enumerate(self.basis)]

    @property
    def size(self) -> int:
        return math.prod(self.periods)


def pivoted_cholesky(covariance: Array) -> tuple[list[int], Array]:
    """Return the classes by falling conditional variance, and the Cholesky factor in that order."""
    left = np.nan_to_num(covariance, nan=0, posinf=1e300, neginf=0)
    least = np.maximum(1e-15 * np.diag(left), 0.05)
    order: list[int] = []
    columns = []
    for _ in range(len(left)):
        pivot = max((r for r in range(len(left)) if r not in order), key=lambda r: left[r, r])
        deviation = math.sqrt(max(left[pivot, pivot], least[pivot]))
        column = left[:, pivot] / deviation
        column[pivot] = deviation
        left -= np.outer(column, column)
        order.append(pivot)
        columns.append(column)
    return order, np.tril(np.array(columns).T[order])


def sheared_grid(factors: Factors, cholesky: Array, log_aliases: float) -> Grid | None:
    """Fit B to the covariance so that the aliases weigh about exp(log_aliases), if that can be."""
    classes = len(cholesky)
    allowed = log_aliases - math.log(2 * classes)
    normals = np.linalg.inv(cholesky)
    tilts, widths = best_tilts(
        factors,
        np.vstack([normals, -normals]),
        _USUAL_WIDTH * np.diag(cholesky),
        lambda t, log: (log - allowed) / t,
    )
    widths = widths.reshape(2, classes).max(axis=0)
    for _ in range(12):
        stretched = cholesky * np.maximum(widths, 0)
        periods = np.maximum(np.ceil(np.diag(stretched)), 1)
        if not np.log(periods).sum() < 600:
            return None
        widths = periods / np.diag(cholesky)
        rounded = np.round(cholesky * widths)
        np.fill_diagonal(rounded, periods)
        basis = tuple(tuple(map(int, row)) for row in rounded)
        inverse = _inverse(basis)
        exact = [*inverse, *(tuple(-entry for entry in row) for row in inverse)]
        near = tilts * np.tile(widths, 2)
        found, logs = best_tilts(factors, np.array(exact, float), periods, _chernoff, near)
        if np.logaddexp.reduce(logs) < log_aliases + 0.3:
            return Grid(basis, tuple(map(HalfSpace, exact, found.tolist())))
        # Rounding B has turned the half-spaces.
        tilts = np.where(np.isfinite(logs), found, near / 3) / np.tile(widths, 2)
        widths *= np.where(logs.reshape(2, classes).max(axis=0) > allowed, 1.1, 1)
    return None


def box_grid(population: Sequence[int], tilt: float) -> Grid:
    """Return B = diag(N + 1). No alias has a j below 0, so one half-space holds them all."""
    basis = tuple(
        tuple((jobs + 1) * (r == s) for s in range(len(population)))
        for r, jobs in enumerate(population)
    )
    return Grid(basis, (HalfSpace(tuple(mpq(1, jobs + 1) for jobs in population), tilt),))


def _chernoff(tilts: Array, logs: Array) -> Array:
    return np.asarray(logs - tilts)


def _inverse(basis: Sequence[Sequence[int]]) -> list[tuple[mpq, ...]]:
    """Invert a lower triangular matrix by forward substitution."""
    rows: list[tuple[mpq, ...]] = []
    for r, row in enumerate(basis):
        rows.append(
            tuple(
                (mpq(int(r == c)) - sum(row[s] * rows[s][c] for s in range(c, r))) / row[r]
                for c in range(len(basis))
            )
        )
    return rows
