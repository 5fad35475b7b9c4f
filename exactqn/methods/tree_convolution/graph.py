"""The graph of a closed model: classes and stations are vertices, and a demand is an edge."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

from exactqn.model.closed_model import ClosedModel


@dataclass(frozen=True)
class Graph:
    """A bipartite graph: vertex r is class r, and vertex R + k is queue k.

    `jobs[v]` is the most jobs at a vertex. `copies[v]` is above 1 only where a queue's copies
    must be multiplied out, because with `class_rates` they have no joint weight by total.
    """

    classes: int
    neighbours: tuple[tuple[int, ...], ...]
    jobs: tuple[int, ...]
    copies: tuple[int, ...]

    @staticmethod
    def of(model: ClosedModel) -> Graph:
        """Make the graph of a model. Empty classes have no edges."""
        R, population = model.classes, model.population
        visitors = [
            tuple(r for r in compress(range(R), row) if population[r]) for row in model.demands
        ]
        visited = defaultdict(list)
        for k, classes in enumerate(visitors):
            for r in classes:
                visited[r].append(R + k)
        copies = zip(model.copies, model.class_rates, visitors, strict=True)
        return Graph(
            R,
            (*(tuple(visited[r]) for r in range(R)), *visitors),
            (*population, *(sum(population[r] for r in classes) for classes in visitors)),
            (1,) * R + tuple(int(m) if tables and classes else 1 for m, tables, classes in copies),
        )

    @property
    def vertices(self) -> range:
        return range(len(self.jobs))

    @property
    def stations(self) -> list[int]:
        """The vertices of the queues that some job visits."""
        return [v for v in self.vertices[self.classes :] if self.jobs[v]]

    def edge_jobs(self, u: int, v: int) -> int:
        """Return the most jobs on an edge: the population of its class."""
        return self.jobs[min(u, v)]

    def queue_and_class(self, u: int, v: int) -> tuple[int, int]:
        """Return k and r of an edge."""
        return max(u, v) - self.classes, min(u, v)
