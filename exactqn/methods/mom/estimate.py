"""Count the time and memory of a Method of Moments, from the sizes of its bases."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, repeat
from math import ceil, exp, log, prod
from typing import NamedTuple

from exactqn.methods.estimates import (
    binomial,
    gcd_seconds,
    integer_bits,
    number_bytes,
    overhead_seconds,
    product_seconds,
    step_seconds,
)
from exactqn.methods.mom.bases import basis_level
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price

_BEYOND_ANY_MACHINE = 1e60


class StepShape(NamedTuple):
    """How many constants the last PC gives, how many the blocks give, and a block's order."""

    outright: float
    solved: float
    block: float


def moment_shape(queues: int, classes: int, branching: int) -> StepShape:
    level = basis_level(classes, branching)
    support = ceil(level * (queues - branching) / max(queues + level - 1, 1))
    alone = support + branching >= classes
    block = classes * (1 if alone else binomial(level + branching - 1, level - support))
    below, top = binomial(queues + level - 1, level - 1), binomial(queues + level - 1, level)
    return StepShape(classes * below, classes * top, max(block, 1))


def branched_shape(model: ClosedModel, classes: int, branching: int) -> StepShape:
    """Sum over the recursion tree, by the number of queues that are gone altogether."""
    if model.queues == 1:  # It has no GCE, however many copies there are.
        return moment_shape(1, classes, int(model.copies[0].denominator == 1))
    whole = [magnitude(int(m)) for m in reversed(model.copies) if m.denominator == 1]
    logs = [0.0, *accumulate(log(m + 1) for m in whole)]
    B = min(branching, len(whole))
    outright = solved = weighted = 0.0
    for gone in range(min(len(whole) + 1, max(model.queues, 1))):
        first, branched = min(gone, len(whole) - B), min(B, len(whole) - gone)
        mean_copies = max(exp((logs[first + B] - logs[first]) / max(B, 1)) - 1, 1)
        models = binomial(min(gone + max(B - 1, 0), len(whole)), gone)
        models *= exp(min(branched * log(mean_copies), log(_BEYOND_ANY_MACHINE)))
        shape = moment_shape(model.queues - gone, classes, branched)
        outright += models * shape.outright
        solved += models * shape.solved
        weighted += models * shape.solved * shape.block
        if solved > _BEYOND_ANY_MACHINE:
            break
    return StepShape(outright, solved, weighted / max(solved, 1))


def class_oriented_shape(model: ClosedModel, classes: int) -> StepShape:
    depth, earlier = max(model.queues, 1), classes - 1
    within_population = magnitude(prod(min(n, depth) + 1 for n in model.population[:earlier]))
    everywhere = binomial(depth + earlier, earlier)
    populations = min(everywhere, within_population)
    support = round(depth * earlier / max(depth + earlier - 1, 1))
    block = model.queues * max(binomial(depth, support) * populations / everywhere, 1)
    return StepShape(populations, model.queues * populations, block)


def cost(
    model: ClosedModel, shapes: Iterable[StepShape], depth: int, directions: Sequence[int] = ()
) -> Cost:
    """Estimate a run from each class's shape and, if it is singular, its free unknowns."""
    bits = integer_bits(replace(model, copies=tuple(m + model.classes for m in model.copies)))
    demand_bits = max((D.numerator.bit_length() for row in model.demands for D in row), default=1)
    seconds, tables, state, done = overhead_seconds(model), 0.0, 0.0, 0
    frees = directions or repeat(0)
    for r, (jobs, shape, free) in enumerate(zip(model.population, shapes, frees, strict=False)):
        size = shape.outright + shape.solved
        terms = size * (model.queues + 1)
        inverse_bits = demand_bits * shape.block / 2
        mean_bits = bits * ((2 * done + jobs) / (2 * model.jobs))
        step = _seconds_of_step(shape, terms, mean_bits, inverse_bits)
        if free:
            step += 3 * free * _seconds_of_step(shape, terms * (r + 1), 0, 0)
            step += price(matrix_term=2 * free**2 * size) + gcd_seconds(mean_bits)
        inverses = shape.solved * shape.block
        seconds += price(equation_term=terms * (4 + r))
        seconds += inverses * (
            price(flint_call=1) + shape.block * product_seconds(inverse_bits, inverse_bits) / 2
        )
        seconds += magnitude(jobs + 1) * step
        tables += terms * 250 + inverses * number_bytes(inverse_bits)
        state = max(state, size * (depth + 2) * (number_bytes(bits) + 200 * free))
        done += jobs
        if tables > _BEYOND_ANY_MACHINE:
            break
    return Cost(seconds, tables + state)


def _seconds_of_step(shape: StepShape, terms: float, bits: float, inverse_bits: float) -> float:
    # Inside a product of matrices, a term costs no call from Python.
    by_inverse = product_seconds(bits, inverse_bits) - product_seconds(0, 0) + price(matrix_term=1)
    sparse = (terms + 2 * shape.outright) * step_seconds(bits)
    calls = price(flint_call=10 + shape.outright + shape.solved)
    return calls + sparse + shape.solved * (shape.block + 2) * by_inverse
