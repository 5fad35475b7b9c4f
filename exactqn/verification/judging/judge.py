"""Judge matched results against the solution of their network."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

from gmpy2 import mpq

from exactqn.analysis.solution import Solution
from exactqn.numbers.balls import midpoint, working_precision
from exactqn.numbers.values import ball_of
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.verification.judging.conservation import broken_laws
from exactqn.verification.judging.deviation import Comparison, Judged
from exactqn.verification.judging.evidence import Evidence
from exactqn.verification.judging.hints import hints, rounding_hints
from exactqn.verification.judging.printed_digits import in_context
from exactqn.verification.matching import Match, Matched
from exactqn.verification.quantities import CLASS, NETWORK, SCOPES, Exact, Quantity, exact_value
from exactqn.verification.report import Verification

_DIAGNOSIS_BITS = 128
# Utilizations that are this close are a tie to a solver in doubles.
_ROUND_OFF = mpq(1, 10**12)
_NEEDS = {
    "closed_G": "closed and open classes that meet at fixed-rate queues only",
    "correction_factor": "a model that the method lld solves",
}


class UndecidedError(Exception):
    """A value passes for some points of its enclosure and fails for others.

    `digits` are those at which an enclosure is narrower than the value's tolerance, if it has one.
    """

    def __init__(self, place: str, tolerance: mpq) -> None:
        super().__init__(f"the verdict on {place}")
        self.digits = len(str(1 // tolerance)) + (tolerance.numerator > 1) if tolerance else 0


def judge(
    solution: Solution, results: Matched, tolerance: mpq | None, loads: Collection[int] = ()
) -> Verification:
    """Judge the results. At the stations `loads`, the solution's utilization is X · demand."""
    results = _with_known_constants(solution, results)
    matches = results.values
    exact = [exact_value(solution, match.quantity) for match in matches]
    typical = cache(partial(_largest, solution))
    cases = {}
    for n, (quantity, given, place, _) in enumerate(matches):
        if (value := exact[n]) is not None and not given.fault:
            scale = typical(quantity.measure) if value == 0 else None
            with located(place):
                cases[n] = Judged.cases(quantity.measure, given, value, scale, tolerance)
    finite = _decided(cases, matches)
    comparisons = [_comparison(solution, m, exact[n], finite.get(n)) for n, m in enumerate(matches)]
    # Of a quantity that is given twice, the wrong value is the one to explain.
    in_order = sorted(finite, key=lambda n: not comparisons[n].ok)
    judged = {matches[n].quantity: finite[n] for n in in_order}
    failed = [m.quantity for m, c in zip(matches, comparisons, strict=True) if not c.ok]
    laws, advice = _diagnosis(solution, judged, dict.fromkeys(failed), loads)
    if wrong := list(_wrong_bottlenecks(solution, results, tolerance)):
        comparisons += wrong
        busiest = " or ".join(map(quoted, solution.bottleneck_candidates)) or "no station"
        advice.append(f"the highest utilization is at {busiest}")
    return Verification.of(comparisons, laws, advice, results.unmatched, results.notes)


def _decided(cases: Mapping[int, Sequence[Judged]], matches: Sequence[Match]) -> dict[int, Judged]:
    """Return the worst case of each value, if all its cases have the same verdict."""
    count = max(map(len, cases.values()), default=0)
    readings = [in_context([own[n % len(own)] for own in cases.values()]) for n in range(count)]
    by_value = dict(zip(cases, zip(*readings, strict=True), strict=True))
    doubts = [
        UndecidedError(matches[n].place, min(case.tolerance for case in own))
        for n, own in by_value.items()
        if own[1:] and len({case.problem() for case in own}) > 1
    ]
    if doubts:
        raise max(doubts, key=lambda doubt: doubt.digits)
    return {n: max(own, key=lambda case: case.relative_error) for n, own in by_value.items()}


def _with_known_constants(solution: Solution, results: Matched) -> Matched:
    """Leave a constant unchecked that the model does not have."""
    known, unmatched = [], list(results.unmatched)
    for match in results.values:
        name = match.quantity.measure.removeprefix("log_")
        if name in _NEEDS and exact_value(solution, Quantity(name)) is None:
            unmatched.append(f"{match.place}: {name} needs {_NEEDS[name]}")
        else:
            known.append(match)
    if not known:
        raise InputError(f"nothing in the results matches the model ({unmatched[-1]})")
    return replace(results, values=known, unmatched=unmatched)


def _wrong_bottlenecks(
    solution: Solution, results: Matched, tolerance: mpq | None
) -> Iterator[Comparison]:
    """Yield each named station that is not the busiest, within the tolerance or round-off."""
    network, allowed = solution.network, _ROUND_OFF if tolerance is None else tolerance
    for stations, place, _ in results.bottlenecks:
        busiest = solution.bottleneck_candidates
        names = [network.station_names[k] for k in stations]
        if solution.bottleneck is not None and {*names} & {*busiest}:
            continue
        if busiest and not network.stations[stations[0]].is_delay:
            loads = (solution.totals.stations[name, "utilization"] for name in (names[0], *busiest))
            with working_precision(_DIAGNOSIS_BITS):
                own, *others = map(ball_of, loads)
                margins = [own - ball_of(1 - allowed) * other for other in others]
                if all(margin >= 0 for margin in margins):
                    continue
                if solution.certified and not any(margin < 0 for margin in margins):
                    raise UndecidedError(place, allowed)
        yield Comparison("bottleneck", names[0], None, names[0], None, "differs")


def _diagnosis(
    solution: Solution,
    judged: dict[Quantity, Judged],
    failed: Collection[Quantity],
    loads: Collection[int],
) -> tuple[list[str], list[str]]:
    """Return the broken laws and the hints."""
    wrong = [judged[quantity] for quantity in failed if quantity in judged]
    if not wrong:  # values within the tolerance of the exact ones obey the laws within it too
        return [], []
    if advice := rounding_hints(wrong, judged.values()):
        return [], advice if wrong[0].allowed is None else []
    with working_precision(_DIAGNOSIS_BITS):
        in_model_order = dict(sorted(judged.items(), key=lambda item: item[0].order))
        evidence = Evidence(solution, in_model_order, loads)
        return broken_laws(evidence), hints(evidence, failed)


def _comparison(
    solution: Solution, match: Match, exact: Exact | None, value: Judged | None
) -> Comparison:
    quantity, given = match.quantity, match.given
    subject = quantity.measure, *quantity.names(solution.network), given.text, exact
    if value:
        problem = value.problem()
        return Comparison(
            *subject, problem, value.relative_error, value.tolerance, value.printed_digits
        )
    if exact is not None or given.fault == "infinity":
        return Comparison(*subject, given.fault)
    # A time of a class without jobs is 0/0, for which solvers write null, NaN or 0.
    return Comparison(*subject, "undefined" if given.mantissa else "")


def _largest(solution: Solution, measure: str) -> mpq:
    """Return the largest exact value of a measure, to a few digits."""
    if SCOPES[measure] == {NETWORK}:
        return mpq(1)
    is_of_class = CLASS in SCOPES[measure] and measure != "queue_length"
    stations = [None] if is_of_class else range(len(solution.network.stations))
    places = product(stations, range(len(solution.network.classes)))
    values = [exact_value(solution, Quantity(measure, k, r)) for k, r in places]
    with working_precision(_DIAGNOSIS_BITS):
        return max((midpoint(ball_of(value)) for value in values if value), default=mpq(0))
