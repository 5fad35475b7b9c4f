"""Simplifying, choosing, sweeping and distributions, on the models that algorithms see."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactqn as qn
from exactqn.methods.convolution import occupancy as on_lattice
from exactqn.methods.minor_basis import occupancy as by_minors
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import reduced
from exactqn.runtime.run import Run
from exactqn.solver.chooser import cheapest_choice
from exactqn.solver.simplify import simplified
from exactqn.solver.solver import Solver
from tests.oracles import direct_sum
from tests.oracles.direct_sum import case
from tests.strategies import closed_cases
from tests.support import model_of, values_of


@settings(max_examples=200)
@given(closed_cases(queues=4, classes=4, jobs=5, rates=True, class_rates=True))
def test_auto_agrees_with_direct_summation(model):
    expected = direct_sum.means(model)
    assert values_of(Solver().means(model_of(model))[1]) == expected
    assert reduced(Solver().constant(model_of(model))) == expected[0]


def test_twins_merge_and_parts_separate():
    model = case(
        [[1, 2, 0, 0], [1, 2, 0, 0], [3, 6, 0, 0], [0, 0, 5, 7], [0, 0, 4, 0]],
        [2, 1, 2, 0],
        think=[1, 2, 0, 0],
        rates=[[], [], [], [], [1, 2, 3]],
    )
    assert [part.model for part in simplified(model_of(model)).parts] == [
        ClosedModel.of([[1], [3]], [3], [1], [2, 1]),
        ClosedModel.of([[5]], [2], [4]),
    ]
    assert values_of(Solver().means(model_of(model))[1]) == direct_sum.means(model)


@pytest.mark.parametrize(
    ("queues", "population", "winners"),
    [
        (6, [100] * 6, {"minor-basis"}),
        (200, [6] * 3, {"convolution", "lbanc", "mva"}),
        (30, [1] * 10, {"convolution", "lbanc", "mva"}),
        (2, [5] * 40, {"recal", "minor-basis"}),
        (3, [10**6], {"koenigsberg"}),
    ],
)
def test_the_choice_follows_the_shape(queues, population, winners):
    generator = random.Random(2)
    demands = [[generator.randint(1, 10**5) for _ in population] for _ in range(queues)]
    assert cheapest_choice(ClosedModel.of(demands, population), Run())[0].method.name in winners


def test_the_choice_prefers_what_fits_in_memory():
    generator = random.Random(2)
    demands = [[generator.randint(1, 10**5) for _ in range(4)] for _ in range(12)]
    model = ClosedModel.of(demands, [30, 6, 6, 6])
    _, fastest = cheapest_choice(model, Run())
    with qn.limits(memory=fastest.memory * 0.99):
        _, leaner = cheapest_choice(model, Run())
        assert leaner.fits()
    assert leaner.seconds > fastest.seconds


@pytest.mark.parametrize("method", ["auto", "minor-basis", "lld", "convolution", "mva"])
@settings(max_examples=25)
@given(model=closed_cases(jobs=5, rates=True), data=st.data())
def test_sweep(model, data, method):
    r = data.draw(st.integers(0, len(model.population) - 1))
    found = [values_of(means) for _, means in Solver(method).sweep(model_of(model), r)]
    before, after = model.population[:r], model.population[r + 1 :]
    populations = [[*before, n, *after] for n in range(model.population[r] + 1)]
    assert found == [direct_sum.means(replace(model, population=p)) for p in populations]


def summed_distribution(model, k, r):
    """The observed copy is listed as a station of its own."""
    observed = 1 if model.copies[k].denominator == 1 else model.copies[k]
    rows = [i for i, m in enumerate(model.copies) if i != k or m > observed] + [k]
    copies = [model.copies[i] - observed * (i == k) for i in rows[:-1]] + [observed]
    lists = ([values[i] for i in rows] for values in (model.rates, model.class_rates))
    split = case([model.demands[i] for i in rows], model.population, model.think, copies, *lists)
    weights = [0] * (1 + (sum(model.population) if r is None else model.population[r]))
    for state, weight in direct_sum.states(split):
        weights[sum(state[-1]) if r is None else state[-1][r]] += weight
    return [weight / sum(weights) for weight in weights]


@settings(max_examples=150)
@given(model=closed_cases(jobs=5, rates=True, class_rates=True), data=st.data())
def test_occupancy(model, data):
    k = data.draw(st.integers(0, len(model.demands) - 1))
    r = data.draw(st.sampled_from([None, *range(len(model.population))]))
    found = Solver().occupancy(model_of(model), k, r)
    assert list(map(reduced, found)) == summed_distribution(model, k, r)


@pytest.mark.parametrize("way", [by_minors.occupancy, on_lattice.occupancy])
@settings(max_examples=100)
@given(model=closed_cases(jobs=5, rates=True), data=st.data())
def test_each_way_to_a_distribution(model, data, way):
    k = data.draw(st.integers(0, len(model.demands) - 1))
    r = data.draw(st.sampled_from([None, *range(len(model.population))]))
    found = way(model_of(model), k, r, Run())
    expected = summed_distribution(model, k, r)
    assert [*map(reduced, found), *[0] * (len(expected) - len(found))] == expected
