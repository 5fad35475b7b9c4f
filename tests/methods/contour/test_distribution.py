"""The probabilities of a queue's length, by one integral each."""

import os
from fractions import Fraction

import pytest

import exactqn as qn
from exactqn.methods.contour import distribution
from exactqn.methods.convolution.occupancy import occupancy
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.run import Run
from exactqn.solver.occupancy import Observed, _choices
from tests.methods.contour.cases import awkward_model
from tests.oracles import direct_sum
from tests.support import model_of

TINY = Fraction(1, 10**60)
CASES = {
    "pools": direct_sum.case([[2, 1], [3, 5]], [3, 2], [1, 4], rates=[[1, 2, 3], [1, 2]]),
    "copies": direct_sum.case([[2, 1], [3, 5]], [2, 2], copies=[3, 1], rates=[[3, 1], []]),
    "a class stays away": direct_sum.case([[2, 0], [3, 5]], [3, 2], [1, 0]),
    "a class cannot leave": direct_sum.case([[2, 1], [3, 0]], [3, 2]),
    "no job can leave": direct_sum.case([[2]], [3]),
    "nearly empty": direct_sum.case([[TINY], [1]], [4]),
    "nearly full": direct_sum.case([[1], [TINY]], [4]),
}


def assert_encloses(found, exact):
    for ours, truth in zip(map(qn.Enclosure, found), exact, strict=True):
        assert truth in ours
        assert ours.has_digits(6)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_each_probability_is_enclosed_to_its_digits(case):
    # The oracle counts all copies together, so the first gets a row of its own.
    apart = direct_sum.case(
        [case.demands[0], *case.demands],
        case.population,
        case.think,
        [1, case.copies[0] - 1, *case.copies[1:]],
        [case.rates[0], *case.rates],
    )
    weights = [0] * (sum(case.population) + 1)
    for state, weight in direct_sum.states(apart):
        weights[sum(state[0])] += weight
    found = distribution.occupancy(model_of(case), 0, None, Run(digits=6))
    assert_encloses(found, [weight / sum(weights) for weight in weights])


@pytest.mark.parametrize("seed", range(10 * int(os.environ.get("EXACTQN_MODELS", "1"))))
def test_awkward_models_agree_with_convolution(seed):
    model = awkward_model(seed)
    for k in [k for k, copies in enumerate(model.copies) if copies.denominator == 1][:1]:
        exact = occupancy(model, k, None, Run())
        exact = [*exact, *[0] * (model.jobs + 1 - len(exact))]
        assert_encloses(distribution.occupancy(model, k, None, Run(digits=6)), exact)


def test_what_lies_beside_the_raised_weight_is_taken_out(monkeypatch):
    """With L and M this small, the other weights make up much of the changed constant."""
    monkeypatch.setattr(distribution, "_BITS_A_JOB", (1,))
    model = model_of(CASES["pools"])
    found = distribution.occupancy(model, 0, None, Run(digits=6))
    exact = occupancy(model, 0, None, Run())
    assert all(truth in ours for ours, truth in zip(found, exact, strict=True))
    assert not found[0].has_digits(6)


def test_one_class_is_left_to_the_other_methods():
    with pytest.raises(qn.MethodError, match="counts all jobs"):
        distribution.occupancy_cost(model_of(CASES["pools"]), 0, 1, Run(digits=6))


def test_auto_takes_it_where_the_lattice_is_too_large():
    demands = [[Fraction(1, 500)] * 3, [Fraction(1, 700), 0, 0], [1, 1, 2]]
    model = ClosedModel.of(demands, [200, 50_000, 60_000], [10, 40_000, 90_000])
    (choice, cost), *_ = _choices(Observed(model, 1, None), Run(digits=6))
    assert choice.method.name == "contour"
    assert cost.fits()
