"""The generating function's coefficients are the constants."""

from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactqn as qn
from tests.oracles import direct_sum, one_class
from tests.strategies import closed_cases
from tests.symbolic_cases import at, exactly, with_symbols

a, b, z, Z = sympy.symbols("a b z Z")


def coefficient(function, variables, population):
    for variable, jobs in zip(variables, population, strict=True):
        for n in range(1, jobs + 1):
            function = function.diff(variable) / n
        function = function.xreplace({variable: sympy.S.Zero})
    return function


@settings(max_examples=12)
@given(closed_cases(queues=2, jobs=2, rates=True, class_rates=True), st.integers(0, 99))
def test_agrees_with_direct_summation(case, seed):
    network, values = with_symbols(case.keys(), seed)
    result = qn.formula(network, "generating_function")
    function = at(result.generating_function, values)
    assert coefficient(function, result.variables, case.population) == direct_sum.constant(case)


def test_textbook_form():
    result = qn.formula(qn.closed([["a"], ["b"]], [5], think="Z", copies=[3, 1]))
    assert result.generating_function == sympy.exp(Z * z) / (1 - a * z) ** 3 / (1 - b * z)


def test_one_rate_that_is_a_symbol_divides_the_demand():
    network = qn.Network({"c": {"population": 2}}, {"x": {"demand": "a", "rates": ["b"]}})
    assert sympy.cancel(qn.formula(network).generating_function * (1 - a * z / b)) == 1


@pytest.mark.parametrize(
    "laws",
    [
        {"ethernet": {"packets": 2, "packet_bits": 3, "bandwidth": 4, "slot": Fraction(1, 9)}},
        {"heffes": 2, "servers": 2},
        {"discipline": "delay", "rates": [1, 3, 2]},
        {"servers": 10**9},
    ],
)
def test_rates_without_a_short_table_stay_a_series(laws):
    network = qn.Network({"c": {"population": "N"}}, {"x": {"demand": "a", **laws}})
    (term, (n, _, end)) = qn.formula(network, "generating_function").generating_function.args
    expected = one_class.constants([{"demand": 2, **laws}], 0, 4)
    assert end == sympy.oo
    assert [term.subs({n: j, a: 2, z: 1}).doit() for j in range(5)] == [*map(exactly, expected)]


def test_a_python_function_gets_a_name():
    stations = {"x": {"demand": ["a", "b"], "class_rates": {"c": lambda n: n + 1}}}
    network = qn.Network({"c": {"population": 1}, "d": {"population": 1}}, stations)
    term, (n1, *_), (n2, *_) = qn.formula(network).generating_function.args
    gamma, (z1, z2) = sympy.Function("gamma_1_1"), sympy.symbols("z1 z2")
    assert term.subs({n1: 2, n2: 1}).doit() == 3 * (a * z1) ** 2 * b * z2 / gamma(1) / gamma(2)


def test_needs_a_closed_network():
    network = qn.Network({"c": {"arrival_rate": "x"}}, {"s": {"demand": 1}})
    with pytest.raises(qn.MethodError, match="closed network"):
        qn.formula(network, "generating_function")
