"""The classic methods against direct summation."""

from hypothesis import given, settings

from exactqn.constants.means import Run
from exactqn.constants.methods import method_named
from exactqn.model.ratio import reduced
from tests.oracles import direct_sum
from tests.strategies import closed_cases
from tests.support import model_of


def solved(name, model):
    method = method_named(name)
    method.cost(model, Run())
    means = method.means(model, Run())
    assert reduced(method.constant(model, Run())) == reduced(means.constant)
    return (
        reduced(means.constant),
        [reduced(X) for X in means.throughput],
        [[reduced(Q) for Q in row] for row in means.queue_length],
    )


@settings(max_examples=300)
@given(closed_cases(rates=True, class_rates=True))
def test_convolution(case):
    assert solved("convolution", model_of(case)) == direct_sum.means(case)


@settings(max_examples=300)
@given(closed_cases(rates=True, class_rates=True))
def test_enumeration(case):
    assert solved("enumeration", model_of(case)) == direct_sum.means(case)
