"""Every P(j jobs at one copy of a queue), to relative digits however small it is."""

from math import ceil, log2

from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution import counts, escalation, estimate
from exactqn.methods.rounded_convolution.class_scalings import scalings
from exactqn.methods.rounded_convolution.measures import Value
from exactqn.methods.rounded_convolution.solving import digits_of
from exactqn.methods.rounded_convolution.split_model import SplitModel, Station
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run


def occupancy_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    digits, count = digits_of(run), magnitude(_most(model, r) + 1)
    split = SplitModel.of(model, r).checked()
    if not _possible(split, k, r)[1:]:
        return Cost(price(solve=1, float_entry=5 * count), 8 * count)
    station, rest = counts.without_copy(split, k)
    return escalation.first_cost(estimate.of_distribution(rest, station), digits + 1)


def occupancy(model: ClosedModel, k: int, r: int | None, run: Run) -> list[Value]:
    """Return P(0), P(1), … up to all the jobs, or all those of class r."""
    digits, split = digits_of(run), SplitModel.of(model, r).checked()
    occupancy_cost(model, k, r, run).check("this distribution", "try fewer jobs")
    result: list[Value] = [mpq(0)] * (_most(model, r) + 1)
    possible = _possible(split, k, r)
    if len(possible) == 1:
        result[possible[0]] = mpq(1)
        return result
    bits = ceil(digits * log2(10)) + 3
    weights = _weights(split, *counts.without_copy(split, k), r, possible, bits, run)
    with working_precision(bits + 64):
        total = sum(weights, arb(0))
        result[possible.start : possible.stop] = [Enclosure.of(own / total) for own in weights]
    return result


def _most(model: ClosedModel, r: int | None) -> int:
    return model.jobs if r is None else model.population[r]


def _possible(split: SplitModel, k: int, r: int | None) -> range:
    """Return the numbers of jobs whose probability is above 0."""
    if all(station.queue != k for station in split.stations):
        return range(1)
    station, rest = counts.without_copy(split, k)
    counted = [i for i, s in enumerate(split.classes) if station.demands[i] and r in (None, s)]
    homeless = rest.homeless(rest.stations)
    fewest = sum(split.population[i] for i in counted if i in homeless)
    return range(fewest, sum(split.population[i] for i in counted) + 1)


def _weights(
    split: SplitModel,
    station: Station,
    rest: SplitModel,
    r: int | None,
    possible: range,
    bits: int,
    run: Run,
) -> list[arb]:
    """A wider format redoes only the stretch that underflow spoilt, mostly a short far end."""
    weigh = counts.in_total if r is None else counts.of_first_class
    x, progress = scalings(split), escalation.Progress(run)
    weights: dict[int, arb] = {}
    unproven, work = list(possible), estimate.of_distribution(rest, station)
    for form in escalation.formats(work, digits_of(run) + 1):
        fewest, most = unproven[0], unproven[-1]
        work = estimate.of_distribution(rest, station, fewest)
        if not work.cost(form).fits():
            break
        with escalation.attempt(rest, x, form, work, progress) as space:
            weights.update(enumerate(weigh(space, station, fewest, most), fewest))
            unproven = [j for j in range(fewest, most + 1) if weights[j].rel_accuracy_bits() < bits]
        if not unproven:
            break
    with working_precision(bits + 64):
        if not sum(weights.values(), arb(0)) > 0:
            raise escalation.refuse(work, digits_of(run) + 1)
    progress.finish()
    return [weights[j] for j in possible]
