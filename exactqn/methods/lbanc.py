"""LBANC (Chandy and Sauer 1980): mean value analysis on normalizing constants.

With G⁺ᵏ for the model with one more copy of queue k, each population n takes

    nᵣ G(n) = Zᵣ G(n − 1ᵣ) + Σₖ mₖ D_kr G⁺ᵏ(n − 1ᵣ)    for any one class with a job,
    G⁺ᵏ(n) = G(n) + Σᵣ D_kr G⁺ᵏ(n − 1ᵣ).

Copies, whole or not, cost nothing, and only one slice of the lattice is kept.
"""

from operator import add, mul
from typing import Generic, NamedTuple

from gmpy2 import mpz

from exactqn.methods.arrival_theorem import Arrival, means_of_arrivals, measures_of_arrivals
from exactqn.methods.estimates import (
    integer_bits,
    mean_bits,
    mean_classes,
    number_bytes,
    overhead_seconds,
    step_seconds,
)
from exactqn.methods.means import Means, Work
from exactqn.methods.scaling import scaled_to_integers, unscaled_constant
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import INTEGERS, Arithmetic, F, Field, T
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.lattice import lattice_size, traverse, window_size
from exactqn.series.weights import common_denominator


class _Constants(NamedTuple, Generic[T]):
    """G at one population, and each G⁺ᵏ."""

    G: T
    wider: list[T]


def cost(model: ClosedModel, run: Run) -> Cost:
    size, classes = magnitude(lattice_size(model.population)), mean_classes(model)
    steps = (model.queues * (classes + 0.5) + 2) * step_seconds(mean_bits(model))
    seconds = size * (price(lattice_state=1, lattice_neighbour=classes) + steps)
    kept = (magnitude(window_size(model.population)) + 4) * (model.queues + 2)
    return Cost(overhead_seconds(model) + seconds, kept * number_bytes(integer_bits(model)))


def constant(model: ClosedModel, run: Run) -> Exact:
    scaled, factors = scaled_to_integers(model)
    return unscaled_constant(_solved(scaled, run)[0], factors, model.population)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    scaled, factors = scaled_to_integers(model)
    return means_of_arrivals(scaled, factors, *_solved(scaled, run))


def work(model: ClosedModel) -> Work:
    each = 2 * (model.queues + 3) * (model.classes + 1)
    size, kept = lattice_size(model.population), window_size(model.population)
    return Work(magnitude(size * each), magnitude(kept * (model.queues + 2)))


def means_in(model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
    G, arrivals = _recursion(model, arithmetic, arithmetic.number(1), Run())
    return Means(G, *measures_of_arrivals(model, arithmetic, arrivals))


def _solved(model: ClosedModel, run: Run) -> tuple[Ratio, dict[int, Arrival[mpz]]]:
    scale = common_denominator(model)
    G, arrivals = _recursion(model, INTEGERS, scale, run)
    return Ratio(G, scale), arrivals


def _recursion(
    model: ClosedModel, arithmetic: Arithmetic[T], one: T, run: Run
) -> tuple[T, dict[int, Arrival[T]]]:
    """Compute G and the arrivals at N, where the empty network has the constant `one`."""
    think, copies = arithmetic.numbers(model.think), arithmetic.numbers(model.copies)
    demands = [arithmetic.numbers(row[r] for row in model.demands) for r in range(model.classes)]
    loads = [list(map(mul, copies, column)) for column in demands]

    def step(before: list[tuple[int, int, _Constants[T]]]) -> _Constants[T]:
        r, jobs, less = before[0]
        G = arithmetic.divide(sum(map(mul, loads[r], less.wider), think[r] * less.G), jobs)
        wider = [G] * len(copies)
        for r, _, less in before:
            wider = list(map(add, wider, map(mul, demands[r], less.wider)))
        return _Constants(G, wider)

    empty = _Constants(one, [one] * len(copies))
    ((last, before),) = traverse([model.population], empty, step, run.progress)
    return last.G, {r: Arrival(x.G, list(map(mul, loads[r], x.wider))) for r, _, x in before}
