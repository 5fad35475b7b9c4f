"""What the stages of one attempt share: the scaled model, its lattice, a format and its loops."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from operator import mul

from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution.array_format import Format
from exactqn.methods.rounded_convolution.kernels import Loops
from exactqn.methods.rounded_convolution.level_layout import Levels
from exactqn.methods.rounded_convolution.split_model import SplitModel, Station
from exactqn.numbers.balls import Pause, ball


@dataclass(frozen=True)
class Workspace:
    """`count` is told the number of values that each step has computed.

    Work on arrays stands inside `without_balls`, which lets other threads use Arb meanwhile.
    """

    split: SplitModel
    scalings: Sequence[mpq]
    form: Format
    levels: Levels
    loops: Loops
    count: Callable[[int], None]
    without_balls: Pause

    def loads(self, station: Station) -> list[mpq]:
        """Return the scaled demands dᵣ = Dᵣxᵣ."""
        return list(map(mul, station.demands, self.scalings))

    def power(self) -> arb:
        """Return xᴺ, the factor that the scaling has put on G(N)."""
        pairs = zip(self.scalings, self.split.population, strict=True)
        return prod((ball(x) ** jobs for x, jobs in pairs), start=arb(1))
