"""Choose the point, the grid, the nodes and the arithmetic for a wanted accuracy.

All of this is estimated in doubles. A poor choice makes the enclosures wide, never wrong.

Numba runs the loop only where it saves more time than it takes to start.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from exactqn.methods.contour.decay import Decay
from exactqn.methods.contour.dense.node_grid import (
    NodeGrid,
    box_grid,
    pivoted_cholesky,
    sheared_grid,
)
from exactqn.methods.contour.dense.nodes import Nodes
from exactqn.methods.contour.estimate import Loop, cheapest_loop
from exactqn.methods.contour.float_factors import BATCH_VALUES, FloatFactors
from exactqn.methods.contour.growth import is_held_open, log_growth, log_shortfalls
from exactqn.methods.contour.integrand import Integrand, Wanted
from exactqn.methods.contour.node_format import DOUBLE, FORMATS, NodeFormat
from exactqn.methods.contour.pointwise import pointwise
from exactqn.methods.contour.refinement import AccuracyGoal
from exactqn.numbers.arrays import Array
from exactqn.runtime.limits import Cost, magnitude
from exactqn.series.saddle import Saddle

_LOG_2 = math.log(2)
# Below this, looking for a better plan costs more than it can save.
_WORTH_IMPROVING_SECONDS = 0.04
# Leaving the saddle point pays until the integrand exceeds its integral by e to this power.
_MOST_LOSS = 6.0


@dataclass(frozen=True)
class DensePlan:
    """One sum over nodes. `format` is None for balls. `spare_bits` are those beyond the need.

    `loops` estimates the nodes of each nested loop, innermost first, and `batch` is how many are
    evaluated at once.
    """

    integrand: Integrand
    grid: NodeGrid
    nodes: Nodes
    loops: Sequence[float]
    format: NodeFormat | None
    spare_bits: float
    batch: int
    loop: Loop
    cost: Cost

    @property
    def remark(self) -> str:
        bits = self.format.bits if self.format else self.integrand.bits
        nodes = f"about {self.loops[0]:.3g} nodes of {bits} bits"
        return f"{nodes}, compiled" if self.loop == "compiled" else nodes


class DensePlanner:
    """The planner of the dense form. Each class with jobs must have a place for them."""

    def __init__(self, saddle: Saddle, wanted: Wanted) -> None:
        self.saddle, self.wanted = saddle, wanted
        order, self.cholesky = pivoted_cholesky(saddle.covariance)
        self.classes = [saddle.classes[r] for r in order]
        self.integrand = self._integrand(saddle.scalings)
        self.factors = factors = FloatFactors(self.integrand, DOUBLE)

        # By the normal law: the coefficient of F, and the least among the other series.
        deviations = np.diag(self.cholesky) * math.sqrt(2 * math.pi)
        self.log_peak = -float(np.log(np.maximum(deviations, 1)).sum())
        whitening = np.linalg.inv(self.cholesky)
        shortfalls = log_shortfalls(factors, whitening.T @ whitening)
        self.log_mass = self.log_peak - 1 - float(shortfalls.max(initial=0))

        self.noise = _rounding_noise(factors, whitening) if factors.fits else math.inf

    def plan(self, accuracy: AccuracyGoal) -> DensePlan | None:
        """Return the cheapest plan found, or None if every grid is past counting."""
        log_mass = self.log_mass - accuracy.log_margin
        best = self._sheared(self.integrand, self.factors, log_mass, accuracy)
        if best and best.cost.seconds < _WORTH_IMPROVING_SECONDS:
            return best
        plans = [best, *(self._off_the_pole(best, log_mass, accuracy) if best else ())]
        box_size = math.prod(jobs + 1 for jobs in self.integrand.population)
        if box_size < (best.loops[0] if best else 1e30):
            plans.append(self._box(log_mass, accuracy))
        return min(filter(None, plans), key=lambda plan: plan.cost.seconds, default=None)

    def _integrand(self, scalings: Sequence[mpq]) -> Integrand:
        return Integrand(self.saddle.model, scalings, self.classes, self.wanted)

    def _sheared(
        self, integrand: Integrand, factors: FloatFactors, log_mass: float, accuracy: AccuracyGoal
    ) -> DensePlan | None:
        """Plan on a grid that follows the covariance."""
        grid = sheared_grid(factors, self.cholesky, log_mass + accuracy.log_width - 2)
        return self._on_grid(integrand, grid, log_mass, accuracy) if grid else None

    def _off_the_pole(
        self, plan: DensePlan, log_mass: float, accuracy: AccuracyGoal
    ) -> Iterator[DensePlan | None]:
        """Shrink the circles, which spends spare bits on a shorter tail."""
        widths = np.array(plan.grid.periods, float) / np.diag(self.cholesky)
        if plan.format and not is_held_open(widths, accuracy.log_width).any():
            return
        steps = -(2.0 ** np.arange(-8, 8, 0.25)) / self.cholesky[0, 0]
        losses = log_growth(self.factors, np.tile(steps, (len(self.classes), 1)))[0]
        needed = plan.format.bits - plan.spare_bits if plan.format else math.inf
        budgets = {min(_MOST_LOSS, (form.bits - needed) * _LOG_2 - 2.5) for form in FORMATS}
        if max(budgets) < _MOST_LOSS:
            budgets.add(-accuracy.log_width)  # for balls
        for budget in sorted(budgets):
            if affordable := int(np.argmin(np.append(losses <= budget, False))):
                integrand = self._integrand(self.saddle.moved(steps[affordable - 1]))
                # The integrand also widens, by about as much as the grid narrows.
                loss = max(float(losses[affordable - 1]), 0)
                wider = accuracy._replace(extra_bits=accuracy.extra_bits + math.log2(1 + loss / 2))
                factors = FloatFactors(integrand, DOUBLE)
                yield self._sheared(integrand, factors, log_mass - loss, wider)

    def _box(self, log_mass: float, accuracy: AccuracyGoal) -> DensePlan:
        """Take N + 1 nodes a class, at a high precision, on circles too small to have a tail."""
        tilt = 3 - log_mass - accuracy.log_width
        periods = np.array([magnitude(jobs + 1) for jobs in self.saddle.model.population if jobs])
        integrand = self._integrand(self.saddle.moved(-tilt * (1 + 1e-9) / periods))
        log_mass -= tilt * float((1 - 1 / periods).sum())
        return self._on_grid(integrand, box_grid(integrand.population, tilt), log_mass, accuracy)

    def _on_grid(
        self, integrand: Integrand, grid: NodeGrid, log_mass: float, accuracy: AccuracyGoal
    ) -> DensePlan:
        """Complete a plan, given the log of the least coefficient."""
        decay = Decay(integrand)
        log_dropped = log_mass + accuracy.log_width + math.log(grid.size) - 2.5
        log_lines = sum(math.log(min(period, 9)) for period in grid.periods[1:])
        nodes = Nodes(grid, decay, log_dropped - log_lines)
        loops = nodes.estimate()
        if abs((found := math.log(1 + sum(loops[1:]))) - log_lines) > 1:
            nodes = Nodes(grid, decay, log_dropped - found)

        # ε must be below 2^−bits times the noise.
        bits = (self.log_peak - log_mass - accuracy.log_width + 0.8) / _LOG_2 + accuracy.extra_bits
        needed = bits + math.log2(self.noise)
        format = next((form for form in FORMATS if needed <= form.bits), None)
        batch = min(2048, max(32, BATCH_VALUES // integrand.rows))
        if format:
            spare = format.bits - needed
            batch = int(min(batch, max(64, self.noise * 2**spare / 16)))
        else:
            # Each product of complex balls can widen them by half a bit.
            products = len(integrand.stations) + max(self.factors.degrees, default=0)
            spare, batch = 30, 32
            integrand = integrand.with_bits(int(bits + spare + products / 2) + 8)
        loop, cost = cheapest_loop(integrand, loops, batch, format)
        return DensePlan(integrand, grid, nodes, loops, format, spare, batch, loop, cost)


def _rounding_noise(factors: FloatFactors, whitening: Array) -> float:
    """Estimate the bound on rounding, against the peak and in units of ε.

    It is probed along the first class, where a pole can keep the integrand large for long, with
    the other classes a standard deviation away.
    """
    steps = 2.0 ** np.arange(-1, max(0, min(120, math.log2(np.pi / whitening[0, 0]))))
    angles = np.outer(whitening[0], steps) + whitening[1:].sum(axis=0)[:, None]
    angles = np.clip(angles, -np.pi, np.pi)
    product, error = pointwise(factors, angles, DOUBLE.chords(angles), additions=64)[2:4]
    relative = error[0] / max(abs(product[0]), DOUBLE.floor)
    noise = min(relative, 1e3 * error[0]) * max(1, 0.4 * float(error @ steps) / error[0])
    return float(np.nan_to_num(noise / DOUBLE.unit, nan=np.inf, posinf=np.inf))
