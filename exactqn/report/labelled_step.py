"""The matrices of a step A·V(N) = c + B·V(N − 1_R) in the user's names, as tables and records."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from exactqn.report.table import Table

# A square matrix, as each row's entries by column.
Sparse: TypeAlias = Sequence[Mapping[int, object]]
# The constant G(m + copies, N − jobs), as the copies by queue and the jobs by class.
Shift: TypeAlias = tuple[Sequence[int], Sequence[int]]

# A wider matrix does not fit a terminal, so its nonzero entries are listed.
_WIDEST_GRID = 20


@dataclass(frozen=True)
class LabelledStep:
    """Entry i of V is `scales[i]` times the constant `basis[i]`. `c_constants` is by row."""

    queues: Sequence[str]
    classes: Sequence[str]
    equations: list[str]
    basis: Sequence[Shift]
    scales: Sequence[object]
    A: Sparse
    B: Sparse
    c: Sequence[object]
    c_constants: Mapping[int, Shift]

    @cached_property
    def labels(self) -> list[str]:
        return [self.label(shift) for shift in self.basis]

    def label(self, shift: Shift, unit_vector: Callable[[str], str] = str) -> str:
        def terms(counts: Iterable[int], names: Sequence[str]) -> Iterator[str]:
            for n, name in zip(counts, names, strict=True):
                if n:
                    multiple = f"{abs(n)} " if abs(n) > 1 else ""
                    yield f" {'+' if n > 0 else '-'} {multiple}{unit_vector(name)}"

        added, removed = shift
        copies, jobs = terms(added, self.queues), terms((-n for n in removed), self.classes)
        return f"G(m{''.join(copies)}, N{''.join(jobs)})"

    def tables(self) -> list[Table]:
        note = "m + a station has one more copy of it; N - a class has one job fewer."
        header = ("row", "equation", "constant", "value")
        return [
            Table(("entry", "constant", "scale"), self._V(), "V", [note]),
            matrix_table("A", self.A, self.equations),
            matrix_table("B", self.B, self.equations),
            Table(header, self._c(), "c") if self.c_constants else Table((), [], "c = 0"),
        ]

    def records(self) -> Table:
        """List the scales of V and the nonzero entries of A, B and c, counting from 1."""
        rows: list[Sequence[object]] = [("V", i, 1, None, *rest) for i, *rest in self._V()]
        for name, matrix in (("A", self.A), ("B", self.B)):
            rows += [
                (name, i + 1, j + 1, self.equations[i], self.labels[j], entry)
                for i, j, entry in _nonzero(matrix)
            ]
        rows += [("c", i, 1, *rest) for i, *rest in self._c()]
        return Table(("matrix", "row", "column", "equation", "constant", "value"), rows)

    def _V(self) -> list[tuple[int, str, object]]:
        return [(i + 1, label, self.scales[i]) for i, label in enumerate(self.labels)]

    def _c(self) -> list[tuple[int, str, str, object]]:
        constants = self.c_constants.items()
        return [(i + 1, self.equations[i], self.label(shift), self.c[i]) for i, shift in constants]


def matrix_table(name: str, rows: Sparse, equations: Sequence[str]) -> Table:
    if len(rows) > _WIDEST_GRID:
        listed = [(i + 1, equations[i], j + 1, entry) for i, j, entry in _nonzero(rows)]
        return Table(("row", "equation", "column", "value"), listed, f"{name}, where not 0")
    grid = [
        (i + 1, equations[i], *(entry or None for entry in row))
        for i, row in enumerate(dense(rows))
    ]
    return Table(("row", "equation", *(str(j + 1) for j in range(len(rows)))), grid, name)


def dense(rows: Sparse) -> list[list[object]]:
    return [[row.get(j, 0) for j in range(len(rows))] for row in rows]


def _nonzero(rows: Sparse) -> Iterator[tuple[int, int, object]]:
    for i, row in enumerate(rows):
        yield from ((i, j, row[j]) for j in sorted(row) if row[j] != 0)
