"""The rules P, I and O, one step after another on GMP integers: the minor basis's inner loop."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

from gmpy2 import divexact, mpz

from exactqn.methods.minor_basis.rules import BalanceRow, Rules, TieRow
from exactqn.methods.minor_basis.tie_basis import TieBasis
from exactqn.methods.minor_basis.ties import TieSolver, sum_of

# The rows of the inner loop are plain tuples, which unpack faster than named ones.
_Pivot: TypeAlias = tuple[int, list[int], list[int], mpz, mpz]
# Rule I with its exponents put in: entry, divisor, factor, and the neighbours with the weight 1,
# with −1, and with any other.
_Balance: TypeAlias = tuple[
    int, mpz, mpz, tuple[int, ...], tuple[int, ...], tuple[tuple[mpz, int], ...]
]

_ZERO, _ONE = mpz(0), mpz(1)


class Stepper:
    """The rules, for given exponents of the other forms."""

    def __init__(
        self, rules: Rules[mpz], basis: TieBasis, weights: Sequence[int], unit: int
    ) -> None:
        self.rules, self.basis, self.weights, self.unit = rules, basis, weights, unit
        self._balances: list[_Balance] = []
        self._top, self._level = len(rules.pivot_ends) - 1, -1
        self._rows: tuple[list[_Pivot], list[_Balance], list[TieRow]] = [], [], []

    def step(self, w: list[mpz], n: int, rescale: bool, level: int, reach: int) -> None:
        """Raise the form's weight to n, in place, so that `w` is right up to `level`."""
        if self.add_up(w, level, reach):
            self._tie_solver.settle(w, n)
        self.rescale(w, n, rescale)

    def add_up(self, w: list[mpz], level: int, reach: int) -> bool:
        """Apply rules P and I with the ties at 0, and tell whether there are any to solve for."""
        if min(level, self._top) != self._level:
            self._select(min(level, self._top), min(reach, self._top))
        pivots, balances, ties = self._rows
        zero, one = _ZERO, _ONE

        for entry, plus, minus, divisor, factor in pivots:
            total = w[entry]
            for other in plus:
                total = total + w[other]
            for other in minus:
                total = total - w[other]
            w[entry] = (total if divisor == one else divexact(total, divisor)) * factor
        for tie in ties:
            w[tie.entry] = zero

        for entry, divisor, factor, added, taken, weighted in balances:
            total = zero
            if factor:
                total = (w[entry] if divisor == one else divexact(w[entry], divisor)) * factor
            for weight, other in weighted:
                total = total + weight * w[other] if total else weight * w[other]
            for other in added:
                total = total + w[other] if total else w[other]
            for other in taken:
                total = total - w[other]
            w[entry] = total
        return bool(ties)

    def rescale(self, w: list[mpz], n: int, upward: bool) -> None:
        """End rule I: divide its entries by n or, if `upward`, multiply all the others by n."""
        (pivots, balances, ties), count = self._rows, mpz(n)
        if upward:
            for pivot in pivots:
                w[pivot[0]] *= count
            for tie in ties:
                w[tie.entry] *= count
        elif n != 1:
            for balance in balances:
                w[balance[0]] = divexact(w[balance[0]], count)

    def _select(self, level: int, reach: int) -> None:
        rules, count = self.rules, self.rules.balance_ends[level]
        self._balances += map(self._weighted, rules.balances[len(self._balances) : count])
        pivots = [(*row,) for row in rules.pivots[: rules.pivot_ends[reach]]]
        ties = rules.ties if reach >= rules.first_tie_level else []
        self._level, self._rows = level, (pivots, self._balances[:count], ties)

    def _weighted(self, row: BalanceRow[mpz]) -> _Balance:
        terms = [(other, -sign * self.weights[form]) for other, sign, form in row.neighbours]
        _, plus, minus, weighted = sum_of(row.entry, terms)
        return row.entry, row.divisor, row.factor * self.unit, plus, minus, weighted

    @cached_property
    def _tie_solver(self) -> TieSolver:
        return TieSolver(self.basis, self.weights)
