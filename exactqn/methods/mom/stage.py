"""The equations of one class's steps, ordered into a block triangular system (Casale, 2009).

Each constant has a slot in a column, from 1 on. Exact ranks decide which equations are used.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpz, fmpz_mat
from gmpy2 import mpq

from exactqn.methods.mom.bases import MomentSystem
from exactqn.methods.mom.equations import Constant, Equation
from exactqn.methods.mom.row_reduction import inverse, pivot_columns
from exactqn.methods.scaling import copies_denominator
from exactqn.model.closed_model import ClosedModel

Coefficients: TypeAlias = dict[int, int]


class EquationBlock(NamedTuple):
    """The `equations` that give the entries `slots`. `inverse / divisor` inverts their rows."""

    slots: Sequence[int]
    equations: Sequence[Equation]
    inverse: fmpz_mat
    divisor: fmpz


class Gap(NamedTuple):
    """The unknowns that a singular block leaves free, and the queues and classes behind that."""

    slots: Sequence[int]
    queues: Sequence[int]
    classes: Sequence[int]


class _Factored(NamedTuple):
    """The inverse of a largest regular square in a matrix, and the columns in its null space."""

    rows: Sequence[int]
    columns: Sequence[int]
    inverse: fmpz_mat
    divisor: fmpz
    dependent: Sequence[int]

    @classmethod
    def of(cls, entries: Sequence[Sequence[int]], width: int) -> _Factored:
        matrix = fmpz_mat(len(entries), width, [entry for row in entries for entry in row])
        columns, rows = pivot_columns(matrix), pivot_columns(matrix.transpose())
        square = [[entries[i][j] for j in columns] for i in rows]
        kernel = matrix.nullspace()[0].tolist() if len(columns) < width else []
        dependent = [j for j, weights in enumerate(kernel) if any(weights)]
        return cls(rows, columns, *inverse(square), dependent)


class Stage:
    """The step of the last class of `model`, whose demands and think times are whole.

    `systems` are solved in their order, and share the constants that they have in common.
    """

    def __init__(self, model: ClosedModel, systems: Sequence[MomentSystem]) -> None:
        self.model = model
        self.unit = int(copies_denominator(model))
        outright = dict.fromkeys(c for s in systems for c in (*s.lower, *s.carried))
        self.constants = list(outright | dict.fromkeys(c for s in systems for c in s.top))
        self.size = len(self.constants)
        self._slots = {constant: slot for slot, constant in enumerate(self.constants, 1)}
        # The PC of the last class gives the first slots, one each.
        self.outright = [Equation("PC", model.classes - 1, at) for at in outright]
        self._whole_rows: dict[Equation, Coefficients] = {}
        self.blocks: list[EquationBlock] = []
        self.gaps: list[Gap] = []
        self._unknown = set(range(len(outright) + 1, self.size + 1))
        self._used: set[Equation] = set()
        self._factored: dict[tuple[object, ...], _Factored] = {}
        for system in systems:
            self._solve(system)

    @property
    def free(self) -> list[int]:
        return [slot for gap in self.gaps for slot in gap.slots]

    def slot(self, constant: Constant) -> int | None:
        """Find where a constant stands in a column, if the stage has it."""
        back = constant.removed[-1]
        slot = self._slots.get(constant.with_last_class_full() if back else constant)
        return slot and slot + back * self.size

    def spare(self) -> list[Equation]:
        """List the rest of the over-determined set: every other equation on these constants."""
        equations = []
        for at in self.constants:
            for k, copies in enumerate(self.model.copies):
                if copies + at.added[k] and (fewer := at.with_copy(k, -1)) in self._slots:
                    equations.append(Equation("CE", k, fewer))
            equations += [Equation("PC", r, at) for r in range(self.model.classes - 1)]
        return [equation for equation in equations if equation not in self._used]

    def row(self, equation: Equation, model: ClosedModel) -> dict[int, mpq | int]:
        """Return the coefficients by slot, or none if it needs a constant from outside."""
        row, population = {}, model.population
        for constant, coefficient in equation.row(model).items():
            if not coefficient:
                continue
            if slot := self.slot(constant):
                row[slot] = coefficient
            elif all(n <= N for n, N in zip(constant.removed[:-1], population, strict=False)):
                return {}
        return row

    def whole_row(self, equation: Equation) -> Coefficients:
        """Return the row for the stage's own model, times the denominator of the copies."""
        if equation not in self._whole_rows:
            row = self.row(equation, self.model)
            self._whole_rows[equation] = {slot: int(a * self.unit) for slot, a in row.items()}
        return self._whole_rows[equation]

    def _solve(self, system: MomentSystem) -> None:
        """Add a block for each group of unknowns, from the equations that have no other."""
        rows = {equation: self.whole_row(equation) for equation in system.equations}
        equations_with = defaultdict(list)
        for equation, row in rows.items():
            for slot in self._unknown.intersection(row):
                equations_with[slot].append(equation)
        for place, group in enumerate((*system.singles, *system.blocks)):
            slots = [slot for c in group if (slot := self._slots[c]) in self._unknown]
            inside = set(slots)
            closed = {
                equation: rows[equation]
                for slot in slots
                for equation in equations_with[slot]
                if self._unknown.intersection(rows[equation]) <= inside
            }
            if slots:
                self._add_block(slots, closed, may_wait=place < len(system.singles))

    def _add_block(
        self, slots: Sequence[int], rows: dict[Equation, Coefficients], may_wait: bool
    ) -> None:
        """Solve for `slots`. If they are singular and `may_wait`, leave them to a later block."""
        entries = tuple(tuple(row.get(slot, 0) for slot in slots) for row in rows.values())
        if (key := (entries, len(slots))) not in self._factored:
            self._factored[key] = _Factored.of(entries, len(slots))
        factored = self._factored[key]
        if factored.dependent and may_wait:
            return
        equations = list(rows)
        used = [equations[i] for i in factored.rows]
        solved = [slots[j] for j in factored.columns]
        if solved:
            self.blocks.append(EquationBlock(solved, used, factored.inverse, factored.divisor))
        if factored.dependent:
            free = sorted(set(slots).difference(solved))
            self.gaps.append(self._gap(free, {slots[j] for j in factored.dependent}, rows))
        self._unknown.difference_update(slots)
        self._used.update(_as_ce(equation) for equation in used)

    def _gap(self, free: list[int], loose: set[int], rows: dict[Equation, Coefficients]) -> Gap:
        constants = [self.constants[slot - 1] for slot in loose]
        queues = {e.subject for e, row in rows.items() if e.kind != "PC" and loose & row.keys()}
        queues |= {k for c in constants for k, added in enumerate(c.added) if added > 0}
        classes = {r for c in constants for r, removed in enumerate(c.removed) if removed}
        return Gap(free, sorted(queues), sorted(classes))


def _as_ce(equation: Equation) -> Equation:
    """Write a GCE as the CE of the model with one copy fewer."""
    kind, k, at = equation
    return Equation("CE", k, at.with_copy(k, -1)) if kind == "GCE" else equation
