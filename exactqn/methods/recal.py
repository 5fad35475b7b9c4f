"""RECAL (Conway and Georganas 1986): add one job at a time, to models with extra copies v.

    nᵣ G(m + v, n) = Zᵣ G(m + v, n − 1ᵣ) + Σₖ (mₖ + vₖ) D_kr G(m + v + 1ₖ, n − 1ᵣ)

With d jobs still to come, the table holds every v with |v| = d. Thinking counts as one more place,
whose extra copies change nothing. The cost is polynomial in the number of classes.

One run gives the means of the class whose job comes last. So one job of each class is held back,
and those are added in R orders that share their beginnings.
"""

from itertools import accumulate, islice
from math import prod
from operator import add, mul
from typing import Generic, NamedTuple

from gmpy2 import fac, mpz

from exactqn.methods.arrival_theorem import Arrival, means_of_arrivals, measures_of_arrivals
from exactqn.methods.estimates import (
    binomial,
    integer_bits,
    log2_factorial,
    number_bytes,
    overhead_seconds,
    step_seconds,
)
from exactqn.methods.means import Means, Work
from exactqn.methods.scaling import copies_denominator, scaled_to_integers, unscaled_constant
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import Arithmetic, F, Field, Integers, T
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.leave_one_out import all_but_one


class _TableSizes(NamedTuple):
    """The places, the entries of all the tables together, and those of the largest."""

    places: int
    entries: float
    widest: float

    @classmethod
    def of(cls, model: ClosedModel) -> "_TableSizes":
        places, classes = model.queues + _thinks(model), sum(map(bool, model.population))
        entries = binomial(model.jobs + places - 1, places)
        entries += 1.3 * binomial(classes + places - 1, places)
        return cls(places, entries, binomial(model.jobs + places - 1, places - 1))


def cost(model: ClosedModel, run: Run) -> Cost:
    (places, entries, widest), jobs = _TableSizes.of(model), magnitude(model.jobs)
    unscaled = (n for n, Z in zip(model.population, model.think, strict=True) if not Z)
    bits = integer_bits(model) + sum(map(log2_factorial, unscaled))
    tables = jobs + 4 * model.classes
    steps = entries * step_seconds(bits / (places + 1))
    steps += price(list_entry=0.4 * entries + 8 * widest, lattice_state=tables)
    steps += price(list_entry=0.8 * tables * jobs)
    memory = widest * (16 * places + 150 + 2 * number_bytes(bits / (3 * places)))
    return Cost(overhead_seconds(model) + places * steps, memory + 4 * number_bytes(bits))


def constant(model: ClosedModel, run: Run) -> Exact:
    scaled, factors = scaled_to_integers(model)
    recursion, scale = _on_integers(scaled)
    return unscaled_constant(Ratio(recursion.constant(run), scale), factors, model.population)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    scaled, factors = scaled_to_integers(model)
    recursion, scale = _on_integers(scaled)
    G, arrivals = recursion.solve(run)
    return means_of_arrivals(scaled, factors, Ratio(G, scale), arrivals)


def work(model: ClosedModel) -> Work:
    places, entries, widest = _TableSizes.of(model)
    return Work(3 * places * entries, (places + 2) * widest)


def means_in(model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
    G, arrivals = _Recal(model, arithmetic).solve(Run())
    return Means(G, *measures_of_arrivals(model, arithmetic, arrivals))


class _Undivided(Integers):
    """Integers whose divisions are left out. `_on_integers` gives their product."""

    def divide(self, dividend: mpz, divisor: mpz | int) -> mpz:
        return dividend


def _on_integers(model: ClosedModel) -> tuple["_Recal[mpz]", mpz]:
    """Return the recursion that never divides, and the factor that it leaves on G."""
    unit = int(copies_denominator(model))
    scale = prod(map(fac, model.population), start=mpz(unit) ** model.jobs)
    return _Recal(model, _Undivided(), unit), scale


def _thinks(model: ClosedModel) -> bool:
    """Tell whether thinking needs a place."""
    return any(model.think) or not model.queues


class _Splits:
    """Every way to put up to `depth` extra copies on all places but the last, fewest first.

    The first `sizes[d]` of them are the table of depth d, where the last place takes the rest.
    """

    def __init__(self, places: int, depth: int) -> None:
        digits = [(depth + 1) ** k for k in range(places - 1)]
        levels = [[0]]
        for _ in range(depth):
            levels.append(list(dict.fromkeys(code + one for code in levels[-1] for one in digits)))
        self.sizes = list(accumulate(map(len, levels)))
        index = {code: i for i, code in enumerate(code for level in levels for code in level)}
        inner = list(islice(index, self.sizes[max(depth - 1, 0)]))
        self.one_more = [[index.get(code + one, 0) for code in inner] for one in digits]
        self.counts = [[code // one % (depth + 1) for code in inner] for one in digits]
        self.used = [d for d, level in enumerate(levels) for _ in level]


class _Recal(Generic[T]):
    """RECAL in any arithmetic. Each job also multiplies the table by `unit`."""

    def __init__(self, model: ClosedModel, arithmetic: Arithmetic[T], unit: int = 1) -> None:
        self.model, self.arithmetic, self.unit = model, arithmetic, unit
        self.growth = [
            arithmetic.numbers((m + v) * unit for v in range(model.jobs)) for m in model.copies
        ]
        rows = list(model.demands)
        if _thinks(model):
            self.growth.append([arithmetic.number(unit)] * model.jobs)
            rows.append(model.think)
        self.demands = [arithmetic.numbers(row[r] for row in rows) for r in range(model.classes)]
        self.splits = _Splits(len(rows), model.jobs)

    def constant(self, run: Run) -> T:
        return self._with_all_but(0, run)[0]

    def solve(self, run: Run) -> tuple[T, dict[int, Arrival[T]]]:
        """Compute G and the arrivals. By halving the classes, each has its last job come last."""
        classes = [r for r, jobs in enumerate(self.model.population) if jobs]
        table = self._with_all_but(1, run.part(0, 0.9))
        G = table[0]
        arrivals: dict[int, Arrival[T]] = {}

        def with_last_job(state: tuple[list[T], int], r: int) -> tuple[list[T], int]:
            table, depth = state
            return self._with_job(table, depth - 1, r, self.model.population[r]), depth - 1

        states = all_but_one((table, len(classes)), classes, with_last_job)
        for r, (last, _) in zip(classes, states, strict=True):
            if not arrivals:
                G = self._with_job(last, 0, r, self.model.population[r])[0]
            arrivals[r] = self._arrival(last, r)
            run.progress(0.9 + 0.1 * len(arrivals) / len(classes))
        return G, arrivals

    def _with_all_but(self, spared: int, run: Run) -> list[T]:
        """Add all the jobs of each class but `spared`."""
        depth, done, total = self.model.jobs, 0, sum(self.splits.sizes[:-1])
        table = [self.arithmetic.number(1)] * self.splits.sizes[depth]
        for r, jobs in enumerate(self.model.population):
            for n in range(1, jobs + 1 - spared):
                depth -= 1
                table = self._with_job(table, depth, r, n)
                done += len(table)
                run.progress(done / total)
        return table

    def _with_job(self, table: list[T], depth: int, r: int, n: int) -> list[T]:
        """Compute the table of `depth`, from the one above it and the n-th job of class r."""
        splits, size = self.splits, self.splits.sizes[depth]
        shares = [self.arithmetic.divide(demand, n) for demand in self.demands[r]]
        *others, last = (
            [copies * share for copies in growth[: depth + 1]]
            for growth, share in zip(self.growth, shares, strict=True)
        )
        result = list(map(mul, map(last[::-1].__getitem__, splits.used[:size]), table))
        for k, factors in enumerate(others):
            if self.model.demands[k][r]:
                wider = map(table.__getitem__, splits.one_more[k])
                terms = map(mul, map(factors.__getitem__, splits.counts[k]), wider)
                result = list(map(add, result, terms))
        return result

    def _arrival(self, table: list[T], r: int) -> Arrival[T]:
        wider = [*table[1:], table[0]]
        copies = [growth[0] for growth in self.growth]
        weighted = list(map(mul, copies, wider))
        terms = list(map(mul, self.demands[r], weighted))[: self.model.queues]
        if _thinks(self.model):
            return Arrival(weighted[-1], terms)
        # All jobs are at the queues: Σₖ mₖ G⁺ᵏ(n) = (Σₖ mₖ + |n|) G(n).
        places = self.arithmetic.number((sum(self.model.copies) + self.model.jobs - 1) * self.unit)
        total = sum(weighted[1:], weighted[0])
        return Arrival(total * self.unit, [places * term for term in terms])
