"""The outputs that an evaluation of the tree can be asked for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from exactqn.methods.means import waiting_queues
from exactqn.model.closed_model import ClosedModel


@dataclass(frozen=True)
class ConstantAlone:
    """G without any mean, which needs no pass down the tree."""


@dataclass(frozen=True)
class AllMeans:
    """G and the means. `waiting` has the vertices of the stations whose waiting jobs are wanted."""

    waiting: frozenset[int] = frozenset()

    @staticmethod
    def with_waiting(model: ClosedModel) -> AllMeans:
        """Ask also for the waiting jobs, wherever there can be any."""
        return AllMeans(frozenset(model.classes + k for k in waiting_queues(model)))


@dataclass(frozen=True)
class Occupancy:
    """The distribution of the jobs at queue k: all of them, or those of class r."""

    k: int
    r: int | None


Outputs: TypeAlias = ConstantAlone | AllMeans | Occupancy
