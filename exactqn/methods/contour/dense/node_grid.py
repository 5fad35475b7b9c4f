"""Choose the grid of nodes θ = 2π·B⁻ᵀj, with half-spaces that hold all of its aliases N + Bj.

B is whole and lower triangular. No choice here can make a result wrong, only wide or slow.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat
from gmpy2 import mpq

from exactqn.methods.contour.float_factors import FloatFactors
from exactqn.methods.contour.growth import log_growth
from exactqn.numbers.arrays import Array
from exactqn.numbers.rationals import from_flint

# The width, in standard deviations, that is assumed before the true one is known.
_USUAL_WIDTH = 7
# Chernoff's t is searched among these, and then among these multiples of the best.
_COARSE = 2.0 ** np.arange(-12, 10)
_FINE = 2.0 ** (np.arange(-7, 8) / 8)


class HalfSpace(NamedTuple):
    """The populations with normal·(n − N) ≥ 1, and Chernoff's parameter t for them."""

    normal: tuple[mpq, ...]
    tilt: float


@dataclass(frozen=True)
class NodeGrid:
    """The matrix B, and half-spaces that hold every alias. The periods are B's diagonal."""

    basis: list[list[int]]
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


def sheared_grid(factors: FloatFactors, cholesky: Array, log_aliases: float) -> NodeGrid | None:
    """Fit B to the covariance so that the aliases weigh about exp(log_aliases), if that can be."""
    classes = len(cholesky)
    allowed = log_aliases - math.log(2 * classes)
    normals = np.linalg.inv(cholesky)
    tilts, widths = _best_tilts(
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
        basis = [list(map(int, row)) for row in rounded]
        inverse = fmpq_mat(basis).inv()
        exact = [tuple(map(from_flint, row)) for row in inverse.tolist() + (-inverse).tolist()]
        near = tilts * np.tile(widths, 2)
        normals = np.array(exact, float)
        found, logs = _best_tilts(factors, normals, periods, lambda t, log: log - t, near)
        if np.logaddexp.reduce(logs) < log_aliases + 0.3:
            return NodeGrid(basis, tuple(map(HalfSpace, exact, found.tolist())))
        # Rounding B has turned the half-spaces.
        tilts = np.where(np.isfinite(logs), found, near / 3) / np.tile(widths, 2)
        widths *= np.where(logs.reshape(2, classes).max(axis=0) > allowed, 1.1, 1)
    return None


def box_grid(population: Sequence[int], tilt: float) -> NodeGrid:
    """Return B = diag(N + 1). No alias has a j below 0, so one half-space holds them all."""
    periods = np.array(population, object) + 1
    normal = tuple(mpq(1, period) for period in periods)
    return NodeGrid(np.diag(periods).tolist(), (HalfSpace(normal, tilt),))


def _best_tilts(
    factors: FloatFactors,
    normals: Array,
    periods: Array,
    score: Callable[[Array, Array], Array],
    near: Array | None = None,
) -> tuple[Array, Array]:
    """Minimise score(t, log of the bound without e⁻ᵗ) for each normal. Return t and the score."""

    def search(tilts: Array) -> tuple[Array, Array]:
        logs = (normals.T[:, :, None] * tilts).reshape(len(periods), -1)
        plain, worst = log_growth(factors, logs)
        # The peak of a Poisson law, a little above 1/√(2πλ), as in `alias_bounds`.
        peaks = 0.42 / np.sqrt(factors.thinking[:, None] * np.exp(logs))
        chance = np.log(np.fmin(1, peaks + 1 / periods[:, None])).sum(axis=0)
        scores = score(tilts, (plain + worst + chance).reshape(tilts.shape))
        scores[np.isnan(scores)] = np.inf
        best = np.arange(len(tilts)), scores.argmin(axis=1)
        return tilts[best], scores[best]

    if near is None:
        near = search(np.tile(_COARSE, (len(normals), 1)))[0]
    return search(near[:, None] * _FINE)
