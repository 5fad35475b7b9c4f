"""Count the operations and the roundings of a run, at once for any size, and price them."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, lgamma, log2, pow, sqrt

from exactqn.methods.rounded_convolution.array_format import DOUBLE, ArrayFormat
from exactqn.methods.rounded_convolution.coefficients import MOST_VALUES, block_length
from exactqn.runtime.compiling import has_numba, has_started
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price, rounded_seconds
from exactqn.series.lattice import lattice_size, pair_count
from exactqn.series.split_model import SplitModel, SplitQueue


@dataclass(frozen=True)
class Operations:
    """The counts of one run, in whichever format.

    `values` are each a sum over the classes; `loop_values` are those that Numba can compute.
    `steps` are rounds of a few NumPy calls, of which Numba shortens the `loop_steps`. `numbers` go
    one by one through Arb or GMP. `stored` values and `indices` are held at once.
    """

    classes: int
    values: float
    loop_values: float
    steps: float
    loop_steps: float
    numbers: float
    stored: float
    indices: float
    roundings: float

    def compiles(self, form: ArrayFormat) -> bool:
        """Tell whether to use Numba: for doubles, once it has started or where it repays that."""
        return self._repays_numba(form) or (form == DOUBLE and has_started() and has_numba())

    def _repays_numba(self, form: ArrayFormat) -> bool:
        """Tell whether a fresh process is quicker with Numba, its start included."""
        if form != DOUBLE or not has_numba():
            return False
        return self._seconds(form, True) < self._seconds(form, False)

    def cost(self, form: ArrayFormat) -> Cost:
        """Price a fresh process, so that `auto` does not depend on what has run before."""
        each = 100 + form.bits / 8 if form.dtype is object else 8 if form == DOUBLE else 16
        memory = self.stored * each + 8 * self.indices
        return Cost(self._seconds(form, self._repays_numba(form)), memory)

    def _seconds(self, form: ArrayFormat, compiled: bool) -> float:
        if form.dtype is object:
            each = rounded_seconds(form.bits)
        else:
            each = price(float_entry=1) if form == DOUBLE else price(long_float_entry=1)
        looped = self.loop_values if compiled else 0
        steps = self.steps - 0.75 * self.loop_steps if compiled else self.steps
        return (self.classes + 1) * (self.values - looped) * each + price(
            solve=6,
            compiled_float_entry=(self.classes + 1) * looped,
            float_entry=2 * self.indices,
            array_call=2.5 * steps,
            rounded_operation=20 * self.numbers,
            rounded_word_product=4 * self.numbers * pow(form.bits / 64, 1.7),
            numba_start=compiled,
        )


def of_means(split: SplitModel, populations: float = 1, with_means: bool = True) -> Operations:
    """Count a solve, or a sweep over so many populations; G alone unless `with_means`."""
    lattice = _LatticeCounts(split)
    degree = magnitude(split.degree + 1)
    corner, chain = _points(split.population, degree), lattice.chain(degree)
    # Leaving each numerator out by halving, and then its own terms.
    rounds = 1.5 + log2(max(len(lattice.numerators), 1)) if with_means else 1
    width = _points(split.population[1:], degree)
    far = (min(degree + populations, magnitude(split.population[0])) + 1) * width
    rows = min(lattice.rows, max(MOST_VALUES / far, 1) + 1)
    runs = max((lattice.rows - 1) / max(rows - 1, 1), 1) if with_means else 1
    recursion = runs * lattice.rows * lattice.size
    reads = populations * corner * (len(split.stations) + 1 if with_means else 1)
    results = populations * (len(split.stations) + 2) * (lattice.classes + 1) if with_means else 0
    steps = runs * lattice.level_steps + 2 * degree + rounds * lattice.chain_steps
    loop_values, block = recursion + rounds * chain, block_length(is_double=False)
    return Operations(
        classes=lattice.classes,
        values=loop_values + reads + rounds * lattice.pairs,
        loop_values=loop_values,
        steps=steps + 10 * populations * (len(lattice.numerators) + 1),
        loop_steps=runs * lattice.level_steps if lattice.classes > 1 else 0,
        numbers=results + lattice.numbers * (2 if with_means else 1),
        stored=rows * far + (rounds + 3) * corner + lattice.rows * lattice.slots + 30 * results,
        indices=(lattice.classes / 2 + 1) * corner + lattice.slot_indices,
        roundings=lattice.roundings + min(corner, block + corner / block),
    )


def of_distribution(rest: SplitModel, station: SplitQueue, fewest: int = 0) -> Operations:
    """Count the weights of `fewest` jobs or more at a queue, beside this rest of the network."""
    lattice = _LatticeCounts(rest)
    points = _points(rest.population, lattice.jobs - magnitude(fewest))
    loop_values = (lattice.rows + lattice.passes) * points
    table = 2 * lattice.size if station.kind == "table" else 0
    return Operations(
        classes=lattice.classes,
        values=loop_values + lattice.size + points + lattice.pairs,
        loop_values=loop_values,
        steps=lattice.level_steps + 2 * lattice.jobs + lattice.chain_steps,
        loop_steps=lattice.level_steps if lattice.classes > 1 else 0,
        numbers=lattice.numbers + 4 * lattice.jobs + table,
        stored=4 * points + lattice.rows * lattice.slots,
        indices=bool(lattice.numerators) * lattice.classes / 2 * points + lattice.slot_indices,
        roundings=lattice.roundings + lattice.slots + lattice.jobs * (lattice.classes + 3),
    )


class _LatticeCounts:
    """The counts that means and distributions share. A chain is a product of all numerators."""

    def __init__(self, split: SplitModel) -> None:
        self._population, self.classes = split.population, len(split.population)
        self.jobs, self.size = magnitude(split.jobs), _size(split.population)
        self.slots = _size(split.population[1:])
        self.slot_indices = (2 * self.classes + 4) * self.slots
        self.rows = 1 + sum(station.has_pole for station in split.stations)
        self.numerators = [station for station in split.stations if station.kind != "fixed"]
        self.tables = [station for station in self.numerators if station.kind == "table"]
        self._polynomials = [own for own in self.numerators if own.kind != "table"]
        self.passes = sum(magnitude(station.passes) for station in self._polynomials)
        tails = sum(magnitude(int(own.copies)) for own in self._polynomials if own.kind == "tail")
        copies = [magnitude(int(station.copies)) for station in self.tables]
        products = sum(1 + 1.5 * log2(m) for m in copies)
        pairs = magnitude(pair_count(split.population))
        self.pairs = max(products - 1, 0) * pairs
        self.level_steps = self.jobs * (0.4 if self.classes == 1 else 1.5 + self.rows / 100)
        self.chain_steps = self.passes + tails * self.jobs + max(products - 1, 0) * self.size
        self.numbers = 2 * self.passes + 2 * len(copies) * self.classes * self.size
        self.numbers += len(split.stations) * self.classes + 200 * bool(self.numerators)
        self.roundings = self.jobs * (self.classes + self.rows + 4) + sum(copies) * (self.size + 3)
        self.roundings += (self.passes + (tails + bool(tails)) * self.jobs) * (self.classes + 2)
        self.roundings += 12 * len(self.numerators) + 20

    def chain(self, top: float) -> float:
        """Count the values in a product of all numerators, which grows with each."""
        total, degree = 0.0, top if self.tables else 0.0
        for own, passes in sorted((own.degree, own.passes) for own in self._polynomials):
            middle = min(degree + magnitude(own) / 2, top)
            total += magnitude(passes) * _points(self._population, middle)
            degree += magnitude(own)
        return total


def _size(population: list[int]) -> float:
    return magnitude(lattice_size(population))


def _points(population: list[int], degree: float) -> float:
    """Estimate the points up to a level: a simplex, or a logistic share of the box."""
    classes, size = len(population), _size(population)
    jobs = [magnitude(n) for n in population]
    if degree >= sum(jobs):
        return size
    simplex = classes * log2(degree + (classes + 1) / 2) - lgamma(classes + 1) * log2(exp(1))
    spread = sqrt(sum(n * (n + 2) for n in jobs) / 12)
    share = 1 / (1 + exp(min(1.7 * (sum(jobs) / 2 - degree - 0.5) / spread, 700)))
    return max(min(2.0 ** min(simplex, 200), share * size), 1)
