"""One step of a Method of Moments as matrices (Casale, 2009): A·V(N) = c + B·V(N − 1_R)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from exactqn.methods.mom.equations import Constant

V_co = TypeVar("V_co", covariant=True)
W = TypeVar("W")


class StepRow(NamedTuple, Generic[V_co]):
    """The entries of A and B by column, and the constant that stands in c, if any.

    `kind` is the equation or rule, and `queues` and `classes` are those that it is about.
    """

    kind: str
    queues: tuple[int, ...]
    classes: tuple[int, ...]
    A: Mapping[int, V_co]
    B: Mapping[int, V_co]
    c: Constant | None = None


@dataclass(frozen=True)
class Step(Generic[V_co]):
    """The rows of a step, and as many entries of V: `scales[i]` times the constant `basis[i]`."""

    basis: Sequence[Constant]
    scales: Sequence[V_co]
    rows: Sequence[StepRow[V_co]]

    @property
    def A(self) -> list[list[V_co | int]]:
        return [[row.A.get(column, 0) for column in range(len(self.basis))] for row in self.rows]

    def mapped(self, convert: Callable[[V_co], W]) -> Step[W]:
        """Convert the step to another number type."""

        def converted(entries: Mapping[int, V_co]) -> dict[int, W]:
            return {column: convert(entry) for column, entry in entries.items()}

        rows = [
            StepRow(kind, queues, classes, converted(A), converted(B), c)
            for kind, queues, classes, A, B, c in self.rows
        ]
        return Step(self.basis, list(map(convert, self.scales)), rows)
