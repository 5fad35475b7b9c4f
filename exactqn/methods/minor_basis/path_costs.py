"""Count the work of each path of the minor basis, and choose the cheapest.

An estimate takes a seeded sample of entries for ties, and always counts the start of NumPy or
Numba. So `auto` and `--explain` depend on the model, the workers and the installed extras alone.
Once Numba has started, later solves use it where it is faster.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from math import ceil, log2, prod
from typing import NamedTuple

from gmpy2 import lcm, mpz

from exactqn.methods.estimates import WORD, binomial, number_bytes, product_seconds, step_seconds
from exactqn.methods.integer_size import state_bits, value_bits
from exactqn.methods.minor_basis.arrangement import Arrangement, Point
from exactqn.methods.minor_basis.modular import PRIME_BITS, WEIGHT_BITS, Batching
from exactqn.methods.minor_basis.rules import Rules
from exactqn.methods.minor_basis.tie_survey import NO_TIES, TieShares, surveyed
from exactqn.methods.minor_basis.traversal import Leg, runs
from exactqn.methods.scaling import copies_denominator
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.compiling import has_numba
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import WORTH_AN_EXECUTOR, Run
from exactqn.series.lattice import largest_first
from exactqn.series.numerators import degrees_of

_LANE_GROUP = 16
_BATCH_BYTES = 16e6
_EXECUTOR_WORKERS = 4
# The share of a solve that a survey of its ties may take, and the bounds on its samples.
_SURVEY_SHARE = 0.03
_FEWEST_SAMPLES, _MOST_SAMPLES = 32, 1024
_LARGEST_SURVEYED = 1e8


class TraversalSize(NamedTuple):
    """How often a traversal fills the classes, its further steps, and its points.

    The points lie on so many `lines`, along which one exponent changes. `least_copies` has the
    fewest copies of each queue, if any go below the model's own.
    """

    runs: float = 1
    further_steps: float = 0
    points: float = 1
    lines: float = 1
    least_copies: tuple[float, ...] = ()

    @classmethod
    def of_points(cls, points: list[Point], queues: int) -> "TraversalSize":
        starts, values = len(runs(points)), list(map(set, zip(*points, strict=True)))
        lines = len(points) / max(map(len, values), default=1)
        least = tuple(magnitude(min(copies)) for copies in values[:queues])
        return cls(starts, len(points) - starts, len(points), lines, least)

    @classmethod
    def of_mixture(cls, model: ClosedModel) -> "TraversalSize":
        """Count the traversal of all the terms of a model's mixture, without listing them."""
        degrees = degrees_of(model)
        terms = magnitude(prod(d + 1 for d in degrees))
        pairs = list(zip(degrees, model.copies, strict=True))
        starts = magnitude(2 ** sum(d > m for d, m in pairs))
        lines = terms / magnitude(1 + max(degrees, default=0))
        least = tuple(magnitude(m) - magnitude(d) for d, m in pairs)
        return cls(starts, terms - starts, terms, lines, least)


class PathChoice(NamedTuple):
    """The cost of a path, and its batches of primes."""

    cost: Cost
    batching: Batching | None = None  # None for GMP integers


@dataclass(frozen=True)
class LegWork:
    """`count` steps on a state of `size` entries, which each step lengthens by `step_bits`."""

    queues: int
    rank: int
    size: float
    count: float
    start_bits: float
    step_bits: float
    minor_bits: float
    ties: TieShares = NO_TIES
    # The terms in ε of the state, how often the other exponents change, and how often it is read.
    order: float = 1
    setups: float = 1
    stops: float = 1

    @property
    def terms(self) -> float:
        """The neighbours of an entry, on average."""
        return 2 * self.queues * self.rank / (self.queues + self.rank)

    def among_ties(self, share: float) -> float:
        """Count a share of the entries without the form that steps."""
        entries = binomial(self.queues + self.rank - 1, self.rank)
        return min(share * entries, self.size)

    def stepwise_seconds(self) -> float:
        bits = self.start_bits + self.count * self.step_bits / 2
        sums = price(sum_term=5 + self.terms, sum_word=(2.5 + self.terms) * bits / WORD)
        scaling = 1.5 * product_seconds(bits, self.minor_bits)
        rows = self.size + 2 * self.among_ties(self.ties.tied + self.ties.coupled)
        steps = self.count * (2 * self.order - 1)
        return steps * (price(minor_step=1) + rows * sums + self.size * scaling)

    def tree_seconds(self, denominator_bits: float) -> float:
        growth = self.step_bits + denominator_bits + log2(self.count)
        seconds = self.count * price(flint_call=3, matrix_term=self.size**2 * (8 + self.size))
        steps = 4.0
        while steps < self.count / self.size:
            bits = steps * growth / 2
            seconds += self.count / steps * self.size**3 * 0.6 * product_seconds(bits, bits)
            steps *= 2
        held = self.start_bits + self.count * self.step_bits / 2
        return seconds + 2 * self.size**3 * product_seconds(held, steps * growth / 2)

    def integer_seconds(self) -> float:
        planning = price(rule_term=self.size * (4 + self.terms))
        if self.ties.tied:
            blocks = self.among_ties(self.ties.tied + 2 * self.ties.coupled) * (4 + self.terms)
            planning += price(rule_term=4 * blocks * self.setups * min(self.order, 3))
        if self.order > 1 or not _may_suit_tree(self.size, self.count):
            return planning + self.stepwise_seconds()
        pivots = self.size * self.minor_bits / 4 if self.rank > 1 else 0
        return planning + min(self.stepwise_seconds(), self.tree_seconds(pivots))

    def lane_seconds(self, compiled: bool, lanes: int) -> float:
        """Estimate one batch. Finding the minors and their inverses costs a few steps."""
        each = price(residue_term=11.5 + self.terms)
        if compiled:
            each = price(compiled_residue_term=6 + self.terms)
        step = price(array_call=33, modular_inverse=lanes) + lanes * self.size * each
        seconds = (self.count + 4) * step
        if not self.ties.tied:
            return seconds
        # A product with L takes the ties and their neighbours, which are at most the whole state.
        once, repeated = (
            price(array_call=25)
            + lanes * each * min(self.among_ties(share) * self.terms, self.size)
            for share in (self.ties.tied, self.ties.coupled)
        )
        products = self.ties.degree * (self.count + 3 * self.stops)
        return seconds + 2 * self.count * once + products * repeated


def _may_suit_tree(size: float, count: float) -> bool:
    return count >= 500 and size <= 60


def prefers_tree(
    arrangement: Arrangement, leg: Leg, rules: Rules[mpz], minors: list[mpz], state: list[mpz]
) -> bool:
    """Tell whether a product tree takes a leg from `state` more cheaply than single steps."""
    if not _may_suit_tree(rules.size, leg.count):
        return False
    M, growth = arrangement.queues, 1.0
    if (r := leg.form - M) >= 0:
        demand = max((row[r] for row in arrangement.demands), default=0)
        growth = _growth(demand, arrangement.think[r], arrangement.rescales(leg.form), leg.count)
    bits, minor_bits = (max(x.bit_length() for x in numbers) for numbers in (state, minors))
    work = LegWork(M, leg.rank, rules.size, leg.count, bits, growth, minor_bits)
    divisors = [row.divisor for row in rules.pivots] + [row.divisor for row in rules.balances]
    return work.tree_seconds(lcm(*divisors).bit_length()) < work.stepwise_seconds()


def _growth(demand: int, think: int, rescales: bool, jobs: float) -> float:
    """Estimate the bits that a job of a class adds to the entries."""
    return max(demand.bit_length() + (log2(1 + jobs / 3) if rescales else 0), think.bit_length(), 1)


def cheapest_path(
    largest: ClosedModel, traversal: TraversalSize, run: Run, started: bool = False
) -> PathChoice:
    """Choose the cheapest path that fits, for a fixed-rate model with whole times.

    Only a run says that Numba has `started`: every path gives the same integers, but an estimate
    must depend on the model alone.
    """
    legs = _legs(largest, traversal)
    integers = _integer_cost(largest, legs, traversal)
    if samples := _samples(largest, legs, integers):
        legs = _with_ties(largest, legs, traversal, samples)
        seconds = _integer_cost(largest, legs, traversal).seconds
        integers = Cost(seconds, integers.memory * legs[0].order)
    if run.path in ("stepwise", "tree") or not largest.queues:
        return PathChoice(integers)
    if run.path is not None:
        return _modular(largest, legs, traversal, run, run.path == "compiled")
    least = price(array_call=2500) if started else price(numpy_start=1)
    may_pay = integers.seconds > least or not integers.fits() or run.executor
    is_singular = any(leg.ties.losses for leg in legs)  # The series run on integers.
    if not may_pay or is_singular or not _suits_lanes(largest):
        return PathChoice(integers)
    tools = sorted({False, has_numba()})
    options = [_modular(largest, legs, traversal, run, compiled, started) for compiled in tools]
    bearable = max(WORTH_AN_EXECUTOR, integers.seconds)
    if not run.executor or all(option.cost.seconds >= bearable for option in options):
        options.insert(0, PathChoice(integers))
    return min(options, key=lambda option: option.cost.rank())


def _suits_lanes(model: ClosedModel) -> bool:
    weights = copies_denominator(model) * (sum(map(abs, model.copies)) + model.jobs + 1)
    # Millions of primes lie above 2²⁷, and none may divide a population.
    limit = 1 << min(WEIGHT_BITS, PRIME_BITS - 1)
    return weights < limit and value_bits(model) < limit


def _legs(model: ClosedModel, traversal: TraversalSize) -> list[LegWork]:
    """List one leg for each class, largest first, and a last one for the further steps."""
    legs, bits, minor_bits, sparse_size = [], 0.0, 0.0, 1.0
    for rank, r in enumerate(largest_first(model.population), 1):
        column, jobs = [int(row[r]) for row in model.demands], magnitude(model.population[r])
        sparse_size = magnitude(sparse_size * (1 + sum(map(bool, column))))
        size = min(binomial(model.queues + rank, rank), sparse_size)
        growth = _growth(max(column, default=0), int(model.think[r]), bool(model.think[r]), jobs)
        if rank <= model.queues:
            minor_bits += max(column).bit_length() / 2
        count = jobs if rank < model.classes else _unpruned(model, jobs)
        legs.append(LegWork(model.queues, rank, size, count, bits, growth, minor_bits))
        bits += jobs * growth
    if legs and traversal.further_steps:
        count = _unpruned(model, traversal.further_steps / traversal.runs)
        legs.append(LegWork(model.queues, len(legs), legs[-1].size, count, bits, 0, minor_bits))
    return legs


def _samples(model: ClosedModel, legs: list[LegWork], integers: Cost) -> int:
    """Size a survey of the ties, as a power of 2. It must be cheap beside the lattice too."""
    if not legs or model.queues < 2 or legs[-1].size > _LARGEST_SURVEYED:
        return 0
    points = prod(magnitude(jobs + 1) for jobs in model.population[:30])
    lattice = price(integer_step=3 * points * model.queues * model.classes)
    each = price(visited_point=1, rule_term=model.classes + legs[-1].terms ** 2 / 4)
    samples = min(_SURVEY_SHARE * min(integers.seconds, lattice) / each, _MOST_SAMPLES)
    return 2 ** int(log2(samples)) if samples >= _FEWEST_SAMPLES else 0


def _with_ties(
    model: ClosedModel, legs: list[LegWork], traversal: TraversalSize, samples: int
) -> list[LegWork]:
    """Correct the legs for absent entries, for ties, and for the series that singular ones need."""
    order = largest_first(model.population)
    copies: defaultdict[tuple[int, ...], float] = defaultdict(float)
    least = traversal.least_copies or tuple(map(magnitude, model.copies))
    for row, m in zip(model.demands, least, strict=True):
        copies[tuple(int(row[r]) for r in order)] += m
    population = tuple(min(model.population[r], 10**9) for r in order)
    found = surveyed(tuple(copies), tuple(copies.values()), population, samples)
    negative = -sum(min(m, 0) for m in copies.values())
    corrected, terms = [], 1.0
    for index, (leg, ties) in reversed(list(enumerate(zip(legs, found, strict=False)))):
        is_further = index == model.classes
        steps = traversal.further_steps / traversal.runs if is_further else population[index]
        # A class loses its terms in its first steps, and a tie needs every level.
        early = 0.5 if is_further else min(negative / (steps + 1), 1)
        scale_bits = log2(1 + steps / 3) if terms > 1 and not is_further else 0
        corrected.append(
            replace(
                leg,
                size=min(leg.size, ties.present * binomial(leg.queues + leg.rank, leg.rank)),
                count=max(leg.count, steps) if ties.tied else leg.count,
                step_bits=leg.step_bits + (0 if any(model.think) else scale_bits),
                ties=ties,
                order=terms + early * ties.losses,
                setups=max(1, traversal.lines / traversal.runs) if is_further else 1,
                stops=max(1, traversal.points / traversal.runs) if is_further else 1,
            )
        )
        terms += ties.losses
    return corrected[::-1]


def _unpruned(model: ClosedModel, steps: float) -> float:
    """Count whole steps. The last skip the upper levels: half the state, at the middle level."""
    middle = model.queues * model.classes / (model.queues + model.classes)
    return max(steps - max(middle - 1.5, 0), steps / 8)


def _output_seconds(model: ClosedModel, traversal: TraversalSize) -> float:
    values, bits = model.queues * model.classes + 1, magnitude(value_bits(model))
    each = price(visited_point=1, sum_term=4 * values) + values * step_seconds(bits)
    return traversal.points * each


def _integer_cost(model: ClosedModel, legs: list[LegWork], traversal: TraversalSize) -> Cost:
    steps = traversal.runs * sum(leg.integer_seconds() for leg in legs)
    seconds = price(solve=2) + steps + _output_seconds(model, traversal)
    rules = sum(leg.size * (500 + 190 * leg.terms) for leg in legs)
    states = (legs[-1].size if legs else 1) * (2 + min(traversal.further_steps, 4))
    return Cost(seconds, rules + states * number_bytes(magnitude(state_bits(model))))


def _modular(
    model: ClosedModel,
    legs: list[LegWork],
    traversal: TraversalSize,
    run: Run,
    compiled: bool,
    started: bool = False,
) -> PathChoice:
    """Cut the primes into batches, and estimate them."""
    # The lanes hold every entry, also those whose minor is 0.
    legs = [replace(leg, size=binomial(leg.queues + leg.rank, leg.rank)) for leg in legs]
    size, bits = legs[-1].size, magnitude(value_bits(model))
    primes = ceil((bits + 2) / (PRIME_BITS - 0.1)) + 1
    workers = max(run.workers, _EXECUTOR_WORKERS if run.executor else 1)
    most = min(max(_BATCH_BYTES / (4 * size), _LANE_GROUP), 256)
    rounds = ceil(primes / (most * workers))
    lanes = _LANE_GROUP * ceil(primes / (rounds * workers * _LANE_GROUP))
    batches = ceil(primes / lanes)
    batch = traversal.runs * sum(leg.lane_seconds(compiled, lanes) for leg in legs)
    values = traversal.points * (model.queues * model.classes + 1)
    rebuilding = price(sum_term=5 * primes) + batches * product_seconds(bits, lanes * PRIME_BITS)
    tables = sum(leg.size * leg.terms for leg in legs)
    starting = price(numba_start=1) if compiled else price(numpy_start=1)
    if started and workers == 1:
        starting = 0
    starting += price(matrix_term=2 * tables, workers_start=1 if workers > 1 else 0)
    seconds = starting + ceil(batches / workers) * batch + values * rebuilding
    seconds += _output_seconds(model, traversal)
    each = 1e8 + 5 * tables + size * (60 + 4 * lanes * (6 + min(traversal.further_steps, 4) / 2))
    memory = each * (1 if run.executor else min(workers, batches)) + 2 * values * number_bytes(bits)
    return PathChoice(Cost(seconds, memory), Batching(batches, lanes, compiled))
