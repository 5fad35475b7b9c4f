"""Bound the throughput and find its true value, as the population of one chain grows."""

from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from math import prod

from exactqn.bounding.parametric_model import ParametricModel
from exactqn.bounding.throughput.anselmi_cremonesi import Stopping
from exactqn.bounding.throughput.interval import Interval
from exactqn.bounding.throughput.selection import throughput_bounds
from exactqn.numbers.rationals import flint_matrix
from exactqn.numbers.values import enclosed
from exactqn.reduction.closed_network import ParametricNetwork
from exactqn.runtime.errors import LimitError
from exactqn.runtime.limits import at_most
from exactqn.runtime.run import Run
from exactqn.solver.certifier import Certifier
from exactqn.solver.solver import Solver

# The estimated seconds of a cheap solve. An exact one goes first, as it needs no NumPy.
_EXACT_SECONDS, _CERTIFIED_SECONDS = 0.02, 0.5
_CERTIFIER = Certifier(run=Run(digits=8))
# No method is cheap on a dense grid of 2³³ points, even with an axis counted as at most 12 of them.
_HOPELESS_AXES, _LONGEST_AXIS = 33, 12


def throughput_curves(
    network: ParametricNetwork, chain: int, populations: list[int], stopping: Stopping
) -> dict[str, list[Interval]]:
    """Return an interval for each population, by the name of the bound.

    The true curve is "exact" or "certified", and ends where it is no longer cheap.
    """
    models = [_with_jobs(network.model, chain, jobs) for jobs in populations]
    points = [
        dict.fromkeys(("asymptotic", "best"), found.by_chain[chain])
        if found.only is None
        else found.by_name
        for found in (throughput_bounds(model, network.queue_names, stopping) for model in models)
    ]
    curves = {name: [point[name] for point in points] for name in points[0]}
    true = [found[chain] for found in takewhile(bool, map(solved_throughputs, models)) if found]
    return {**curves, "exact" if all(X.lower == X.upper for X in true) else "certified": true}


def _with_jobs(model: ParametricModel, chain: int, jobs: int) -> ParametricModel:
    population = tuple(jobs if c == chain else N for c, N in enumerate(model.population))
    return replace(model, population=population)


def solved_throughputs(parametric: ParametricModel) -> list[Interval] | None:
    """Enclose each chain's throughput, if an exact or a certified solve is cheap."""
    if _is_hopeless(parametric) or not parametric.has_short_tables:
        return None
    model = parametric.with_short_tables()
    for solver, seconds in (Solver(), _EXACT_SECONDS), (_CERTIFIER, _CERTIFIED_SECONDS):
        with suppress(LimitError), at_most(seconds):
            if (schedule := solver.schedule(model)).cost.fits():
                found = solver.means(model, schedule)[1].throughput
                return [Interval(*enclosed(X, _CERTIFIER.digits).fractions()) for X in found]
    return None


def _is_hopeless(model: ParametricModel) -> bool:
    """Tell at once that no solve is cheap, where the estimates would take longer than the bounds.

    Every method is exponential in the rank of a block of demands without a zero, since neither
    merging nor a tree can make that smaller.
    """
    classes = [r for r, jobs in enumerate(model.population) if jobs][:_HOPELESS_AXES]
    axes = sorted(min(model.population[r] + 1, _LONGEST_AXIS) for r in classes)
    if prod(axes) < 2**_HOPELESS_AXES:
        return False
    rows = ([queue.demands[r] for r in classes] for queue in model.queues[:_HOPELESS_AXES])
    block = flint_matrix(filter(all, rows))
    return bool(prod(axes[: block.rank()]) >= 2**_HOPELESS_AXES)
