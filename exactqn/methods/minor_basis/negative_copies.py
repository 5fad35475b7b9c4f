"""The minor basis in truncated series in ε, for ties that negative copies make singular.

Each negative exponent m becomes m + ε, which leaves no tie singular. An entry is a polynomial in
the exponents, so the wanted value is its constant term, exactly. A singular step divides by ε and
loses the last term. The losses are counted in advance, and the series ends with the last of them.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from operator import neg, sub
from typing import NamedTuple, TypeAlias

from flint import fmpz_poly
from gmpy2 import divexact, mpz

from exactqn.methods.minor_basis.arrangement import Arrangement, Point
from exactqn.methods.minor_basis.integers import IntegerRecursion
from exactqn.methods.minor_basis.stepwise import Stepper
from exactqn.methods.minor_basis.tie_basis import Sparse, TieBlock
from exactqn.methods.minor_basis.ties import (
    Sum,
    add_sums,
    feedback,
    finishing_sums,
    minimal_polynomial,
    right_side,
    sum_of,
    times,
)
from exactqn.methods.minor_basis.traversal import Leg, legs
from exactqn.runtime.errors import FailedCheck
from exactqn.runtime.run import Progress

# A vector of series: `terms[i]` holds the coefficients of εⁱ.
Terms: TypeAlias = list[list[mpz]]


class SeriesState(NamedTuple):
    """A state of series, times `surplus` beside its usual scale.

    The coefficients are whole only if every class rescales, and `surplus` is what that adds.
    """

    terms: Terms
    surplus: mpz


class SeriesRecursion:
    """The recursion for one traversal to `points`."""

    def __init__(self, arrangement: Arrangement, points: Collection[Point]) -> None:
        self.arrangement, self.integers = arrangement, IntegerRecursion(arrangement)
        self.has_tie = self.integers.has_tie
        self._steppers: dict[int, _SeriesStepper] = {}
        # By the two ends of a leg, the terms that each of its singular steps loses.
        self._losses: dict[tuple[Point, Point], dict[int, int]] = {}
        for leg in legs(arrangement, points):
            steps = self.integers.doubtful_steps(leg)
            losses = self._stepper(leg).losses.items() if steps else ()
            self._losses[leg.start, leg.end] = {n: loss for n, loss in losses if n in steps}
        # How many terms the state needs at each stop, beside its constant term.
        self._spare: defaultdict[Point, int] = defaultdict(int)
        for start, end in sorted(self._losses, key=lambda ends: -sum(ends[0])):
            needed = self._spare[end] + sum(self._losses[start, end].values())
            self._spare[start] = max(self._spare[start], needed)

    def empty(self) -> SeriesState:
        spare = max(self._spare.values(), default=0)
        return SeriesState([[mpz(1)], *([mpz(0)] for _ in range(spare))], mpz(1))

    def widened(self, state: SeriesState, rank: int) -> SeriesState:
        return SeriesState([self.integers.widened(w, rank) for w in state.terms], state.surplus)

    def read(self, state: SeriesState, level: int) -> list[mpz]:
        return _divided(self.integers.read(state.terms[0], level), state.surplus)

    def advanced(self, state: SeriesState, leg: Leg, progress: Progress) -> SeriesState:
        arrangement, losses = self.arrangement, self._losses[leg.start, leg.end]
        spare = self._spare[leg.end] + sum(losses.values())
        terms, surplus = [w.copy() for w in state.terms[: 1 + spare]], state.surplus
        for done, n in enumerate(leg.steps(arrangement)):
            if len(terms) == 1:
                if done:
                    leg, progress = leg.after(done), leg.progress_after(done, progress)
                w = self.integers.advanced(_divided(terms[0], surplus), leg, progress)
                return SeriesState([w], mpz(1))
            level = leg.level + leg.count - done - 1
            self._stepper(leg).step(terms, n, level, arrangement.reach(leg.form, level))
            del terms[len(terms) - losses.get(n, 0) :]
            if leg.form >= arrangement.queues and not arrangement.rescales(leg.form):
                surplus *= n
            progress((done + 1) / leg.count)
        return SeriesState(terms, surplus)

    def _stepper(self, leg: Leg) -> "_SeriesStepper":
        plain = self.integers.stepper(leg)
        slopes, last = [int(m < 0) for m in leg.start], self._steppers.get(leg.form)
        if last is None or last.plain is not plain or last.own_slope != slopes[leg.form]:
            is_class = leg.form >= self.arrangement.queues
            self._steppers[leg.form] = _SeriesStepper(plain, slopes, leg.form, is_class)
        return self._steppers[leg.form]


class _SeriesStepper:
    """A step with the weights a + ε·slope.

    The term in εⁱ takes the plain step, and adds the slopes times the term in εⁱ⁻¹.
    """

    def __init__(self, plain: Stepper, slopes: Sequence[int], form: int, is_class: bool) -> None:
        self.plain, self.slopes, self.own_slope = plain, slopes, slopes[form]
        self.is_class, weights = is_class, plain.weights
        # One whole number holds both parts of a weight, and so of each entry of L.
        base = (sum(map(abs, weights)) + len(weights)) << 64
        packed = [a + slope * base for a, slope in zip(weights, slopes, strict=True)]
        self._blocks = [_SeriesBlock(block, base) for block in plain.basis.blocks(packed)]

    @cached_property
    def _sums(self) -> tuple[list[Sum], list[Sum], list[Sum]]:
        """The slopes' terms in rule I, the sums that end a step, and the slopes' terms in those."""
        plain, slopes = self.plain, self.slopes
        balances = [
            sum_of(row.entry, ((other, -sign * slopes[f]) for other, sign, f in row.neighbours))
            for row in plain.rules.balances
        ]
        finish = finishing_sums(plain.basis, plain.weights)
        return balances, finish, feedback(plain.basis.ties, slopes)

    @cached_property
    def losses(self) -> dict[int, int]:
        """The terms that each singular step loses: the most along any chain of blocks."""
        losses, roots = {}, {a for block in self._blocks for a, _ in block.eigenvalues}
        for n in (-a for a in roots if self.own_slope or a < 0):
            lost: dict[int, int] = {}
            for block in self._blocks:
                before = max(map(lost.__getitem__, block.sources), default=0)
                own = sum(a == -n for a, _ in block.eigenvalues)
                lost.update(dict.fromkeys(block.entries, before + own))
            losses[n] = max(lost.values())
        return losses

    def step(self, terms: Terms, n: int, level: int, reach: int) -> None:
        balances, finish, sloped_ties = self._sums
        pairs = list(zip(terms[1:], terms, strict=False))
        for w in terms:
            meets_ties = self.plain.add_up(w, level, reach)
        for w, before in pairs:
            add_sums(w, before, balances)
        if meets_ties:
            for block in self._blocks:
                block.solve(terms, n, self.own_slope)
            for w in terms:
                add_sums(w, w, finish)
            for w, before in pairs:
                add_sums(w, before, sloped_ties)
        self.plain.rescale(terms[0], n, self.is_class)
        for w, before in pairs:
            if self.own_slope:  # The division is by n + ε.
                for entry, *_ in balances:
                    w[entry] -= before[entry]
            self.plain.rescale(w, n, self.is_class)


class _SeriesBlock:
    """A diagonal block of L = A + ε·B, from one whose entries are packed as a + base·b."""

    def __init__(self, block: TieBlock, base: int) -> None:
        self.entries = [tie.entry for tie in block.ties]
        self.sources = {entry for row in block.outside for entry in row}
        self._A, self._B = _unpacked_rows(block.matrix, base)
        self.eigenvalues = _eigenvalues(self._A, self._B)
        plain, sloped = _unpacked_rows(tuple(tuple(row.items()) for row in block.outside), base)
        self._sums = list(map(right_side, block.ties, map(dict, plain)))
        self._sloped_sums = [
            sum_of(entry, ((other, -value) for other, value in row))
            for entry, row in zip(self.entries, sloped, strict=True)
        ]

    def solve(self, terms: Terms, n: int, own_slope: int) -> None:
        """Run Richardson's iteration, which ends once it has stepped by each eigenvalue.

        Its divisions wait until the end, where they are exact.
        """
        for i, w in enumerate(terms):
            add_sums(w, w, self._sums)
            if i:
                add_sums(w, terms[i - 1], self._sloped_sums)
        t = residual = [[w[entry] for entry in self.entries] for w in terms]
        for k, (a, b) in enumerate(self.eigenvalues[1:]):
            residual = self._reduced(residual, *self.eigenvalues[k])
            t = [
                [(n + a) * x + (b + own_slope) * y + r for x, y, r in zip(*rows, strict=True)]
                for rows in zip(t, _times_epsilon(t), residual, strict=True)
            ]
        for a, b in self.eigenvalues:
            t = _quotient(t, n + a, b + own_slope)
        for w, values in zip(terms, t, strict=True):
            for entry, value in zip(self.entries, values, strict=True):
                w[entry] = value

    def _reduced(self, x: Terms, a: int, b: int) -> Terms:
        """Return (a + ε·b − L) · x."""
        plain = [times(self._A, term, -a, term) for term in x]
        sloped = _times_epsilon([times(self._B, term, -b, term) for term in x])
        return [list(map(sub, map(neg, p), q)) for p, q in zip(plain, sloped, strict=True)]


def _eigenvalues(A: Sparse, B: Sparse) -> list[tuple[int, int]]:
    """List the roots a + ε·b of the minimal polynomial of A + ε·B. They are sums of weights.

    A polynomial in ε is 0 if it vanishes at a whole number beyond its coefficients, so one
    large ε proves the roots for all.
    """
    if len(A) == 1:
        return [(dict(A[0]).get(0, 0), dict(B[0]).get(0, 0))]
    rows = [(*plain, *sloped) for plain, sloped in zip(A, B, strict=True)]
    norm, degree = 1 + max(sum(abs(value) for _, value in row) for row in rows), 3
    while True:
        base = 2 * (4 * norm) ** degree
        packed = []
        for plain, sloped in zip(A, B, strict=True):
            row = dict(plain)
            row.update((column, row.get(column, 0) + base * value) for column, value in sloped)
            packed.append(tuple(row.items()))
        polynomial = fmpz_poly(list(minimal_polynomial(tuple(packed))))
        if polynomial.degree() <= degree:
            break
        degree = polynomial.degree()
    roots = [_unpacked(int(root), base) for root, count in polynomial.roots() for _ in range(count)]
    if len(roots) < polynomial.degree() or any(abs(a) + abs(b) > 3 * norm for a, b in roots):
        raise FailedCheck("the eigenvalues of a tie are not sums of weights")
    return roots


def _unpacked(packed: int, base: int) -> tuple[int, int]:
    """Return a and b, from a + base·b."""
    slope = (packed + base // 2) // base
    return packed - slope * base, slope


def _unpacked_rows(matrix: Sparse, base: int) -> tuple[Sparse, Sparse]:
    rows = [[(column, *_unpacked(value, base)) for column, value in row] for row in matrix]
    return (
        tuple(tuple((column, a) for column, a, _ in row if a) for row in rows),
        tuple(tuple((column, b) for column, _, b in row if b) for row in rows),
    )


def _times_epsilon(x: Terms) -> Terms:
    return [[mpz(0)] * len(x[0]), *x[:-1]]


def _quotient(x: Terms, a: int, b: int) -> Terms:
    """x / (a + ε·b), which is whole. With a = 0, its last term is unknown and stands as 0."""
    if not a:
        return [*(_divided(term, mpz(b)) for term in x[1:]), [mpz(0)] * len(x[0])]
    result = [_divided(x[0], mpz(a))]
    for term in x[1:]:
        result.append([divexact(v - b * q, a) for v, q in zip(term, result[-1], strict=True)])
    return result


def _divided(values: list[mpz], divisor: mpz) -> list[mpz]:
    return values if divisor == 1 else [divexact(value, divisor) for value in values]
