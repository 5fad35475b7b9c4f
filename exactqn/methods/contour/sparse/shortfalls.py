"""Estimate how far the coefficients of the means fall short of F's, and find a fairer point.

The series of the waiting jobs at a large pool has its mass at many more jobs than N. Its
coefficient is then a small part of its integrand, and costs that many digits. On smaller circles
it loses fewer, and F more. No bound rests on any of this.
"""

from collections.abc import Sequence

import numpy as np

from exactqn.methods.contour.growth import extra_jobs, log_shortfalls
from exactqn.methods.contour.sparse.axes import Profiles
from exactqn.methods.contour.sparse.parts import Part
from exactqn.numbers.arrays import Array

# The normal law is too hopeful by about these factors: at the saddle, and on smaller circles.
_CAUTION, _CAUTION_INSIDE = 1.25, 1.05
# A smaller log of a shortfall is not worth leaving the saddle for.
_HARMLESS = 3
_STEPS = 50


class Shortfalls:
    """The logs of the means' shortfalls at the saddle point, by part, series and station."""

    def __init__(self, parts: Sequence[Part], profiles: Profiles) -> None:
        self._precision = precision = profiles.precision
        self._parts = [
            (list(part.axes), factors, log_shortfalls(factors, precision[np.ix_(*[part.axes] * 2)]))
            for part, factors in zip(parts, profiles.factors, strict=True)
        ]
        self.at_saddle = _CAUTION * max(float(logs.max(initial=0)) for *_, logs in self._parts)

    def at(self, step: Array) -> float:
        """Return the log of the largest shortfall at x·exp(step)."""
        worst = 0.0
        for axes, factors, logs in self._parts:
            changes = factors.shares @ np.expm1(step[axes, None])
            values = factors.series(changes, 1 / (1 - factors.backlog[:, None] * changes))
            gains = np.log(values[1:] / values[0] * (1 + changes))[..., 0]
            worst = max(worst, float(np.fmin(_CAUTION_INSIDE * logs + gains, 40).max(initial=0)))
        return worst

    def fair_step(self) -> Array:
        """Return a step in log x, nowhere positive, toward the least largest loss.

        By the normal law that is the centre of the least ball around the saddles of all the
        series, which the iteration of Bădoiu and Clarkson (2003) approaches.
        """
        centre = np.zeros(len(self._precision))
        moves = [centre.copy()]
        for axes, factors, logs in self._parts:
            for series, station in np.argwhere(logs > _HARMLESS):
                moves.append(np.zeros(len(centre)))
                moves[-1][axes] = extra_jobs(factors)[series, station] * factors.shares[station]
        jobs = np.array(moves)
        steps = -jobs @ self._precision
        losses = -(steps * jobs).sum(axis=1) / 2
        for count in range(2, 2 + _STEPS):
            centre += (steps[np.argmax(losses + jobs @ centre)] - centre) / count
        return np.asarray(np.clip(np.nan_to_num(centre), -1, 0))
