"""The product form of a closed network, summed state by state in Python's own fractions."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import factorial, prod


@dataclass(frozen=True)
class Case:
    """A closed model as plain lists. Rate tables start at one job, and their last entry repeats."""

    demands: list
    population: list
    think: list
    copies: list
    rates: list
    class_rates: list

    def keys(self):
        """The same model as the keys of a model file, with stations q1… and classes c1…."""
        classes = {
            f"c{r + 1}": {"population": jobs, "think": self.think[r]}
            for r, jobs in enumerate(self.population)
        }
        stations = {}
        for k, row in enumerate(self.demands):
            by_class = {f"c{r + 1}": t for r, t in enumerate(self.class_rates[k]) if t}
            stations[f"q{k + 1}"] = {
                "demand": list(row),
                "copies": self.copies[k],
                "rates": self.rates[k] or None,
                "class_rates": by_class or None,
            }
        return {"classes": classes, "stations": stations}


def case(demands, population, think=None, copies=None, rates=None, class_rates=None):
    queues = len(demands)
    return Case(
        [[Fraction(d) for d in row] for row in demands],
        list(population),
        [Fraction(z) for z in think or [0] * len(population)],
        [Fraction(m) for m in copies or [1] * queues],
        rates or [[]] * queues,
        class_rates or [[]] * queues,
    )


def _speeds(table, jobs):
    return prod(Fraction(table[min(n, len(table) - 1)]) for n in range(jobs)) if table else 1


def _splits(jobs):
    return product(*(range(n + 1) for n in jobs))


def _less(jobs, taken):
    return tuple(n - t for n, t in zip(jobs, taken, strict=True))


def queue_weight(model, k, jobs, copies):
    """The weight of `jobs` spread in every way over `copies` copies of queue k."""
    if copies > 1 and (model.rates[k] or any(model.class_rates[k])):
        return sum(
            queue_weight(model, k, here, 1) * queue_weight(model, k, _less(jobs, here), copies - 1)
            for here in _splits(jobs)
        )
    weight = prod((copies + n for n in range(sum(jobs))), start=Fraction(1))
    weight /= _speeds(model.rates[k], sum(jobs))
    for r, n in enumerate(jobs):
        own_rates = model.class_rates[k][r] if model.class_rates[k] else []
        weight *= Fraction(model.demands[k][r]) ** n / factorial(n) / _speeds(own_rates, n)
    return weight


def states(model, population=None):
    """Each state, as the jobs by class at each queue (the rest think), with its weight."""
    population = tuple(model.population if population is None else population)
    weights = [
        {jobs: queue_weight(model, k, jobs, m) for jobs in _splits(population)}
        for k, m in enumerate(model.copies)
    ]

    def place(k, left, state, weight):
        if k == len(weights):
            thinking = zip(model.think, left, strict=True)
            yield state, weight * prod(Fraction(z) ** n / factorial(n) for z, n in thinking)
            return
        for here in _splits(left):
            if weights[k][here]:
                yield from place(
                    k + 1, _less(left, here), (*state, here), weight * weights[k][here]
                )

    return place(0, population, (), Fraction(1))


def constant(model, population=None):
    return sum(weight for _, weight in states(model, population))


def means(model):
    """G, the throughput by class, and the queue lengths by queue and class."""
    classes = range(len(model.population))
    weighted = [(state, weight) for state, weight in states(model) if weight]
    G = sum(weight for _, weight in weighted)
    throughput = [
        constant(model, [n - (s == r) for s, n in enumerate(model.population)]) / G
        if model.population[r]
        else 0
        for r in classes
    ]
    queue_length = [
        [sum(state[k][r] * weight for state, weight in weighted) / G for r in classes]
        for k in range(len(model.demands))
    ]
    return G, throughput, queue_length
