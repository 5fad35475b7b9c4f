"""The time and memory of convolution."""

from math import log2, prod

from exactqn.constants.convolution.factors import corner_population, degree, is_one_series
from exactqn.constants.lattice import lattice_size
from exactqn.constants.means import Run
from exactqn.constants.work import (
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
from exactqn.model.limits import Cost, magnitude

_CACHE_BYTES = 4e6


def cost(model: ClosedModel, run: Run) -> Cost:
    size, bits = magnitude(lattice_size(model.population)), mean_bits(model)
    one_series, jobs = size * number_bytes(bits), magnitude(model.jobs)
    one_pass = size * (5e-8 + mean_classes(model) * step_seconds(bits))
    one_pass *= 1.5 if one_series > _CACHE_BYTES else 1
    seconds = overhead_seconds(model) + (model.queues + 1 + any(model.think)) * one_pass
    for copies in model.copies:
        if is_one_series(copies, 1, model.jobs):
            weight_bits = jobs * log2(magnitude(copies.denominator**2 + copies.numerator))
            seconds += jobs * (one_pass + size * product_seconds(bits, weight_bits / 4))
        else:
            seconds += magnitude(copies) * one_pass
    corner = _corner_cost(model)
    return Cost(seconds + corner.seconds, 2.2 * one_series + corner.memory)


def _corner_cost(model: ClosedModel) -> Cost:
    queues = [k for k in range(model.queues) if degree(model, k)]
    if not queues:
        return Cost(0, 0)
    corner = corner_population(model)
    size, jobs = magnitude(lattice_size(corner)), magnitude(sum(corner))
    own_bits = integer_bits(model) * jobs / magnitude(model.jobs) / 2
    bits = integer_bits(model) - own_bits
    step = 1e-7 + (mean_classes(model) + 1) * step_seconds(bits)
    reading = product_seconds(bits, own_bits) + step_seconds(bits)
    seconds = size * (model.queues + 1) * mean_classes(model) * reading
    for k in queues:
        copies, passes = model.copies[k], magnitude(degree(model, k))
        if model.class_rates[k]:
            pairs = size * magnitude(prod(n + 2 for n in corner) >> model.classes)
            adding = (1 + 1.5 * log2(magnitude(copies) or 1)) * pairs * reading
        else:
            weighting = product_seconds(bits, table_bits(model.rates[k]) / 2)
            adding = min(magnitude(copies) * passes, jobs) * size * (step + weighting)
        seconds += adding * (0.5 + log2(len(queues)) + (copies > 1))
        seconds += size * (2e-6 + 2 * step + reading)
    return Cost(seconds, size * (5 + log2(len(queues))) * number_bytes(bits))
