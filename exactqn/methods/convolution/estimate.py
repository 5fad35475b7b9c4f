"""The time and memory of convolution."""

from math import log2

from exactqn.methods.convolution.numerators import (
    corner_population,
    is_one_series,
    numerator_degree,
)
from exactqn.methods.estimates import (
    integer_bits,
    mean_bits,
    mean_classes,
    number_bytes,
    overhead_seconds,
    product_seconds,
    step_seconds,
    table_bits,
)
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.lattice import Jobs, lattice_size, pair_count, with_entry

_CACHE_BYTES = 4e6


def cost(model: ClosedModel, run: Run) -> Cost:
    """Estimate the means at the model's own population."""
    return _cost(model, model.population, 1)


def sweep_cost(model: ClosedModel, r: int, run: Run) -> Cost:
    """Estimate the means at every population of class r up to its own."""
    least = with_entry(model.population, r, 0)
    return _cost(model, least, magnitude(model.population[r] + 1))


def _cost(model: ClosedModel, least: Jobs, points: float) -> Cost:
    """Estimate the means at so many populations between `least` and N."""
    size, bits = magnitude(lattice_size(model.population)), mean_bits(model)
    one_series, jobs = size * number_bytes(bits), magnitude(model.jobs)
    one_pass = size * (price(list_entry=1) + mean_classes(model) * step_seconds(bits))
    one_pass *= 1.5 if one_series > _CACHE_BYTES else 1
    seconds = overhead_seconds(model) + (model.queues + 1 + any(model.think)) * one_pass
    for copies in model.copies:
        if is_one_series(copies, 1, model.jobs):
            weight_bits = jobs * log2(magnitude(copies.denominator**2 + copies.numerator))
            seconds += jobs * (one_pass + size * product_seconds(bits, weight_bits / 4))
        else:
            seconds += magnitude(copies) * one_pass
    corner = _corner_cost(model, least, points)
    return Cost(seconds + corner.seconds, 2.2 * one_series + corner.memory)


def _corner_cost(model: ClosedModel, least: Jobs, points: float) -> Cost:
    """Estimate the numerators' part of that."""
    queues = [k for k in range(model.queues) if numerator_degree(model, k)]
    if not queues:
        return Cost(0, 0)
    corner = corner_population(model, least)
    size, jobs = magnitude(lattice_size(corner)), magnitude(sum(corner))
    reached = corner_population(model, model.population)
    terms = points * magnitude(lattice_size(reached))
    own_bits = integer_bits(model) * magnitude(sum(reached)) / magnitude(model.jobs) / 2
    bits = integer_bits(model) - own_bits
    step = price(list_entry=2) + (mean_classes(model) + 1) * step_seconds(bits)
    reading = product_seconds(bits, own_bits) + step_seconds(bits)
    seconds = terms * (model.queues + 1) * (price(list_entry=6) + mean_classes(model) * reading)
    for k in queues:
        copies, passes = model.copies[k], magnitude(numerator_degree(model, k))
        if model.class_rates[k]:
            pairs = magnitude(pair_count(corner))
            adding = (1 + 1.5 * log2(magnitude(copies) or 1)) * pairs * reading
        else:
            weighting = product_seconds(bits, table_bits(model.rates[k]) / 4)
            adding = min(magnitude(copies) * passes, jobs) * size * (step + weighting)
        seconds += adding * (0.5 + log2(len(queues)) + (copies > 1))
        seconds += terms * (price(lattice_state=1) + 2 * step + reading)
    return Cost(seconds, size * (5 + log2(len(queues))) * number_bytes(bits))
