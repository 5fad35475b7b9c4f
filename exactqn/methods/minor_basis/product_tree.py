"""Binary splitting: a long run of steps as a balanced product of FLINT matrices.

Step by step, n jobs cost n² bit operations. Here large numbers only meet numbers of their own
size, so the cost is nearly linear in n, though cubic in the size of the state.
"""

from collections.abc import Sequence

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat
from gmpy2 import mpz

from exactqn.methods.minor_basis.rules import Rules
from exactqn.runtime.run import Progress


class StepMatrices:
    """The matrices of the steps in one form: that to the weight n takes w to `matrix(n)` · w."""

    def __init__(self, rules: Rules[mpz], weights: Sequence[int], unit: int, rescale: bool) -> None:
        size, self.rescale = rules.size, rescale
        pivots, own, balance = fmpq_mat(size, size), fmpq_mat(size, size), fmpq_mat(size, size)
        for entry, plus, minus, divisor, factor in rules.pivots:
            for others, sign in (([entry, *plus], 1), (minus, -1)):
                for other in others:
                    pivots[entry, other] = fmpq(int(sign * factor), int(divisor))
        for entry, neighbours, divisor, factor in rules.balances:
            own[entry, entry] = fmpq(int(unit * factor), int(divisor))
            for other, sign, form in neighbours:
                balance[entry, other] = -sign * weights[form]
        # Without ties, n · w' = (n · pivots + balances) · w.
        balances = own + balance * pivots
        self.denominator = pivots.numer_denom()[1].lcm(balances.numer_denom()[1])
        self.pivots = (pivots * self.denominator).numer_denom()[0]
        self.balances = (balances * self.denominator).numer_denom()[0]
        self.ties = _TieTerms(rules, balance, self.balances) if rules.ties else None

    def matrix(self, n: int) -> tuple[fmpz_mat, fmpz]:
        matrix, denominator = self.pivots * n + self.balances, self.denominator
        if self.ties:
            correction, divisor = self.ties.correction(n)
            matrix, denominator = matrix * divisor + correction, denominator * divisor
        return matrix, denominator if self.rescale else denominator * n

    def product(self, steps: range) -> tuple[fmpz_mat, fmpz]:
        if len(steps) == 1:
            return self.matrix(steps[0])
        half = len(steps) // 2
        (early, first), (late, second) = self.product(steps[:half]), self.product(steps[half:])
        return late * early, first * second


class _TieTerms:
    """The system (n·I + L)·t = δ·b of a step's ties, for every state at once."""

    def __init__(self, rules: Rules[mpz], balance: fmpq_mat, balances: fmpz_mat) -> None:
        count = len(rules.ties)
        sums, self.place = fmpz_mat(count, rules.size), fmpz_mat(rules.size, count)
        self.identity = fmpz_mat(count, count)
        for row, tie in enumerate(rules.ties):
            self.place[tie.entry, row] = self.identity[row, row] = 1
            for other, sign, _ in tie.neighbours:
                sums[row, other] = sign
        self.right_side = fmpq_mat(sums * balances)
        self.feedback = balance.numer_denom()[0] * self.place
        self.matrix = -sums * self.feedback

    def correction(self, n: int) -> tuple[fmpz_mat, fmpz]:
        """Return the ties' own rows of the step matrix, and their terms in the balances."""
        solution = fmpq_mat(self.identity * n + self.matrix).solve(self.right_side)
        numerator, denominator = solution.numer_denom()
        return (self.place * n + self.feedback) * numerator, denominator


def apply_steps(
    w: list[mpz], matrices: StepMatrices, steps: range, progress: Progress
) -> list[mpz]:
    """Return the state after `steps`, whose values are the weights that the form takes in turn."""
    state = fmpz_mat(len(w), 1, [int(entry) for entry in w])
    # A product with the state is far cheaper than one of two matrices, so the top levels of the
    # tree are applied to the state one by one.
    stride = max(1, -(-len(steps) // (2 * len(w))))
    for done in range(0, len(steps), stride):
        matrix, denominator = matrices.product(steps[done : done + stride])
        state = matrix * state
        if denominator != 1:
            state = fmpz_mat(len(w), 1, [entry // denominator for entry in state.entries()])
        progress(min(1.0, (done + stride) / len(steps)))
    return [mpz(int(entry)) for entry in state.entries()]
