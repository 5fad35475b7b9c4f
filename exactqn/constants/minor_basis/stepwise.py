"""One step after another on GMP integers: the engine's inner loop."""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import divexact, mpz

from exactqn.constants.minor_basis.plan import BalanceRow, Plan, TieRow
from exactqn.constants.minor_basis.ties import TieBlock


class _Balance(NamedTuple):
    """Rule I with its exponents put in. Most are ±1, which need no product."""

    entry: int
    divisor: mpz
    factor: mpz
    plus: list[int]
    minus: list[int]
    weighted: list[tuple[mpz, int]]


class Stepper:
    """A plan, for given exponents of the other forms."""

    def __init__(
        self, plan: Plan, blocks: Sequence[Sequence[TieRow]], weights: Sequence[int], unit: int
    ) -> None:
        self.plan, self.weights, self.unit = plan, weights, unit
        self._tie_rows = blocks
        self._balances: list[_Balance] = []
        self._blocks: list[TieBlock] = []

    def step(self, w: list[mpz], n: int, rescale: bool, level: int, reach: int) -> None:
        """Raise the form's weight to n, in place, so that `w` is right up to `level`."""
        plan, top = self.plan, len(self.plan.pivot_ends) - 1
        pivots = plan.pivots[: plan.pivot_ends[min(reach, top)]]
        balances = self._first_balances(plan.balance_ends[min(level, top)])
        ties = plan.ties if plan.ties and reach >= (plan.first_tie_level or 0) else ()
        zero = mpz(0)

        for entry, plus, minus, divisor, factor in pivots:
            total = w[entry]
            for other in plus:
                total = total + w[other]
            for other in minus:
                total = total - w[other]
            w[entry] = (total if divisor == 1 else divexact(total, divisor)) * factor
        for tie in ties:
            w[tie.entry] = zero

        for entry, divisor, factor, plus, minus, weighted in balances:
            total = zero
            if factor:
                total = (w[entry] if divisor == 1 else divexact(w[entry], divisor)) * factor
            for weight, other in weighted:
                total = total + weight * w[other] if total else weight * w[other]
            for other in plus:
                total = total + w[other] if total else w[other]
            for other in minus:
                total = total - w[other]
            w[entry] = total
        if ties:
            for block in self._tie_blocks():
                block.settle(w, n)

        # The balances now hold n · w'. Either everything gets that factor, or they lose it.
        count = mpz(n)
        if rescale:
            for row in (*pivots, *ties):
                w[row[0]] *= count
        elif n != 1:
            for balance in balances:
                w[balance[0]] = divexact(w[balance[0]], count)

    def _first_balances(self, count: int) -> list[_Balance]:
        self._balances += map(self._weighted, self.plan.balances[len(self._balances) : count])
        return self._balances[:count]

    def _weighted(self, row: BalanceRow) -> _Balance:
        balance = _Balance(row.entry, row.divisor, row.factor * self.unit, [], [], [])
        for other, sign, form in row.neighbours:
            weight = -sign * self.weights[form]
            if weight in (1, -1):
                (balance.plus if weight > 0 else balance.minus).append(other)
            elif weight:
                balance.weighted.append((mpz(weight), other))
        return balance

    def _tie_blocks(self) -> list[TieBlock]:
        if not self._blocks:
            self._blocks = [TieBlock(rows, self.weights) for rows in self._tie_rows]
        return self._blocks
