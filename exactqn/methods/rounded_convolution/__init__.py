"""Certified digits by convolution (Buzen, 1973) in floating point, without a subtraction.

G(n) is the coefficient of zⁿ in exp(Z·z) ∏ₖ Hₖ(Dₖ·z)^mₖ. A sum or product of positive numbers loses
at most one unit of relative accuracy, so counting them bounds the error. The work follows the
lattice of populations, which suits few jobs, no think time, and `class_rates`.

    scaled_model                    the scale of each class, for a `series.split_model`
    escalation, estimate            the runs in ever wider formats, and their cost
    poles, numerators               the series E of all poles; the product A of all numerators
    coefficients                    the coefficients of A·E at N
    measures, occupancy             the means and the distributions, from those
    error_bounds                    every term of the proof, and the enclosures
    float_series, level_layout      series as arrays, level by level
    array_format, kernels, compiled the floats of those arrays, and the inner loops

docs/mathematics/rounded-convolution.md has the proof.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from gmpy2 import mpq

from exactqn.methods.means import CONSTANT, Means, means_from_keys
from exactqn.methods.rounded_convolution import estimate, measures
from exactqn.methods.rounded_convolution.escalation import Escalation, first_cost, wanted_digits
from exactqn.methods.rounded_convolution.scaled_model import ScaledModel
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.values import Proven
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.lattice import Jobs, with_entry
from exactqn.series.split_model import SplitModel


def cost(model: ClosedModel, run: Run) -> Cost:
    """Estimate `means` in the first format."""
    digits, split = wanted_digits(run), SplitModel.of(model).checked()
    return first_cost(estimate.of_means(split), digits) if model.jobs else Cost(price(solve=1), 0)


def sweep_cost(model: ClosedModel, r: int, run: Run) -> Cost:
    """Estimate `means_at` for every population of class r."""
    if not model.population[r]:
        return cost(model, run)
    work = estimate.of_means(SplitModel.of(model, r).checked(), magnitude(model.population[r] + 1))
    return first_cost(work, wanted_digits(run))


def constant(model: ClosedModel, run: Run) -> Proven:
    """Enclose G."""
    digits, split = wanted_digits(run), SplitModel.of(model)
    if not model.jobs or split.stranded(split.stations):
        return mpq(not model.jobs)
    work, G = estimate.of_means(split, with_means=False), None
    escalation = Escalation(split, work, digits, run.attempts())
    for G in escalation.results(measures.constant):
        if G.has_digits(digits):
            break
    if G is None:
        escalation.refuse()
    run.progress(1)
    return G


def means(model: ClosedModel, run: Run) -> Means[Proven]:
    """Enclose G and the means."""
    return means_at(model, [model.population], run)[0]


def means_at(model: ClosedModel, populations: Sequence[Jobs], run: Run) -> list[Means[Proven]]:
    """Enclose the means at several populations. Those that differ in one class share passes."""
    varied = [len(set(column)) for column in zip(*populations, strict=True)]
    r = varied.index(max(varied)) if max(varied, default=1) > 1 else None
    lines: dict[Jobs, set[Jobs]] = defaultdict(set)
    for jobs in populations:
        lines[() if r is None else with_entry(jobs, r, 0)].add(tuple(jobs))
    found: dict[Jobs, Means[Proven]] = {}
    for i, line in enumerate(lines.values()):
        found |= _sweep(model, sorted(line), r, run.part(i / len(lines), (i + 1) / len(lines)))
    return [found[tuple(jobs)] for jobs in populations]


def _sweep(
    model: ClosedModel, pending: list[Jobs], r: int | None, run: Run
) -> dict[Jobs, Means[Proven]]:
    """Solve ascending populations of class r.

    A pass is scaled for the largest, so far smaller ones may underflow. They get the next pass. The
    format widens only when the largest itself falls short.
    """
    found: dict[Jobs, Means[Proven]] = {}
    digits, attempts = wanted_digits(run), run.attempts()

    def compute(scaled: ScaledModel) -> dict[Jobs, Means[Proven]]:
        by_offset = {scaled.split.jobs - sum(jobs): jobs for jobs in pending}
        results = measures.means(scaled, list(by_offset), digits, run.waiting)
        return {by_offset[offset]: result for offset, result in results.items()}

    while pending and any(top := pending[-1]):
        split = SplitModel.of(replace(model, population=top), r).checked()
        escalation = Escalation(split, estimate.of_means(split, len(pending)), digits, attempts)
        for results in escalation.results(compute):
            found |= results
            proven = {jobs for jobs, result in results.items() if result.proven_digits}
            pending = [jobs for jobs in pending if jobs not in proven]
            if top in proven:
                break
        if top not in found:
            escalation.refuse()
        pending = [jobs for jobs in pending if jobs != top]
    if pending:  # no jobs at all
        found[pending[0]] = means_from_keys(model, {CONSTANT: mpq(1)}, run.waiting)
    run.progress(1)
    return found
