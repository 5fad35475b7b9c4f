"""Turn the contraction's coefficients into enclosures, and repeat it until they have the digits."""

from __future__ import annotations

import math
from collections.abc import Iterator

from flint import arb

from exactqn.methods.contour.dense.plan import Accuracy
from exactqn.methods.contour.measures import Place, entries, from_coefficients
from exactqn.methods.contour.refinement import repeated
from exactqn.methods.contour.sparse.contraction import Coefficients, Entry, coefficients
from exactqn.methods.contour.sparse.parts import scale_of
from exactqn.methods.contour.sparse.plan import SparsePlan, SparsePlanner
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.run import Run


def refined(
    planner: SparsePlanner, plan: SparsePlan, digits: int, run: Run
) -> dict[Place, Enclosure]:
    """Return enclosures with `digits` digits, or the best that a sensible cost gives."""
    lacked = math.inf

    def attempt(
        plan: SparsePlan, accuracy: Accuracy, run: Run
    ) -> tuple[dict[Place, Enclosure], Accuracy]:
        nonlocal lacked
        found = coefficients(plan, run)
        before, lacked = lacked, _log_width(plan, found) - accuracy.log_width
        return enclosures(planner, plan, found), _tightened(accuracy, plan, lacked, before)

    return repeated(attempt, planner.plan, plan, digits, run)


def enclosures(
    planner: SparsePlanner, plan: SparsePlan, found: Coefficients
) -> dict[Place, Enclosure]:
    """Enclose G and each mean that is not 0 by structure."""
    classes = planner.layout.classes

    def means() -> Iterator[tuple[Place, arb]]:
        for entry, (series, k, r), constant in _means(plan):
            part = plan.parts[entry.part]
            assert r is not None
            place = Place(series, None if k is None else part.queues[k], classes[part.axes[r]])
            yield place, constant * found[entry]

    with working_precision(plan.bits):
        scale = scale_of(plan.parts)
        return from_coefficients(planner.saddle.model, found[Entry()], scale, means())


def _means(plan: SparsePlan) -> Iterator[tuple[Entry, Place, arb]]:
    """Yield each mean's entry, its place within its part, and its constant."""
    for index, part in enumerate(plan.parts):
        for place, row, column, constant in entries(part.integrand):
            if row or not part.is_shared:
                yield Entry(index, row, column), place, constant


def _log_width(plan: SparsePlan, found: Coefficients) -> float:
    """Estimate the log of the worst relative width. The centres are far better than the radii."""
    with working_precision(plan.bits):
        used = [found[entry] for entry in (Entry(), *(entry for entry, _, _ in _means(plan)))]
        logs = [(4 * each.rad() / abs(each.mid())).log() for each in used]
        return max(float(log) if log.is_finite() else math.inf for log in logs)


def _tightened(accuracy: Accuracy, plan: SparsePlan, lacking: float, before: float) -> Accuracy:
    """Refine the grid by what was lacking. If that did little last time, rounding is at fault."""
    is_rounding = not lacking < before - 1
    margin = max(lacking, 0) + 1.5 if math.isfinite(lacking) else 8
    return Accuracy(
        accuracy.log_width,
        accuracy.log_margin + margin,
        accuracy.extra_bits + (plan.spare_bits + 1 if is_rounding else 0),
    )
