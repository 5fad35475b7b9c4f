"""G of fixed-rate queues for any populations: Koenigsberg's (1958) residues, class by class.

With the loads yₖ = Σᵣ Dₖᵣ zᵣ of queues of orders mₖ, M = Σ mₖ and n = |N|, G is the coefficient of
zᴺ in the divided difference of tⁿ⁺ᴹ⁻¹ at the yₖ:

    Σₖ [ε^(mₖ − 1)] (yₖ + ε)ⁿ⁺ᴹ⁻¹ ∏_{l ≠ k} (yₖ − yₗ + ε)^(−mₗ).

The poles of the terms cancel, so each may be expanded as a Laurent series in which every class is
far larger than those after it. A difference yₖ − yₗ is then expanded about its pivot, the first
class in which the two rows differ, and only that class's difference divides. So equal demands
move the pivot, and never break the form. ε counts as a last class, with mₖ − 1 jobs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations, combinations_with_replacement

import sympy
from gmpy2 import mpq

from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rational_functions import Poly, sign
from exactqn.symbolic.sums import (
    Jobs,
    Limit,
    Sharing,
    arrangements,
    indices,
    multinomial,
    shared,
    summed,
)
from exactqn.symbolic.symbolic_model import QueueFactor
from exactqn.symbolic.sympy_forms import power, tidied

# Up to this many terms of a repeated pole's derivative are written out, and take no index.
_WRITTEN_OUT = 4


class DividedDifference:
    """The queues have whole orders and distinct rows. `classes` has those that visit, in order."""

    def __init__(self, queues: Sequence[QueueFactor], classes: Sequence[int]) -> None:
        self.queues, self.classes = queues, classes
        self._differing: dict[tuple[int, int], list[int]] = {}
        for (k, one), (other, two) in combinations(enumerate(queues), 2):
            differing = [r for r in classes if one.demands[r] != two.demands[r]]
            self._differing[k, other] = self._differing[other, k] = differing

    def _others(self, k: int) -> list[int]:
        return [other for other in range(len(self.queues)) if other != k]

    @cached_property
    def _poles(self) -> dict[int, dict[int, list[int]]]:
        """For each pole that counts, the queues among which each class's jobs are shared out."""
        poles = {}
        for k, queue in enumerate(self.queues):
            places: dict[int, list[int]] = {r: [] for r in self.classes}
            for other in self._others(k):
                for r in self._differing[k, other][1:]:
                    places[r].append(other)
            for r in self.classes:
                places[r] += [k] if queue.demands[r] else []
            # A class without a place is a pivot, whose z has only negative powers here.
            if all(places.values()):
                poles[k] = places
        return poles

    def _is_written_out(self, k: int) -> bool:
        extra = self.queues[k].order - 1
        return bool(1 + extra * (len(self.queues) - 1) <= _WRITTEN_OUT)

    def _indices_at(self, k: int) -> int:
        derivative = 0 if self._is_written_out(k) else len(self.queues) - 1
        return derivative + sum(len(places) - 1 for places in self._poles[k].values())

    @property
    def index_count(self) -> int:
        """The most indices of any pole's sum."""
        return max(map(self._indices_at, self._poles))

    @property
    def factor_count(self) -> int:
        """About how many powers the formula has."""
        return sum(
            (2 * self._indices_at(k) + len(self.queues) + len(self.classes))
            * min(int(self.queues[k].order) ** 2, _WRITTEN_OUT)
            for k in self._poles
        )

    @property
    def unequal(self) -> list[tuple[Poly, Poly]]:
        """The pairs of demands whose difference divides, and could be 0."""
        pairs = (
            (self.queues[k].demands[pivot], self.queues[other].demands[pivot])
            for (k, other), (pivot, *_) in self._differing.items()
            if k < other and (k in self._poles or other in self._poles)
        )
        return [(a, b) if a else (b, a) for a, b in pairs if not _is_never_zero(a - b)]

    def constant(self, jobs: Mapping[int, Jobs], for_print: bool) -> Expr:
        alike: dict[tuple[Limit, ...], list[Expr]] = defaultdict(list)
        ring = self.queues[0].demands[0].context()
        for k in self._poles:
            for derivative in self._derivatives(k, for_print):
                names = indices("j", self._indices_at(k) - len(derivative.limits), ring)
                term, limits = self._residue(k, jobs, derivative, names, for_print)
                alike[tuple(limits)].append(term)
        sums = []
        for ranges, terms in alike.items():
            joined = [_factored(*terms)] if len(terms) == 2 else terms
            sums += [summed(term, ranges) for term in joined]
        return sympy.Add(*sums)

    def _derivatives(self, k: int, for_print: bool) -> Iterator[Sharing]:
        """Share out the power of ε among the other queues, and then queue k."""
        extra, places = int(self.queues[k].order) - 1, len(self.queues)
        if not self._is_written_out(k):
            names = indices("i", places - 1, self.queues[k].demands[0].context())
            yield shared(_known(extra), places, names, for_print)
            return
        for chosen in combinations_with_replacement(range(places), extra):
            yield Sharing([_known(chosen.count(i)) for i in range(places)], [], sympy.S.One)

    def _residue(
        self,
        k: int,
        jobs: Mapping[int, Jobs],
        derivative: Sharing,
        names: Iterator[Expr],
        for_print: bool,
    ) -> tuple[Expr, list[Limit]]:
        """Share out the classes from the last on: a pivot gains what later classes take."""
        others, limits, factors = self._others(k), [*derivative.limits], [derivative.guard]
        epsilon = dict(zip([*others, k], derivative.shares, strict=True))
        taken = {other: epsilon[other].plus(_known(self.queues[other].order)) for other in others}
        shares: dict[int, dict[int, Expr]] = defaultdict(dict)
        for r in reversed(self.classes):
            available, places = jobs[r], self._poles[k][r]
            for other in others:
                if self._differing[k, other][0] == r:
                    available = available.plus(taken[other])
            sharing = shared(available, len(places), names, for_print)
            limits += sharing.limits
            factors.append(sharing.guard)
            for place, share in zip(places, sharing.shares, strict=True):
                shares[place][r] = share.number
                if place != k:
                    taken[place] = taken[place].plus(share)
        exponent = sympy.Add(*(n.number for n in jobs.values()))
        exponent += to_sympy(sum(queue.order for queue in self.queues) - 1)
        factors.append(multinomial([*reversed(shares[k].values()), epsilon[k].number], exponent))
        factors += [power(self.queues[k].demands[r], n) for r, n in shares[k].items()]
        factors += self._differences(k, shares, epsilon)
        return tidied(*factors), limits

    def _differences(
        self, k: int, shares: Mapping[int, Mapping[int, Expr]], epsilon: Mapping[int, Jobs]
    ) -> list[Expr]:
        """Expand each (yₖ − yₗ + ε)^(−mₗ). Both poles of a pair write their difference alike."""
        factors, signs = [], sympy.S.Zero
        for other in self._others(k):
            queue, pivot = self.queues[other], self._differing[k, other][0]
            gaps = [a - b for a, b in zip(self.queues[k].demands, queue.demands, strict=True)]
            if (sign(gaps[pivot]) or other - k) < 0:
                gaps, signs = [-gap for gap in gaps], signs + to_sympy(queue.order)
            else:
                signs += epsilon[other].number
            for r, n in shares[other].items():
                is_negative = sign(gaps[r]) == -1
                factors.append(power(-gaps[r] if is_negative else gaps[r], n))
                signs += 0 if is_negative else n
            counts = [*shares[other].values(), epsilon[other].number]
            factors.append(arrangements(counts, queue.order))
            factors.append(power(gaps[pivot], -sympy.Add(*counts) - to_sympy(queue.order)))
        fixed, varying = signs.as_coeff_Add()
        return [sympy.S.NegativeOne**fixed, sympy.S.NegativeOne**varying, *factors]


def _known(jobs: int | mpq) -> Jobs:
    return Jobs(sympy.Integer(int(jobs)), sympy.Integer(int(jobs)))


def _is_never_zero(poly: Poly) -> bool:
    """Tell whether a polynomial keeps its sign, also where its symbols are 0."""
    return bool(sign(poly)) and not all(map(any, poly.monoms()))


def _factored(first: Expr, second: Expr) -> Expr:
    """Add two products, with the factors that they share in front."""
    one, two = set(sympy.Mul.make_args(first)), set(sympy.Mul.make_args(second))
    common = one & two
    return sympy.Mul(*common, sympy.Mul(*one - common) + sympy.Mul(*two - common))
