"""The two loops of `Lanes`, compiled by Numba (the extra `fast`).

Montgomery's (1985) reduction takes the place of division, so that the loops over lanes vectorize.
"""

from collections.abc import Sequence

import numpy as np

from exactqn.methods.minor_basis.modular.lanes import Lanes
from exactqn.methods.minor_basis.modular.neighbours import Rows
from exactqn.numbers.arrays import Array
from exactqn.runtime.compiling import compiled, inlined


class CompiledLanes(Lanes):
    def __init__(self, primes: Sequence[int]) -> None:
        super().__init__(primes)
        inverses = np.array([pow(p, -1, 2**32) for p in primes], dtype=np.uint32).view(np.int32)
        self._constants = np.vstack([self.primes, inverses, self.residues([2**64, 2**96])])
        self._constants = self._constants.astype(np.int32)

    def _combine(
        self, out: Array, x: Array, rows: Rows, signed: Array, own: Array, factor: Array
    ) -> None:
        _combine(out, x, rows.targets, rows.index, rows.code, signed, own, factor, self._constants)

    def multiply(self, x: Array, y: Array) -> Array:
        product = np.empty_like(x)
        _multiply(product, x, y, self._constants)
        return product


@inlined
def _reduced(x: np.int64, p: np.int32, inverse: np.int32) -> np.int32:
    """x / 2³² modulo p, at most p / 2 + |x| / 2³² in size."""
    multiple = np.int32(np.int32(x) * inverse)
    return np.int32((x - np.int64(multiple) * np.int64(p)) >> 32)


@compiled
def _combine(
    out: Array,
    x: Array,
    targets: Array,
    index: Array,
    code: Array,
    signed: Array,
    own: Array,
    factor: Array,
    constants: Array,
) -> None:
    lanes = out.shape[1]
    p, inverse, restore = constants[0], constants[1], constants[3]
    total = np.empty(lanes, dtype=np.int64)
    for row in range(len(targets)):
        mine = out[targets[row]]
        mine_by, all_by = own[min(row, len(own) - 1)], factor[min(row, len(factor) - 1)]
        for i in range(lanes):
            total[i] = np.int64(mine[i]) * np.int64(mine_by[i])
        for term in range(index.shape[1]):
            weight, other = np.int64(signed[code[row, term]]), x[index[row, term]]
            for i in range(lanes):
                total[i] += weight * np.int64(other[i])
        for i in range(lanes):
            value = _reduced(total[i], p[i], inverse[i])
            value = _reduced(np.int64(value) * np.int64(all_by[i]), p[i], inverse[i])
            value = _reduced(np.int64(value) * np.int64(restore[i]), p[i], inverse[i])
            mine[i] = value + p[i] if value < 0 else value


@compiled
def _multiply(product: Array, x: Array, y: Array, constants: Array) -> None:
    p, inverse, restore = constants[0], constants[1], constants[2]
    for row in range(len(x)):
        left, right, result = x[row], y[min(row, len(y) - 1)], product[row]
        for i in range(len(p)):
            value = _reduced(np.int64(left[i]) * np.int64(right[i]), p[i], inverse[i])
            value = _reduced(np.int64(value) * np.int64(restore[i]), p[i], inverse[i])
            result[i] = value + p[i] if value < 0 else value
