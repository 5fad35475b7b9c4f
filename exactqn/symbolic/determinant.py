"""The factored determinant of a sparse matrix of polynomials.

It is the product of the pivots of an elimination in rational functions. Each pivot is factored
alone, so the determinant, which has high powers of small factors, is never multiplied out.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import sympy
from sympy.combinatorics import Permutation

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, Quotient
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price
from exactqn.symbolic.estimate import check_terms
from exactqn.symbolic.sympy_forms import parts


def factored_determinant(matrix: Sequence[Mapping[int, Poly]]) -> Expr:
    """Factor the determinant of a square matrix, given as each row's entries by column."""
    rows = {i: {j: Quotient(x) for j, x in row.items() if x} for i, row in enumerate(matrix)}
    factors, column_of = [], {}
    while rows:
        if not all(rows.values()):
            return sympy.S.Zero
        i, j = _pivot(rows)
        column_of[i], pivot_row = j, rows.pop(i)
        pivot = pivot_row.pop(j)
        factors += parts(pivot, always_factor=True)
        for row in rows.values():
            if j in row:
                _subtract(row, pivot_row, row.pop(j) / pivot)
    sign = Permutation([column_of[i] for i in range(len(matrix))]).signature()
    return sympy.Mul(sign, *factors)


def _pivot(rows: Mapping[int, Mapping[int, Quotient]]) -> tuple[int, int]:
    """Pick one with no fill; else the shortest, and of those the least fill (Markowitz, 1957)."""
    heights = Counter(j for row in rows.values() for j in row)

    def harm(place: tuple[int, int]) -> tuple[int, ...]:
        i, j = place
        fill, entry = (len(rows[i]) - 1) * (heights[j] - 1), rows[i][j]
        return fill > 0, _terms(entry), int(entry.numerator.total_degree()), fill

    return min(((i, j) for i, row in rows.items() for j in row), key=harm)


def _terms(entry: Quotient) -> int:
    return len(entry.numerator) + len(entry.denominator)


def _subtract(row: dict[int, Quotient], other: Mapping[int, Quotient], times: Quotient) -> None:
    work, advice = "a step to det A", "use fewer symbols"
    for j, entry in other.items():
        products = _terms(times) * _terms(entry)
        Cost(price(term_product=products), 100 * products).check(work, advice)
        if result := entry * times * -1 + row.pop(j, 0):
            check_terms(_terms(result), work, advice)
            row[j] = result
