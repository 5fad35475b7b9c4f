"""The last step of a Method of Moments as the square matrices (7) and (10) of Casale (2009)."""

from collections.abc import Mapping, Sequence
from math import comb

from gmpy2 import mpq

from exactqn.methods.mom import bases
from exactqn.methods.mom.equations import Constant, Equation
from exactqn.methods.mom.row_reduction import pivot_columns
from exactqn.methods.mom.step import Step, StepRow
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.rationals import flint_matrix


def square_step(
    system: bases.MomentSystem, model: ClosedModel, probe: ClosedModel
) -> Step[mpq | int]:
    """Lay out a system and the PCs of the last class. Ranks are those of `probe`."""
    basis = [*system.top, *system.lower]
    column = {constant: i for i, constant in enumerate(basis)}
    equations = _square(system, probe)
    equations += [Equation("PC", model.classes - 1, at) for at in system.lower]
    return Step(basis, [1] * len(basis), [_step_row(model, e, column) for e in equations])


def moment_order(model: ClosedModel, branching: int) -> int:
    """Count the basis (12), for the GCEs of `branching` queues."""
    M, R = model.queues, model.classes
    level = bases.basis_level(R, len(bases.branched_queues(model, Constant.of(model), branching)))
    return R * (comb(M + level - 1, level) + comb(M + level - 2, level - 1))


def _square(system: bases.MomentSystem, model: ClosedModel) -> list[Equation]:
    """Choose an equation for each unknown: of the greatest rank, and then with the fewest GCEs."""
    if len(system.equations) == len(system.top):
        return list(system.equations)
    preferred = sorted(system.equations, key=lambda equation: equation.kind == "GCE")
    # A GCE adds nothing if its queue's coefficients depend on those of the queues before it.
    queues = list(dict.fromkeys(e.subject for e in preferred if e.kind == "GCE"))
    useful = {queues[i] for i in _independent([[1, *model.demands[k][:-1]] for k in queues])}
    candidates = [e for e in preferred if e.kind != "GCE" or e.subject in useful]
    rows = (equation.row(model) for equation in candidates)
    entries = [[row.get(constant, 0) for constant in system.top] for row in rows]
    independent = [candidates[i] for i in _independent(entries)]
    chosen = list(dict.fromkeys(independent + preferred))[: len(system.top)]
    return sorted(chosen, key={e: i for i, e in enumerate(system.equations)}.__getitem__)


def _independent(rows: Sequence[Sequence[mpq | int]]) -> list[int]:
    """Find the earliest rows that span all of them."""
    return pivot_columns(flint_matrix(rows).transpose().numer_denom()[0])


def _step_row(
    model: ClosedModel, equation: Equation, column: Mapping[Constant, int]
) -> StepRow[mpq | int]:
    """Sort the terms of an equation into A, B and c."""
    A, B, outside = {}, {}, None
    for constant, coefficient in equation.row(model).items():
        if constant.removed[-1]:
            B[column[constant.with_last_class_full()]] = -coefficient
        elif constant in column:
            A[column[constant]] = coefficient
        else:
            outside = constant
    about = (equation.subject,)
    queues, classes = ((), about) if equation.kind == "PC" else (about, ())
    return StepRow(equation.kind, queues, classes, A, B, outside)
