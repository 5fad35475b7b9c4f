"""CE, PC and GCE: the linear relations between normalizing constants in Casale (2009).

Only +, − and × touch the model, so its entries may be of any number type, polynomials included.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel
from exactqn.series.lattice import shifted


class Constant(NamedTuple):
    """G(m + added, N − removed), for a model with the copies m and the population N."""

    added: tuple[int, ...]
    removed: tuple[int, ...]

    @classmethod
    def of(cls, model: ClosedModel) -> Constant:
        """Return G(m, N) itself."""
        return cls((0,) * model.queues, (0,) * model.classes)

    def with_copy(self, queue: int, count: int = 1) -> Constant:
        return Constant(shifted(self.added, queue, count), self.removed)

    def without_job(self, job_class: int) -> Constant:
        return Constant(self.added, shifted(self.removed, job_class, 1))

    def with_last_class_full(self) -> Constant:
        """Put back any jobs of the last class."""
        return Constant(self.added, (*self.removed[:-1], 0))


# The coefficient of each constant in a sum that is zero.
Row: TypeAlias = dict[Constant, mpq | int]


class Equation(NamedTuple):
    """One instance of an equation: `subject` is the queue of a CE or GCE, or the class of a PC.

    CE (4):   G(m + 1_k, N) = G(m, N) + Σᵣ D_kr G(m + 1_k, N − 1_r)
    PC (5):   N_r G(m, N) = Z_r G(m, N − 1_r) + Σₖ m_k D_kr G(m + 1_k, N − 1_r)
    GCE (8):  G(m, N) = G(m − 1_k, N) + Σᵣ D_kr G(m, N − 1_r)
    """

    kind: Literal["CE", "PC", "GCE"]
    subject: int
    at: Constant

    def row(self, model: ClosedModel) -> Row:
        if self.kind == "PC":
            return self._population_constraint(model)
        k = self.subject
        at = self.at.with_copy(k) if self.kind == "CE" else self.at
        served = {at.without_job(r): -D for r, D in enumerate(model.demands[k])}
        return {at: 1, at.with_copy(k, -1): -1, **served}

    def _population_constraint(self, model: ClosedModel) -> Row:
        _, r, at = self
        fewer = at.without_job(r)
        queued = {
            fewer.with_copy(k): -(copies + at.added[k]) * model.demands[k][r]
            for k, copies in enumerate(model.copies)
        }
        return {at: model.population[r] - at.removed[r], fewer: -model.think[r], **queued}
