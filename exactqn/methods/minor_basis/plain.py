"""The rules P, I and O of docs/mathematics/engine.md in any arithmetic.

The fast paths are tested against it.

The minors are exact and each coefficient is rounded once, so an error is the recursion's own.
"""

from collections.abc import Sequence

from gmpy2 import mpq

from exactqn.methods.minor_basis.arrangement import Arrangement
from exactqn.methods.minor_basis.rules import TieRow
from exactqn.methods.minor_basis.sparse_state import SparseRecursion
from exactqn.methods.minor_basis.traversal import Leg
from exactqn.numbers.arithmetic import F, Field
from exactqn.runtime.run import Progress
from exactqn.series.lattice import shifted


class PlainRecursion(SparseRecursion[F]):
    """The recursion without a scale, in the model's own units.

    The arrangement's times of class r are the model's times `factors[r]`.
    """

    def __init__(
        self, arrangement: Arrangement, arithmetic: Field[F], factors: Sequence[mpq]
    ) -> None:
        super().__init__(arrangement, arithmetic)
        self.arithmetic, self.factors = arithmetic, [*[mpq(1)] * arrangement.queues, *factors]

    def advanced(self, state: list[F], leg: Leg, progress: Progress) -> list[F]:
        arrangement, number = self.arrangement, self.arithmetic.number
        rules = self.rules(leg.rank, leg.form)
        whole, per_unit = arrangement.weights(leg.start), 1 / self.factors[leg.form]
        weights, ties = self.arithmetic.numbers(whole), {tie.entry for tie in rules.ties}
        pivots = [(row, number(per_unit * row.factor / row.divisor)) for row in rules.pivots]
        balances = [
            (row, number(per_unit * arrangement.unit * row.factor / row.divisor))
            for row in rules.balances
        ]
        groups = [(group, _tie_matrix(group, whole)) for group in rules.tie_groups()]
        w = state.copy()
        for n in leg.steps(arrangement):
            for pivot, factor in pivots:
                total = sum(map(w.__getitem__, pivot.plus), w[pivot.entry])
                w[pivot.entry] = (total - sum(map(w.__getitem__, pivot.minus))) * factor
            for balance, factor in balances:
                w[balance.entry] = w[balance.entry] * factor - sum(
                    sign * weights[form] * w[other]
                    for other, sign, form in balance.neighbours
                    if other not in ties
                )
            for group, L in groups:
                for tie, value in zip(group, self._solved(group, L, n, w), strict=True):
                    w[tie.entry] = value
                    for other, sign, form in tie.neighbours:
                        w[other] = w[other] - sign * weights[form] * value
            for balance, _ in balances:
                w[balance.entry] = w[balance.entry] / n
        return w

    def _solved(self, ties: Sequence[TieRow], L: list[list[int]], n: int, w: list[F]) -> list[F]:
        """Solve (n·I + L)·t = c for one group of ties."""
        matrix = [self.arithmetic.numbers(shifted(tuple(row), i, n)) for i, row in enumerate(L)]
        c = [
            sum((w[other] if sign > 0 else -w[other] for other, sign, _ in neighbours), self.zero)
            for _, neighbours in ties
        ]
        return self.arithmetic.solver(matrix)(c)


def _tie_matrix(ties: Sequence[TieRow], weights: Sequence[int]) -> list[list[int]]:
    """L = δ·δᵀ_a: each tie's signs, times each tie's weighted signs, over shared neighbours."""
    columns = [{other: sign * weights[f] for other, sign, f in tie.neighbours} for tie in ties]
    return [
        [sum(sign * column.get(other, 0) for other, sign, _ in neighbours) for column in columns]
        for _, neighbours in ties
    ]
