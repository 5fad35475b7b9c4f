"""Seeded awkward models, their exact values by plain convolution, and one attempt at them."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
from flint import acb, arb
from gmpy2 import mpq

from exactqn.methods import contour
from exactqn.methods.contour.dense.attempt import enclosures
from exactqn.methods.contour.dense.plan import DensePlanner
from exactqn.methods.contour.dense.quadrature import quadrature
from exactqn.methods.contour.integrand import Integrand, Wanted
from exactqn.methods.contour.node_format import FORMATS, NodeFormat
from exactqn.methods.contour.refinement import AccuracyGoal
from exactqn.methods.means import CONSTANT, OutputKey
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.floats import dyadic_of_float
from exactqn.runtime.run import Run
from exactqn.series.saddle import saddle_point

SINGLE, EXTENDED = NodeFormat.native(np.float32), NodeFormat.native(np.longdouble)


def awkward_model(seed):
    rng = random.Random(seed)
    classes = rng.choice([1, 1, 2, 2, 3])
    population = [rng.randint(0, [0, 60, 8, 3][classes]) for _ in range(classes)]
    population[0] += not any(population)
    far = 400 if sum(population) < 12 else 20  # the exact values would take too long
    units = [mpq(10) ** rng.choice([0, 0, 0, 0, -far, far]) for _ in population]

    def time(unit):
        size = rng.choice([0, 1, 1, 1, 1, 1, 1, mpq(1, 10**4), mpq(1, 10**far)])
        return unit * size * mpq(rng.randint(1, 30), 10)

    def table():
        length = rng.choice([2, 3, 4, 8, sum(population) + 1])
        return rng.choice(
            [
                [],
                [],
                range(1, length + 1),
                range(1, length + 1),
                [mpq(rng.randint(1, 9), rng.randint(1, 4)) for _ in range(length)],
                [mpq(4, 3 + n) for n in range(1, length + 1)],
                [mpq(10) ** rng.randint(-6, 6) for _ in range(3)],
            ]
        )

    demands = [list(map(time, units)) for _ in range(rng.randint(0, 4))]
    if demands and rng.random() < 0.3:
        demands.append(demands[0])
    think = [time(unit) * rng.choice([0, 1, 10]) for unit in units]
    think = [z or units[r] * (not any(row[r] for row in demands)) for r, z in enumerate(think)]
    rates = [table() for _ in demands]
    copies = [rng.choice([1, 1, 2, 3] + ([] if t else [mpq(1, 7), mpq(5, 2), 100])) for t in rates]
    return ClosedModel.of(demands, population, think, copies, rates)


def larger_model(seed):
    """Two classes with dozens of jobs at large pools, below saturation or far past it."""
    rng = random.Random(seed)
    servers = [rng.choice([1, 2, 8, 32]) for _ in range(rng.randint(1, 5))]
    demands = [[mpq(c * rng.randint(1, 9), 100) for _ in range(2)] for c in servers]
    think = [rng.choice([0, 1, 10]) for _ in range(2)]
    population = [rng.randint(10, 45) for _ in think]
    return ClosedModel.of(demands, population, think, rates=[range(1, c + 1) for c in servers])


def integrand_of(model, bits=128):
    saddle = saddle_point(model)
    classes = [r for r, jobs in enumerate(model.population) if jobs]
    wanted = Wanted(waiting=frozenset(pools(model)))
    return Integrand(saddle.model, saddle.scalings, classes, wanted, bits)


def exact(value):
    return arb(dyadic_of_float(value))


def exact_complex(value):
    return acb(exact(value.real), exact(value.imag))


def pools(model):
    """The queues with the rates a, 2a, …, ca."""
    speeds = [{rate / n for n, rate in enumerate(table, 1)} for table in model.rates]
    return [k for k, speed in enumerate(speeds) if len(speed) <= 1]


def exact_values(model):
    """G and every mean by its key, from the product form. It shares no code with the package."""
    N = model.population
    points = list(product(*(range(jobs + 1) for jobs in N)))

    def less(n, taken):
        return tuple(a - b for a, b in zip(n, taken, strict=True))

    def times(f, g):
        below = lambda n: product(*(range(jobs + 1) for jobs in n))  # noqa: E731
        return {n: sum(f[i] * g[less(n, i)] for i in below(n)) for n in points}

    def weights(row, by_total):
        def classes(n):
            return math.prod(d**j / math.factorial(j) for d, j in zip(row, n, strict=True))

        return {n: math.prod(map(by_total, range(sum(n)))) * classes(n) for n in points}

    def queue(k, copies):
        row, table = model.demands[k], model.rates[k]
        if not table or not copies:
            return weights(row, lambda j: copies + j)
        one = weights(row, lambda j: (j + 1) / table[min(j, len(table) - 1)])
        return one if copies == 1 else times(one, queue(k, copies - 1))

    factors = [queue(k, copies) for k, copies in enumerate(model.copies)]
    before = [weights(model.think, lambda j: 1)]
    for factor in factors:
        before.append(times(before[-1], factor))
    G = before[-1]
    values = {CONSTANT: G[N]}
    for r in range(len(N)):
        values[OutputKey("throughput", r=r)] = (
            G.get(tuple(n - (s == r) for s, n in enumerate(N)), 0) / G[N]
        )
    after = weights(model.think, lambda j: 0)
    for k, copies in reversed(list(enumerate(model.copies))):
        one, others = queue(k, 1), times(times(before[k], after), queue(k, copies - 1))
        chances = {n: copies * one[n] * others[less(N, n)] / G[N] for n in points[1:]}
        servers = len(model.rates[k]) or 1
        for r in range(len(N)):
            values[OutputKey("length", k, r)] = sum(n[r] * p for n, p in chances.items())
            if k in pools(model):
                waits = (p * n[r] * max(sum(n) - servers, 0) / sum(n) for n, p in chances.items())
                values[OutputKey("waiting", k, r)] = sum(waits)
        after = times(after, factors[k])
    return values


def by_place(means):
    found = {CONSTANT: means.constant}
    found |= {OutputKey("throughput", r=r): value for r, value in enumerate(means.throughput)}
    for measure, table in ("length", means.queue_length), ("waiting", means.waiting_jobs or []):
        for k, row in enumerate(table):
            found |= {OutputKey(measure, k, r): value for r, value in enumerate(row or [])}
    return found


def check_solve(model, digits, exact, waiting=True):
    """The whole method gives every value, with its digits, and zeros exactly."""
    found = by_place(contour.means(model, Run(digits=digits, waiting=waiting)))
    assert found.keys() == exact.keys()
    for place, value in exact.items():
        if value:
            assert value in found[place], place
            assert found[place].has_digits(digits), place
        else:
            assert found[place] == 0, place
            assert isinstance(found[place], mpq), place


def shrunk(model, shrink):
    """The saddle, moved inward by so many standard deviations of each class."""
    saddle = saddle_point(model)
    deviations = np.broadcast_to(shrink, model.classes)[saddle.classes]
    step = -deviations / np.sqrt(1 + np.diag(saddle.covariance))
    return replace(saddle, scalings=saddle.moved(step))


def planned(model, digits, shrink=0.0, wanted=None, **changes):
    """A plan at a point `shrink` standard deviations off the saddle, with some fields forced."""
    saddle = shrunk(model, shrink)
    planner = DensePlanner(saddle, wanted or Wanted(waiting=frozenset(pools(model))))
    plan = planner.plan(AccuracyGoal(-digits * math.log(10)))
    return plan and replace(plan, **changes)


def misses(model, plan, exact, sums=None):
    """The places at which one attempt leaves the exact value out."""
    found = enclosures(model, plan.integrand, sums or quadrature(plan, Run()))
    return [place for place, enclosure in found.items() if exact[place] not in enclosure]


@np.errstate(all="ignore")
def check_rough_attempt(seed, model, exact, compiled=False):
    """One attempt with few digits, a poor point or too few bits is wide, but right."""
    rng = random.Random(seed)
    format = rng.choice([SINGLE, SINGLE, *FORMATS])
    loop = "compiled" if compiled and format is FORMATS[0] else "numpy"
    shrink = [rng.choice([0, 0, 0.5, 2]) for _ in model.population]
    waiting = frozenset(
        k for k in pools(model) if any(exact.get(OutputKey("waiting", k, r)) for r in range(3))
    )
    wanted = rng.choice([Wanted(means=False), Wanted(), Wanted(waiting=waiting)])
    plan = planned(model, rng.choice([0.3, 1, 2, 4, 9]), shrink, wanted, format=format, loop=loop)
    assert not misses(model, plan, exact)


def check_seed(seed, compiled=False):
    model = awkward_model(seed)
    values = exact_values(model)
    check_solve(model, [1, 3, 6, 6, 10, 15, 40][seed % 7], values)
    for attempt in range(2):
        check_rough_attempt(2 * seed + attempt, model, values, compiled)
