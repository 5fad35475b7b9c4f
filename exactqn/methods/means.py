"""What every method returns."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
OutputKind: TypeAlias = Literal["constant", "throughput", "length", "waiting", "probability"]


@dataclass(frozen=True)
class Means(Generic[T_co]):
    """G, the throughput by class, and the queue lengths by queue and class, over all copies.

    An empty class has the throughput 0. `details` are further named values for the user.
    `waiting_jobs` are the queue lengths less the jobs in service, where a method gives them.
    `proven_digits` are those that a method has shown for all its enclosures, without making each.
    """

    constant: T_co
    throughput: Sequence[T_co]
    queue_length: Sequence[Sequence[T_co]]
    details: Mapping[str, T_co] = field(default_factory=dict)
    waiting_jobs: Sequence[Sequence[T_co] | None] | None = None
    proven_digits: int = 0


def means_from_rows(
    model: ClosedModel,
    constant: T,
    throughput: Sequence[T | mpq],
    lengths: Mapping[int, Sequence[T | mpq]],
    waiting: Mapping[int, Sequence[T | mpq]] | None,
) -> Means[T | mpq]:
    """Make the means from their rows by queue, of which a missing one is exactly 0.

    A queue without servers gets no row of waiting jobs.
    """
    queues, zeros = range(model.queues), [mpq(0)] * model.classes
    waiting_jobs = None
    if waiting is not None:
        waiting_jobs = [waiting.get(k, zeros) if model.servers_of(k) else None for k in queues]
    queue_length = [lengths.get(k, zeros) for k in queues]
    return Means(constant, throughput, queue_length, waiting_jobs=waiting_jobs)


def waiting_queues(model: ClosedModel) -> frozenset[int]:
    """Return the queues at which jobs can wait: those with more visitors than servers."""
    servers = enumerate(map(model.servers_of, range(model.queues)))
    return frozenset(k for k, c in servers if c and c < model.reachable_jobs(k))


class OutputKey(NamedTuple):
    """A measure of a queue k, a class r, or a number of jobs. What does not apply is −1."""

    measure: OutputKind
    k: int = -1
    r: int = -1
    jobs: int = -1


CONSTANT = OutputKey("constant")


def means_from_keys(
    model: ClosedModel, values: Mapping[OutputKey, T], waiting: bool
) -> Means[T | mpq]:
    """Make the means from their values by key, of which a missing one is exactly 0."""
    zeros: list[T | mpq] = [mpq(0)] * model.classes
    lengths: defaultdict[int, list[T | mpq]] = defaultdict(zeros.copy)
    throughput, waits = zeros.copy(), lengths.copy()
    for (measure, k, r, _), value in values.items():
        if measure in ("length", "waiting"):
            (lengths if measure == "length" else waits)[k][r] = value
        elif measure == "throughput" and model.population[r]:
            throughput[r] = value
    return means_from_rows(model, values[CONSTANT], throughput, lengths, waits if waiting else None)


@dataclass(frozen=True)
class MeansWithoutConstant(Generic[T_co]):
    """What MVA gives in finite precision, where its merit is that it never forms G."""

    throughput: Sequence[T_co]
    queue_length: Sequence[Sequence[T_co]]
    constant: None = None


class Work(NamedTuple):
    """About how many operations one run in any arithmetic takes, and how many numbers it holds."""

    operations: float
    numbers: float
