"""Results at several populations of one class, and the population from which their digits go."""

from dataclasses import replace
from functools import partial
from statistics import median_low

from gmpy2 import mpq

from exactqn.analysis.sweep import Sweep, sweep_by
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, quoted
from exactqn.verification.judging.judge import UndecidedError
from exactqn.verification.judging.referee import Referee
from exactqn.verification.matching import Matched
from exactqn.verification.report import Population, Verification

# One pass over all populations is worth it where at least this share of them is given.
_DENSE = mpq(1, 10)


def verify_sweep(referee: Referee, network: Network, results: Matched) -> Verification:
    steps: dict[int, Matched] = {}
    for match in results.values:
        steps.setdefault(match.population or 0, Matched([], [], [])).values.append(match)
    for named in results.bottlenecks:
        if (step := steps.get(named.population or 0)) is not None:
            step.bottlenecks.append(named)
    steps = dict(sorted(steps.items()))
    job_class = _growing_class(referee, network, steps)
    parts = _verify_steps(referee, network, job_class, steps)
    laws = ([f"population {n}: {law}" for law in part.broken_laws] for n, part in parts.items())
    # With one job at most, many conventions agree.
    telling = [part.hints for n, part in parts.items() if n > 1] or [()]
    whole = Verification.of(
        [replace(v, step=f"population {n}") for n, part in parts.items() for v in part.values],
        next(filter(None, laws), []),
        [hint for hint in telling[0] if all(hint in hints for hints in telling)],
        [*results.unmatched, *(text for part in parts.values() for text in part.unmatched)],
        [f"the populations are those of the class {quoted(job_class)}", *results.notes],
    )
    populations = (Population(n, part.correct_digits, part.ok) for n, part in parts.items())
    return replace(whole, populations=tuple(populations))


def _growing_class(referee: Referee, network: Network, steps: dict[int, Matched]) -> str:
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
        report = referee.verify(network.with_population({name: jobs}), steps[jobs])
        errors = [v.relative_error for v in report.values if v.relative_error is not None]
        return len(report.failures), median_low(errors or [mpq(0)])

    return min((job_class.name for job_class in closed), key=misfit)


def _verify_steps(
    referee: Referee, network: Network, job_class: str, steps: dict[int, Matched]
) -> dict[int, Verification]:
    def alone(jobs: int) -> Verification:
        return referee.verify(network.with_population({job_class: jobs}), steps[jobs])

    def in_pass(solutions: Sweep, jobs: int) -> Verification:
        try:
            return referee.judge(solutions[jobs], steps[jobs])
        except UndecidedError:
            return alone(jobs)

    if len(steps) <= _DENSE * max(steps):
        return {jobs: alone(jobs) for jobs in steps}
    one_pass = partial(sweep_by, network=network, job_class=job_class, to=max(steps))
    return referee.decided(one_pass, lambda found: {jobs: in_pass(found, jobs) for jobs in steps})
