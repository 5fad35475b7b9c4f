"""`probability` and `marginal` with copies, think times and infinitely many states."""

import json
from fractions import Fraction as F
from math import factorial

import pytest
import sympy
from hypothesis import given, settings

import exactqn as qn
from tests.oracles import direct_sum
from tests.strategies import closed_cases
from tests.support import network_of


def one_queue(rate, **station):
    return qn.Network({"job": {"arrival_rate": rate}}, {"cpu": {"demand": 1, **station}})


@settings(max_examples=30)
@given(closed_cases(jobs=4, rates=True, class_rates=True))
def test_the_probability_of_a_state_is_its_share_of_the_direct_sum(case):
    network, states = network_of(case), list(direct_sum.states(case))
    G = sum(weight for _, weight in states)
    for state, weight in states[:: 1 + len(states) // 4]:
        assert qn.probability(network, state) == weight / G


def test_states_by_name_and_states_that_cannot_be():
    network = qn.closed([[2], [3]], [2])
    assert qn.probability(network, {"q1": 1, "q2": {"c1": 1}}) == F(6, 19)
    assert qn.probability(network, [2, 0]) == F(4, 19)
    assert qn.probability(network, [1, 0]) == qn.probability(network, [10**30, 0]) == 0


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ([1], "state: needs a table by station, or a list of 2"),
        ({"q3": 1}, "state: unknown station 'q3'"),
        ({"q1": {"c9": 1}}, "state.q1: unknown class"),
        ([-1, 3], "state.q1: must be at least 0"),
    ],
)
def test_a_bad_state_is_refused(state, words):
    with pytest.raises(qn.InputError, match=words):
        qn.probability(qn.closed([[2], [3]], [2]), state)


def test_the_probability_of_an_open_state():
    assert qn.probability(one_queue("1/3"), [4]) == F(2, 3) / 81
    assert qn.probability(one_queue("1/3", copies=2), [4]) == 5 * F(4, 9) / 81
    assert qn.probability(one_queue(2, discipline="delay"), [3]) == sympy.exp(-2) * F(4, 3)
    with pytest.raises(qn.LimitError):
        qn.probability(one_queue("1/3"), [10**15])


@pytest.mark.parametrize(
    "keys", [{}, {"servers": 2}, {"heffes": "3/2"}, {"discipline": "delay"}], ids=str
)
@pytest.mark.parametrize("name", [None, "a", "o"])
def test_one_copy_is_like_one_of_two_equal_stations(keys, name):
    classes = {"a": {"population": 3, "think": 1}, "o": {"arrival_rate": "1/20"}}
    station = {"demand": {"a": 2, "o": 1}, **keys}
    copied = qn.marginal(qn.Network(classes, {"x": {**station, "copies": 2}}), "x", name)
    apart = qn.marginal(qn.Network(classes, {"x": station, "y": station}), "x", name)
    assert copied.to_json(30) == apart.to_json(30)


def test_fractional_copies_count_as_one_station():
    found = qn.marginal(qn.closed([[1], [1]], [2], copies=["1/2", 1]), "q1")
    assert found.probabilities == [F(8, 15), F(4, 15), F(3, 15)]
    assert qn.marginal(one_queue("3/4", copies="1/2"), "cpu").probabilities[:2] == [0.5, F(3, 16)]


def test_an_open_queue_is_listed_down_to_the_tail():
    load = F(9, 10)
    found = qn.marginal(one_queue(load), "cpu", tail="1e-3")
    assert found.probabilities == [(1 - load) * load**n for n in range(66)]
    assert load**65 > F(1, 1000) >= found.remainder == load**66
    assert (found.mean, found.variance) == (9, 90)
    assert [found.percentile(p) for p in (0, 10, 19, 50, "99.9999")] == [0, 0, 1, 6, 131]


def test_an_open_delay_is_poisson():
    found = qn.marginal(one_queue(3, discipline="delay"), "cpu")
    assert found.probabilities == [sympy.exp(-3) * 3**n / factorial(n) for n in range(15)]
    assert (found.mean, found.variance, found.percentile(95)) == (3, 3, 6)
    assert found.remainder + sum(found.probabilities) == 1


def test_a_station_that_a_class_skips_holds_none_of_it():
    network = qn.example("mixed").with_population(2)
    assert qn.marginal(network, "gateway", "users").probabilities == [1, 0, 0]


def test_bad_arguments_are_refused():
    network = one_queue("1/2")
    with pytest.raises(qn.InputError, match="tail: must be above 0"):
        qn.marginal(network, "cpu", tail=0)
    with pytest.raises(qn.InputError, match="no greatest length"):
        qn.marginal(network, "cpu").percentile(100)
    with pytest.raises(qn.InputError, match="from 0 to 100"):
        qn.marginal(network, "cpu").percentile(101)
    with pytest.raises(qn.LimitError):
        qn.marginal(one_queue("0.999999999"), "cpu")


def test_the_command(cli, tmp_path):
    model, picture = tmp_path / "model.toml", tmp_path / "cpu.svg"
    qn.save(one_queue("1/2"), model)
    options = "--class", "job", "--tail", "1/8", "--format", "json", "--plot", picture
    assert json.loads(cli("marginal", model, "cpu", *options).out) == {
        "probabilities": ["1/2", "1/4", "1/8"],
        "remainder": "1/8",
        "mean": "1",
        "variance": "2",
        "percentiles": {"50": "0", "90": "3", "95": "4", "99": "6"},
    }
    assert "Jobs of class job at cpu" in picture.read_text()
    status, _, error = cli("marginal", model, "cpus")
    assert (status, "did you mean 'cpu'" in error) == (2, True)
