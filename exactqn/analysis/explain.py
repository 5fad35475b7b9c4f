"""Tell what a solve would do, and what each method would cost, without doing it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from exactqn.bounding.holder.inequality import log2_bound
from exactqn.methods.integer_size import entry_bits
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.reduction.digit_refinement import first_digits
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import schedules, total_cost
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.runtime.limits import Cost, duration_text, size_text
from exactqn.runtime.run import Run
from exactqn.solver.certifier import Certifier
from exactqn.solver.chooser import Candidate, Choice, automatic_choices, candidate
from exactqn.solver.options import solver_for
from exactqn.solver.schedule import Subproblem

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_PARTS_SHOWN = 8


class _PartEstimate(NamedTuple):
    """The candidates for one independent part of a closed model."""

    subproblem: Subproblem
    candidates: list[Candidate]
    remarks: dict[Choice, str]

    def data(self) -> dict[str, object]:
        model = self.subproblem.model
        return {
            "queues": model.queues,
            "classes": model.classes,
            "jobs": model.jobs,
            "holder_bits": log2_bound(model),
            "entry_bits": entry_bits(model),
            "method": self.subproblem.choice.method.name,
            **({"certified": True} if self.subproblem.choice.is_certified else {}),
            "candidates": {
                _name(choice): {**_estimate(cost), "reason": reason or None, **self._remark(choice)}
                for choice, cost, reason in self.candidates
            },
        }

    def _remark(self, choice: Choice) -> dict[str, str]:
        return {"remark": self.remarks[choice]} if self.remarks.get(choice) else {}

    def table(self) -> Table:
        rows = [
            (
                "*" if choice == self.subproblem.choice else "",
                _name(choice),
                duration_text(cost.seconds) if cost else None,
                size_text(cost.memory) if cost else None,
                reason or self.remarks.get(choice, ""),
            )
            for choice, cost, reason in self.candidates
        ]
        facts = self.data()
        title = "queues {queues}, classes {classes}, jobs {jobs}".format_map(facts)
        note = "Hölder bound: G ≤ 2^{holder_bits}; integers of at most {entry_bits} bits"
        header = ("", "method", "expected time", "memory", "")
        return Table(header, rows, title, [note.format_map(facts)])


@dataclass(frozen=True, repr=False)
class Explanation(Result):
    """Estimates for each independent part of a model. `seconds` and `memory` are for the whole."""

    _parts: list[_PartEstimate]
    _cost: Cost

    @property
    def seconds(self) -> float:
        return self._cost.seconds

    @property
    def memory(self) -> float:
        """Peak bytes."""
        return self._cost.memory

    def _data(self) -> dict[str, object]:
        parts = [part.data() for part in self._parts]
        return {**_estimate(self._cost), "parts": parts}

    def _tables(self) -> Sequence[Table]:
        largest = sorted(self._parts, key=lambda part: -part.subproblem.cost.seconds)
        total = [
            ("independent parts", len(self._parts)),
            ("expected time", duration_text(self.seconds)),
            ("expected memory", size_text(self.memory)),
        ]
        return [*(part.table() for part in largest[:_MOST_PARTS_SHOWN]), Table((), total)]

    def _records(self) -> Table:
        rows = [
            (n, _name(choice), choice == part.subproblem.choice, *_estimate(cost).values(), reason)
            for n, part in enumerate(self._parts, 1)
            for choice, cost, reason in part.candidates
        ]
        return Table(("part", "method", "chosen", "seconds", "memory", "reason"), rows)


def _name(choice: Choice) -> str:
    is_second_form = choice.is_certified and choice.method.also_certifies
    return f"{choice.method.name} (certified)" if is_second_form else choice.method.name


def _estimate(cost: Cost | None) -> dict[str, object]:
    if cost is None:
        return {"seconds": None, "memory": None}
    seconds, memory = min(cost.seconds, 1e300), min(cost.memory, 1e300)
    return {"seconds": mpq(f"{seconds:.2e}"), "memory": int(memory)}


def explain(
    network: Network,
    method: str = "auto",
    *,
    digits: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    branching: int | None = None,
) -> Explanation:
    """List the candidates of `solve`, with their estimated time and memory, and the Hölder bits.

    With `digits`, the certified choices are among them.

    >>> import exactqn as qn
    >>> qn.explain(qn.example("shop")).to_dict()["parts"][0]["method"]
    'minor-basis'
    """
    solver = solver_for(
        method, digits=digits, workers=workers, executor=executor, branching=branching
    ).with_waiting()
    reduction = Reduction(network)
    if isinstance(solver, Certifier):
        solver = solver.with_digits(first_digits(solver, reduction.may_cancel))
    planned = schedules(network, reduction.required, solver).values()
    parts = [_explained(part, solver.run) for schedule in planned for part in schedule.subproblems]
    return Explanation(parts, total_cost(network, reduction.required, solver))


def _explained(subproblem: Subproblem, run: Run) -> _PartEstimate:
    model, choices = subproblem.model, dict.fromkeys([*automatic_choices(run), subproblem.choice])
    candidates = [candidate(choice, model, run) for choice in choices]
    candidates.sort(key=lambda one: one.cost.seconds if one.cost else float("inf"))
    remarks = {choice: _remark(choice, model, run) for choice, cost, _ in candidates if cost}
    return _PartEstimate(subproblem, candidates, remarks)


def _remark(choice: Choice, model: ClosedModel, run: Run) -> str:
    remark = choice.method.remark(model, choice.own(run))
    return ", ".join(filter(None, ["certified" if choice.is_certified else "", remark]))
