"""The minor basis: a Method of Moments that is never singular.

It solves the linear system of Casale (2009) in advance, by cofactors.
docs/mathematics/engine.md derives it.

- `arrangement`, `rules`, `tie_basis`, `ties`: the state, and the rules of one step.
- `plain`: those steps in any arithmetic.
- `stepwise`, `product_tree`, `modular`: three fast paths, with the same integers as their result.
  Stepwise suits most models, the tree a small state with a long run, and the primes a large
  state. `path_costs` chooses.
- `traversal`, `family`: constants at any set of copies and populations.
- `mixtures`, `negative_copies`, `mixture_means`: load dependence, and the means.
"""

from collections.abc import Sequence
from math import comb
from typing import TYPE_CHECKING

from gmpy2 import mpq

from exactqn.methods.estimates import binomial, number_bytes, overhead_seconds, product_seconds
from exactqn.methods.integer_size import value_bits, widest_model
from exactqn.methods.means import Means, Work
from exactqn.methods.merging import Merged
from exactqn.methods.minor_basis import path_costs
from exactqn.methods.minor_basis.family import Family, exponent
from exactqn.methods.minor_basis.mixture_means import constant_of, means_of, probes
from exactqn.methods.minor_basis.mixtures import Mixed, traversal_size
from exactqn.methods.scaling import scaled_to_integers
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field
from exactqn.numbers.ratio import Exact
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.run import Run
from exactqn.series.numerators import coefficient_bits

if TYPE_CHECKING:
    from exactqn.methods.mom.step import Step


def cost(model: ClosedModel, run: Run) -> Cost:
    return _cost(model, 1, run)


def sweep_cost(model: ClosedModel, r: int, run: Run) -> Cost:
    return _cost(model, magnitude(model.population[r] + 1), run)


def remark(model: ClosedModel, run: Run) -> str:
    """Name the arithmetic that a solve would use."""
    batching = path_costs.cheapest_path(widest_model(model), _traversal(model, 1), run).batching
    if batching is None:
        return "GMP integers"
    tool = "Numba" if batching.compiled else "NumPy"
    return f"{batching.batches} batches of {batching.lanes} primes, {tool}"


def _traversal(model: ClosedModel, populations: float) -> path_costs.TraversalSize:
    size, probed = traversal_size(model), 1 + len(set(probes(model, model.is_fixed_rate).values()))
    points = size.points * probed * populations
    lines = probed * min(size.points, size.lines * populations)
    return size._replace(further_steps=points - size.runs, points=points, lines=lines)


def _cost(model: ClosedModel, populations: float, run: Run) -> Cost:
    largest, traversal = widest_model(model), _traversal(model, populations)
    engine, points = path_costs.cheapest_path(largest, traversal, run).cost, traversal.points
    mixing = magnitude(coefficient_bits(model))
    bits, values = magnitude(value_bits(largest)), (model.queues + 1) * model.classes
    sums = points * values * product_seconds(bits, mixing) + populations * overhead_seconds(model)
    held = points * (300 + number_bytes(mixing)) + populations * values * number_bytes(bits)
    return Cost(engine.seconds + sums, engine.memory + held)


def constant(model: ClosedModel, run: Run) -> Exact:
    return constant_of(Mixed.of(model), run)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    return means_at(model, [model.population], run)[0]


def means_at(
    model: ClosedModel, populations: Sequence[tuple[int, ...]], run: Run
) -> list[Means[Exact]]:
    """Compute the means at several populations, none above the model's own, in one traversal."""
    return means_of(Mixed.of(model), populations, run)


def work(model: ClosedModel) -> Work:
    forms = model.queues + model.classes
    terms = binomial(forms, model.classes) * (forms + 2)
    return Work((magnitude(model.jobs) + 5 * model.classes**2) * terms, 3 * model.classes * terms)


def means_in(model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
    """Compute the means of a fixed-rate model, with each throughput as G(N − 1ᵣ) / G(N)."""
    merged, number = Merged.of(model), arithmetic.number
    scaled, factors = scaled_to_integers(merged.model)
    copies, N = tuple(map(exponent, scaled.copies)), scaled.population
    fewer = [(*copies, *N[:r], N[r] - 1, *N[r + 1 :]) for r in range(len(N))]
    found = dict(Family(scaled).plainly_at([(*copies, *N), *fewer], arithmetic, factors))
    G, rows = found[(*copies, *N)]
    lengths = [[number(m) * (Q / G) for Q in row] for m, row in zip(copies, rows, strict=True)]
    means = Means(G, [found[point].constant / G for point in fewer], lengths)
    return merged.restored_in(means, number(0), lambda length, share: length * number(share))


def last_step(model: ClosedModel, branching: int | None, probe: ClosedModel) -> "Step[mpq | int]":
    from exactqn.methods.minor_basis.step_matrices import minor_basis_step

    return minor_basis_step(model)


def step_order(model: ClosedModel, branching: int | None) -> int:
    return comb(model.queues + model.classes, model.classes)
