"""Multi-modular arithmetic in NumPy, on arrays with one column, or lane, for each prime."""

from collections.abc import Iterable, Sequence
from itertools import repeat

import numpy as np

from exactqn.methods.minor_basis.modular import WEIGHT_BITS
from exactqn.methods.minor_basis.modular.neighbours import Rows
from exactqn.numbers.arrays import Array

_CHUNK = 1 << 13


class Lanes:
    """Residues as int32. A lane in which a division fails is marked in `failed`, and runs on."""

    def __init__(self, primes: Sequence[int]) -> None:
        self.primes = np.array(primes, dtype=np.int64)
        self.failed = np.zeros(len(primes), dtype=bool)
        self.one = self.residues([1])
        self.zero = self.residues([0])

    def zeros(self, rows: int) -> Array:
        return np.zeros((rows, len(self.primes)), dtype=np.int32)

    def residues(self, numbers: Iterable[int]) -> Array:
        primes = self.primes.tolist()
        return np.array([[int(number % p) for p in primes] for number in numbers], dtype=np.int32)

    def combine(
        self, out: Array, x: Array, rows: Rows, weights: Sequence[int], own: Array, factor: Array
    ) -> None:
        """out[target] = factor · (own · out[target] + Σ sign · weights[form] · x[neighbour]).

        `own` and `factor` start with one row for each target, or have one for all.
        """
        signed = np.array([(weight, -weight) for weight in weights], dtype=np.int32).ravel()
        self._combine(out, x, rows, signed, own, factor)

    def _combine(
        self, out: Array, x: Array, rows: Rows, signed: Array, own: Array, factor: Array
    ) -> None:
        largest, terms = int(abs(signed).max(initial=0)), rows.index.shape[1]
        is_short = own is self.one and largest * terms < 100
        # NumPy is several times quicker on whole arrays than when it broadcasts over a few lanes.
        table = np.repeat(signed[:, None], len(self.primes), axis=1)
        stride = max(1, _CHUNK // len(self.primes))
        for start in range(0, len(rows), stride):
            part = slice(start, min(start + stride, len(rows)))
            chunk = rows[part]
            total = _dot(x.take(chunk.index.T, axis=0), table.take(chunk.code.T, axis=0), largest)
            if own is not self.zero:
                mine = out.take(chunk.targets, axis=0)
                total += mine if own is self.one else _wide(mine) * _rows(own, part)
            if factor is not self.one:
                if not is_short:
                    total %= self.primes
                total *= _rows(factor, part)
            total %= self.primes
            out[chunk.targets] = total

    def multiply(self, x: Array, y: Array) -> Array:
        """Multiply row by row; `y` may have one row for all."""
        product = np.empty_like(x)
        stride = max(1, _CHUNK // len(self.primes))
        for start in range(0, len(x), stride):
            part = slice(start, start + stride)
            product[part] = _wide(x[part]) * _rows(y, part) % self.primes
        return product

    def add_sums(self, out: Array, x: Array, rows: Rows, weights: Sequence[int]) -> None:
        """out[target] = Σ sign · weights[form] · x[neighbour], for weights of any size."""
        width = WEIGHT_BITS - rows.index.shape[1].bit_length()
        own, base = self.zero, self.residues([1 << width])
        for shift in reversed(range(0, max(map(abs, weights)).bit_length() or 1, width)):
            digits = [(abs(w) >> shift) % (1 << width) * (1 if w > 0 else -1) for w in weights]
            self.combine(out, x, rows, digits, own, self.one)
            own = base

    def inverse(self, x: Array) -> tuple[Array, Array]:
        """Invert each row, and tell which rows are 0 in every lane. `x` is used up."""
        is_zero = np.zeros(len(x), dtype=bool)
        if not x.all():
            zeros = x == 0
            is_zero = zeros.all(axis=1)
            self.failed |= zeros[~is_zero].any(axis=0)
            x[zeros] = 1
        self._invert(x)
        x[is_zero] = 0
        return x, is_zero

    def _invert(self, x: Array) -> None:
        """Invert in place by 1/a = b/(ab), with one inverse for all rows (Montgomery's trick)."""
        half = len(x) // 2
        if half:
            first, second = x[:half], x[half : 2 * half]
            both = self.multiply(first, second)
            self._invert(both)
            first[:], second[:] = self.multiply(second, both), self.multiply(first, both)
        if len(x) % 2:
            x[-1] = list(map(pow, x[-1].tolist(), repeat(-1), self.primes.tolist()))


def _dot(terms: Array, weights: Array, largest: int) -> Array:
    """Σ terms · weights along the first axis. With signs alone, 8 terms sum in 32 bits."""
    if largest > 1:
        return np.asarray((_wide(terms) * weights).sum(axis=0))
    terms *= weights
    total = _wide(terms[:8].sum(axis=0, dtype=np.int32))
    for start in range(8, len(terms), 8):
        total += terms[start : start + 8].sum(axis=0, dtype=np.int32)
    return total


def _rows(x: Array, part: slice) -> Array:
    return x if len(x) == 1 else x[part]


def _wide(x: Array) -> Array:
    return x.astype(np.int64)
