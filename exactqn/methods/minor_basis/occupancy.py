"""Queue-length distributions by the minor basis, from constants with more copies of a queue."""

from dataclasses import replace
from math import log2

from flint import fmpz_poly
from gmpy2 import divexact, mpq, mpz

from exactqn.methods.estimates import number_bytes, product_seconds
from exactqn.methods.integer_size import value_bits, widest_model
from exactqn.methods.merging import submodel
from exactqn.methods.minor_basis.arrangement import ScaleRatio
from exactqn.methods.minor_basis.mixtures import Mixed, Mixture
from exactqn.methods.minor_basis.path_costs import TraversalSize, cheapest_path
from exactqn.methods.observed_copy import counted_jobs, observed_copies, without_observed_copy
from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.ratio import Ratio, shares_of
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.lattice import shifted, with_entry
from exactqn.series.numerators import coefficient_bits, numerator
from exactqn.series.power_series import RATIONAL_SERIES
from exactqn.series.weights import copy_weights, over_one_denominator


def occupancy_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    split = _with_observed_last(model, k, r)
    largest = widest_model(split)
    rest = TraversalSize.of_mixture(replace(split, rates=(*split.rates[:-1], ())))
    count = magnitude(1 + counted_jobs(model, r))
    points = rest.points * (count if r is None else count + len(model.rates[k]) ** 2)
    steps = points if r is None else points * log2(1 + count)
    lines = rest.points if r is None else 2 * points
    traversal = rest._replace(further_steps=steps, points=points, lines=lines)
    engine = cheapest_path(largest, traversal, run).cost
    bits = magnitude(value_bits(largest)) + 3 * count
    mixing = magnitude(coefficient_bits(model))
    shifts = 2.5 * product_seconds(count * bits, count * count) if r is None else 0
    sums = points * (price(mean_value=1) + product_seconds(bits, mixing if r is None else bits / 3))
    memory = 12 * count * number_bytes(bits) + points * (400 + number_bytes(mixing))
    return Cost(engine.seconds + shifts + sums, engine.memory + memory)


def occupancy(model: ClosedModel, k: int, r: int | None, run: Run) -> list[Ratio]:
    """Compute P(0), P(1), … for all jobs or class r at one copy of queue k."""
    split = _with_observed_last(model, k, r)
    return shares_of(_in_total(split, run) if r is None else _of_class(split, model, k, r, run))


def _with_observed_last(model: ClosedModel, k: int, r: int | None) -> ClosedModel:
    """Make the observed copy a last queue of its own, which class r skips."""
    rest = without_observed_copy(model, k)
    split = submodel(rest, [*(i for i, m in enumerate(rest.copies) if m), k])
    row = tuple(mpq(0) if s == r else D for s, D in enumerate(model.demands[k]))
    copies = (*split.copies[:-1], observed_copies(model, k))
    return replace(split, demands=(*split.demands[:-1], row), copies=copies)


def _in_total(split: ClosedModel, run: Run) -> list[mpz]:
    """P(n) ∝ Tₙ = [z^N] uⁿ · (the rest), times the weight of n jobs at the copy, of load u."""
    last, rates, copies = split.queues - 1, split.rates[-1], split.copies[-1]
    jobs = split.reachable_jobs(-1)
    mixed = Mixed.of(replace(split, copies=(*split.copies[:-1], mpq(0))))
    terms = (
        (i, (*point, *split.population), coefficient)
        for i in range(jobs + 1)
        for coefficient, _, point in mixed.with_copies(last, mpq(i)).terms()
    )
    constants, top = mixed.family.sums(terms, run), rate_at(rates, len(rates))
    powers = _powers([constants[i] for i in range(jobs + 1)])
    own = RATIONAL_SERIES.of_queue(tuple(rate / top for rate in rates), copies, jobs)
    return [w * T for w, T in zip(over_one_denominator(own).values, powers, strict=True)]


def _powers(constants: list[mpz]) -> list[mpz]:
    """Find each Tₙ, from the constants with i copies, in which (1 − u)⁻ⁱ stands for uⁿ.

    Finite differences turn them into the terms for vⁱ, where v = u / (1 − u), and then
    u = v / (1 + v). Both changes of variable are Taylor shifts.
    """
    count, x = len(constants), fmpz_poly([0, 1])
    moved = _padded(fmpz_poly([int(c) for c in reversed(constants)])(x + 1), count)
    inverse = [(-1) ** n * int(w) for n, w in enumerate(copy_weights(mpq(count), count - 1))]
    differences = (fmpz_poly(moved[::-1]) * fmpz_poly(inverse)).truncate(count)
    powers = [int(differences[0]), *_padded(differences.right_shift(1)(x - 1), count - 1)]
    return [mpz(power) for power in powers]


def _padded(polynomial: fmpz_poly, count: int) -> list[int]:
    return [int(polynomial[n]) for n in range(count)]


def _of_class(split: ClosedModel, model: ClosedModel, k: int, r: int, run: Run) -> list[mpz]:
    """P(j) ∝ σʲ · C(e + j − 1, j) · G(N − jᵣ), with e + j copies in the place of e."""
    mixed, last, jobs = Mixed.of(split), split.queues - 1, model.population[r]
    demand = model.demands[k][r] / rate_at(model.rates[k], len(model.rates[k])) * mixed.factors[r]
    own = Mixture.of(numerator(split, last), split.copies[last]).coefficients
    cases = [
        (j, e + j, c * rising)
        for e, c in own.items()
        for j, rising in enumerate(copy_weights(mpq(e), jobs))
        if rising
    ]
    factors = over_one_denominator([factor for *_, factor in cases]).values
    terms = (
        (j, (*point, *shifted(split.population, r, -j)), factor * coefficient)
        for (j, copies, _), factor in zip(cases, factors, strict=True)
        for coefficient, _, point in mixed.with_copies(last, mpq(copies)).terms()
    )
    sums, weights = mixed.family.sums(terms, run), []
    lift = ScaleRatio(mixed.family.arrangement, split.population)
    power = demand.denominator**jobs  # σʲ, over a common denominator
    for j in range(jobs + 1):
        weights.append(power * lift(with_entry([0] * split.classes, r, j)) * sums[j])
        if j < jobs:
            power = divexact(power, demand.denominator) * demand.numerator
    return weights
