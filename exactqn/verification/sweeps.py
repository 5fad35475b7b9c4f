"""Verify results at several points: by the population of a class, or at values of `--vary`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import median_low

from gmpy2 import mpq, mpz

from exactqn.analysis.sweep import Sweep, sweep_by
from exactqn.model.network import Network
from exactqn.reduction.changed_networks import model_at, point_text, points_of
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.verification.judging.judge import Judge, UndecidedError
from exactqn.verification.matching import Matched, matched
from exactqn.verification.readers import nested
from exactqn.verification.readers.entries import Reading
from exactqn.verification.report import Population, Verdict, Verification, at_step, joined

# One pass over all populations is worth it where at least this share of them is given.
_DENSE = mpq(1, 10)
_NOT_MEASURES = ("vary", "stable", "reason")


def verify_populations(judge: Judge, network: Network, results: Matched) -> Verification:
    """Verify each population. Only the first that breaks a law has its laws reported."""
    steps: dict[int, Matched] = {}
    for match in sorted(results.values, key=lambda match: match.population or 0):
        steps.setdefault(match.population or 0, Matched([], [], [])).values.append(match)
    for named in results.bottlenecks:
        if (step := steps.get(named.population or 0)) is not None:
            step.bottlenecks.append(named)
    job_class = _growing_class(judge, network, steps)
    reports = _verify_steps(judge, network, job_class, steps)
    parts = [at_step(report, f"population {mpz(n)}") for n, report in reports.items()]
    note = f"the populations are those of the class {quoted(job_class)}"
    remarks = Verification.of([], unmatched=results.unmatched, notes=[note, *results.notes])
    return replace(
        joined([remarks, *parts]),
        broken_laws=next((part.broken_laws for part in parts if part.broken_laws), ()),
        # With one job at most, many conventions agree.
        hints=_common_hints([report for n, report in reports.items() if n > 1]),
        populations=tuple(Population(n, own.correct_digits, own.ok) for n, own in reports.items()),
    )


def _growing_class(judge: Judge, network: Network, steps: dict[int, Matched]) -> str:
    """Choose the closed class that fits the results best, since a sweep does not name it."""
    closed = [job_class for job_class in network.classes if job_class.population is not None]
    if not closed:
        raise InputError("the results are by population, but the model has no closed class")
    if not closed[1:]:
        return closed[0].name
    # At a class's own population, the model is the same whichever class is meant.
    own = {job_class.population for job_class in closed}
    jobs = next((n for n in steps if n and n not in own), next(iter(steps)))

    def misfit(name: str) -> tuple[int, mpq]:
        report = judge.verify(network.with_population({name: jobs}), steps[jobs])
        errors = [v.relative_error for v in report.values if v.relative_error is not None]
        return len(report.failures), median_low(errors or [mpq(0)])

    return min((job_class.name for job_class in closed), key=misfit)


def _verify_steps(
    judge: Judge, network: Network, job_class: str, steps: dict[int, Matched]
) -> dict[int, Verification]:
    def alone(jobs: int) -> Verification:
        return judge.verify(network.with_population({job_class: jobs}), steps[jobs])

    def in_pass(solutions: Sweep, jobs: int) -> Verification:
        try:
            return judge.compare(solutions[jobs], steps[jobs])
        except UndecidedError:
            return alone(jobs)

    if len(steps) <= _DENSE * max(steps):
        return {jobs: alone(jobs) for jobs in steps}
    one_pass = partial(sweep_by, network=network, job_class=job_class, to=max(steps))
    return judge.decided(one_pass, lambda found: {jobs: in_pass(found, jobs) for jobs in steps})


def verify_points(
    judge: Judge, network: Network, records: Sequence[Mapping[object, object]]
) -> Verification:
    """Verify the JSON of `sweep --vary`, in which each record says how it changes the model."""
    parts = []
    for n, record in enumerate(records):
        if not isinstance(record.get("vary"), Mapping):
            raise InputError("lacks the table 'vary', which other points have", f"[{n}]")
        with located(f"[{n}].vary"):
            (point,) = points_of(network, [record["vary"]])
            model = model_at(network, point)
        parts.append(at_step(_verify_point(judge, model, record, f"[{n}]"), point_text(point)))
    return replace(joined(parts), hints=_common_hints([part for part in parts if part.failures]))


def _verify_point(
    judge: Judge, model: Network | str, record: Mapping[object, object], place: str
) -> Verification:
    """Judge the claim of a steady state, which any value makes, and then the values."""
    values = {key: value for key, value in record.items() if key not in _NOT_MEASURES}
    if record.get("stable") is False:
        problem = "has a steady state" if isinstance(model, Network) else ""
        unchecked = [f"{place}.{key}: is of no steady state" for key in values]
        verdict = Verdict("stable", None, None, "no", None, problem)
        return Verification.of([verdict], unmatched=unchecked)
    if not isinstance(model, Network):
        return Verification.of([Verdict("stable", None, None, "yes", None, "no steady state")])
    return judge.verify(model, matched(Reading(nested.read(values, model, place)), model))


def _common_hints(parts: Sequence[Verification]) -> tuple[str, ...]:
    hints = parts[0].hints if parts else ()
    return tuple(hint for hint in hints if all(hint in part.hints for part in parts))
