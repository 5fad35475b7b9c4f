"""Solve a network as precisely as the verdicts need, and judge matched results against it."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import TypeVar

from gmpy2 import mpq

from exactqn.analysis.solution import Solution
from exactqn.analysis.solve import solve_by
from exactqn.model.network import Network
from exactqn.numbers.balls import checked_middle, working_precision
from exactqn.numbers.values import ball_of
from exactqn.runtime.errors import InputError, LimitError, located, quoted
from exactqn.runtime.limits import at_most
from exactqn.runtime.run import Progress
from exactqn.solver.certifier import Certifier, TooFewDigits
from exactqn.solver.options import AnySolver, solver_for
from exactqn.verification.judging.conservation import broken_laws
from exactqn.verification.judging.deviation import Deviation, deciding_points
from exactqn.verification.judging.evidence import Evidence
from exactqn.verification.judging.hints import hints, rounding_hints
from exactqn.verification.judging.printed_digits import in_context
from exactqn.verification.matching import Match, Matched
from exactqn.verification.quantities import (
    CLASS_MEASURES,
    NETWORK_MEASURES,
    Exact,
    Quantity,
    exact_value,
)
from exactqn.verification.report import Verdict, Verification

S = TypeVar("S")
V = TypeVar("V")

EXACT_SECONDS = 3.0
# Enough for a table and for any approximation, and within the reach of the routes in doubles.
_FIRST_DIGITS = 8
# A value that is still undecided then lies on the very edge, which only the exact value settles.
_REFINEMENTS = 3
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


@dataclass(frozen=True)
class Judge:
    """The options of one verification. Errors in the values name `file`.

    A model is solved exactly where that takes at most `exact_seconds`, and else to more and more
    certified digits.
    """

    tolerance: mpq | None
    exact_seconds: float = EXACT_SECONDS
    progress: Progress | None = None
    file: str | None = None

    def verify(self, network: Network, results: Matched) -> Verification:
        solve = partial(solve_by, network=network)
        return self.decided(solve, lambda solution: self.compare(solution, results))

    def decided(self, solve: Callable[[AnySolver], S], verdict: Callable[[S], V]) -> V:
        """Solve ever more precisely, until `verdict` raises no `UndecidedError`."""
        exact = solver_for(progress=self.progress)
        if self.exact_seconds == math.inf:
            return verdict(solve(exact))
        solution = None
        if self.exact_seconds:
            with suppress(LimitError), at_most(self.exact_seconds):
                solution = solve(exact)
        if solution is not None:
            return verdict(solution)
        digits: int | None = _FIRST_DIGITS
        doubt, refinements = "", 0
        while True:
            solver = Certifier("auto", replace(exact.run, digits=digits), keeps_exact=True)
            try:
                return verdict(solve(solver if digits else exact))
            except UndecidedError as undecided:
                assert digits is not None
                doubt = f"{undecided} is undecided at {digits} digits (try a wider tolerance), and "
                more = undecided.digits if undecided.digits > digits else 2 * digits
                digits = more if refinements < _REFINEMENTS else None
                refinements += 1
            except LimitError as refusal:
                if digits and isinstance(refusal, TooFewDigits):
                    raise LimitError(doubt + refusal.told(digits).cause) from None
                refusal.cause = doubt + refusal.cause
                raise

    def compare(
        self, solution: Solution, results: Matched, loads: Collection[int] = ()
    ) -> Verification:
        """Judge the results. At the stations `loads`, the solution's utilization is X · demand."""
        with located(file=self.file):
            results = _with_known_constants(solution, results)
            matches = results.values
            exact = [exact_value(solution, match.quantity) for match in matches]
            finite = self._deviations(solution, matches, exact)
            verdicts = [
                _verdict(solution, m, exact[n], finite.get(n)) for n, m in enumerate(matches)
            ]
            # Of a quantity that is given twice, the wrong value is the one to explain.
            in_order = sorted(finite, key=lambda n: not verdicts[n].ok)
            deviations = {matches[n].quantity: finite[n] for n in in_order}
            failed = [m.quantity for m, v in zip(matches, verdicts, strict=True) if not v.ok]
            laws, advice = _diagnosis(solution, deviations, dict.fromkeys(failed), loads)
            if wrong := list(self._wrong_bottlenecks(solution, results)):
                verdicts += wrong
                busiest = " or ".join(map(quoted, solution.bottleneck_candidates)) or "no station"
                advice.append(f"the highest utilization is at {busiest}")
        return Verification.of(verdicts, laws, advice, results.unmatched, results.notes)

    def _deviations(
        self, solution: Solution, matches: Sequence[Match], exact: Sequence[Exact | None]
    ) -> dict[int, Deviation]:
        """Return the deviation of each finite value by its index; in an enclosure, the largest."""
        largest: dict[str, mpq] = {}
        cases = {}
        for n, ((measure, _, _), given, place, _) in enumerate(matches):
            if (value := exact[n]) is not None and not given.fault:
                if value == 0 and measure not in largest:
                    largest[measure] = _largest(solution, measure)
                typical = largest[measure] if value == 0 else None
                with located(place):
                    cases[n] = [
                        Deviation.of(measure, given, point, typical, self.tolerance)
                        for point in deciding_points(measure, given, value)
                    ]
        # The rounding of a value depends on the others, so all are read at each deciding point.
        count = max(map(len, cases.values()), default=0)
        readings = [in_context([own[i % len(own)] for own in cases.values()]) for i in range(count)]
        by_value = dict(zip(cases, zip(*readings, strict=True), strict=True))
        doubts = [
            UndecidedError(matches[n].place, min(case.tolerance for case in own))
            for n, own in by_value.items()
            if own[1:] and len({case.problem() for case in own}) > 1
        ]
        if doubts:
            raise max(doubts, key=lambda doubt: doubt.digits)
        return {n: max(own, key=lambda case: case.relative_error) for n, own in by_value.items()}

    def _wrong_bottlenecks(self, solution: Solution, results: Matched) -> Iterator[Verdict]:
        """Yield each named station that is not the busiest, within the tolerance or round-off."""
        network = solution.network
        allowed = _ROUND_OFF if self.tolerance is None else self.tolerance
        for stations, place, _ in results.bottlenecks:
            busiest = solution.bottleneck_candidates
            names = [network.station_names[k] for k in stations]
            if solution.bottleneck is not None and {*names} & {*busiest}:
                continue
            if busiest and not network.stations[stations[0]].is_delay:
                totals = solution.totals.stations
                loads = (totals[name, "utilization"] for name in (names[0], *busiest))
                with working_precision(_DIAGNOSIS_BITS):
                    own, *others = map(ball_of, loads)
                    margins = [own - ball_of(1 - allowed) * other for other in others]
                    if all(margin >= 0 for margin in margins):
                        continue
                    if solution.certified and not any(margin < 0 for margin in margins):
                        raise UndecidedError(place, allowed)
            yield Verdict("bottleneck", names[0], None, names[0], None, "differs")


def _with_known_constants(solution: Solution, results: Matched) -> Matched:
    """Count a constant as unchecked if the model does not have it."""
    known, unmatched = [], list(results.unmatched)
    for match in results.values:
        name = match.quantity.measure.removeprefix("log_")
        if name in _NEEDS and exact_value(solution, Quantity(name)) is None:
            unmatched.append(f"{match.place}: {name} needs {_NEEDS[name]}")
        else:
            known.append(match)
    if not known:
        raise InputError(f"nothing in the results matches the model ({unmatched[-1]})")
    return Matched(known, unmatched, results.notes, results.bottlenecks)


def _diagnosis(
    solution: Solution,
    deviations: dict[Quantity, Deviation],
    failed: Collection[Quantity],
    loads: Collection[int],
) -> tuple[list[str], list[str]]:
    """Return the broken laws and the hints."""
    wrong = [deviations[quantity] for quantity in failed if quantity in deviations]
    if not wrong:  # values within the tolerance of the exact ones obey the laws within it too
        return [], []
    if advice := rounding_hints(wrong, deviations.values()):
        return [], advice if wrong[0].allowed is None else []
    with working_precision(_DIAGNOSIS_BITS):
        in_model_order = dict(sorted(deviations.items(), key=lambda item: item[0].order))
        evidence = Evidence(solution, in_model_order, loads)
        return broken_laws(evidence), hints(evidence, failed)


def _verdict(
    solution: Solution, match: Match, exact: Exact | None, value: Deviation | None
) -> Verdict:
    quantity, given = match.quantity, match.given
    subject = quantity.measure, *quantity.names(solution.network), given.text, exact
    if value:
        errors = value.relative_error, value.tolerance, value.printed_digits
        return Verdict(*subject, value.problem(), *errors)
    if exact is not None or given.fault == "infinity":
        return Verdict(*subject, given.fault)
    # A time of a class without jobs is 0/0, for which solvers write null, NaN or 0.
    return Verdict(*subject, "undefined" if given.mantissa else "")


def _largest(solution: Solution, measure: str) -> mpq:
    """Return the largest exact value of a measure, to a few digits."""
    if measure in NETWORK_MEASURES:
        return mpq(1)
    stations = [None] if measure in CLASS_MEASURES else range(len(solution.network.stations))
    places = product(stations, range(len(solution.network.classes)))
    values = [exact_value(solution, Quantity(measure, k, r)) for k, r in places]
    with working_precision(_DIAGNOSIS_BITS):
        return max((checked_middle(ball_of(value)) for value in values if value), default=mpq(0))
