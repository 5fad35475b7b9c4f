"""The distribution of a queue's jobs, from the lattice of the rest of the network (Buzen, 1973)."""

from gmpy2 import mpz

from exactqn.methods import convolution
from exactqn.methods.observed_copy import counted_jobs, observed_copies, without_observed_copy
from exactqn.methods.scaling import scaled_to_integers
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Ratio, shares_of
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run
from exactqn.series.lattice import Lattice
from exactqn.series.power_series import RATIONAL_SERIES
from exactqn.series.weights import queue_weights, with_last_rates_one


def occupancy_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    """Estimate `occupancy` by the cost of the means."""
    return convolution.cost(model, run)


def occupancy(model: ClosedModel, k: int, r: int | None, run: Run) -> list[Ratio]:
    """P(j) ∝ Σₙ W(n)·G⁻(N − n) over the n with j jobs, for the copy's W and the rest's G⁻."""
    scaled, _ = scaled_to_integers(with_last_rates_one(model))
    rest = convolution.series(without_observed_copy(scaled, k), run)
    lattice = Lattice(model.population)
    by_total = RATIONAL_SERIES.of_queue(scaled.rates[k], observed_copies(model, k), model.jobs)
    here = queue_weights(lattice, scaled, k, by_total).values
    weights = [mpz(0)] * (1 + counted_jobs(model, r))
    for jobs, own, other in zip(lattice.points(), here, reversed(rest.values), strict=True):
        weights[sum(jobs) if r is None else jobs[r]] += own * other
    return shares_of(weights)
