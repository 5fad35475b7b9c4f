"""The outputs that an evaluation of the tree can be asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from exactqn.methods.tree_convolution.graph import Graph
from exactqn.model.closed_model import ClosedModel


@dataclass(frozen=True)
class ConstantAlone:
    """G without any mean, which needs no pass down the tree."""


@dataclass(frozen=True)
class AllMeans:
    """G and the means. `servers` has the stations whose waiting jobs are wanted, by vertex."""

    servers: Mapping[int, int] = field(default_factory=dict)

    @staticmethod
    def with_waiting(model: ClosedModel, graph: Graph) -> AllMeans:
        """Ask also for the waiting jobs, at each station with more visitors than servers."""
        servers = {v: model.servers_of(v - graph.classes) for v in graph.stations}
        return AllMeans({v: c for v, c in servers.items() if c and c < graph.jobs[v]})


@dataclass(frozen=True)
class Occupancy:
    """The distribution of the jobs at queue k: all of them, or those of class r."""

    k: int
    r: int | None


Outputs: TypeAlias = ConstantAlone | AllMeans | Occupancy
