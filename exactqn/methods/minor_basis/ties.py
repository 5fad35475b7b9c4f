"""The ties of the minor basis: the entries whose pivot is 0.

Rules O and I together give (n·I + L)·t = c for them, which Wiedemann's (1986) method solves.
`tie_basis` cuts L into small blocks. A block's minimal polynomial has a low degree, so a solve is
a few sparse products and one exact division.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count
from typing import TypeAlias

from flint import fmpz_mat
from gmpy2 import divexact, mpz

from exactqn.methods.minor_basis.rules import TieRow
from exactqn.methods.minor_basis.tie_basis import Sparse, TieBasis

# A sum into an entry: the entries with the weight 1, those with −1, and those with any other.
Sum: TypeAlias = tuple[int, tuple[int, ...], tuple[int, ...], tuple[tuple[mpz, int], ...]]


class SingularTie(Exception):
    """Negative copies made a tie singular. `Family` catches this, and goes on in series."""


class TieSolver:
    """The ties of a step, for given exponents of the other forms."""

    def __init__(self, basis: TieBasis, weights: Sequence[int]) -> None:
        self._blocks = []
        for ties, matrix, outside in basis.blocks(weights):
            sums = list(map(right_side, ties, outside))
            entries = [tie.entry for tie in ties]
            self._blocks.append((entries, sums, matrix, minimal_polynomial(matrix)))
        self._finish = finishing_sums(basis, weights)

    def settle(self, w: list[mpz], n: int) -> None:
        """Solve for the ties, given n · w' with the ties at 0, and add their terms to it."""
        for entries, sums, matrix, polynomial in self._blocks:
            add_sums(w, w, sums)
            # With μ(x) = (x + n)·q(x) + μ(−n) and μ(L) = 0, the inverse is −q(L) / μ(−n).
            t = c = [w[entry] for entry in entries]
            coefficient = 1
            for term in polynomial[-2:0:-1]:
                coefficient = term - n * coefficient
                t = times(matrix, t, coefficient, c)
            divisor = n * coefficient - polynomial[0]
            if divisor == 0:
                raise SingularTie
            for entry, value in zip(entries, t, strict=True):
                w[entry] = divexact(value, divisor)
        add_sums(w, w, self._finish)


def right_side(tie: TieRow, outside: dict[int, int]) -> Sum:
    """Write a row of c, less the terms of the blocks that are solved by then."""
    terms = [(entry, sign) for entry, sign, _ in tie.neighbours]
    return sum_of(tie.entry, [*terms, *((entry, -value) for entry, value in outside.items())])


def finishing_sums(basis: TieBasis, weights: Sequence[int]) -> list[Sum]:
    """List the ties outside the basis, and then the terms of all ties in rule I."""
    related = [sum_of(entry, terms.items()) for entry, terms in basis.relations]
    return related + feedback(basis.ties, weights)


def feedback(ties: Sequence[TieRow], weights: Sequence[int]) -> list[Sum]:
    """List the terms that the ties add to rule I at their neighbours."""
    around = defaultdict(list)
    for tie in ties:
        for entry, sign, form in tie.neighbours:
            around[entry].append((tie.entry, -sign * weights[form]))
    return [sum_of(entry, terms) for entry, terms in around.items()]


def sum_of(entry: int, terms: Iterable[tuple[int, int]]) -> Sum:
    """Sort terms of the form (entry, weight), so that few need a product."""
    plus: list[int] = []
    minus: list[int] = []
    weighted = []
    for other, weight in terms:
        if weight in (1, -1):
            (plus if weight > 0 else minus).append(other)
        elif weight:
            weighted.append((mpz(weight), other))
    return entry, tuple(plus), tuple(minus), tuple(weighted)  # The garbage collector skips tuples.


def add_sums(w: list[mpz], source: list[mpz], sums: Iterable[Sum]) -> None:
    """Add to entries of `w` their sums over entries of `source`, in order."""
    for entry, plus, minus, weighted in sums:
        total = w[entry]
        for other in plus:
            total = total + source[other]
        for other in minus:
            total = total - source[other]
        for weight, other in weighted:
            total = total + weight * source[other]
        w[entry] = total


def times(matrix: Sparse, x: list[mpz], factor: int, y: list[mpz]) -> list[mpz]:
    """Return matrix · x + factor · y."""
    result = []
    for row, own in zip(matrix, y, strict=True):
        total = factor * own
        for column, value in row:
            total += value * x[column]
        result.append(total)
    return result


@lru_cache(maxsize=1024)
def minimal_polynomial(matrix: Sparse) -> tuple[int, ...]:
    """Find the coefficients of μ, lowest first, and prove that μ(L) = 0."""
    if len(matrix) == 1:
        return -dict(matrix[0]).get(0, 0), 1
    # FLINT's `minpoly` is no quicker here, and is wrong where its first prime is unlucky.
    candidates = (_annihilator(matrix, random.Random(seed)) for seed in count())
    return next(candidate for candidate in candidates if _vanishes(candidate, matrix))


def _annihilator(matrix: Sparse, generator: random.Random) -> tuple[int, ...]:
    """Find the polynomial of a random Krylov sequence: almost surely μ (Wiedemann, 1986)."""
    powers, degree = [[mpz(generator.getrandbits(32) + 1) for _ in matrix]], 1
    while degree == len(powers):
        for _ in range(3 + len(powers) // 2):
            powers.append(times(matrix, powers[-1], 0, powers[-1]))
        krylov = fmpz_mat([list(map(int, power)) for power in powers])
        gram = krylov * krylov.transpose()
        degree = gram.rank()
    leading = fmpz_mat([row[: degree + 1] for row in gram.tolist()[:degree]])
    kernel = leading.nullspace()[0]
    return tuple(int(kernel[i, 0] // kernel[degree, 0]) for i in range(degree + 1))


def _vanishes(polynomial: Sequence[int], matrix: Sparse) -> bool:
    """Test whether μ(L) = 0, with each row packed into one integer (Kronecker substitution)."""
    norm = max(sum(abs(value) for _, value in row) for row in matrix)
    width = 1 + sum(abs(c) * norm**i for i, c in enumerate(polynomial)).bit_length()
    value = identity = [mpz(1) << width * i for i in range(len(matrix))]
    for coefficient in polynomial[-2::-1]:
        value = times(matrix, value, coefficient, identity)
    return not any(value)
