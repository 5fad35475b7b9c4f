"""The inner loops, in NumPy. They work in any format; `compiled` has the same for doubles."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import cast

import numpy as np

from exactqn.methods.rounded_convolution.array_format import Float, Floats
from exactqn.methods.rounded_convolution.level_layout import Indices, Points

# Values in a block of work, so that its temporary arrays stay in the cache.
_BLOCK = 2**15


class Loops:
    def horner(self, y: Floats, shares: Floats, weight: Float, b: Floats, below: Points) -> None:
        """Set y(n) = weight·b(n) + Σᵣ sharesᵣ·y(n − 1ᵣ), from the old y."""
        length = _BLOCK // len(shares)
        for end in range(len(y), 0, -length):
            block = slice(max(end - length, 0), end)
            moved = np.dot(shares, y.take(below[:, block]))
            if weight:
                moved += weight * b[block]
            y[block] = moved

    def level(
        self,
        state: Floats,
        loads: Floats,
        copies: Floats,
        jobs: Float,
        below: Indices,
        old: tuple[int, int],
        new: tuple[int, int],
    ) -> Float:
        """Take the recursion of `poles` from the slots `old` to `new`; return the largest E."""
        state[1:, old[0] : old[1]] += state[0, old[0] : old[1]]
        length = max(_BLOCK // loads.size, 256)
        for end in range(new[1], new[0], -length):
            block = slice(max(end - length, new[0]), end)
            moved = np.einsum("kr,krn->kn", loads, state.take(below[:, block], axis=1))
            moved[0] = np.dot(copies, moved) / jobs
            state[:, block] = moved
        constants = state[0, new[0] : new[1]]
        return constants[constants.argmax()]


class OneClassLoops(Loops):
    """A level is one point, and the calls are all that costs."""

    def level(
        self,
        state: Floats,
        loads: Floats,
        copies: Floats,
        jobs: Float,
        below: Indices,
        old: tuple[int, int],
        new: tuple[int, int],
    ) -> Float:
        column = state[:, 1]
        constant, column[0] = column[0], 0
        column += constant
        column *= loads[:, 0]
        column[0] = constant = copies.dot(column) / jobs
        return constant


def is_loaded() -> bool:
    """Tell whether the compiled loops can be had without waiting for Numba to start."""
    return sys.modules.get(f"{__package__}.compiled") is not None


def loops_for(classes: int, compiled: bool) -> Loops:
    if compiled:
        try:
            return cast(Loops, import_module(f"{__package__}.compiled").CompiledLoops())
        except ImportError:  # Numba is missing, or does not fit this NumPy
            pass
    return OneClassLoops() if classes == 1 else Loops()
