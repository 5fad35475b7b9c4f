"""Predict the ties of a traversal from a seeded sample of its entries, for the estimates alone."""

import random
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations
from math import comb, prod
from typing import NamedTuple

from flint import nmod_mat

_PRIME = 2**61 - 1
_GLANCE = 8


class TieShares(NamedTuple):
    """How many ties the steps in one form meet.

    `present`, `tied` and `coupled` are shares of the entries without that form: those whose minor
    is not 0, the ties, and the ties that share their point with another. `degree` is about that of
    L's minimal polynomial, and `losses` counts the singular steps.
    """

    present: float = 1
    tied: float = 0
    coupled: float = 0
    degree: float = 0
    losses: int = 0


NO_TIES = TieShares()


@lru_cache(maxsize=4)  # An estimate and its run ask the same.
def surveyed(
    demands: tuple[tuple[int, ...], ...],
    copies: tuple[float, ...],
    population: tuple[int, ...],
    samples: int,
) -> tuple[TieShares, ...]:
    """Survey the steps of each class, and then those of the queue with the fewest copies."""
    queues, classes = len(demands), len(population)
    whole = Survey(demands, copies, population)
    # Without equal or zero demands, only dependent ones tie, and those tie many entries.
    is_round = any(len({0, *column}) <= queues for column in zip(*demands, strict=True))
    if not is_round and whole.ties(queues + classes - 1, _GLANCE) == NO_TIES:
        return (NO_TIES,) * (classes + 1)
    # The last classes are most of the work, but a singular tie of any class decides the path.
    least = 1 + samples // classes if min(copies) < 0 else 0
    found = [whole.ties(copies.index(min(copies)), max(least, samples // 8))]
    for rank in range(classes, 0, -1):
        samples //= 2
        if least or samples >= _GLANCE:
            survey = Survey(demands, copies, population[:rank])
            found.append(survey.ties(queues + rank - 1, max(least, samples)))
        else:
            found.append(found[-1])
    # The further steps may be in any form, so they meet no fewer ties than the last class.
    if found[0].tied < found[1].tied:
        found[0] = found[1]._replace(losses=found[0].losses)
    return tuple(reversed(found))


class Survey:
    """A sampler of entries, for as many classes as `population` has, at the least `copies`."""

    def __init__(
        self, demands: Sequence[Sequence[int]], copies: Sequence[float], population: Sequence[int]
    ) -> None:
        self.queues, self.rank = len(demands), len(population)
        self.rows = [[D % _PRIME for D in row[: self.rank]] for row in demands]
        self.weights = [*copies, *population]
        self.generator = random.Random(0)

    def ties(self, form: int, samples: int) -> TieShares:
        """Sample the entries without a form, and test each for a tie modulo a prime."""
        others = [other for other in range(len(self.weights)) if other != form]
        entries = self._entries(others, samples)
        circuits = [self._circuit(entry, form) for entry in entries]
        tied = [entry for entry, circuit in zip(entries, circuits, strict=True) if circuit]
        coupled = sum(self._is_coupled(entry, form) for entry in tied) / max(len(entries), 1)
        present = (2 + sum(circuit is not None for circuit in circuits)) / (2 + len(entries))

        # A step is singular where the exponents of a circuit sum to 0, so it has no large class.
        negative = -sum(weight for weight in self.weights if weight < 0)
        light = [other for other in others if self.weights[other] < negative]
        if len(light) < len(others) and len(entries) == samples:
            circuits += [self._circuit(entry, form) for entry in self._entries(light, samples)]
        least = min(self.weights[form], 0)
        sums = {sum(self.weights[other] for other in circuit) for circuit in circuits if circuit}
        losses = sum(total + least < 0 for total in sums)

        count = coupled * comb(len(others), self.rank)
        degree = min(count / 2, _distinct_sums([self.weights[other] for other in others]) / 2)
        return TieShares(present, len(tied) / max(len(entries), 1), coupled, degree, losses)

    def _entries(self, forms: list[int], samples: int) -> list[Sequence[int]]:
        if comb(len(forms), self.rank) <= samples:
            return list(combinations(forms, self.rank))
        return [self.generator.sample(forms, self.rank) for _ in range(samples)]

    def _sides(self, entry: Iterable[int]) -> tuple[list[int], list[int]]:
        """Return the S and T of an entry."""
        forms = set(entry)
        T = [r for r in range(self.rank) if self.queues + r not in forms]
        return [k for k in forms if k < self.queues], T

    def _circuit(self, entry: Sequence[int], form: int) -> list[int] | None:
        """List the forms that `form` depends on at a tie, or return None if the minor is 0."""
        (S, T), is_queue = self._sides(entry), form < self.queues
        row = self.rows[form] if is_queue else [self.queues + r == form for r in range(self.rank)]
        y = _solved([self.rows[k][r] for r in T for k in S], [int(row[r]) for r in T])
        if y is None:
            return None
        if sum(y) % _PRIME != is_queue:
            return []
        shares = [(k, share) for k, share in zip(S, y, strict=True) if share]
        return [k for k, _ in shares] + [
            self.queues + r
            for r in range(self.rank)
            if (sum(share * self.rows[k][r] for k, share in shares) - row[r]) % _PRIME
        ]

    def _is_coupled(self, entry: Sequence[int], form: int) -> bool:
        """Tell whether a further form passes through a tie's point."""
        S, T = self._sides(entry)
        z = _solved([self.rows[k][r] for k in S for r in T], [1] * len(S)) or []
        loads = (sum(row[r] * x for r, x in zip(T, z, strict=True)) for row in self.rows)
        return z.count(0) + sum(load % _PRIME == 1 for load in loads) > len(S) + 1


def _solved(matrix: list[int], right: list[int]) -> list[int] | None:
    size = len(right)
    try:
        x = nmod_mat(size, size, matrix, _PRIME).solve(nmod_mat(size, 1, right, _PRIME))
    except ZeroDivisionError:
        return None
    return list(map(int, x.entries()))


def _distinct_sums(weights: list[float]) -> float:
    """Bound the number of different sums of some of the weights."""
    choices = prod(1 + weights.count(weight) for weight in set(weights))
    return min(choices, 1 + sum(map(abs, weights)))
