import random
from fractions import Fraction

import pytest
from gmpy2 import comb, fac, mpq

import exactqn as qn
from exactqn.methods import residue_balls, rounded_convolution
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.errors import LimitError, MethodError
from exactqn.runtime.run import Run
from tests.methods.rounded_convolution.awkward import awkward, closed, holds, pairs_of_means, seeds
from tests.oracles.joint_weights import Truth


def test_awkward_models_of_one_class():
    solved = 0
    for seed in seeds(100):
        case, run = awkward(seed), Run(digits=random.Random(seed).choice([1, 6, 50]), waiting=True)
        try:
            if residue_balls.cost(closed(case), run).seconds > 0.5:
                continue
        except MethodError:
            continue
        pairs = pairs_of_means(residue_balls.means(closed(case), run), Truth(case))
        assert all(holds(*pair, run.digits) for pair in pairs), seed
        solved += 1
    assert solved >= 20


@pytest.mark.parametrize("mean", [mpq(1, 7), 250, 300, mpq(601, 2), 301, 380, 10**9])
@pytest.mark.parametrize("bits", [24, 200])
def test_poisson_sums_on_both_sides_of_their_peak(mean, bits):
    with working_precision(bits):
        value = Enclosure.of(residue_balls._poisson_sum(mpq(mean), 300))
    assert sum(mpq(mean) ** t / fac(t) for t in range(301)) in value
    assert value.has_digits(bits // 4 - 4)


def test_a_billion_jobs_on_equal_queues():
    jobs = 10**9
    means = residue_balls.means(ClosedModel.of([[1]], [jobs], copies=[7]), Run(digits=30))
    assert holds(means.constant, mpq(comb(jobs + 6, 6)), 30)
    assert holds(means.throughput[0], mpq(jobs, jobs + 6), 30)
    assert holds(means.queue_length[0][0], mpq(jobs), 30)


@pytest.mark.parametrize("think", [0, 10**7, 2 * 10**8, 10**9])
def test_twenty_million_jobs_are_all_somewhere(think):
    jobs = 2 * 10**7
    model = ClosedModel.of([[D] for D in range(1, 11)], [jobs], [think], [5] * 10)
    means = residue_balls.means(model, Run(digits=9))
    total = sum((row[0] for row in means.queue_length), think * means.throughput[0])
    assert jobs in total
    assert total.has_digits(9)


def test_near_ties_and_pools_agree_with_the_convolution():
    demands = [[1], [1 + Fraction(1, 10**30)], [4], ["0.999"]]
    model = ClosedModel.of(demands, [2000], [1900], [3, 2, 2, 1], [[], [], [1, 2, 3, 4], []])
    run = Run(digits=9, waiting=True)
    first, second = residue_balls.means(model, run), rounded_convolution.means(model, run)
    for name in ("queue_length", "waiting_jobs"):
        for (a,), (b,) in zip(getattr(first, name), getattr(second, name), strict=True):
            assert a.has_digits(9)
            assert 1 in a / b


@pytest.mark.parametrize(
    ("model", "digits", "cause"),
    [
        (ClosedModel.of([[1]], [2]), None, "ask for digits"),
        (ClosedModel.of([[1, 2]], [2, 1]), 6, "one class"),
        (ClosedModel.of([[1]], [2], copies=["1/2"]), 6, "whole numbers of copies"),
    ],
)
def test_refusals(model, digits, cause):
    with pytest.raises(MethodError, match=cause):
        residue_balls.cost(model, Run(digits=digits))


def test_the_limits_stop_the_doubling():
    model = ClosedModel.of([[1], [1 + Fraction(1, 10**3000)]], [500], copies=[20, 20])
    with qn.limits(seconds=0.01), pytest.raises(LimitError):
        residue_balls.means(model, Run(digits=6))
