"""Write the last step of a Method of Moments (Casale, 2006) as labelled matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq_mat
from gmpy2 import mpq

from exactqn.methods.estimates import gcd_seconds
from exactqn.methods.last_step import matrix_method
from exactqn.methods.merging import Merged
from exactqn.methods.mom.equations import Constant
from exactqn.methods.mom.step import Step
from exactqn.methods.table import method_named
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.ratio import reduced
from exactqn.numbers.rationals import bits_of, flint_matrix, from_flint, rational
from exactqn.numbers.symbols import in_sympy, is_symbolic, is_whole
from exactqn.reduction.closed_network import tabulated_network
from exactqn.report.labelled_step import LabelledStep, dense
from exactqn.report.latex import step_latex
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.report.values import Plain, plain
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.solver.solver import Solver


class BasisEntry(NamedTuple):
    """scale · G(copies, population), with one number of copies for each station."""

    copies: tuple[Plain, ...]
    population: tuple[Plain, ...]
    scale: Plain


@dataclass(frozen=True, repr=False, eq=False)
class Matrices(Result):
    """A·V(N) = c + B·V(N − 1_R), where R is the last class and `basis` lists the entries of V.

    `A`, `B` and `c` are FLINT's `fmpq_mat`, or SymPy matrices if the model has symbols.
    `determinant` is that of A, if it was asked for.

    - An entry of V is `scale` · G(`copies`, `population`), and G is 0 at a negative population. A
      Heffes station counts as the c + 1 copies that it equals. `labels` and `equations` name
      columns and rows.
    - With R ≤ B, `multi-branched` has more equations than unknowns. A square set of the greatest
      rank is shown, which prefers CEs, PCs and the GCEs of the last queues. Only that method has a
      c.
    - The rows of `minor-basis` are multiplied by their divisors, and entries whose minor is 0 are
      left out.
    - CSV lists the entries that are not 0, and so does the table past order 20.
    """

    network: Network
    method: str
    basis: Sequence[BasisEntry]
    determinant: Plain
    _step: LabelledStep

    @classmethod
    def of(
        cls,
        network: Network,
        method: str,
        model: ClosedModel,
        step: Step[object],
        c: Sequence[object],
        *,
        stations: Sequence[int],
        determinant: object = None,
    ) -> Matrices:
        """Label the `step` of `model`, whose queue k is the station `stations[k]`."""
        queues = [network.station_names[k] for k in stations]
        chains = [network.class_names[chain.classes[0]] for chain in network.traffic.chains]
        basis = [
            BasisEntry(*spelt_out(network, model, stations, constant), plain(scale))
            for constant, scale in zip(step.basis, step.scales, strict=True)
        ]
        equations = [
            " ".join([r.kind, *(queues[k] for k in r.queues), *(chains[c] for c in r.classes)])
            for r in step.rows
        ]
        labelled = LabelledStep(
            queues,
            chains,
            equations,
            basis=[(constant.added, constant.removed) for constant in step.basis],
            scales=step.scales,
            A=[row.A for row in step.rows],
            B=[row.B for row in step.rows],
            c=c,
            c_constants={i: (r.c.added, r.c.removed) for i, r in enumerate(step.rows) if r.c},
        )
        return cls(network, method, basis, plain(determinant), labelled)

    @property
    def order(self) -> int:
        return len(self.basis)

    @property
    def labels(self) -> list[str]:
        """Each entry of V in words, such as "G(m + cpu, N - browse)"."""
        return self._step.labels

    @property
    def equations(self) -> list[str]:
        """The equation or rule behind each row, such as "CE cpu"."""
        return self._step.equations

    @property
    def A(self) -> Plain:
        return self._matrix(dense(self._step.A))

    @property
    def B(self) -> Plain:
        return self._matrix(dense(self._step.B))

    @property
    def c(self) -> Plain:
        """A column. It holds the constants of models with a queue removed, or zeros."""
        return self._matrix(list(zip(self._step.c)))

    def to_flint(self) -> tuple[fmpq_mat, fmpq_mat, fmpq_mat]:
        """Return A, B and c as FLINT matrices."""
        if self.network.symbols:
            raise MethodError("FLINT matrices hold numbers, not symbols; use to_sympy")
        return self.A, self.B, self.c

    def to_sympy(self) -> tuple[Expr, Expr, Expr]:
        """Return A, B and c as SymPy matrices."""
        A, B, c = dense(self._step.A), dense(self._step.B), list(zip(self._step.c))
        return sympy_matrix(A), sympy_matrix(B), sympy_matrix(c)

    def to_latex(self, digits: int | None = None) -> str:
        """Set the whole equation, for amsmath."""
        return step_latex(self._step, self.determinant, digits)

    def _matrix(self, rows: Sequence[Sequence[Plain]]) -> Plain:
        return sympy_matrix(rows) if self.network.symbols else flint_matrix(rows)

    def _data(self) -> dict[str, object]:
        return {
            "method": self.method,
            "basis": [entry._asdict() for entry in self.basis],
            "equations": self.equations,
            "A": dense(self._step.A),
            "B": dense(self._step.B),
            "c": self._step.c,
            **({} if self.determinant is None else {"determinant": self.determinant}),
        }

    def _tables(self) -> Sequence[Table]:
        facts: list[tuple[str, object]] = [
            ("method", self.method),
            ("step", f"A V(N) = c + B V(N - {self._step.classes[-1]})"),
            ("order", self.order),
        ]
        if self.determinant is not None:
            facts.append(("det A", self.determinant))
        return [Table((), facts, self.network.name), *self._step.tables()]

    def _records(self) -> Table:
        last = [] if self.determinant is None else [("determinant", *[None] * 4, self.determinant)]
        records = self._step.records()
        return replace(records, rows=[*records.rows, *last])


def numeric_matrices(
    network: Network, method: str, branching: int | None, determinant: bool
) -> Matrices:
    """Build the last step of a method for a network without symbols, within the limits."""
    part = tabulated_network(network, "matrices")
    model = part.model
    algorithm = matrix_method(method, model, branching)
    size = algorithm.step_order(model, branching)
    check_order(size)
    has_branches = method_named(method).takes_branching
    if has_branches:
        _check_constants(model, size)
    if determinant or has_branches:
        longest = max(bits_of(D) for row in model.demands for D in row)
        check_elimination(size, longest + model.jobs.bit_length())
    step = algorithm.last_step(model, branching, model).mapped(mpq)
    c = [mpq(0) if row.c is None else _constant(model, row.c) for row in step.rows]
    value = from_flint(flint_matrix(step.A).det()) if determinant else None
    return Matrices.of(network, method, model, step, c, stations=part.stations, determinant=value)


def spelt_out(
    network: Network, model: ClosedModel, stations: Sequence[int], constant: Constant
) -> tuple[tuple[Plain, ...], tuple[Plain, ...]]:
    """Return the copies of every station and the population, for a constant of `model`."""
    copies = [station.copies for station in network.stations]
    for k, m, added in zip(stations, model.copies, constant.added, strict=True):
        copies[k] = rational(m) + added
    jobs = (N - n for N, n in zip(model.population, constant.removed, strict=True))
    # A delay is no part of the model, so its copies may be a symbol.
    counts = (in_sympy(m) if is_symbolic(m) else int(m) if is_whole(m) else m for m in copies)
    return tuple(counts), tuple(jobs)


def check_order(order: int) -> None:
    """Refuse matrices that would be too large to write out."""
    entries = 2 * magnitude(order) ** 2
    work = f"writing out matrices of order {magnitude(order):,.6g}"
    Cost(price(written_entry=entries), 200 * entries).check(work, "use fewer classes or stations")


def check_elimination(order: int, bits: int) -> None:
    """Refuse to eliminate in a matrix of this order, whose entries have so many bits."""
    n, longest = magnitude(order), magnitude(order * bits)
    seconds = price(elimination_bit=n**3 * longest) + n * gcd_seconds(longest)
    Cost(seconds, n**2 * bits).check(f"eliminating in a matrix of order {order:,}")


def _check_constants(model: ClosedModel, rows: int) -> None:
    """Check the cost of c: up to one constant a row, each about as dear as the model itself."""
    if model.queues > 1 and model.classes > 1:
        each = Solver().schedule(model).cost
        Cost(rows * each.seconds, each.memory).check("computing the constants in c")


def _constant(model: ClosedModel, constant: Constant) -> mpq:
    """Compute an entry of c: the G of the model with some copies removed."""
    copies = tuple(m + added for m, added in zip(model.copies, constant.added, strict=True))
    smaller = Merged.of(replace(model, copies=copies)).model
    # A class may have lost the only queue that it visits.
    has_states = all(map(any, zip(smaller.think, *smaller.demands, strict=True)))
    return reduced(Solver().constant(smaller)) if has_states else mpq(0)


def sympy_matrix(rows: Sequence[Sequence[Plain]]) -> Plain:
    import sympy

    return sympy.Matrix(
        [[to_sympy(x) if isinstance(x, mpq) else plain(x) for x in row] for row in rows]
    )
