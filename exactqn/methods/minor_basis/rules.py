"""The rules P, I and O of a step in one form, worked out from the minors.

They solve the linear system of Casale (2009) by cofactors: see docs/mathematics/engine.md.

An entry J without the form j and an entry with j in the place of one form of J are neighbours.
Every rule is a signed sum over neighbours. Nothing is divided, so demands may be polynomials.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Generic, NamedTuple, TypeAlias

from gmpy2 import gcd, mpz

from exactqn.model.components import connected_components
from exactqn.numbers.arithmetic import T


class Minors(Generic[T]):
    """The entries whose minor is not 0, as bit masks of forms. An entry keeps its position."""

    def __init__(self, queues: int, rank: int, values: dict[int, T]) -> None:
        self.queues, self.rank, self.values = queues, rank, list(values.values())
        self.position = {mask: position for position, mask in enumerate(values)}


def minors_by_rank(demands: Sequence[Sequence[T | int]], classes: int, one: T) -> list[Minors[T]]:
    """List the minors of the first 0, 1, … classes, by Laplace expansion along each new column."""
    queues, values, zero = len(demands), {0: one}, 0 * one
    found = [Minors(queues, 0, values)]
    for r in range(classes):
        column = [(k, 1 << k, one * row[r]) for k, row in enumerate(demands) if row[r]]
        added: defaultdict[int, T] = defaultdict(lambda: zero)
        for mask, minor in values.items():
            for k, bit, demand in column:
                if not mask & bit:
                    term = demand * minor
                    added[mask | bit] += term if (mask >> k).bit_count() & 1 else -term
        values = {mask | 1 << (queues + r): minor for mask, minor in values.items()}
        values.update((mask, minor) for mask, minor in added.items() if minor)
        found.append(Minors(queues, r + 1, values))
    return found


# The entry, its sign, and the form in the place of j. A plain tuple, as there are millions.
Neighbour: TypeAlias = tuple[int, int, int]


class PivotRow(NamedTuple, Generic[T]):
    """Rule P: w' = (w + Σ w[plus] − Σ w[minus]) / divisor · factor."""

    entry: int
    plus: list[int]
    minus: list[int]
    divisor: T
    factor: T


class TieRow(NamedTuple):
    """Rule O: w' = Σ sign · w'[neighbour]."""

    entry: int
    neighbours: list[Neighbour]


class BalanceRow(NamedTuple, Generic[T]):
    """Rule I: n · w' = w / divisor · factor − Σ sign · exponent[form] · w'[neighbour]."""

    entry: int
    neighbours: list[Neighbour]
    divisor: T
    factor: T


@dataclass(frozen=True)
class Rules(Generic[T]):
    """The rows of a step, which runs the pivots, and then the balances together with the ties.

    Rows are in order of level: `pivots[: pivot_ends[h]]` are those up to level h. Without a tie,
    `first_tie_level` is infinite.
    """

    size: int
    pivots: list[PivotRow[T]]
    balances: list[BalanceRow[T]]
    ties: list[TieRow]
    pivot_ends: list[int]
    balance_ends: list[int]
    first_tie_level: float

    def tie_groups(self) -> list[list[TieRow]]:
        """Split the ties into groups that share no neighbour."""
        around = [[entry for entry, _, _ in tie.neighbours] for tie in self.ties]
        return [[self.ties[i] for i in group] for group in connected_components(around)]


def step_rules(
    minors: Minors[T], think: Sequence[T | int], j: int, reduce: Callable[[T, T], tuple[T, T]]
) -> Rules[T]:
    """Derive the rules for one more job in a class, or one more copy of a queue: the form j.

    `reduce` may cancel a common factor of each row's divisor and factor.
    """
    queues, values, zero = minors.queues, minors.values, 0 * minors.values[0]
    levels: list[list[int]] = [[] for _ in range(min(queues, minors.rank) + 1)]
    for mask in minors.position:
        levels[minors.rank - (mask >> queues).bit_count()].append(mask)

    with_j: dict[int, list[Neighbour]] = defaultdict(list)
    pivots, ties, pivot_ends, first_tie_level = [], [], [], inf
    for level, masks in enumerate(levels):
        for mask in masks:
            if mask >> j & 1:
                continue
            entry, neighbours = minors.position[mask], _neighbours(minors, mask, j)
            pivot = values[entry] if j < queues else zero
            for other, sign, form in neighbours:
                with_j[other].append((entry, sign, form))
                if form < queues:
                    pivot -= sign * values[other]
            if pivot:
                plus = [other for other, sign, _ in neighbours if sign < 0]
                minus = [other for other, sign, _ in neighbours if sign > 0]
                pivots.append(PivotRow(entry, plus, minus, *reduce(pivot, values[entry])))
            else:
                ties.append(TieRow(entry, neighbours))
                first_tie_level = min(first_tie_level, level)
        pivot_ends.append(len(pivots))

    balances, balance_ends = [], []
    for masks in levels:
        for entry in (minors.position[mask] for mask in masks if mask >> j & 1):
            bordered = zero  # ζ, the minor with a row of think times
            for other, sign, form in ((entry, 1, j), *with_j[entry]):
                if form >= queues and think[form - queues]:
                    bordered += values[other] * (sign * think[form - queues])
            balances.append(BalanceRow(entry, with_j[entry], *reduce(values[entry], bordered)))
        balance_ends.append(len(balances))
    return Rules(len(values), pivots, balances, ties, pivot_ends, balance_ends, first_tie_level)


def lowest_terms(divisor: mpz, factor: mpz) -> tuple[mpz, mpz]:
    common = gcd(divisor, factor) * (1 if divisor > 0 else -1)
    return divisor // common, factor // common


def forms_through(minors: Minors[mpz], mask: int) -> int:
    """Find the forms through an entry's point: its own, and those whose pivot is 0."""
    queues, values, found = minors.queues, minors.values, mask
    for j in range(queues + minors.rank):
        if not mask >> j & 1:
            neighbours = _neighbours(minors, mask, j)
            total = sum(sign * values[other] for other, sign, form in neighbours if form < queues)
            if total == (values[minors.position[mask]] if j < queues else 0):
                found |= 1 << j
    return found


def _neighbours(minors: Minors[T], mask: int, j: int) -> list[Neighbour]:
    """List the neighbours, with the sign of moving j from the other form's place to its own."""
    found, position, joined = [], minors.position, mask | 1 << j
    sign = -1 if (mask & ((1 << j) - 1)).bit_count() & 1 else 1
    rest = mask
    while rest:
        bit = rest & -rest
        rest ^= bit
        if (other := position.get(joined ^ bit)) is not None:
            form = bit.bit_length() - 1
            found.append((other, -sign if form < j else sign, form))
        sign = -sign
    return found
