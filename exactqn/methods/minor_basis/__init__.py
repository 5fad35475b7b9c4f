"""The minor basis: a Method of Moments that is never singular.

It solves the linear system of Casale (2009) in advance, by cofactors.
docs/mathematics/engine.md derives it.

- `arrangement`, `rules`, `tie_basis`, `ties`: the state, and the rules of one step.
  `step_matrices` writes them out.
- `plain`: those steps in any arithmetic.
- `stepwise`, `product_tree`, `modular`: three fast paths, with the same integers as their result.
  Stepwise suits most models, the tree a small state with a long run, and the primes a large
  state. `path_costs` chooses.
- `traversal`, `family`: constants at any set of copies and populations.
- `mixtures`, `negative_copies`, `mixture_means`: load dependence, and the means.
- `occupancy`: the distributions of queue lengths.
"""

from exactqn.methods.estimates import binomial, number_bytes, overhead_seconds, product_seconds
from exactqn.methods.integer_size import value_bits, widest_model
from exactqn.methods.means import Means, Work
from exactqn.methods.merging import Merged
from exactqn.methods.minor_basis.family import Family
from exactqn.methods.minor_basis.mixture_means import constant, means_at, probes
from exactqn.methods.minor_basis.path_costs import TraversalSize, cheapest_path
from exactqn.methods.scaling import scaled_to_integers
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field
from exactqn.numbers.ratio import Exact
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.run import Run
from exactqn.series.lattice import shifted
from exactqn.series.numerators import coefficient_bits

__all__ = ["constant", "cost", "means", "means_at", "means_in", "sweep_cost", "work"]


def cost(model: ClosedModel, run: Run, populations: float = 1) -> Cost:
    """Estimate the means at so many populations."""
    largest, traversal = widest_model(model), _traversal(model, populations)
    engine, points = cheapest_path(largest, traversal, run).cost, traversal.points
    mixing = magnitude(coefficient_bits(model))
    bits, values = magnitude(value_bits(largest)), (model.queues + 1) * model.classes
    sums = points * values * product_seconds(bits, mixing) + populations * overhead_seconds(model)
    held = points * (300 + number_bytes(mixing)) + populations * values * number_bytes(bits)
    return Cost(engine.seconds + sums, engine.memory + held)


def sweep_cost(model: ClosedModel, r: int, run: Run) -> Cost:
    return cost(model, run, magnitude(model.population[r] + 1))


def remark(model: ClosedModel, run: Run) -> str:
    """Name the arithmetic that a solve would use."""
    batching = cheapest_path(widest_model(model), _traversal(model, 1), run).batching
    if batching is None:
        return "GMP integers"
    tool = "Numba" if batching.compiled else "NumPy"
    return f"{batching.batches} batches of {batching.lanes} primes, {tool}"


def _traversal(model: ClosedModel, populations: float) -> TraversalSize:
    size = TraversalSize.of_mixture(model)
    probed = 1 + len(set(probes(model, model.is_fixed_rate).values()))
    points = size.points * probed * populations
    lines = probed * min(size.points, size.lines * populations)
    return size._replace(further_steps=points - size.runs, points=points, lines=lines)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    return means_at(model, [model.population], run)[0]


def work(model: ClosedModel) -> Work:
    forms = model.queues + model.classes
    terms = binomial(forms, model.classes) * (forms + 2)
    return Work((magnitude(model.jobs) + 5 * model.classes**2) * terms, 3 * model.classes * terms)


def means_in(model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
    """Compute the means of a fixed-rate model, with each throughput as G(N − 1ᵣ) / G(N)."""
    merged, number = Merged.of(model), arithmetic.number
    scaled, factors = scaled_to_integers(merged.model)
    family, N = Family(scaled), scaled.population
    whole, *fewer = map(family.point, [N, *(shifted(N, r, -1) for r in range(len(N)))])
    found = dict(family.plainly_at([whole, *fewer], arithmetic, factors))
    G, rows = found[whole]
    lengths = [
        [number(m) * (Q / G) for Q in row] for m, row in zip(scaled.copies, rows, strict=True)
    ]
    means = Means(G, [found[point].constant / G for point in fewer], lengths)
    return merged.restored_in(means, number(0), lambda length, share: length * number(share))
