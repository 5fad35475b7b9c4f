"""The nodes of each class on a square grid, and the choice of them for a wanted accuracy.

Beside the nodes that are summed, an axis has up to three that only carry bounds: one for all the
dropped nodes, and a real point on either side of the circle for Chernoff's bound on the aliases.
The choice is made in doubles. A poor one makes the enclosures wide, never wrong.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from exactqn.methods.contour.decay import Decay
from exactqn.methods.contour.float_factors import FloatFactors
from exactqn.methods.contour.growth import is_held_open, log_growth
from exactqn.methods.contour.node_format import DOUBLE, versines_of
from exactqn.methods.contour.pointwise import pointwise
from exactqn.methods.contour.sparse.parts import Part
from exactqn.numbers.arrays import Array

# In units of a class's natural step: Chernoff's t, probes of the moments, and angles to drop from.
_TILTS = 2.0 ** np.arange(-2, 8, 0.2)
_PROBES = np.array([-2, -1, 1, 2]) / 8
_ANGLES = 2.0 ** np.concatenate([np.arange(0, 5, 1 / 24), np.arange(5, 40, 1 / 4)])
_LONGEST_TILT = 30
_MOST_PERIOD = 1e40


@dataclass(frozen=True)
class GridAxis:
    """The angles 2πj / period with |j| ≤ reach, and the real points x·growth.

    The period is odd. `growths` has one above 1, and one below unless the period exceeds the jobs.
    A `folded` axis has j ≥ 0 only, as the real part of the whole sum is even. At most one may be.
    """

    period: int
    reach: int
    growths: tuple[mpq, ...]
    folded: bool = False

    @property
    def steps(self) -> range:
        return range(0 if self.folded else -self.reach, self.reach + 1)

    @property
    def dropped(self) -> int:
        return self.period - 2 * self.reach - 1

    @property
    def summed(self) -> int:
        """The number of nodes that are summed. They come first."""
        return self.steps.stop - self.steps.start

    @property
    def on_circle(self) -> int:
        """The number of summed nodes, with the one for the dropped. The real points come last."""
        return self.summed + bool(self.dropped)

    @property
    def length(self) -> int:
        return self.on_circle + len(self.growths)


class Profiles:
    """The growth of the integrand along each real axis, and its decay along each circle.

    `log_skew` estimates the log of ∫|φ| / ∫φ at the saddle, by Edgeworth's series. ∫|φ| is about
    proportional to exp(−`log_volume`).
    `noises` are the relative errors of the parts near their peak, in units of ε.
    """

    def __init__(self, parts: Sequence[Part], covariance: Array) -> None:
        count = len(covariance)
        self._jobs = [part.integrand.population[0] for part in parts[:count]]
        variances = np.maximum(np.nan_to_num(np.diag(covariance)), 0.1)
        deviations = np.sqrt(variances)
        correlation = np.nan_to_num(covariance / deviations / deviations[:, None])
        np.fill_diagonal(correlation, 1 + 1e-9)
        precision = np.linalg.inv(correlation) / deviations / deviations[:, None]
        factors = [FloatFactors(part.integrand, DOUBLE) for part in parts]
        self.factors, self.precision = factors, precision

        # The steps in log x to probe, and the angles. No step up passes the nearest pole.
        steepness = np.full(count, 1e-30)
        for part, constants in zip(parts, factors, strict=True):
            queued = (constants.backlog[:, None] * constants.shares).max(axis=0, initial=0)
            np.maximum.at(steepness, list(part.axes), queued)
        poles = np.log1p(1 / steepness)[:, None]
        units = np.minimum(1 / deviations[:, None], poles)
        self._deviations, self._units = deviations, units[:, 0]
        self._up = 1 / (1 / (units * _TILTS) + 1 / poles)
        self._down = np.minimum(_TILTS / deviations[:, None], _LONGEST_TILT)
        logs = np.hstack([units * _PROBES, self._up, -self._down])
        self._angles = np.minimum(_ANGLES / deviations[:, None], np.pi)

        # Add up the parts. A mean's series replaces a factor in only one, so take the worst.
        growth, worst = np.zeros((2, *logs.shape))
        self._decay, spared = np.zeros((2, *self._angles.shape))
        # The variance of a neighbour that the bound on decay overlooks, by the pair of axes.
        overlooked: dict[tuple[int, int], float] = {}
        self.noises: list[float] = []
        for part, constants in zip(parts, factors, strict=True):
            axes = list(part.axes)
            plain, beyond = log_growth(constants, _along_each(logs[axes]))
            growth[axes] += (plain := plain.reshape(len(axes), -1))
            worst[axes] = np.maximum(worst[axes], beyond.reshape(plain.shape))
            versines = versines_of(self._angles[axes])
            bounds = Decay(part.integrand).log_bounds(_along_each(versines))
            own, any_row = (bound.reshape(versines.shape) for bound in bounds)
            self._decay[axes] += own
            spared[axes] = np.maximum(spared[axes], any_row - own)
            lost = (plain[:, 1] + plain[:, 2]) / logs[axes, 2] ** 2 + own[:, 0] / versines[:, 0]
            for s, variance in zip(axes, lost.tolist(), strict=True):
                for r in set(axes) - {s}:
                    overlooked[r, s] = overlooked.get((r, s), 0) + variance
            self.noises.append(_noise(constants, np.minimum(np.sqrt(np.diag(precision)[axes]), 1)))

        self._decay += spared
        tilted = (growth + worst)[:, len(_PROBES) :]
        self._growth_up, self._growth_down = np.split(tilted, 2, axis=1)
        # The skewness of each class, by a third difference.
        third = (growth[:, :4] @ [-1, 2, -2, 1]) / (2 * (logs[:, 2] * deviations) ** 3)
        self.log_skew = float(np.fmin(5 / 24 * third**2, 0.25).sum())
        self.log_volume = float(np.linalg.slogdet(correlation)[1] / 2 + np.log(deviations).sum())
        # A node that carries a bound stands for a whole circle, and blunts its neighbours.
        self._losses = np.log(np.fmax(np.sqrt(2 * np.pi / np.diag(precision)), 1))
        for (r, s), variance in overlooked.items():
            self._losses[r] -= math.log1p(-float(np.fmin(max(variance / variances[s], 0), 0.9))) / 2

    def axes(self, log_error: float) -> list[GridAxis] | None:
        """Choose axes whose errors add up to about exp(log_error) of ∫|φ|, if there are any."""
        depths = (self._losses - log_error + math.log(3 * len(self._jobs)))[:, None]
        above = (self._growth_up + depths) / self._up
        below = (self._growth_down + depths) / self._down
        axes = []
        for r, jobs in enumerate(self._jobs):
            least = max(above[r].min(), min(below[r].min(), jobs + 1), 1)
            if not least < _MOST_PERIOD:
                return None
            period = math.ceil(least) | 1
            sides = [(self._growth_up[r], self._up[r])]
            if period <= jobs:
                sides.append((self._growth_down[r], -self._down[r]))
            tilts = [t[np.argmin(growth - period * abs(t))] for growth, t in sides]
            angle = self._angles[r][self._decay[r] < -depths[r]].min(initial=np.pi)
            reach = min(math.ceil(angle * period / (2 * np.pi)) - 1, period // 2)
            growths = (1 + mpq(math.expm1(t)) if t > -1 else mpq(math.exp(t)) for t in tilts)
            axes.append(GridAxis(period, reach, tuple(growths)))
        return axes

    def off_the_poles(self, axes: Sequence[GridAxis], log_error: float) -> Array:
        """Return a step in log x that shrinks each circle whose period a pole holds open."""
        periods = np.array([axis.period for axis in axes], float)
        is_wide = is_held_open(periods / self._deviations, log_error)
        return np.where(is_wide, -np.minimum(self._units, 0.25), 0)


def _along_each(values: Array) -> Array:
    """Turn values by axis into points by coordinate, each of which lies on one axis."""
    return np.asarray(np.eye(len(values))[:, :, None] * values).reshape(len(values), -1)


def _noise(factors: FloatFactors, angles: Array) -> float:
    """Estimate a part's bound on rounding at these angles, in units of ε."""
    if not factors.fits:
        return math.inf
    error = pointwise(factors, angles[:, None], DOUBLE.chords(angles[:, None]), 0).error[0]
    return float(np.nan_to_num(2 * error / DOUBLE.unit, nan=np.inf, posinf=np.inf))
