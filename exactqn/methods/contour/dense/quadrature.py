"""Carry out a plan: sum over its nodes, in tasks, and collect every term of the error bound."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import arb, arb_mat

from exactqn.methods.contour.dense.aliases import alias_bounds
from exactqn.methods.contour.dense.node_sums import (
    Kernel,
    NodeSums,
    ball_sums,
    float_sums,
    numpy_kernel,
)
from exactqn.methods.contour.dense.nodes import Dropped, NodeBatch, Share
from exactqn.methods.contour.dense.plan import DensePlan
from exactqn.methods.contour.estimate import task_count
from exactqn.methods.contour.float_factors import FloatFactors
from exactqn.numbers.balls import working_precision
from exactqn.runtime.run import Progress, Run
from exactqn.runtime.tasks import run_tasks


@dataclass(frozen=True)
class Quadrature:
    """Means over the grid by row and column, and upper bounds on the three ways in which they err.

    A bound may be infinite. Underflow is a part of `rounding`.
    """

    means: arb_mat
    rounding: arb_mat
    aliases: arb_mat
    dropped: arb_mat

    def coefficients(self) -> arb_mat:
        """Enclose the coefficients of the integrand. Aliases can only have added to them."""
        zero_to_one, either_sign = arb(0.5, 0.5), arb(0, 1)
        errors = (self.rounding + self.dropped) * either_sign
        return self.means - self.aliases * zero_to_one + errors


def quadrature(plan: DensePlan, run: Run) -> Quadrature:
    """Evaluate the trapezoidal rule of `plan`."""
    integrand, shape = plan.integrand, (plan.integrand.rows, 1 + len(plan.loops))

    def filled(value: arb) -> arb_mat:
        return arb_mat(*shape, [value] * math.prod(shape))

    factors = FloatFactors(integrand, plan.format) if plan.format else None
    shares = _shares(plan, task_count(plan.cost.seconds, run))
    parts = run_tasks([partial(_sum, plan, factors, share) for share in shares], run)
    aliases = alias_bounds(integrand, plan.grid)
    with working_precision(integrand.bits):
        values, errors, lost = arb_mat(*shape), arb_mat(*shape), arb(0)
        for sums, dropped in parts:
            lost += dropped.total
            if sums is None or dropped.dealt != parts[0][1].dealt:
                errors = filled(arb.pos_inf())
                break
            values += arb_mat(*shape, map(arb, sums.values))
            errors += arb_mat(*shape, map(arb, sums.errors))
        weight = arb(1) / plan.grid.size
        lost *= arb(plan.nodes.log_threshold).exp() * weight
        aliases = filled(arb.pos_inf()) if aliases is None else aliases
        return Quadrature(values * weight, errors * weight, aliases, filled(lost))


def _shares(plan: DensePlan, parts: int) -> list[Share]:
    """Deal out the outermost loop that has enough nodes for even shares."""
    axis = max((r for r, nodes in enumerate(plan.loops) if nodes >= 50 * parts), default=0)
    return [Share(part, parts, axis) for part in range(parts)]


@np.errstate(all="ignore")
def _sum(
    plan: DensePlan, factors: FloatFactors | None, share: Share, progress: Progress
) -> tuple[NodeSums | None, Dropped]:
    """Carry out one task. A worker that lacks the plan's format takes Arb."""
    dropped = Dropped()

    def batches() -> Iterator[NodeBatch]:
        done, expected = 0, (plan.loops[0] + 1) / share.parts
        for batch in plan.nodes.batches(plan.batch, share, dropped):
            yield batch
            done += len(batch.line)
            progress(min(done / expected, 0.99))

    if factors and factors.format.is_available:
        return float_sums(factors, plan.nodes, batches(), _kernel(plan)), dropped
    return ball_sums(plan.integrand, plan.nodes, batches()), dropped


def _kernel(plan: DensePlan) -> Kernel:
    if plan.loop == "compiled":
        # A worker may lack Numba, or have one that does not suit its NumPy.
        with suppress(ImportError):
            from exactqn.methods.contour.dense.compiled import compiled_kernel

            return compiled_kernel
    return numpy_kernel
