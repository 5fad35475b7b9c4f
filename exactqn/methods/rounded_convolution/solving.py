"""G and the means to the wanted digits, at one population or at many."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from flint import arb
from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.methods.rounded_convolution import escalation, estimate, measures
from exactqn.methods.rounded_convolution.class_scalings import scalings
from exactqn.methods.rounded_convolution.measures import Value
from exactqn.methods.rounded_convolution.split_model import SplitModel
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run


def cost(model: ClosedModel, run: Run) -> Cost:
    digits, split = digits_of(run), SplitModel.of(model).checked()
    if not model.jobs:
        return Cost(price(solve=1), 0)
    return escalation.first_cost(estimate.of_means(split), digits)


def sweep_cost(model: ClosedModel, r: int, run: Run) -> Cost:
    """Estimate `means_at` for every population of class r."""
    if not model.population[r]:
        return cost(model, run)
    work = estimate.of_means(SplitModel.of(model, r).checked(), magnitude(model.population[r] + 1))
    return escalation.first_cost(work, digits_of(run))


def constant(model: ClosedModel, run: Run) -> Value:
    digits, split = digits_of(run), SplitModel.of(model)
    if not model.jobs or split.homeless(split.stations):
        return mpq(not model.jobs)
    work, progress = estimate.of_means(split, leaves=False), escalation.Progress(run)
    formats = escalation.affordable(work, digits)
    x, result = scalings(split), None
    for form in formats:
        with escalation.attempt(split, x, form, work, progress) as space:
            result = measures.constant(space)
        if result is not None and result.has_digits(digits):
            break
    if result is None:
        raise escalation.refuse(work, digits)
    progress.finish()
    return result


def means(model: ClosedModel, run: Run) -> Means[Value]:
    return means_at(model, [model.population], run)[0]


def means_at(
    model: ClosedModel, populations: Sequence[tuple[int, ...]], run: Run
) -> list[Means[Value]]:
    """Return the means at several populations. Those that differ in one class share passes."""
    digits_of(run)
    varied = [len(set(column)) for column in zip(*populations, strict=True)]
    r = varied.index(max(varied)) if max(varied, default=1) > 1 else None
    lines: dict[tuple[int, ...], set[tuple[int, ...]]] = defaultdict(set)
    for jobs in populations:
        lines[() if r is None else (*jobs[:r], *jobs[r + 1 :])].add(tuple(jobs))
    found: dict[tuple[int, ...], Means[Value]] = {}
    for i, line in enumerate(lines.values()):
        found |= _along(model, sorted(line), r, run.part(i / len(lines), (i + 1) / len(lines)))
    return [found[tuple(jobs)] for jobs in populations]


def digits_of(run: Run) -> int:
    if run.digits is None:
        raise MethodError(
            "the method rounded-convolution gives certified digits and no exact values; "
            "say how many digits you want, or use the default method"
        )
    return run.digits


def _along(
    model: ClosedModel, pending: list[tuple[int, ...]], r: int | None, run: Run
) -> dict[tuple[int, ...], Means[Value]]:
    """Solve ascending populations of class r.

    A pass is scaled for the largest, so far smaller ones may underflow. They get the next pass. The
    format widens only when the largest itself falls short.
    """
    found: dict[tuple[int, ...], Means[Value]] = {}
    digits, progress = digits_of(run), escalation.Progress(run)
    proven: set[tuple[int, ...]] = set()
    while pending:
        top = pending[-1]
        if not any(top):
            found[pending.pop()] = measures.of_no_jobs(model, run.waiting)
            continue
        split = SplitModel.of(replace(model, population=top), r).checked()
        work = estimate.of_means(split, len(pending))
        formats = escalation.affordable(work, digits)
        x = scalings(split)
        for form in formats:
            by_offset = {sum(top) - sum(jobs): jobs for jobs in pending if jobs not in proven}
            with escalation.attempt(split, x, form, work, progress) as space:
                for offset, result, width in measures.means(space, list(by_offset), run.waiting):
                    found[by_offset[offset]] = result
                    if width * arb(10) ** digits < 1:
                        proven.add(by_offset[offset])
                        found[by_offset[offset]] = replace(result, proven_digits=digits)
            if top in proven:
                break
        if top not in found:
            raise escalation.refuse(work, digits)
        pending = [jobs for jobs in pending[:-1] if jobs not in proven]
    progress.finish()
    return found
