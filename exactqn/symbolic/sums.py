"""Finite sums over the ways to share out a number of jobs, and the counts in their terms.

A person writes Σᵢ₌₀ᴺ Σⱼ₌₀ᴺ⁻ⁱ. SymPy's `doit` cannot be relied on for a limit that holds another
index, so an expression for substitution lets both run to N and makes the surplus terms 0.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple, TypeAlias

import sympy
from gmpy2 import mpq

from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Ring
from exactqn.symbolic.algebra import fresh
from exactqn.symbolic.sympy_forms import scalar

Limit: TypeAlias = tuple[Expr, int, Expr]


class Jobs(NamedTuple):
    """A number of jobs, and a bound on it that holds no index."""

    number: Expr
    most: Expr

    def plus(self, other: "Jobs") -> "Jobs":
        return Jobs(self.number + other.number, self.most + other.most)


class Sharing(NamedTuple):
    """The shares of each place. `limits` start with the outermost; `guard` is 0 past the total."""

    shares: list[Jobs]
    limits: list[Limit]
    guard: Expr


def indices(letter: str, how_many: int, ring: Ring) -> Iterator[Expr]:
    """Yield j, or j1, j2, … if there will be more than one, unlike any symbol of the ring."""
    names = [letter] if how_many == 1 else (f"{letter}{i}" for i in count(1))
    taken: set[str] = set()
    for name in names:
        if (free := fresh(name, ring)) not in taken:
            taken.add(free)
            yield sympy.Symbol(free)


def shared(jobs: Jobs, places: int, names: Iterator[Expr], for_print: bool) -> Sharing:
    """Give each place but the last an index, and the last place the rest."""
    rest, shares, limits = jobs.number, [], []
    for _ in range(places - 1):
        index = next(names)
        limits.append((index, 0, rest if for_print else jobs.most))
        shares.append(Jobs(index, jobs.most))
        rest -= index
    if for_print or places == 1 or (places == 2 and jobs.number == jobs.most):
        return Sharing([*shares, Jobs(rest, jobs.most)], limits, sympy.S.One)
    # Without the absolute value a surplus term could divide by 0, and 0 · ∞ is not 0.
    return Sharing([*shares, Jobs(sympy.Abs(rest), jobs.most)], limits, sympy.Heaviside(rest, 1))


def summed(term: Expr, limits: Sequence[Limit]) -> Expr:
    """Sum a term over `limits`, outermost first, with its sign in front."""
    if not limits or term == 0:
        return term
    if term.is_Mul and term.as_coeff_Mul()[0] < 0:
        return -sympy.Sum(-term, *reversed(limits))
    return sympy.Sum(term, *reversed(limits))


def multinomial(parts: Sequence[Expr], whole: Expr | None = None) -> Expr:
    """|n|! / ∏ nᵣ!, where `whole` is |n| written more briefly."""
    parts = [part for part in parts if part != 0]
    whole = sympy.Add(*parts) if whole is None else whole
    if len(parts) <= 2:
        return sympy.binomial(whole, parts[1]) if len(parts) == 2 else sympy.S.One
    return sympy.factorial(whole) / sympy.Mul(*map(sympy.factorial, parts))


def arrangements(parts: Sequence[Expr], order: mpq) -> Expr:
    """m (m + 1) ⋯ (m + |n| − 1) / ∏ nᵣ!, the coefficient of zⁿ in (1 − Σ zᵣ)⁻ᵐ."""
    jobs, extra = sympy.Add(*parts), scalar(order - 1)
    return multinomial(parts) * sympy.binomial(jobs + extra, extra if extra.is_Integer else jobs)
