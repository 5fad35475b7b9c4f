"""Each record says the truth about its method."""

import pytest

import exactqn as qn
from exactqn.methods.table import METHODS
from exactqn.runtime.run import Run
from tests.oracles import direct_sum
from tests.support import model_of, network_of

each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
RATES = {
    "fixed": direct_sum.case([[2], [3]], [3]),
    "by total": direct_sum.case([[2], [3]], [4], rates=[[1, 3], []]),
    "by class": direct_sum.case([[2, 1], [3, 5]], [2, 2], class_rates=[[[1, 3], []], []]),
}


@each_method
def test_a_record_names_what_its_module_can_do(method):
    assert method.sweeps == hasattr(method.algorithm, "sweep_cost")
    assert method.any_arithmetic == hasattr(method.algorithm, "means_in")
    assert (method.matrices == method.module) == hasattr(method.algorithm, "last_step")
    assert method.plans == hasattr(method.algorithm, "least_seconds")


@each_method
def test_a_method_takes_the_rates_that_its_record_names(method):
    for position, model in enumerate(RATES.values()):
        if position > list(RATES).index(method.rates):
            with pytest.raises(qn.MethodError, match=f"the method {method.name} needs"):
                qn.solve(network_of(model), method.name, digits=6 if method.certifies else None)
        elif method.result == "exact":
            assert direct_sum.means(model)[0] == qn.solve(network_of(model), method.name).G


@each_method
def test_a_record_names_the_distributions_of_its_method(method):
    assert method.distributions or not hasattr(method.algorithm, "occupancy_cost")
    if method.distributions:
        model, run = model_of(RATES["by total"]), Run(digits=6 if method.certifies else None)
        assert method.distributing.occupancy_cost(model, 1, None, run).fits()
        found = method.distributing.occupancy(model, 1, None, run)
        states = list(direct_sum.states(RATES["by total"]))
        empty = sum(weight for state, weight in states if not sum(state[1]))
        assert empty / sum(weight for _, weight in states) in qn.Enclosure(found[0])
