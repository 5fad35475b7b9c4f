"""Carry out a plan: sum over its nodes, in tasks, and collect every term of the error bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat

from exactqn.methods.contour.dense.aliases import alias_bounds
from exactqn.methods.contour.dense.nodes import Batch, Dropped, Share
from exactqn.methods.contour.dense.plan import Plan
from exactqn.methods.contour.dense.sums import ball_sums
from exactqn.methods.contour.factors import Factors
from exactqn.methods.contour.floats import EXTENDED, FORMATS, Array, exact
from exactqn.methods.contour.pointwise import Kernel, float_sums, numpy_kernel
from exactqn.numbers.balls import working_precision
from exactqn.runtime.run import Progress, Run
from exactqn.runtime.tasks import run_tasks

# A whole number and the power of two that it is multiplied by. Unlike a ball, it pickles.
Dyadic: TypeAlias = tuple[int, int]

_WORTH_WORKERS_SECONDS = 1.5
_TASK_SECONDS = 1
_MOST_TASKS = 2000


@dataclass(frozen=True)
class Quadrature:
    """Means over the grid by row and column, and upper bounds on the three ways in which they err.

    A bound may be infinite. Underflow is a part of `rounding`.
    """

    means: arb_mat
    rounding: arb_mat
    aliases: arb_mat
    dropped: arb

    def coefficient(self, row: int, column: int) -> arb:
        """Enclose a coefficient of the integrand. Aliases can only have added to it."""
        half = self.aliases[row, column] / 2
        error = self.rounding[row, column] + self.dropped + half
        if not error.is_finite():
            return arb.nan()
        return self.means[row, column] - half + arb(0, error.upper())


class _Sums(NamedTuple):
    values: Array | list[Dyadic]
    errors: Array | list[Dyadic]
    dropped: Dropped


def quadrature(plan: Plan, run: Run) -> Quadrature:
    """Evaluate the trapezoidal rule of `plan`."""
    integrand, shape = plan.integrand, (plan.integrand.rows, 1 + len(plan.loops))
    factors = Factors(integrand, plan.format) if plan.format else None
    shares = _shares(plan, task_count(plan.cost.seconds, run))
    parts = run_tasks([partial(_sum, plan, factors, share) for share in shares], run)
    aliases = alias_bounds(integrand, plan.grid.cover, plan.grid.periods)
    with working_precision(integrand.bits):
        unbounded = arb_mat(*shape, [arb.pos_inf()] * math.prod(shape))
        values, errors, dropped = arb_mat(*shape), arb_mat(*shape), arb(0)
        for part in parts:
            dropped += part.dropped.total
            agrees = part.dropped.dealt == parts[0].dropped.dealt
            if (factors and not factors.fits) or not (agrees and _is_finite(part)):
                errors = unbounded
                break
            values += arb_mat(*shape, _balls(part.values))
            errors += arb_mat(*shape, _balls(part.errors))
        share = arb(1) / plan.grid.size
        dropped *= arb(plan.nodes.log_threshold).exp() * share
        aliases = unbounded if aliases is None else aliases
        return Quadrature(values * share, errors * share, aliases, dropped)


def task_count(seconds: float, run: Run, task_seconds: float = _TASK_SECONDS) -> int:
    """Choose how many tasks share some work. An executor is used even for very little."""
    workers = 1 if seconds < _WORTH_WORKERS_SECONDS else run.workers
    if run.executor is None and workers == 1:
        return 1
    return max(2, math.ceil(min(seconds / task_seconds, _MOST_TASKS) / workers) * workers)


def _shares(plan: Plan, parts: int) -> list[Share]:
    """Deal out the outermost loop that has enough nodes for even shares."""
    axis = max((r for r, nodes in enumerate(plan.loops) if nodes >= 50 * parts), default=0)
    return [Share(part, parts, axis) for part in range(parts)]


def _sum(plan: Plan, factors: Factors | None, share: Share, progress: Progress) -> _Sums:
    dropped = Dropped()

    def batches() -> Iterator[Batch]:
        done, expected = 0, (plan.loops[0] + 1) / share.parts
        for batch in plan.nodes.batches(plan.batch, share, dropped):
            yield batch
            done += len(batch.line)
            progress(min(done / expected, 0.99))

    # A worker whose long doubles are of another kind would misread the constants.
    if factors and (factors.format != EXTENDED or EXTENDED in FORMATS):
        return _Sums(*float_sums(factors, plan.nodes, batches(), _kernel(plan)), dropped)
    with np.errstate(all="ignore"):
        sums = ball_sums(plan.integrand, plan.nodes, batches()).entries()
    if not all(each.is_finite() for each in sums):
        return _Sums(np.zeros(1), np.full(1, np.inf), dropped)
    with working_precision(plan.integrand.bits):
        middles, radii = [_dyadic(s.mid()) for s in sums], [_dyadic(s.rad()) for s in sums]
    return _Sums(middles, radii, dropped)


def _kernel(plan: Plan) -> Kernel:
    if plan.loop == "compiled":
        try:
            from exactqn.methods.contour.dense.compiled import compiled_kernel
        except ImportError:  # a worker without Numba, or a Numba that does not suit its NumPy
            return numpy_kernel
        return compiled_kernel
    return numpy_kernel


def _dyadic(point: arb) -> Dyadic:
    mantissa, exponent = point.man_exp()
    return int(mantissa), int(exponent)


def _is_finite(part: _Sums) -> bool:
    return isinstance(part.errors, list) or bool(np.isfinite(part.errors + part.values).all())


def _balls(numbers: Array | list[Dyadic]) -> list[arb]:
    if isinstance(numbers, list):
        return [arb(number) for number in numbers]
    if numbers.dtype == np.float64:
        return [arb(number) for number in numbers.ravel().tolist()]
    return [exact(number) for number in numbers.ravel()]
