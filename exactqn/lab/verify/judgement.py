"""Judge matched results against the solution of their network."""

from functools import cache, partial
from typing import Any

from flint import ctx
from gmpy2 import mpq

from exactqn.analysis.solution import Solution
from exactqn.lab.verify.balls import ball, midpoint
from exactqn.lab.verify.comparison import Comparison, Judged
from exactqn.lab.verify.evidence import Evidence
from exactqn.lab.verify.hints import hints, rounding_hints
from exactqn.lab.verify.laws import broken_laws
from exactqn.lab.verify.matching import Match, Matched
from exactqn.lab.verify.quantities import NETWORK_MEASURES, exact_value
from exactqn.lab.verify.verification import Verification
from exactqn.model.errors import InputError, located

_DIAGNOSIS_BITS = 128


def judge(solution: Solution, results: Matched, tolerance: mpq | None) -> Verification:
    typical = cache(partial(_largest, solution))
    comparisons, judged, failed = [], {}, {}
    for match in results.values:
        quantity, given = match.quantity, match.given
        exact, value = exact_value(solution, quantity), None
        if exact is not None and not given.fault:
            scale = typical(quantity.measure) if exact == 0 else exact
            with located(match.place):
                value = Judged.of(quantity.measure, given, exact, scale, tolerance)
            judged[quantity] = value
        comparisons.append(_comparison(solution, match, exact, value))
        if value and not comparisons[-1].ok:
            failed[quantity] = value
    if all(c.exact is None and c.ok for c in comparisons):
        raise InputError("the results hold only times of classes without jobs, which have no value")
    laws, advice = [], []
    if failed:  # values within the tolerance of the exact ones obey the laws within it too
        with ctx.workprec(_DIAGNOSIS_BITS):
            evidence = Evidence(solution, judged | failed)
            laws, advice = broken_laws(evidence), hints(evidence, failed)
        if tolerance is None and not advice:
            advice = rounding_hints(list(failed.values()))
    return Verification.of(comparisons, laws, advice, results.unmatched, results.notes)


def _comparison(solution: Solution, match: Match, exact: Any, value: Judged | None) -> Comparison:
    quantity, given = match.quantity, match.given
    subject = quantity.measure, *quantity.names(solution.network), given.text, exact
    if value:
        problem = value.problem(quantity.measure)
        return Comparison(
            *subject, problem, value.relative_error, value.tolerance, value.printed_digits
        )
    if exact is not None:
        return Comparison(*subject, given.fault)
    # A time of a class without jobs is 0/0, for which solvers write null, NaN or 0.
    return Comparison(*subject, "undefined" if given.mantissa else "")


def _largest(solution: Solution, measure: str) -> mpq:
    """The largest exact value of a measure, to a few digits."""
    if measure in NETWORK_MEASURES:
        return mpq(1)
    values = getattr(solution, measure)
    values = values if len(values.shape) == 1 else (v for row in values for v in row)
    with ctx.workprec(_DIAGNOSIS_BITS):
        return max((midpoint(ball(value)) for value in values if value), default=mpq(0))
