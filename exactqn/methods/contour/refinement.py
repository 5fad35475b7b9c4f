"""Repeat the quadrature, on finer grids or with more bits, until its results have the digits.

The term at fault is tightened at most 11 times, while an attempt is estimated below 30 s or 30
times the first. What the sparse form still lacks, the dense one tries on the same terms. After
that, the wider enclosures are returned.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol, TypeVar

from flint import arb

from exactqn.methods.contour.dense.plan import Accuracy, Plan, Planner
from exactqn.methods.contour.dense.quadrature import Quadrature, quadrature
from exactqn.methods.contour.measures import Place, enclosures, entries
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run

# A plan holds its constants to all the digits, so more would make even an estimate slow.
_MOST_DIGITS = 10**5
_ATTEMPTS = 12
# A further attempt may take this many times as long as the first, or else this many seconds.
_PATIENCE = 30
_PATIENT_SECONDS = 30


class Priced(Protocol):
    @property
    def cost(self) -> Cost: ...


P = TypeVar("P", bound=Priced)


def accuracy_for(digits: int) -> Accuracy:
    if digits > _MOST_DIGITS:
        raise MethodError(f"the method contour gives at most {_MOST_DIGITS:,} digits")
    return Accuracy(-digits * math.log(10))


def refined(planner: Planner, plan: Plan, digits: int, run: Run) -> dict[Place, Enclosure]:
    """Return enclosures with `digits` digits, or the best that a sensible cost gives."""

    def attempt(
        plan: Plan, accuracy: Accuracy, run: Run
    ) -> tuple[dict[Place, Enclosure], Accuracy]:
        sums = quadrature(plan, run)
        found = enclosures(planner.saddle.model, plan.integrand, sums)
        is_last = all(value.has_digits(digits) for value in found.values())
        return found, accuracy if is_last else _tightened(accuracy, plan, sums)

    return repeated(attempt, planner.plan, plan, digits, run)


def repeated(
    attempt: Callable[[P, Accuracy, Run], tuple[dict[Place, Enclosure], Accuracy]],
    replan: Callable[[Accuracy], P | None],
    plan: P,
    digits: int,
    run: Run,
) -> dict[Place, Enclosure]:
    """Keep the best enclosures of some attempts. Each also says what the next should aim for."""
    accuracy = accuracy_for(digits)
    first_cost = plan.cost
    best: dict[Place, Enclosure] = {}
    for number in range(_ATTEMPTS):
        stretch = run.part(1 - 0.1**number, 1 - 0.1 ** (number + 1))
        results, accuracy = attempt(plan, accuracy, stretch)
        keep_narrower(best, results)
        if all(found.has_digits(digits) for found in best.values()):
            break
        better = replan(accuracy)
        if better is None or not is_affordable(better.cost, first_cost):
            break
        plan = better
    run.progress(1)
    return best


def keep_narrower(best: dict[Place, Enclosure], results: dict[Place, Enclosure]) -> None:
    """Put into `best` each result that has at least as many digits."""
    for place, found in results.items():
        if place not in best or found.digits >= best[place].digits:
            best[place] = found


def is_affordable(cost: Cost, first_cost: Cost) -> bool:
    """Tell whether a further attempt is worth its cost."""
    return cost.seconds <= max(_PATIENT_SECONDS, _PATIENCE * first_cost.seconds) and cost.fits()


def _tightened(accuracy: Accuracy, plan: Plan, sums: Quadrature) -> Accuracy:
    """Add what was lacking. Where a coefficient was lost in its error, double what was asked."""
    blind = accuracy.log_margin + accuracy.extra_bits * math.log(2) + 8
    truncation = rounding = -math.inf
    with working_precision(plan.integrand.bits):
        for row, column in [(0, 0), *(entry[1:3] for entry in entries(plan.integrand))]:
            cut = sums.aliases[row, column] + 2 * sums.dropped
            rounded = 2 * sums.rounding[row, column]
            coefficient = sums.coefficient(row, column)
            if coefficient > 0:
                truncation = max(truncation, _log(cut / coefficient.lower()) - accuracy.log_width)
                rounding = max(rounding, _log(rounded / coefficient.lower()) - accuracy.log_width)
            else:
                truncation = max(truncation, blind - accuracy.log_width / 2)
                if not rounded < cut:
                    rounding = max(rounding, blind - accuracy.log_width / 2)
    # Each of the two may take a quarter of the width, as a mean is a ratio of two coefficients.
    margin = truncation + 2.5 if truncation > -1.5 else 0
    bits = plan.spare_bits + (rounding + 2.5 - margin) / math.log(2) if rounding > -1.5 else 0
    return Accuracy(
        accuracy.log_width,
        accuracy.log_margin + (margin if margin or bits > 0 else 1),
        accuracy.extra_bits + max(bits, 0),
    )


def _log(ratio: arb) -> float:
    return float(ratio.upper().log()) if ratio.upper() > 0 else -math.inf
