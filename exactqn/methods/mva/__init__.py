"""Mean value analysis (Reiser and Lavenberg 1980), with both kinds of load dependence.

From the means at each n − 1ᵣ come the residence times R_kr(n), then Xᵣ(n) = nᵣ / (Zᵣ + Σₖ R_kr)
and Q_kr(n) = Xᵣ R_kr. All the values of one population share the denominator G(n), so the exact
run holds numerators alone.

A queue with s rates adds s + 1 marginal values to each population, and one with rates by class adds
the whole lattice. Their subtraction p(0) = 1 − Σ p(j) ruins MVA in floats, but is harmless here.
"""

from collections.abc import Sequence
from dataclasses import replace

from exactqn.methods.arrival_theorem import means_of_arrivals, measures_of_arrivals
from exactqn.methods.estimates import (
    integer_bits,
    mean_bits,
    mean_classes,
    number_bytes,
    overhead_seconds,
    step_seconds,
)
from exactqn.methods.means import Means, MeansWithoutConstant, Work
from exactqn.methods.mva.queues import moment_counts
from exactqn.methods.mva.recursion import FractionFreeMva, NormalizedMva
from exactqn.methods.scaling import scaled_to_integers
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import INTEGERS, F, Field
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.lattice import lattice_size, window_size
from exactqn.series.weights import common_denominator, with_last_rates_one


def cost(model: ClosedModel, run: Run) -> Cost:
    size, classes = magnitude(lattice_size(model.population)), mean_classes(model)
    sizes = moment_counts(model)
    fixed, marginals = model.queues - len(sizes), sum(sizes)
    steps = fixed * (classes + 0.7) + marginals * (classes + 2.5) + 3
    calls = price(lattice_state=1, lattice_neighbour=classes) * (2.1 + 1.25 * len(sizes))
    seconds = size * (calls + steps * step_seconds(mean_bits(model)))
    kept = (magnitude(window_size(model.population)) + classes + 4) * (fixed + marginals + 3)
    return Cost(overhead_seconds(model) + seconds, kept * number_bytes(integer_bits(model)))


def sweep_cost(model: ClosedModel, r: int, run: Run) -> Cost:
    one, kept = cost(model, run), sum(moment_counts(model)) + model.queues
    held = magnitude(model.population[r]) * model.classes * kept * number_bytes(mean_bits(model))
    return Cost(one.seconds, one.memory + held)


def constant(model: ClosedModel, run: Run) -> Exact:
    return means(model, run).constant


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    return means_at(model, [model.population], run)[0]


def means_at(
    model: ClosedModel, populations: Sequence[tuple[int, ...]], run: Run
) -> list[Means[Exact]]:
    """Compute the means at several populations, none above the model's own, in one pass."""
    scaled, factors = scaled_to_integers(with_last_rates_one(model))
    scale = common_denominator(scaled)
    solved = FractionFreeMva(scaled, INTEGERS).solve_at(populations, scale, run)
    return [
        means_of_arrivals(replace(scaled, population=jobs), factors, Ratio(G, scale), arrivals)
        for jobs, (G, arrivals) in zip(populations, solved, strict=True)
    ]


def work(model: ClosedModel, more_moments: float = 0) -> Work:
    moments = model.queues + sum(moment_counts(model)) + more_moments
    each = (moments + 10) * (3 * model.classes + 5)
    size, kept = lattice_size(model.population), window_size(model.population)
    return Work(magnitude(size) * each, magnitude(kept + model.classes) * (moments + 3))


def means_in(model: ClosedModel, arithmetic: Field[F]) -> MeansWithoutConstant[F]:
    mva = NormalizedMva(model, arithmetic)
    ((_, arrivals),) = mva.solve_at([model.population], arithmetic.number(1), Run())
    return MeansWithoutConstant(*measures_of_arrivals(model, arithmetic, arrivals))
