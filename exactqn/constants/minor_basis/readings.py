"""Constants of one demand matrix at many copies and populations, from one walk."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from gmpy2 import lcm, mpq, mpz

from exactqn.constants.means import Run
from exactqn.constants.minor_basis import timing
from exactqn.constants.minor_basis.arrangement import Arrangement, Point
from exactqn.constants.minor_basis.integers import IntegerRecursion
from exactqn.constants.minor_basis.sizing import value_bits
from exactqn.constants.minor_basis.walk import runs, visit
from exactqn.model.closed_model import ClosedModel


class Reading(NamedTuple):
    """G(m, N), and `lengths[k][r]` = D_kr·G(m + 1_k, N − 1_r), both times the point's scale."""

    constant: mpz
    lengths: list[list[mpz]]


class Constants:
    """For a fixed-rate model with whole times. A point is its copies, then its population.

    Copies may be 0 or negative, and differ from the model's by whole numbers.
    """

    def __init__(self, model: ClosedModel) -> None:
        self.model = model
        self.arrangement = Arrangement(
            tuple(tuple(map(int, row)) for row in model.demands),
            tuple(map(int, model.think)),
            int(lcm(*(m.denominator for m in model.copies))),
        )

    def scale(self, population: Sequence[int]) -> mpz:
        return self.arrangement.scale((*self.model.copies, *population))

    def at(
        self, points: Collection[Point], run: Run, lengths: bool = True
    ) -> Iterator[tuple[Point, Reading]]:
        """The reading at each point, in no fixed order."""
        M, R = self.model.queues, self.model.classes
        # The state grows with each class, so the longest runs go first.
        order = sorted(range(R), key=lambda r: -min(point[M + r] for point in points))
        place = [order.index(r) for r in range(R)]
        original = {(*point[:M], *(point[M + r] for r in order)): point for point in points}
        arrangement = replace(
            self.arrangement,
            demands=tuple(tuple(row[r] for r in order) for row in self.arrangement.demands),
            think=tuple(self.arrangement.think[r] for r in order),
        )
        level = int(lengths)
        for point, values in _values(
            arrangement, self._largest(points), list(original), level, run
        ):
            by_queue = [[values[1 + k * R + at] for at in place] for k in range(M * level)]
            yield original[point], Reading(values[0], by_queue)

    def _largest(self, points: Collection[Point]) -> ClosedModel:
        top = [max(map(abs, exponents)) for exponents in zip(*points, strict=True)]
        copies, population = top[: self.model.queues], top[self.model.queues :]
        return replace(self.model, copies=tuple(map(mpq, copies)), population=tuple(population))


def _values(
    arrangement: Arrangement, largest: ClosedModel, points: list[Point], level: int, run: Run
) -> Iterator[tuple[Point, list[mpz]]]:
    starts = len(runs(points))
    walk = timing.Walk(starts, len(points) - starts, len(points))
    batching = timing.choice(largest, walk, run).batching if largest.queues else None
    if batching is None:
        use_tree = None if run.path is None else run.path == "tree"
        return visit(IntegerRecursion(arrangement, use_tree), points, level, run.progress)
    from exactqn.constants.minor_basis.modular.batches import rebuilt

    return rebuilt(arrangement, points, level, value_bits(largest), batching, run)


def exponent(copies: mpq) -> int | mpq:
    """Copies as a point holds them: whole numbers are quicker as `int`."""
    return int(copies) if copies.denominator == 1 else copies
