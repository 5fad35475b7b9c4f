"""Bound the aliases of a grid by Chernoff's inequality, for every series.

The mean over a grid is the wanted coefficient plus those at N + Bj, j ≠ 0. Those with
a·(n − N) ≥ 1 add up to at most e⁻ᵗ times the integrand at the real point y = x·exp(t·a), for any
t > 0, times the chance that the open network at y falls on the lattice N + B·ℤᴿ. Thinking jobs
alone make that chance small. The t are searched for in doubles, and the bound is taken in Arb.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat
from gmpy2 import mpq

from exactqn.methods.contour.factors import Factors
from exactqn.methods.contour.floats import Array
from exactqn.methods.contour.integrand import Integrand
from exactqn.numbers.balls import ball, working_precision

_COARSE = 2.0 ** np.arange(-12, 10)
_FINE = 2.0 ** (np.arange(-7, 8) / 8)
# The most values of a station's series that one step of the search holds.
_SEARCH_SIZE = 2**15


class HalfSpace(NamedTuple):
    """The populations with normal·(n − N) ≥ 1, and Chernoff's parameter t for them."""

    normal: tuple[mpq, ...]
    tilt: float


def alias_bounds(
    integrand: Integrand, cover: Sequence[HalfSpace], periods: Sequence[int]
) -> arb_mat | None:
    """Bound the aliases of each row and column, or return None if a tilt proves nothing.

    `cover` must hold every alias. `periods` is the diagonal of the triangular matrix B.
    """
    if not all(half.tilt > 0 for half in cover):
        return None
    rows, columns, stations = [], [], integrand.stations
    with working_precision(integrand.bits):
        shares = arb_mat(len(stations), len(periods), [q for each in stations for q in each.shares])
        for normal, tilt in cover:
            logs = [tilt * ball(entry) for entry in normal]
            changes = (shares * arb_mat([[log.expm1()] for log in logs])).entries()
            for station, change in zip(stations, changes, strict=True):
                if not station.backlog * change < 1:  # past the pole
                    return None
            growth = [log.exp() for log in logs]
            weight = arb(-tilt).exp()
            for mean, factor, period in zip(integrand.thinking, growth, periods, strict=True):
                weight *= (poisson_peak(mean * factor) + arb(1) / period).min(arb(1))
            rows.append(integrand.at(logs, changes))
            columns.append([weight, *(weight * factor for factor in growth)])
        return arb_mat(rows).transpose() * arb_mat(columns)


def poisson_peak(mean: arb) -> arb:
    """Bound e^(−λ)I₀(λ): the mean of exp(−λ(1 − cos θ)), above every Poisson probability."""
    if not mean > 0.01:
        return arb(1)
    with working_precision(64):
        peak = mean.lower().bessel_i(0, scaled=True).upper()
    return peak if peak < 1 else arb(1)


def log_growth(factors: Factors, logs: Array) -> tuple[Array, Array]:
    """Estimate the log of the integrand at the real points x·exp(logs), by class and point.

    Returns that of F, and what the worst series adds to it. Outside the domain both are infinite.
    """
    size = max(1, _SEARCH_SIZE // max(1, factors.pole.size))
    if logs.shape[1] > size:
        parts = [log_growth(factors, logs[:, i : i + size]) for i in range(0, logs.shape[1], size)]
        plain, worst = np.concatenate(parts, axis=1)
        return plain, worst
    with np.errstate(all="ignore"):
        growth = np.expm1(logs)
        changes = factors.shares @ growth
        excess = -factors.backlog[:, None] * changes
        values = factors.series(changes, 1 / (1 + excess))
        plain = factors.thinking @ growth - factors.population @ logs
        plain += factors.powers @ np.log(values[0])
        plain -= factors.exponents[factors.raised] @ np.log1p(excess[factors.raised])
        worst = np.log((values[1:] / values[0]).max(axis=(0, 1), initial=1))
        worst += logs.max(axis=0, initial=0) if len(values) > 1 else 0
        # Close to a pole or to v = 0, doubles say nothing.
        inside = ((excess > 1e-9 - 1) & (values[0] > 1e-290)).all(axis=0)
        inside &= np.isfinite(plain + worst)
    return np.where(inside, plain, np.inf), np.where(inside, worst, np.inf)


def best_tilts(
    factors: Factors,
    normals: Array,
    periods: Array,
    score: Callable[[Array, Array], Array],
    near: Array | None = None,
) -> tuple[Array, Array]:
    """Minimise score(t, log of the bound without e⁻ᵗ) for each normal. Return t and the score."""

    def search(tilts: Array) -> tuple[Array, Array]:
        logs = (normals.T[:, :, None] * tilts).reshape(len(periods), -1)
        plain, worst = log_growth(factors, logs)
        with np.errstate(all="ignore"):
            peaks = 0.42 / np.sqrt(factors.thinking[:, None] * np.exp(logs))
            chance = np.log(np.fmin(1, peaks + 1 / periods[:, None])).sum(axis=0)
            scores = score(tilts, (plain + worst + chance).reshape(tilts.shape))
        scores[np.isnan(scores)] = np.inf
        best = np.arange(len(tilts)), scores.argmin(axis=1)
        return tilts[best], scores[best]

    if near is None:
        near = search(np.tile(_COARSE, (len(normals), 1)))[0]
    return search(near[:, None] * _FINE)
