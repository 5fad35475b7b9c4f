"""Seeded awkward sparse models, and solves and single attempts by the sparse form."""

import math
import random
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from exactqn.methods.contour.forms import sparse_form
from exactqn.methods.contour.integrand import Wanted
from exactqn.methods.contour.node_format import FORMATS
from exactqn.methods.contour.refinement import AccuracyGoal
from exactqn.methods.contour.sparse.attempt import sparse_attempt
from exactqn.methods.contour.sparse.parts import PartLayout
from exactqn.methods.contour.sparse.plan import SparsePlanner
from exactqn.methods.means import CONSTANT
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.run import Run
from exactqn.series.saddle import saddle_point
from tests.methods.contour import cases
from tests.methods.contour.cases import SINGLE


def awkward_model(seed):
    """Each queue has one to three of up to four classes."""
    rng = random.Random(seed)
    most = rng.choice([[25, 2], [12, 3, 1], [4, 3, 3], [7, 2, 1, 1], [2, 2, 2, 1]])
    population = [rng.choice([jobs, jobs, rng.randint(0, jobs)]) for jobs in most]
    population[0] += not any(population)
    rng.shuffle(population)
    units = [mpq(10) ** rng.choice([0, 0, 0, -40, 40]) for _ in population]

    def time(r):
        return units[r] * rng.choice([1, 1, 1, 1, mpq(1, 10**4)]) * mpq(rng.randint(1, 30), 10)

    def row():
        visitors = rng.sample(range(len(most)), min(rng.choice([1, 2, 2, 2, 3]), len(most)))
        return [time(r) * (r in visitors) for r in range(len(most))]

    def table():
        length = rng.choice([2, 3, 8, sum(population) + 1])
        odd = [mpq(rng.randint(1, 9), rng.randint(1, 4)) for _ in range(length)]
        return rng.choice([[], [], range(1, length + 1), range(1, length + 1), odd])

    demands = [row() for _ in range(rng.randint(1, 5))]
    visits = [any(row[r] for row in demands) for r in range(len(most))]
    think = [time(r) * rng.choice([0, 1, 30] if visit else [1]) for r, visit in enumerate(visits)]
    rates = [table() for _ in demands]
    copies = [rng.choice([1, 1, 2] + ([] if t else [mpq(1, 7), mpq(5, 2), 100])) for t in rates]
    return ClosedModel.of(demands, population, think, copies, rates)


def everything(exact):
    """Ask for every mean, and the waiting jobs wherever there are any."""
    return Wanted(
        waiting=frozenset(at.k for at, x in exact.items() if at.measure == "waiting" and x)
    )


def check_solve(model, digits, exact, run=None):
    form = sparse_form(saddle_point(model), PartLayout.of(model), everything(exact), digits)
    found = form.solve(run or Run())
    assert found.keys() == {place for place, value in exact.items() if value}
    for place, enclosure in found.items():
        assert exact[place] in enclosure, place
        assert enclosure.has_digits(digits), place


def planned(model, digits, wanted, shrink=0.0, **changes):
    """A planner at `shrink` standard deviations off the saddle, and a plan with fields forced."""
    saddle = cases.shrunk(model, shrink)
    planner = SparsePlanner(saddle, PartLayout.of(model), wanted)
    return planner, replace(planner.plan(AccuracyGoal(-digits * math.log(10))), **changes)


def rescheduled(plan, **changes):
    return replace(plan, schedule=replace(plan.schedule, **changes))


def misses(planner, plan, exact):
    """The places at which one attempt leaves the exact value out."""
    found = sparse_attempt(planner.saddle.model, plan, Run())[0]
    assert CONSTANT in found
    return [place for place, enclosure in found.items() if exact[place] not in enclosure]


@np.errstate(all="ignore")
def check_rough_attempt(seed, model, exact):
    """One attempt with few digits, a poor point, poor axes or too few bits is wide, but right."""
    rng = random.Random(seed)
    shrink = [rng.choice([0, 0, 0.5, 2]) for _ in model.population]
    wanted = rng.choice([Wanted(means=False), Wanted(), everything(exact)])
    format = rng.choice([SINGLE, SINGLE, *FORMATS])
    planner, plan = planned(model, rng.choice([0.3, 1, 2, 4, 7]), wanted, shrink, format=format)
    axes = [
        replace(axis, reach=int(axis.reach * rng.choice([1, 1, 0.8, 0.5])))
        for axis in plan.schedule.axes
    ]
    pieces = {r: min(rng.randint(2, 3), a.length) for r, a in enumerate(axes) if rng.random() < 0.3}
    assert not misses(planner, rescheduled(plan, axes=axes, pieces=pieces), exact)


def check_seed(seed):
    model = awkward_model(seed)
    exact = cases.exact_values(model)
    check_solve(model, [1, 3, 6, 9][seed % 4], exact)
    for attempt in range(2):
        check_rough_attempt(2 * seed + attempt, model, exact)
