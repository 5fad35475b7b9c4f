"""Turn a quadrature into enclosures, and find the term that a further attempt must tighten."""

import math
from functools import partial

from flint import arb

from exactqn.methods.contour.dense.plan import DensePlan
from exactqn.methods.contour.dense.quadrature import Quadrature, quadrature
from exactqn.methods.contour.integrand import Integrand
from exactqn.methods.contour.measures import Enclosures, from_coefficients, mean_entries
from exactqn.methods.contour.refinement import AccuracyGoal, AttemptResult
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from exactqn.runtime.run import Run


def dense_attempt(model: ClosedModel, plan: DensePlan, run: Run) -> AttemptResult:
    """Carry out a plan, as an `Attempt`."""
    sums = quadrature(plan, run)
    return enclosures(model, plan.integrand, sums), partial(_tightened, plan, sums)


def enclosures(model: ClosedModel, integrand: Integrand, sums: Quadrature) -> Enclosures:
    """Enclose G and each mean that is not 0 by structure."""
    with working_precision(integrand.bits):
        found = sums.coefficients()
        means = (
            (key, constant * found[row, column])
            for key, row, column, constant in mean_entries(integrand)
        )
        return from_coefficients(model, found[0, 0], integrand.scale(), means)


def _tightened(plan: DensePlan, sums: Quadrature, accuracy: AccuracyGoal) -> AccuracyGoal:
    """Raise the goal by what truncation and rounding each lacked.

    Where a coefficient is lost in its error, nobody knows how much, and the allowances double.
    """
    guess = accuracy.log_margin + accuracy.extra_bits * math.log(2) + 8 - accuracy.log_width / 2
    truncation = rounding = -math.inf
    with working_precision(plan.integrand.bits):
        found = sums.coefficients()
        for row, column in [(0, 0), *(entry[1:3] for entry in mean_entries(plan.integrand))]:
            cut = sums.aliases[row, column] + 2 * sums.dropped[row, column]
            rounded = 2 * sums.rounding[row, column]
            coefficient = found[row, column]
            if coefficient > 0:
                truncation = max(truncation, _log(cut / coefficient.lower()) - accuracy.log_width)
                rounding = max(rounding, _log(rounded / coefficient.lower()) - accuracy.log_width)
            else:
                truncation = max(truncation, guess)
                if not rounded < cut:
                    rounding = max(rounding, guess)
    # Each of the two may take a quarter of the width, as a mean is a ratio of two coefficients.
    margin = truncation + 2.5 if truncation > -1.5 else 0
    bits = plan.spare_bits + (rounding + 2.5 - margin) / math.log(2) if rounding > -1.5 else 0
    return AccuracyGoal(
        accuracy.log_width,
        accuracy.log_margin + (margin if margin or bits > 0 else 1),
        accuracy.extra_bits + max(bits, 0),
    )


def _log(ratio: arb) -> float:
    """Return the log of a ball's upper end, or −∞ unless that is positive."""
    return float(ratio.upper().log()) if ratio.upper() > 0 else -math.inf
