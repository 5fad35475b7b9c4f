"""Equal queues as copies of one, and the part of a model that some queues and classes make."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from operator import attrgetter

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.model.components import equal_groups
from exactqn.numbers.arithmetic import V
from exactqn.numbers.ratio import Exact, Ratio

_NUMERATOR = attrgetter("numerator")


@dataclass(frozen=True)
class Merged:
    """A smaller `model`: its queue k is the `queues[k]` of `original`, and class r `classes[r]`."""

    original: ClosedModel
    model: ClosedModel
    queues: Sequence[Sequence[int]]
    classes: Sequence[int]

    @classmethod
    def of(cls, model: ClosedModel) -> Merged:
        """Merge equal queues, and leave out idle queues and empty classes."""
        classes = [r for r, jobs in enumerate(model.population) if jobs]
        rows, jobs = enumerate(model.demands), model.population
        queues = [k for k, row in rows if model.copies[k] and any(compress(row, jobs))]
        return cls.of_part(model, queues, classes)

    @classmethod
    def of_part(cls, model: ClosedModel, queues: Sequence[int], classes: Sequence[int]) -> Merged:
        """Merge those of `queues` that are equal for `classes`."""
        part = submodel(model, queues, classes)
        rows = part.demands
        # Fractions are slow to hash, and their numerators mostly tell the queues apart.
        if len({(_visits(row), *map(_NUMERATOR, filter(None, row))) for row in rows}) == len(rows):
            return cls(model, part, [[k] for k in queues], classes)
        groups = equal_groups(
            (_visits(row), *filter(None, row), rates, by_class)
            for row, rates, by_class in zip(rows, part.rates, part.class_rates, strict=True)
        )
        if len(groups) < part.queues:
            copies = tuple(sum((part.copies[k] for k in group), mpq(0)) for group in groups)
            part = replace(submodel(part, queues=[group[0] for group in groups]), copies=copies)
        return cls(model, part, [[queues[k] for k in group] for group in groups], classes)

    def restored(self, means: Means[Exact]) -> Means[Exact]:
        """Return the means of `original`, given those of `model`."""
        return self.restored_in(means, mpq(0), lambda length, share: Ratio.of(length) * share)

    def restored_in(self, means: Means[V], zero: V, times: Callable[[V, mpq], V]) -> Means[V]:
        """Restore the means in any numbers. Equal queues share their jobs by their copies."""
        original = self.original
        if self.model is original:
            return means
        throughput = [zero] * original.classes
        lengths = [throughput.copy() for _ in range(original.queues)]
        for r, X in zip(self.classes, means.throughput, strict=True):
            throughput[r] = X
        rows = zip(self.queues, self.model.copies, means.queue_length, strict=True)
        for group, copies, row in rows:
            for k in group:
                for r, Q in zip(self.classes, row, strict=True):
                    lengths[k][r] = times(Q, original.copies[k] / copies) if group[1:] else Q
        return Means(means.constant, throughput, lengths)


def _visits(row: Sequence[mpq]) -> bytes:
    return bytes(map(bool, row))


def submodel(
    model: ClosedModel, queues: Sequence[int] | None = None, classes: Sequence[int] | None = None
) -> ClosedModel:
    """Return the model with these of its queues and classes, in this order; by default all."""
    queues = range(model.queues) if queues is None else queues
    classes = range(model.classes) if classes is None else classes
    if [*queues] == [*range(model.queues)] and [*classes] == [*range(model.classes)]:
        return model
    tables = (model.class_rates[k] for k in queues)
    return ClosedModel(
        tuple(tuple(model.demands[k][r] for r in classes) for k in queues),
        tuple(model.population[r] for r in classes),
        tuple(model.think[r] for r in classes),
        tuple(model.copies[k] for k in queues),
        tuple(model.rates[k] for k in queues),
        tuple(tuple(by_class[r] for r in classes) if by_class else () for by_class in tables),
    )
