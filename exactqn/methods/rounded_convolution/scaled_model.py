"""Scale the classes by x, so that the G(n)·xⁿ are probabilities of a moderate size near N.

Any x with every pole's load below 1 gives a valid bound. A poor one only loses more to underflow.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log, prod
from operator import mul

from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution.array_format import ArrayFormat
from exactqn.methods.rounded_convolution.kernels import Kernels
from exactqn.methods.rounded_convolution.level_layout import Levels
from exactqn.numbers.balls import Pause, ball
from exactqn.series.saddle import saddle_point
from exactqn.series.split_model import SplitModel, SplitQueue

# How far below 1, as a natural logarithm, a rough scaling may put the probability of N.
_AFFORDABLE_LOSS = 300


@dataclass(frozen=True)
class ScaledModel:
    """A scaled model, laid out for one run in one format: what the stages of that run share.

    `count` is told the number of values that each step has computed.
    Work on arrays stands inside `without_balls`, which lets other threads use Arb meanwhile.
    """

    split: SplitModel
    scalings: Sequence[mpq]
    form: ArrayFormat
    levels: Levels
    kernels: Kernels
    count: Callable[[int], None]
    without_balls: Pause

    def loads(self, station: SplitQueue) -> list[mpq]:
        """Return the scaled demands dᵣ = Dᵣxᵣ."""
        return list(map(mul, station.demands, self.scalings))

    def power(self) -> arb:
        """Return xᴺ, the factor that the scaling has put on G(N)."""
        pairs = zip(self.scalings, self.split.population, strict=True)
        return prod((ball(x) ** jobs for x, jobs in pairs), start=arb(1))


def scalings(split: SplitModel) -> list[mpq]:
    """Return x by axis: the saddle point, or a rough point where that is good enough."""
    if all(station.kind == "fixed" for station in split.stations) and (rough := _rough(split)):
        return rough
    saddle = saddle_point(split.model)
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
