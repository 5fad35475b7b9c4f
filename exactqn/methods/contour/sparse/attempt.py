"""Turn the contraction's coefficients into enclosures, and set the goal of a further attempt."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

from flint import arb

from exactqn.methods.contour.measures import from_coefficients, mean_entries
from exactqn.methods.contour.refinement import AccuracyGoal, AttemptResult
from exactqn.methods.contour.sparse.contraction import Coefficients, PartEntry, coefficients
from exactqn.methods.contour.sparse.parts import scale_of
from exactqn.methods.contour.sparse.plan import SparsePlan
from exactqn.methods.means import OutputKey
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from exactqn.runtime.run import Run


def sparse_attempt(model: ClosedModel, plan: SparsePlan, run: Run) -> AttemptResult:
    """Carry out a plan, as an `Attempt`."""
    found = coefficients(plan, run)
    with working_precision(plan.bits):
        mass, means = found[PartEntry()], dict(_means(plan, found))
        enclosures = from_coefficients(model, mass, scale_of(plan.parts), means.items())
    return enclosures, partial(_tightened, plan, [mass, *means.values()])


def _means(plan: SparsePlan, found: Coefficients) -> Iterator[tuple[OutputKey, arb]]:
    """Yield each mean that is not 0 by structure, times the coefficient of F."""
    for index, part in enumerate(plan.parts):
        for (measure, k, r, _), row, column, constant in mean_entries(part.integrand):
            if row or not part.is_shared:
                key = OutputKey(measure, part.queues[k] if row else k, part.classes[r])
                yield key, constant * found[PartEntry(index, row, column)]


def _tightened(plan: SparsePlan, values: Iterable[arb], accuracy: AccuracyGoal) -> AccuracyGoal:
    """Refine the grid by what was lacking. If that did little last time, rounding is at fault."""
    with working_precision(plan.bits):
        # The centres are far better than the radii, even where a ball holds 0.
        logs = [(4 * value.rad() / abs(value.mid())).log() for value in values]
        widest = max(float(log) if log.is_finite() else math.inf for log in logs)
    lacking = widest - accuracy.log_width
    is_rounding = not lacking < accuracy.log_lacking - 1
    margin = max(lacking, 0) + 1.5 if math.isfinite(lacking) else 8
    bits = plan.spare_bits + 1 if is_rounding else 0
    return AccuracyGoal(
        accuracy.log_width, accuracy.log_margin + margin, accuracy.extra_bits + bits, lacking
    )
