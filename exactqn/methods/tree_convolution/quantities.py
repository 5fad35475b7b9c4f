"""What a solve is asked for, and how its values are named."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from gmpy2 import mpq

from exactqn.methods.tree_convolution.graph import Graph
from exactqn.model.closed_model import ClosedModel

T = TypeVar("T")
Measure: TypeAlias = Literal["constant", "throughput", "length", "waiting", "probability"]
_ZERO = mpq(0)


class Key(NamedTuple):
    """A measure of a queue k, a class r, or a number of jobs. What does not apply is −1."""

    measure: Measure
    k: int = -1
    r: int = -1
    jobs: int = -1


CONSTANT = Key("constant")


@dataclass(frozen=True)
class ConstantAlone:
    pass


@dataclass(frozen=True)
class AllMeans:
    """G and the means. `servers` has the stations whose waiting jobs are wanted, by vertex."""

    servers: Mapping[int, int] = field(default_factory=dict)

    @staticmethod
    def with_waiting(model: ClosedModel, graph: Graph) -> AllMeans:
        servers = {v: model.servers_of(v - graph.classes) for v in graph.stations}
        return AllMeans({v: c for v, c in servers.items() if c and c < graph.jobs[v]})


@dataclass(frozen=True)
class Occupancy:
    """The distribution of the jobs at queue k: all of them, or those of class r."""

    k: int
    r: int | None


Question: TypeAlias = ConstantAlone | AllMeans | Occupancy


def with_one_copy_apart(model: ClosedModel, k: int) -> ClosedModel:
    """Leave one copy at k, and append the others. A fractional number counts as one station."""
    copies = model.copies[k]
    if copies <= 1 or copies.denominator > 1:
        return model
    return replace(
        model,
        demands=(*model.demands, model.demands[k]),
        copies=(*model.copies[:k], mpq(1), *model.copies[k + 1 :], copies - 1),
        rates=(*model.rates, model.rates[k]),
        class_rates=(*model.class_rates, model.class_rates[k]),
    )


def throughputs(model: ClosedModel, values: Mapping[Key, T]) -> list[T | mpq]:
    return [values[Key("throughput", r=r)] if n else _ZERO for r, n in enumerate(model.population)]


def by_queue(model: ClosedModel, values: Mapping[Key, T], measure: Measure) -> list[list[T | mpq]]:
    rows: list[list[T | mpq]] = [[_ZERO] * model.classes for _ in model.demands]
    for key, value in values.items():
        if key.measure == measure:
            rows[key.k][key.r] = value
    return rows
