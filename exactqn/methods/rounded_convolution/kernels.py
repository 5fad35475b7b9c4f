"""The inner loops, in NumPy. They work in any format; `compiled` has the same for doubles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exactqn.methods.rounded_convolution.array_format import Float, Floats
from exactqn.methods.rounded_convolution.level_layout import Indices, Points, Span

# Values in a block of work, so that its temporary arrays stay in the cache.
_BLOCK = 2**15


class LevelArrays(NamedTuple):
    """What the recursion of `poles` works on, by row and then by slot or class."""

    state: Floats
    loads: Floats
    copies: Floats
    below: Indices


class Kernels:
    """A step of Horner's rule, and a level of the recursion. Both work in place."""

    def horner(self, y: Floats, shares: Floats, weight: Float, b: Floats, below: Points) -> None:
        """Set y(n) = weight·b(n) + Σᵣ sharesᵣ·y(n − 1ᵣ), from the old y."""
        length = _BLOCK // len(shares)
        for end in range(len(y), 0, -length):
            block = slice(max(end - length, 0), end)
            moved = np.dot(shares, y.take(below[:, block]))
            if weight:
                moved += weight * b[block]
            y[block] = moved

    def level(self, arrays: LevelArrays, jobs: Float, old: Span, new: Span) -> Float:
        """Take the recursion of `poles` from the slots `old` to `new`; return the largest E."""
        state, loads, copies, below = arrays
        state[1:, old[0] : old[1]] += state[0, old[0] : old[1]]
        length = max(_BLOCK // loads.size, 256)
        for end in range(new[1], new[0], -length):
            block = slice(max(end - length, new[0]), end)
            moved = np.einsum("kr,krn->kn", loads, state.take(below[:, block], axis=1))
            moved[0] = np.dot(copies, moved) / jobs
            state[:, block] = moved
        constants = state[0, new[0] : new[1]]
        return constants[constants.argmax()]


class OneClassKernels(Kernels):
    """The same in fewer calls of NumPy, for one class, where a level is one point."""

    def level(self, arrays: LevelArrays, jobs: Float, old: Span, new: Span) -> Float:
        state, loads, copies, _ = arrays
        column = state[:, 1]
        constant, column[0] = column[0], 0
        column += constant
        column *= loads[:, 0]
        column[0] = constant = copies.dot(column) / jobs
        return constant
