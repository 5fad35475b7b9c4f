"""Symbolic demands with numeric populations."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactqn as qn
from tests.oracles import direct_sum
from tests.strategies import closed_cases
from tests.symbolic_cases import at, means_at, with_symbols

a, b, c, d, Z = sympy.symbols("a b c d Z")


@settings(max_examples=80)
@given(closed_cases(jobs=4, rates=True, class_rates=True), st.integers(0, 99))
def test_agrees_with_direct_summation(case, seed):
    network, values = with_symbols(case.keys(), seed)
    assert means_at(qn.formula(network), values) == direct_sum.means(case)


def test_two_classes():
    result = qn.formula(qn.closed([["a", "c"], ["b", "d"]], [1, 1]))
    assert 2 * a * c + a * d + b * c + 2 * b * d == result.G
    assert result.throughput["c1"] == (c + d) / result.G
    assert result.conditions == ()
    assert result.start is None


def test_measures_are_in_lowest_terms():
    apart = qn.formula(qn.closed([["a", 0], ["b", 0], [0, "c"], [0, "d"]], [2, 3]))
    assert apart.throughput[0] == (a + b) / (a**2 + a * b + b**2)
    assert qn.formula(qn.closed([["a"], ["a"]], [7])).queue_length[0, 0] == sympy.Rational(7, 2)


def test_factors_where_that_is_shorter():
    assert 10 * a**3 * b**2 == qn.formula(qn.closed([["a", "b"]], [3, 2])).G
    delays = {name: {"demand": name, "discipline": "delay"} for name in "ab"}
    assert (a + b) ** 9 / 362880 == qn.formula(qn.Network({"c": {"population": 9}}, delays)).G
    assert a**3 + a**2 * b + a * b**2 + b**3 == qn.formula(qn.closed([["a"], ["b"]], [3])).G


def test_an_empty_class_has_no_times():
    result = qn.formula(qn.closed([["a", "b"]], [0, 1]))
    assert (result.throughput[0], result.response_time[0], result.G) == (0, None, b)


def test_a_model_without_symbols_gives_sympy_numbers():
    result = qn.formula(qn.closed([[2], [3]], [2]))
    assert (result.G, result.throughput[0]) == (sympy.Integer(19), sympy.Rational(5, 19))
    assert result.G.is_Integer


@pytest.mark.parametrize("copies", [10**9, "1/3"])
def test_any_number_of_copies(copies):
    m = sympy.Rational(copies)
    G = qn.formula(qn.closed([["a"]], [2], think="Z", copies=copies)).G
    assert sympy.expand(G) == m * (m + 1) / 2 * a**2 + m * a * Z + Z**2 / 2


def test_a_rate_function():
    stations = {"x": {"demand": "a", "rates": lambda n: n * n}, "y": {"demand": 1}}
    result = qn.formula(qn.Network({"c": {"population": 3}}, stations))
    assert 1 + a + a**2 / 4 + a**3 / 36 == result.G
    assert at(result.utilization["x", "c"], {"a": 6}) == sympy.Rational(21, 22)
