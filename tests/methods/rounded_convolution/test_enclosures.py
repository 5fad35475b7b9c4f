"""The exact value lies in every enclosure, and the enclosure has the wanted digits."""

import random
from dataclasses import replace

import pytest

from exactqn.methods import rounded_convolution as method
from exactqn.methods.rounded_convolution import coefficients, estimate, level_layout
from exactqn.methods.rounded_convolution.occupancy import occupancy, occupancy_cost
from exactqn.runtime.run import Run
from tests.methods.rounded_convolution.awkward import awkward, closed, holds, pairs_of_means, seeds
from tests.oracles import direct_sum
from tests.oracles.joint_weights import Truth


@pytest.fixture(params=["numpy", "numba"])
def first_seed(request, monkeypatch):
    compiled = request.param == "numba"
    if compiled:
        pytest.importorskip("numba")
    monkeypatch.setattr(
        estimate.Operations, "compiles", lambda _, form: compiled and form == estimate.DOUBLE
    )
    return 1000 * compiled


def test_means_and_distributions_of_awkward_models(first_seed):
    for seed in seeds(60, first_seed):
        rng, case = random.Random(seed), awkward(seed)
        model, truth = closed(case), Truth(case)
        run = Run(digits=rng.choice([1, 2, 6, 6, 12, 15, 40]), waiting=rng.random() < 0.8)
        assert method.cost(model, run).seconds < 10, seed
        pairs = [*pairs_of_means(method.means(model, run), truth)]
        pairs.append((method.constant(model, run), truth.constant))
        for k in range(model.queues):
            r = rng.choice([None, rng.randrange(model.classes)])
            assert occupancy_cost(model, k, r, run).seconds < 10, seed
            pairs += zip(occupancy(model, k, r, run), truth.occupancy(k, r), strict=True)
        assert all(holds(*pair, run.digits) for pair in pairs), seed


def test_a_corner_too_large_for_short_indices(first_seed, monkeypatch):
    monkeypatch.setattr(level_layout, "_SHORT_POINTS", 3)
    assert level_layout.Corner(level_layout.Levels([2, 2]), 4).below.itemsize == 8
    model = direct_sum.case([[3, 1], [2, 5]], [3, 4], [1, 0], [1, 2], [[1, 2, 3], [2, 1]], [[], []])
    means = method.means(closed(model), Run(digits=8, waiting=True))
    assert all(holds(*pair, 8) for pair in pairs_of_means(means, Truth(model)))


def test_sweeps_of_awkward_models_also_with_one_row_kept_at_a_time(monkeypatch):
    run = Run(digits=8, waiting=True)
    for seed in seeds(25, 2000):
        rng, case = random.Random(seed), awkward(seed)
        monkeypatch.setattr(coefficients, "MOST_VALUES", rng.choice([1, 60, 2**25]))
        r, N = rng.randrange(len(case.population)), case.population
        populations = [(*N[:r], jobs, *N[r + 1 :]) for jobs in range(N[r] + 1)]
        populations += [tuple(rng.randint(0, jobs) for jobs in N)] * rng.randint(0, 2)
        assert method.sweep_cost(closed(case), r, run).seconds < 10, seed
        results = zip(populations, method.means_at(closed(case), populations, run), strict=True)
        for jobs, means in rng.sample(list(results), min(len(populations), 4)):
            pairs = pairs_of_means(means, Truth(replace(case, population=jobs)))
            assert all(holds(*pair, 8) for pair in pairs), (seed, jobs)


@pytest.mark.parametrize("digits", [6, 30])
def test_a_table_that_is_constant_as_far_as_the_jobs_reach_has_no_waiting_jobs(digits):
    model = direct_sum.case([[3], [2]], [2], [1], [1, 1], [[2, 2, 5], []], [[], []])
    means = method.means(closed(model), Run(digits=digits, waiting=True))
    assert means.waiting_jobs[0] is None
    assert all(holds(*pair, digits) for pair in pairs_of_means(means, Truth(model)))
