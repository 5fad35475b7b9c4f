"""Verify the results that a `.jmva` file stores: every algorithm, at every what-if step."""

from collections.abc import Iterator
from dataclasses import replace

from exactqn.analysis.solution import Solution
from exactqn.analysis.solve import solve, solve_by
from exactqn.formats.jmva import JmvaStep, StoredResults, read_steps
from exactqn.formats.loading import format_of
from exactqn.formats.source import Source
from exactqn.model.network import Network
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import Value, times
from exactqn.report.measure import Measure
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.run import Run
from exactqn.verification.given import as_float
from exactqn.verification.judging.judge import Judge
from exactqn.verification.matching import matched
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.report import Verification, at_step, joined


def verify_stored(judge: Judge, source: Source) -> Verification:
    if format_of(source) != "jmva":
        raise InputError("only a .jmva file stores results; give a file of results as well")
    steps = read_steps(source.text)
    answered = [step for step in steps if step.results]
    if not answered:
        _check_solvable(steps[0].network)
        raise InputError("the file stores no results; give a file of results as well")
    work = Run(judge.progress) if judge.progress else Run()
    parts = []
    for done, step in enumerate(answered):
        share = work.part(done / len(answered), (done + 1) / len(answered))
        with located(step.label or None):
            parts += _verify_step(replace(judge, progress=share.progress), step)
    if missing := len(steps) - len(answered):
        note = f"{missing} of the {len(steps)} what-if steps have no results"
        parts.append(Verification.of([], notes=[note]))
    return joined(parts)


def _verify_step(judge: Judge, step: JmvaStep) -> list[Verification]:
    def verdicts(solution: Solution) -> list[Verification]:
        return [_verify_results(judge, step, own, solution) for own in step.results]

    return judge.decided(lambda solver: solve_by(solver, step.network), verdicts)


def _check_solvable(network: Network) -> None:
    """Refuse a model without a steady state, which matters more than its lack of results."""
    solve(network.with_population([0] * sum(c.population is not None for c in network.classes)))


def _verify_results(
    judge: Judge, step: JmvaStep, stored: StoredResults, solution: Solution
) -> Verification:
    entries = [
        Entry(*value, place=f"the stored {value.measure}")
        for value in stored.values
        if value.job_class not in step.left_out
    ]
    results = matched(Reading(entries), step.network)
    doubles = [match._replace(given=as_float(match.given)) for match in results.values]
    loads = _stations_with_loads(step)
    results = replace(results, values=doubles, notes=list(_notes(step, stored)))
    report = judge.compare(_with_loads(solution, loads), results, loads)
    return at_step(report, step.label, stored.algorithm)


def _stations_with_loads(step: JmvaStep) -> set[int]:
    """Find where JMVA's utilization X·V·S(1) is not ours. One class's rates give 1 − P(empty)."""
    has_one_class = len(step.network.classes) + len(step.left_out) == 1
    return {
        k
        for k, station in enumerate(step.network.stations)
        if station.is_load_dependent and (station.has_plain_servers or not has_one_class)
    }


def _with_loads(solution: Solution, loads: set[int]) -> Solution:
    """Return the solution with JMVA's utilization, X·V·S(1), at the stations `loads`."""
    network = solution.network

    def utilization(k: int, r: int) -> Value:
        if k not in loads:
            busy: Value = solution.utilization.unreduced(k, r)
            return busy
        return times(
            solution.station_throughput.unreduced(k, r), rational(network.traffic.service[k][r])
        )

    axes = [("station", network.station_names), ("class", network.class_names)]
    return replace(solution, utilization=Measure(axes, utilization))


def _notes(step: JmvaStep, stored: StoredResults) -> Iterator[str]:
    name = quoted(stored.algorithm or "MVA")
    if stored.is_exact is None:
        yield f"the algorithm {name} is not one that we know, and may be an approximation"
    elif not stored.is_exact:
        yield f"the algorithm {name} is an approximation, so it is expected to differ"
    has_closed_class = any(c.population for c in step.network.classes)
    if has_closed_class and any(station.servers > 1 for station in step.network.stations):
        yield "with closed classes, JMVA's multi-server station is an approximation, even in MVA"
    yield from step.notes
    if _stations_with_loads(step) and any(v.measure == "utilization" for v in stored.values):
        yield "with servers or rates, JMVA's utilization is X·V·S(1), and is checked as that"
    if stored.has_placeholder:
        yield 'logValue="0.0" is what some writers store for no value, so log G is not checked'
    for job_class in step.left_out:
        yield f"the class {quoted(job_class)} has no demand anywhere, so it is left out"
