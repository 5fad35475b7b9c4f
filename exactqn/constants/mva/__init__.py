"""Mean value analysis (Reiser and Lavenberg), with both kinds of load dependence.

From the means at each n − 1ᵣ come the residence times R_kr(n), then Xᵣ(n) = nᵣ / (Zᵣ + Σₖ R_kr)
and Q_kr(n) = Xᵣ R_kr. All the values of one population share the denominator G(n), so the exact
run holds numerators alone.
"""

from exactqn.constants.arithmetic import INTEGERS
from exactqn.constants.arrivals import Arrival, means_of_arrivals
from exactqn.constants.lattice import lattice_size, window_size
from exactqn.constants.means import Means, Run
from exactqn.constants.mva.queues import moment_counts
from exactqn.constants.mva.recursion import Recursion
from exactqn.constants.scaling import integral, unscaled_constant, unscaled_means
from exactqn.constants.weights import common_denominator, with_last_rates_one
from exactqn.constants.work import (
    integer_bits,
    mean_bits,
    mean_classes,
    number_bytes,
    overhead_seconds,
    step_seconds,
)
from exactqn.model.closed_model import ClosedModel
from exactqn.model.limits import Cost, magnitude
from exactqn.model.ratio import Exact, Ratio


def cost(model: ClosedModel, run: Run) -> Cost:
    size, classes = magnitude(lattice_size(model.population)), mean_classes(model)
    sizes = moment_counts(model)
    fixed, marginals = model.queues - len(sizes), sum(sizes)
    steps = fixed * (classes + 0.7) + marginals * (classes + 2.5) + 3
    calls = (4e-6 + 1.5e-6 * classes) * (1 + len(sizes) * 0.6)
    seconds = size * (calls + steps * step_seconds(mean_bits(model)))
    kept = (magnitude(window_size(model.population)) + classes + 4) * (fixed + marginals + 3)
    return Cost(overhead_seconds(model) + seconds, kept * number_bytes(integer_bits(model)))


def constant(model: ClosedModel, run: Run) -> Exact:
    scaled, factors = integral(with_last_rates_one(model))
    return unscaled_constant(_solved(scaled, run)[0], factors, model.population)


def means(model: ClosedModel, run: Run) -> Means:
    scaled, factors = integral(with_last_rates_one(model))
    result = means_of_arrivals(scaled, *_solved(scaled, run))
    return unscaled_means(result, factors, model.population)


def _solved(model: ClosedModel, run: Run) -> tuple[Ratio, dict[int, Arrival]]:
    scale = common_denominator(model)
    G, arrivals = Recursion(model, INTEGERS).solve(scale, run)
    return Ratio(G, scale), arrivals
