from fractions import Fraction
from math import factorial, prod

import pytest
from gmpy2 import mpq
from hypothesis import given

import exactqn as qn
from tests.bounding.examples import one_class
from tests.oracles import direct_sum
from tests.strategies import closed_cases
from tests.support import network_of


def power_of_the_bound(case):
    """(11) to the power |N|, which is rational."""
    N, classes = sum(case.population), range(len(case.population))
    alone = [direct_sum.constant(case, [N * (s == r) for s in classes]) for r in classes]
    ways = factorial(N) // prod(map(factorial, case.population))
    return ways**N * prod(G**jobs for G, jobs in zip(alone, case.population, strict=True))


@given(closed_cases())
def test_the_bound_is_the_formula_rounded_up(case):
    N, network = sum(case.population), network_of(case)
    bound, power = qn.holder.upper_bound(network), power_of_the_bound(case)
    assert power <= bound**N <= power * (1 + Fraction(1, 10**17))
    assert bound >= direct_sum.constant(case)
    assert 2 ** float(qn.holder.log2_bound(network)) == pytest.approx(float(bound), rel=1e-12)


@given(closed_cases(rates=True, class_rates=True, jobs=5))
def test_replacements_raise_the_constant_and_the_bound(case):
    network = network_of(case)
    replaced = qn.holder.replacements(network)
    assert qn.holder.integral(replaced) >= direct_sum.constant(case)
    assert qn.holder.upper_bound(network) <= qn.holder.upper_bound(replaced) * (1 + mpq(1, 10**18))


def test_replacements_of_both_types():
    classes = {"a": {"population": 2}, "b": {"population": 1}}
    station = {"demand": 1, "rates": [1, "1/2", 3, "1/9"], "class_rates": {"a": [1, "1/5", "1/7"]}}
    replaced = qn.holder.replacements(qn.Network(classes, {"disk": station}))
    assert replaced == qn.Network(classes, {"disk": {"demand": {"a": 10, "b": 2}}})


@given(closed_cases())
def test_the_integral_is_the_constant(case):
    assert qn.holder.integral(network_of(case)) == direct_sum.constant(case)


def test_the_integral_refuses_what_it_cannot_do():
    with pytest.raises(qn.MethodError, match="fixed rates"):
        qn.holder.integral(qn.closed([1], [3], servers=2))
    for network in (qn.closed([[1] * 40] * 40, [500] * 40), qn.closed([2, 3], [10**12])):
        with pytest.raises(qn.LimitError, match="integral"):
            qn.holder.integral(network)


def test_the_estimate_is_13():
    assert abs(qn.holder.estimate(qn.closed([5, 2, 3], [7])) - mpq(5**9, 3 * 2)) < 1e-12


def test_the_estimate_is_no_bound_but_nears_the_constant_with_ties():
    def ratio(jobs):
        network = qn.closed([3, 3, 1], [jobs], copies=["1/4", "1/4", 2])
        return qn.holder.estimate(network) / qn.holder.integral(network)

    assert ratio(5) < ratio(40) < 1 < ratio(40) + mpq(1, 50)


def test_the_estimate_refuses_think_times():
    with pytest.raises(qn.MethodError, match="think"):
        qn.holder.estimate(qn.closed([1], [3], think=1))


def test_a_bound_too_long_to_write_has_a_logarithm():
    network = qn.closed([4, 1], [10**15])
    with pytest.raises(qn.LimitError, match="log2_bound"):
        qn.holder.upper_bound(network)
    assert 0 < qn.holder.log2_bound(network) - 2 * 10**15 < 53


def test_a_table_too_long_to_list_still_gives_a_bound():
    pool = one_class([{"demand": 1, "servers": 30_000}], 30_000)  # G = 1 / 30000!
    exact = -factorial(30_000).bit_length() + 1
    assert exact <= qn.holder.log2_bound(pool) < 0.99 * exact
