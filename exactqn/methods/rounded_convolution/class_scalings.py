"""Choose the scalings x that turn G(n)·xⁿ into probabilities of a moderate size near N.

Any x with every pole's load below 1 gives a valid bound. A poor one only loses more to underflow.
"""

from dataclasses import replace
from math import log
from operator import mul

from gmpy2 import mpq

from exactqn.methods.rounded_convolution.split_model import SplitModel
from exactqn.model.closed_model import rate_at
from exactqn.series.saddle import saddle_point

# How far below 1, as a natural logarithm, a rough scaling may put the probability of N.
_AFFORDABLE_LOSS = 300


def scalings(split: SplitModel) -> list[mpq]:
    """Return x by axis: the saddle point, or a rough point where that is good enough."""
    if all(station.kind == "fixed" for station in split.stations) and (rough := _rough(split)):
        return rough
    model = split.model
    demands = list(model.demands)
    for k, tables in enumerate(model.class_rates):
        if tables:  # the saddle point knows no `class_rates`, so each counts as its last
            columns = zip(demands[k], tables, model.population, strict=True)
            demands[k] = tuple(D / rate_at(own, n) if n else D for D, own, n in columns)
    saddle = saddle_point(replace(model, demands=tuple(demands)))
    return [saddle.scalings[r] for r in split.classes]


def _rough(split: SplitModel) -> list[mpq] | None:
    """Return the throughputs if each job met all the others at its slowest queue.

    They cost far less than the saddle point. None means that they could lose too much range.
    """
    result, copies = [], [station.copies for station in split.stations]
    for i, (jobs, think) in enumerate(zip(split.population, split.think, strict=True)):
        demands = [station.demands[i] for station in split.stations]
        slowest, cycle = max(demands, default=0), sum(map(mul, copies, demands), think)
        is_near = len(split.classes) == 1 and cycle < _AFFORDABLE_LOSS * slowest
        if not cycle or not (is_near or split.jobs < _AFFORDABLE_LOSS / log(8 * split.jobs)):
            return None
        result.append(_shortened(jobs / (cycle + split.jobs * slowest)))
    return result


def _shortened(value: mpq) -> mpq:
    """Round down to about 24 bits."""
    unit = mpq(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 24)
    return value // unit * unit
