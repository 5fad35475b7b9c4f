"""All the ties of a step at once, modulo each prime: (n·I + L)·t = c (Wiedemann, 1986)."""

from collections.abc import Sequence

import numpy as np
from flint import fmpz_mod_poly_ctx

from exactqn.methods.minor_basis.modular.lanes import Lanes
from exactqn.methods.minor_basis.modular.neighbours import Rows
from exactqn.methods.minor_basis.ties import SingularTie
from exactqn.numbers.arrays import Array

_SPARE_TERMS = 4


class ModularTies:
    """The ties of a step. `holding` has the rows with the form whose minor is not 0.

    A tie that shares no neighbour is one division. A vector over ties ends in a row of zeros.
    """

    def __init__(
        self, lanes: Lanes, ties: Rows, holding: Rows, weights: Sequence[int], size: int
    ) -> None:
        self.lanes, self.ties, self.weights = lanes, ties, weights
        uses = np.zeros(size, dtype=np.int64)
        uses[holding.targets] = np.bincount(ties.index.ravel(), minlength=size)[holding.targets]
        near = holding[uses[holding.targets] > 0]
        self.sums = ties.compacted()
        self.feedback = near.reading(ties, size)

        is_alone = (uses[ties.index] <= 1).all(axis=1)
        self.alone, self.coupled = np.flatnonzero(is_alone), np.flatnonzero(~is_alone)
        terms = np.array(weights)[ties.code[self.alone] // 2] * uses[ties.index[self.alone]]
        self.diagonals, self.diagonal_of = np.unique(terms.sum(axis=1), return_inverse=True)
        coupled = ties[self.coupled]
        self.block = _CoupledTies(lanes, coupled, near, weights, size) if len(coupled) else None

    def settle(self, w: Array, n: int, inverse: Array) -> None:
        """Solve for the ties, given w' without their terms at the neighbours; add those."""
        lanes = self.lanes
        count, t = lanes.residues([n]), lanes.zeros(len(self.ties) + 1)
        lanes.combine(t, w, self.sums, [1] * len(self.weights), lanes.zero, count)
        if len(self.alone):
            reciprocals = _reciprocals(lanes, n + self.diagonals[:, None])
            t[self.alone] = lanes.multiply(t[self.alone], reciprocals[self.diagonal_of])
        if self.block:
            t[self.coupled] = self.block.solved(t[np.append(self.coupled, -1)], count)[:-1]
        w[self.ties.targets] = t[:-1]
        lanes.combine(w, t, self.feedback, [-a for a in self.weights], count, inverse)


class _CoupledTies:
    """The ties that share a neighbour, with one annihilating polynomial of L for all."""

    def __init__(
        self, lanes: Lanes, ties: Rows, holding: Rows, weights: Sequence[int], size: int
    ) -> None:
        self.lanes, self.ties, self.weights = lanes, ties, weights
        is_near = np.zeros(size, dtype=bool)
        is_near[ties.index] = True
        near = holding[is_near[holding.targets]]
        self.down = ties.reading(near, size).compacted()
        self.up = near.reading(ties, size).compacted()
        self.polynomial = self._annihilator()

    def solved(self, c: Array, count: Array) -> Array:
        """Solve (n·I + L)·t = c for n = `count`, and fail the lanes in which t is no solution."""
        lanes = self.lanes
        t, coefficient = c, lanes.one
        for term in self.polynomial[-2:0:-1]:
            coefficient = _residue(lanes, term - lanes.multiply(coefficient, count))
            t = self._times(t, coefficient, c)
        divisor = lanes.multiply(coefficient, count) - self.polynomial[0]
        t = lanes.multiply(t, _reciprocals(lanes, divisor))
        lanes.failed |= (self._times(t, count, t) != c).any(axis=0)
        return t

    def _times(self, x: Array, factor: Array, y: Array) -> Array:
        """L·x + factor · y."""
        lanes = self.lanes
        between, result = lanes.zeros(len(self.up) + 1), y.copy()
        lanes.combine(between, x, self.up, self.weights, lanes.zero, lanes.one)
        lanes.combine(result, between, self.down, [1] * len(self.weights), factor, lanes.one)
        return result

    def _annihilator(self) -> Array:
        """Find, almost surely, a multiple of L's minimal polynomial. `solved` checks it."""
        lanes, generator = self.lanes, np.random.default_rng(len(self.ties))
        shape = 2, len(self.ties) + 1, len(lanes.primes)
        x, probe = generator.integers(lanes.primes, size=shape).astype(np.int32)
        x[-1] = 0
        rings = [fmpz_mod_poly_ctx(p) for p in lanes.primes.tolist()]
        terms: list[Array] = []
        degree = 1
        while len(terms) < 2 * degree + _SPARE_TERMS:
            for _ in range(2 * degree + _SPARE_TERMS - len(terms)):
                terms.append(lanes.multiply(x, probe).sum(axis=0, dtype=np.int64))
                x = self._times(x, lanes.zero, x)
            sequences = np.transpose(terms).tolist()
            found = [ring.minpoly(terms) for ring, terms in zip(rings, sequences, strict=True)]
            degree = max(degree, *(polynomial.degree() for polynomial in found))
        padded = [[0] * (degree - f.degree()) + [int(c) for c in f.coeffs()] for f in found]
        return np.transpose(padded)


def _residue(lanes: Lanes, x: Array) -> Array:
    return np.asarray(x % lanes.primes, dtype=np.int32)


def _reciprocals(lanes: Lanes, x: Array) -> Array:
    reciprocals, is_zero = lanes.inverse(_residue(lanes, x))
    if is_zero.any():
        raise SingularTie
    return reciprocals
