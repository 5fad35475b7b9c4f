"""The rules P, I and O of the minor basis as the matrices A and B of a step (Casale, 2009).

An entry is w(S, T) = Δ(S, T) · G(m + 1_S, N − 1_T), for sorted queues S and as many sorted classes
T with Δ(S, T) = det D[S, T] ≠ 0. Rows are multiplied through, so that nothing is divided, and the
model's entries may be polynomials.
"""

from collections.abc import Mapping
from math import comb

from gmpy2 import mpq

from exactqn.methods.minor_basis.rules import minors_by_rank, step_rules
from exactqn.methods.mom.equations import Constant
from exactqn.methods.mom.step import Step, StepRow
from exactqn.model.closed_model import ClosedModel


def step_order(model: ClosedModel, branching: int | None) -> int:
    return comb(model.queues + model.classes, model.classes)


def last_step(model: ClosedModel, branching: int | None, probe: ClosedModel) -> Step[mpq | int]:
    M, R = model.queues, model.classes
    exponents: list[mpq | int] = [*model.copies, *model.population]
    one = model.demands[0][0] ** 0  # in the model's own number type
    minors = minors_by_rank(model.demands, R, one)[-1]
    rules = step_rules(minors, model.think, M + R - 1, lambda divisor, factor: (divisor, factor))
    S = [tuple(k for k in range(M) if mask >> k & 1) for mask in minors.position]
    T = [tuple(r for r in range(R) if not mask >> (M + r) & 1) for mask in minors.position]
    entries = sorted(range(rules.size), key=lambda entry: (len(T[entry]), T[entry], S[entry]))
    column = {entry: i for i, entry in enumerate(entries)}
    # The determinant of an entry's forms is Δ(S, T) times this sign.
    signs = [(-1) ** sum(r - i + 1 for i, r in enumerate(classes)) for classes in T]
    rows: dict[int, StepRow[mpq | int]] = {}

    def add_row(kind: str, entry: int, *sides: Mapping[int, mpq | int]) -> None:
        """Add the row whose sides A and B have these weights, by entry of the rules."""
        A, B = ({column[e]: signs[e] * weight for e, weight in side.items()} for side in sides)
        rows[entry] = StepRow(kind, S[entry], T[entry], A, B)

    for entry, plus, minus, pivot, minor in rules.pivots:
        old = dict.fromkeys([entry, *plus], minor) | dict.fromkeys(minus, -minor)
        add_row("P", entry, {entry: pivot}, old)
    for entry, neighbours in rules.ties:
        terms = {other: -sign * signs[entry] for other, sign, _ in neighbours}
        add_row("O", entry, {entry: signs[entry], **terms}, {})
    for entry, neighbours, minor, bordered in rules.balances:
        around = [(entry, 1, M + R - 1), *neighbours]
        new = {other: sign * exponents[form] * minor for other, sign, form in around}
        add_row("I", entry, new, {entry: bordered})
    basis = [
        Constant(tuple(int(k in S[e]) for k in range(M)), tuple(int(r in T[e]) for r in range(R)))
        for e in entries
    ]
    return Step(basis, [signs[e] * minors.values[e] for e in entries], [rows[e] for e in entries])
