"""G and its first moments by the minor basis, at many copies and populations at once."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Generic, NamedTuple, TypeAlias

from gmpy2 import mpq, mpz

from exactqn.methods.integer_size import value_bits
from exactqn.methods.minor_basis.arrangement import Arrangement, Point, exponent
from exactqn.methods.minor_basis.integers import IntegerRecursion
from exactqn.methods.minor_basis.path_costs import TraversalSize, cheapest_path
from exactqn.methods.minor_basis.ties import SingularTie
from exactqn.methods.minor_basis.traversal import visit
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F, Field, T
from exactqn.runtime.compiling import has_started
from exactqn.runtime.run import Run
from exactqn.series.lattice import largest_first

# Points, each with the values of `Arrangement.read_entries`.
_Found: TypeAlias = Iterator[tuple[Point, list[T]]]


class FirstMoments(NamedTuple, Generic[T]):
    """G(m, N), and `lengths[k][r]` = D_kr·G(m + 1_k, N − 1_r), times the point's scale if any."""

    constant: T
    lengths: list[list[T]]


class Family:
    """The fixed-rate models that share whole demands and think times with `model`.

    A point is one of them: its copies, then its population. Copies may be 0 or negative, and
    differ from the model's by whole numbers.
    """

    def __init__(self, model: ClosedModel) -> None:
        self.model, self.arrangement = model, Arrangement.of(model)
        self._copies = tuple(map(exponent, model.copies))

    def point(self, population: Sequence[int]) -> Point:
        """Return the point of a population, with the model's own copies."""
        return (*self._copies, *population)

    def scale(self, population: Sequence[int]) -> mpz:
        return self.arrangement.scale(self.point(population))

    def at(
        self, points: Collection[Point], run: Run, lengths: bool = True
    ) -> Iterator[tuple[Point, FirstMoments[mpz]]]:
        """Yield the moments at each point, in no fixed order."""
        M, level = self.model.queues, int(lengths)
        top = [max(map(abs, exponents)) for exponents in zip(*points, strict=True)]
        largest = replace(
            self.model, copies=tuple(map(mpq, top[:M])), population=tuple(map(int, top[M:]))
        )

        def values(order: list[int], points: list[Point]) -> _Found[mpz]:
            arrangement, left = self.arrangement.in_order(order), dict.fromkeys(points)
            with suppress(SingularTie):
                for point, found in _by_cheapest_path(arrangement, largest, points, level, run):
                    del left[point]
                    yield point, found
            if left:
                from exactqn.methods.minor_basis.negative_copies import SeriesRecursion

                yield from visit(SeriesRecursion(arrangement, left), left, level, run.progress)

        return self._moments(points, values, level)

    def sums(self, terms: Iterable[tuple[int, Point, mpz]], run: Run) -> defaultdict[int, mpz]:
        """Sum weight · scale · G(point) by index, over the terms (index, point, weight)."""
        weights: defaultdict[Point, defaultdict[int, mpz]] = defaultdict(lambda: defaultdict(mpz))
        for index, point, weight in terms:
            weights[point][index] += weight
        sums: defaultdict[int, mpz] = defaultdict(mpz)
        for point, moments in self.at(weights, run, lengths=False):
            for index, weight in weights[point].items():
                sums[index] += weight * moments.constant
        return sums

    def plainly_at(
        self, points: Collection[Point], arithmetic: Field[F], factors: Sequence[mpq]
    ) -> Iterator[tuple[Point, FirstMoments[F]]]:
        """Yield the moments without a scale, for the times of each class over its factor."""
        from exactqn.methods.minor_basis.plain import PlainRecursion

        def values(order: list[int], points: list[Point]) -> _Found[F]:
            arrangement = self.arrangement.in_order(order)
            recursion = PlainRecursion(arrangement, arithmetic, [factors[r] for r in order])
            return visit(recursion, points, 1, Run().progress)

        return self._moments(points, values, 1)

    def _moments(
        self,
        points: Collection[Point],
        values: Callable[[list[int], list[Point]], _Found[T]],
        level: int,
    ) -> Iterator[tuple[Point, FirstMoments[T]]]:
        """Ask for the `values` with the longest runs first, as the state grows with each class."""
        M, R = self.model.queues, self.model.classes
        order = largest_first([int(min(jobs)) for jobs in zip(*points, strict=True)][M:])
        place = [order.index(r) for r in range(R)]
        original = {(*point[:M], *(point[M + r] for r in order)): point for point in points}
        for point, found in values(order, list(original)):
            by_queue = [[found[1 + k * R + at] for at in place] for k in range(M * level)]
            yield original[point], FirstMoments(found[0], by_queue)


def _by_cheapest_path(
    arrangement: Arrangement, largest: ClosedModel, points: list[Point], level: int, run: Run
) -> _Found[mpz]:
    size = TraversalSize.of_points(points, largest.queues)
    batching = cheapest_path(largest, size, run, has_started()).batching
    if batching is None:
        use_tree = None if run.path is None else run.path == "tree"
        return visit(IntegerRecursion(arrangement, use_tree), points, level, run.progress)
    from exactqn.methods.minor_basis.modular.batches import rebuilt

    return rebuilt(arrangement, points, level, value_bits(largest), batching, run)
