"""The neighbours of every entry of the minor basis, as arrays. They depend on M and R alone.

Entries stand in colexicographic order, so those with the last form come last.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

from exactqn.numbers.arrays import Array

_ROWS_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class Rows:
    """Row i is the entry `targets[i]`, with the neighbours `index[i]`.

    A code is twice the form that differs, plus 1 for a negative sign. If the rows are in order of
    level, `ends[h]` counts those up to h.
    """

    targets: Array
    index: Array
    code: Array
    ends: Sequence[int] = ()

    def __getitem__(self, rows: slice | Array) -> "Rows":
        return Rows(self.targets[rows], self.index[rows], self.code[rows])

    def __len__(self) -> int:
        return len(self.targets)

    def up_to(self, level: int) -> "Rows":
        return self[: self.ends[min(level, len(self.ends) - 1)]]

    def compacted(self) -> "Rows":
        """Write the same sums to one row each of a new array."""
        return Rows(np.arange(len(self), dtype=np.int32), self.index, self.code)

    def reading(self, others: "Rows", size: int) -> "Rows":
        """Read the neighbours from an array with a row for each of `others`, and then zeros."""
        slots = np.full(size, len(others), dtype=np.int32)
        slots[others.targets] = np.arange(len(others))
        return Rows(self.targets, slots[self.index], self.code)


def position_of(forms: tuple[int, ...]) -> int:
    return sum(comb(form, place) for place, form in enumerate(forms, 1))


@lru_cache(maxsize=64)
def neighbour_rows(queues: int, rank: int, form: int, reach: int) -> tuple[Rows, Rows]:
    """Build the rows without `form`, up to the level `reach`, and the rows with it."""
    subsets = _subsets(queues + rank, rank)
    holds = (subsets == form).any(axis=1)
    levels = (subsets < queues).sum(axis=1, dtype=np.int16)
    without, without_ends = _by_level(~holds, levels, reach)
    top = min(queues, rank)
    holding, holding_ends = _by_level(holds, levels, reach - (form >= queues and reach < top))

    index = np.empty((len(without), rank), dtype=np.int32)
    code = np.empty(index.shape, dtype=np.min_scalar_type(2 * (queues + rank)))
    # The same pairs, seen from the other side. Pairs past `holding` land in a spare last row.
    back_index = np.empty((len(holding) + 1, queues), dtype=np.int32)
    back_code = np.empty(back_index.shape, dtype=code.dtype)
    slot = np.full(len(subsets), len(holding), dtype=np.int32)
    slot[holding] = np.arange(len(holding))
    holders, places = np.flatnonzero(holds), np.arange(rank, dtype=np.int32)
    for start in range(0, len(without), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        members = subsets[without[part]].astype(np.int32)
        below, others = members < form, members - (members > form)
        index[part] = holders[_faces(others, queues + rank)]
        code[part] = 2 * members + ((below.sum(axis=1)[:, None] + places + below) & 1)
        cell = slot[index[part]], others - places
        back_index[cell], back_code[cell] = without[part, None], code[part]
    back = Rows(holding, back_index[:-1], back_code[:-1], holding_ends)
    return Rows(without, index, code, without_ends), back


def _subsets(forms: int, size: int) -> Array:
    """List every sorted choice of `size` among `forms`. Those below any form are a prefix."""
    subsets = np.empty((1, 0), dtype=np.min_scalar_type(forms))
    for taken in range(size):
        last_forms = np.arange(taken, forms - size + taken + 1, dtype=subsets.dtype)
        counts = [comb(int(last), taken) for last in last_forms]
        prefixes = np.concatenate([subsets[:count] for count in counts])
        subsets = np.column_stack([prefixes, np.repeat(last_forms, counts)])
    return subsets


def _by_level(chosen: Array, levels: Array, top: int) -> tuple[Array, list[int]]:
    rows = np.flatnonzero(chosen & (levels <= top)).astype(np.int32)
    ends = np.bincount(levels[rows], minlength=max(top, 0) + 1).cumsum().tolist()
    return rows[np.argsort(levels[rows], kind="stable")], ends


def _faces(subsets: Array, forms: int) -> Array:
    """Find the position of each subset without each of its members in turn."""
    size = subsets.shape[1]
    # Binomials past 32 bits belong to no subset of a state that fits in memory.
    binomial = np.array(
        [[comb(n, k) % 2**31 for n in range(forms)] for k in range(size + 1)], dtype=np.int32
    )
    faces = np.empty_like(subsets)
    position = np.zeros(len(subsets), dtype=np.int32)
    for place in range(1, size):
        position += binomial[place][subsets[:, place]]
    faces[:, 0] = position
    for place in range(1, size):
        position += binomial[place][subsets[:, place - 1]] - binomial[place][subsets[:, place]]
        faces[:, place] = position
    return faces
