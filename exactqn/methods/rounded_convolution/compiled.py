"""The loops of `kernels` for doubles, compiled by Numba (the extra `fast`) without fast-math."""

import numpy as np

from exactqn.methods.rounded_convolution.array_format import Float, Floats
from exactqn.methods.rounded_convolution.kernels import Kernels, LevelArrays
from exactqn.methods.rounded_convolution.level_layout import Indices, Points, Span
from exactqn.runtime.compiling import compiled


@compiled
def _horner(y: Floats, shares: Floats, weight: float, b: Floats, below: Points) -> None:
    # An unsigned index spares the test for wrapping around.
    last = len(y) - 1
    if len(shares) == 3:  # unrolled, the commonest large case takes two thirds of the time
        p, q, r = shares
        for step in range(len(y)):
            i = np.uintp(last - step)
            y[i] = weight * b[i] + (p * y[below[0, i]] + q * y[below[1, i]] + r * y[below[2, i]])
        return
    for step in range(len(y)):
        i = np.uintp(last - step)
        total = weight * b[i]
        for axis in range(len(shares)):
            total += shares[axis] * y[below[axis, i]]
        y[i] = total


@compiled
def _level(
    state: Floats,
    loads: Floats,
    copies: Floats,
    below: Indices,
    jobs: float,
    old_first: int,
    old_last: int,
    first: int,
    last: int,
) -> float:
    constants = state[0, old_first:old_last]
    for k in range(1, len(state)):
        own = state[k, old_first:old_last]
        for i in range(len(own)):
            own[i] += constants[i]
    moved, total = np.empty(last - first), np.zeros(last - first)
    for k in range(len(state)):
        row, target, weight = state[k], state[k, first:last], copies[k]
        moved[:] = 0.0
        for r in range(len(below)):
            load, slots = loads[k, r], below[r, first:last]
            if load:
                for i in range(len(slots)):
                    moved[i] += load * row[np.uintp(slots[i])]
        for i in range(len(target)):
            target[i] = moved[i]
            total[i] += weight * moved[i]
    constants, largest = state[0, first:last], 0.0
    for i in range(len(constants)):
        constants[i] = total[i] / jobs
        largest = max(largest, constants[i])
    return largest


class CompiledKernels(Kernels):
    """The same steps, for doubles alone."""

    def horner(self, y: Floats, shares: Floats, weight: Float, b: Floats, below: Points) -> None:
        _horner(y, shares, weight, b, below)

    def level(self, arrays: LevelArrays, jobs: Float, old: Span, new: Span) -> Float:
        return np.float64(_level(*arrays, jobs, *old, *new))
