"""One copy of a queue apart from the rest of the network, as a distribution of its jobs needs."""

from dataclasses import replace

from gmpy2 import mpq

from exactqn.methods.merging import submodel
from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.series.lattice import with_entry


def observed_copies(model: ClosedModel, k: int) -> mpq:
    """Return 1, or all the copies of queue k if they are fractional and so form one station."""
    return mpq(1) if model.copies[k].denominator == 1 else model.copies[k]


def without_observed_copy(model: ClosedModel, k: int) -> ClosedModel:
    """Return the rest of the network. Queue k keeps its place, even with 0 copies."""
    left = model.copies[k] - observed_copies(model, k)
    return replace(model, copies=with_entry(model.copies, k, left))


def counted_jobs(model: ClosedModel, r: int | None) -> int:
    """Return the last number of jobs that a distribution lists: all of them, or all of class r."""
    return model.jobs if r is None else model.population[r]


def possible_jobs(model: ClosedModel, k: int, r: int | None) -> range:
    """Return the numbers of jobs, in all or of class r, that the observed copy can hold.

    Those of a class that has no other place are always there.
    """
    counted = {
        s: model.population[s] for s, D in enumerate(model.demands[k]) if D and r in (None, s)
    }
    confined = without_observed_copy(model, k).stranded_classes()
    return range(sum(counted.get(s, 0) for s in confined), sum(counted.values()) + 1)


def with_observed_copy_apart(model: ClosedModel, k: int) -> ClosedModel:
    """Leave the observed copy at k, and append any others as one more queue."""
    if (observed := observed_copies(model, k)) >= model.copies[k]:
        return model
    copies = (*with_entry(model.copies, k, observed), model.copies[k] - observed)
    return replace(submodel(model, [*range(model.queues), k]), copies=copies)


def with_copy_replaced(
    model: ClosedModel, k: int, *queues: tuple[tuple[mpq, ...], Rates]
) -> ClosedModel:
    """Take out one copy of queue k, and append queues with these demands and rates."""
    rest = replace(model, copies=with_entry(model.copies, k, model.copies[k] - 1))
    rest = submodel(rest, [q for q, copies in enumerate(rest.copies) if copies])
    return replace(
        rest,
        demands=rest.demands + tuple(demands for demands, _ in queues),
        copies=rest.copies + (mpq(1),) * len(queues),
        rates=rest.rates + tuple(rates for _, rates in queues),
        class_rates=rest.class_rates + ((),) * len(queues),
    )
