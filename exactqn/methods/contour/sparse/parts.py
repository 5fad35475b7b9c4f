"""Split the integrand into parts, each of which depends on a few classes.

A class has a part of its own: its think time, z⁻ᴺ, and the queues that it alone visits. The other
queues are grouped by their visitors. Each part is the integrand of a small model.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

from flint import arb
from gmpy2 import mpq

from exactqn.methods.contour.integrand import G_ALONE, Integrand, Wanted
from exactqn.methods.contour.node_format import DOUBLE, FORMATS, NodeFormat
from exactqn.methods.merging import submodel
from exactqn.model.closed_model import ClosedModel

_SMALL_TABLE = 4000


@dataclass(frozen=True)
class PartLayout:
    """The grouping of queues into parts.

    Axis i belongs to `classes[i]`. `groups` has the queues of each part, by the part's axes.
    """

    classes: tuple[int, ...]
    groups: dict[tuple[int, ...], list[int]]

    @staticmethod
    def of(model: ClosedModel) -> PartLayout:
        axes = range(sum(map(bool, model.population)))
        groups = defaultdict[tuple[int, ...], list[int]](list, {(axis,): [] for axis in axes})
        for k, row in enumerate(model.demands):
            if visitors := tuple(compress(axes, compress(row, model.population))):
                groups[visitors].append(k)
        return PartLayout(tuple(compress(range(model.classes), model.population)), dict(groups))

    @property
    def is_sparse(self) -> bool:
        """Whether no queue ties all the classes together."""
        return max(map(len, self.groups)) < len(self.classes)


@dataclass(frozen=True)
class Part:
    """A factor of the integrand: that of a small model with these of the classes and queues."""

    axes: tuple[int, ...]
    classes: Sequence[int]
    queues: Sequence[int]
    integrand: Integrand

    @property
    def is_shared(self) -> bool:
        return len(self.axes) > 1

    def format_in(self, format: NodeFormat, lengths: Sequence[int]) -> NodeFormat:
        """Return the format to evaluate it in. Most parts are small, and can afford the finest."""
        is_small = math.prod(lengths[axis] for axis in self.axes) <= _SMALL_TABLE
        return FORMATS[-1] if is_small and format == DOUBLE else format

    def with_bits(self, bits: int) -> Part:
        return replace(self, integrand=self.integrand.with_bits(bits))

    def tilted(self, place: int, growth: mpq) -> Integrand:
        """Return F's factor alone, around the point at which one scaling has grown."""
        own = self.integrand
        scalings = list(own.scalings)
        scalings[place] *= growth
        return Integrand(own.model, scalings, own.classes, G_ALONE)


def parts_of(
    model: ClosedModel, layout: PartLayout, scalings: Sequence[mpq], wanted: Wanted
) -> list[Part]:
    """List the parts, those of the classes first and in the order of their axes."""
    parts = []
    for axes, queues in layout.groups.items():
        classes = [layout.classes[axis] for axis in axes]
        small = submodel(model, queues, classes)
        if len(axes) > 1:  # The think time and z⁻ᴺ are in each class's own part.
            small = replace(small, population=(0,) * len(axes), think=(mpq(0),) * len(axes))
        waiting = frozenset(place for place, k in enumerate(queues) if k in wanted.waiting)
        point = [scalings[r] for r in classes]
        integrand = Integrand(small, point, range(len(axes)), Wanted(wanted.means, waiting))
        parts.append(Part(axes, classes, queues, integrand))
    return parts


def scale_of(parts: Iterable[Part]) -> arb:
    """Return F(x)·x⁻ᴺ at the working precision."""
    return math.prod((part.integrand.scale() for part in parts), start=arb(1))
