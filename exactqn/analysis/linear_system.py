"""Label the systems A·x = b of the residues (Koenigsberg, 1958) and of the LLD correction factors.

The latter are those of Casale, Harrison and Ong (2021).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq_mat
from gmpy2 import lcm, mpq

from exactqn.analysis.matrices import check_elimination, check_order, sympy_matrix
from exactqn.methods import koenigsberg
from exactqn.methods.estimates import gcd_seconds
from exactqn.methods.lld.linear_system import CorrectionSystem
from exactqn.methods.table import method_named
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.numbers.arithmetic import RATIONALS
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rationals import bits_of, flint_matrix, from_flint
from exactqn.reduction.closed_network import tabulated_network
from exactqn.report.labelled_step import matrix_table
from exactqn.report.latex import system_latex
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.runtime.errors import InputError, MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.series.numerators import coefficient_bits, fixed_rate_part


class _System(NamedTuple):
    """A labelled system and its solution. `meaning` explains the unknowns to a reader."""

    meaning: str
    unknowns: list[str]
    equations: list[str]
    A: Sequence[Sequence[mpq | int]]
    b: list[mpq]
    solution: list[mpq]


@dataclass(frozen=True, repr=False, eq=False)
class LinearSystem(Result):
    """A · solution = b, as FLINT's `fmpq_mat`. `determinant` is that of A, if it was asked for.

    `unknowns` and `equations` name the columns and rows. Koenigsberg's unknown c(q, j) is the
    coefficient of (1 − D_q z)^−j, and his rows say that G(0) = 1 and G(n) = 0 for −M < n < 0. The
    unknowns of `lld` are the correction factors E(d), and its rows say that Σ wᵈ E(d), over |d| =
    v, is the factor e(v) of one class with the demands σ·w, for w on a grid.
    """

    network: Network
    method: str
    determinant: mpq | None
    _system: _System

    @property
    def order(self) -> int:
        return len(self.unknowns)

    @property
    def unknowns(self) -> list[str]:
        """Each entry of the solution in words, such as "E(2, 1)" or "c(cpu, 1)"."""
        return self._system.unknowns

    @property
    def equations(self) -> list[str]:
        return self._system.equations

    @property
    def A(self) -> fmpq_mat:
        return flint_matrix(self._system.A)

    @property
    def b(self) -> fmpq_mat:
        return flint_matrix(list(zip(self._system.b)))

    @property
    def solution(self) -> fmpq_mat:
        return flint_matrix(list(zip(self._system.solution)))

    def to_flint(self) -> tuple[fmpq_mat, fmpq_mat, fmpq_mat]:
        """Return A, b and the solution as FLINT matrices."""
        return self.A, self.b, self.solution

    def to_sympy(self) -> tuple[Expr, ...]:
        """Return A, b and the solution as SymPy matrices."""
        matrices = ([list(map(from_flint, row)) for row in m.tolist()] for m in self.to_flint())
        return tuple(map(sympy_matrix, matrices))

    def to_latex(self, digits: int | None = None) -> str:
        """Set the system and its solution, for amsmath."""
        _, unknowns, _, A, b, solution = self._system
        return system_latex(unknowns, A, b, solution, self.determinant, digits)

    def _data(self) -> dict[str, object]:
        data = {"method": self.method, **self._system._asdict()}
        del data["meaning"]
        return data if self.determinant is None else {**data, "determinant": self.determinant}

    def _tables(self) -> Sequence[Table]:
        meaning, unknowns, equations, A, b, solution = self._system
        facts: list[tuple[str, object]] = [("method", self.method), ("system", "A x = b")]
        facts.append(("order", self.order))
        if self.determinant is not None:
            facts.append(("det A", self.determinant))
        numbers = range(1, self.order + 1)
        entries = list(zip(numbers, unknowns, solution, strict=True))
        return [
            Table((), facts, self.network.name),
            Table(("entry", "unknown", "solution"), entries, "x", [meaning]),
            matrix_table("A", [dict(enumerate(row)) for row in A], equations),
            Table(("row", "equation", "value"), list(zip(numbers, equations, b, strict=True)), "b"),
        ]

    def _records(self) -> Table:
        """List the entries of A that are not 0, and all of b and x, counting from 1."""
        _, unknowns, equations, A, b, solution = self._system
        rows: list[Sequence[object]] = [
            ("A", i + 1, j + 1, equations[i], unknowns[j], entry)
            for i, row in enumerate(A)
            for j, entry in enumerate(row)
            if entry
        ]
        rows += [("b", i + 1, 1, equations[i], None, entry) for i, entry in enumerate(b)]
        rows += [("solution", i + 1, 1, None, unknowns[i], x) for i, x in enumerate(solution)]
        if self.determinant is not None:
            rows.append(("determinant", *[None] * 4, self.determinant))
        return Table(("matrix", "row", "column", "equation", "unknown", "value"), rows)


def linear_system(
    network: Network, method: str, branching: int | None, determinant: bool
) -> LinearSystem:
    """Build and solve the system of one of the `SYSTEMS`."""
    if branching is not None:
        raise InputError("only the method multi-branched has one", "branching")
    part = tabulated_network(network, f"the system of {method}")
    if not method_named(method).takes_rates_of(part.model):
        if any(part.model.class_rates):
            raise MethodError(f"the system of {method} cannot take 'class_rates'")
        cause = f"the system of {method} needs fixed-rate queues"
        raise MethodError(f"{cause}; the method lld has one for load-dependent stations")
    system = SYSTEMS[method](part.model, [network.station_names[k] for k in part.stations])
    if not determinant:
        return LinearSystem(network, method, None, system)
    check_elimination(len(system.A), max(bits_of(x) for row in system.A for x in row))
    return LinearSystem(network, method, from_flint(flint_matrix(system.A).det()), system)


def _residues(model: ClosedModel, names: Sequence[str]) -> _System:
    """Solve the confluent Vandermonde system for the partial fractions of ∏ₖ 1 / (1 − Dₖ z)."""
    poles = koenigsberg.poles_of(model)
    if not poles:
        raise MethodError("the residues need a queue with a demand; a delay is not a queue")
    order, r = poles.total(), model.population.index(max(model.population))
    check_order(order)
    check_elimination(order, order * max(map(bits_of, poles)))
    first = {row[r]: name for row, name in zip(model.demands[::-1], names[::-1], strict=True)}
    columns = [(D, j) for D, m in poles.items() for j in range(1, m + 1)]
    scales = [D ** (order - 1) for D, _ in columns]
    rows = koenigsberg.confluent_vandermonde(list(poles.items()))
    b = [mpq(0)] * (order - 1) + [mpq(1)]
    return _System(
        "c(q, j) is the coefficient of (1 - D z)^-j, where D is the demand of q and of its equals.",
        [f"c({first[D]}, {j})" for D, j in columns],
        [f"G({n})" for n in range(1 - order, 1)],
        [[entry / scale for entry, scale in zip(row, scales, strict=True)] for row in rows],
        b,
        [x * scale for x, scale in zip(RATIONALS.solver(rows)(b), scales, strict=True)],
    )


def _correction_factors(model: ClosedModel, names: Sequence[str]) -> _System:
    """Interpolate the correction factors E(d) from those of models with one class."""
    demands = fixed_rate_part(model).demands
    unit = lcm(1, *(D.denominator for row in demands for D in row))
    whole = [[D * unit for D in row] for row in demands]
    system = CorrectionSystem(model, whole)
    check_order(system.degree + 1)
    check_order(order := system.order())
    width = max((bits_of(D) for row in whole for D in row), default=0) + model.jobs.bit_length()
    bits = magnitude(system.degree * width + coefficient_bits(model))
    Cost(2 * order * gcd_seconds(bits), order * bits).check("solving for the correction factors")
    right, denominator = system.right_side()
    solved, unknowns = system.solved(right), sorted(right, key=lambda d: (sum(d), d[::-1]))

    return _System(
        "E(d) has d jobs by class. e(v) at w is that of one class with the demands σ·w.",
        [f"E({_listed(d)})" for d in unknowns],
        [f"e({sum(d)}) at ({_listed(system.node(d))})" for d in unknowns],
        system.matrix(unknowns),
        *(
            [from_flint(column[d]) / (denominator * unit ** sum(d)) for d in unknowns]
            for column in (right, solved)
        ),
    )


def _listed(jobs: Sequence[int]) -> str:
    return ", ".join(map(str, jobs))


SYSTEMS: dict[str, Callable[[ClosedModel, Sequence[str]], _System]] = {
    "koenigsberg": _residues,
    "lld": _correction_factors,
}
