"""A model with its classes scaled, laid out for one run in one floating-point format."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from operator import mul

from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution.array_format import ArrayFormat
from exactqn.methods.rounded_convolution.kernels import Kernels
from exactqn.methods.rounded_convolution.level_layout import Levels
from exactqn.methods.rounded_convolution.split_model import SplitModel, SplitQueue
from exactqn.numbers.balls import Pause, ball


@dataclass(frozen=True)
class ScaledModel:
    """What the stages of a run share.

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
