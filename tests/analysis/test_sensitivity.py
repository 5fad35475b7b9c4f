"""Derivatives, against differences of exact solutions over a step of 10⁻³⁰."""

import json
from copy import deepcopy
from fractions import Fraction as F
from itertools import product

import pytest
from hypothesis import given, settings

import exactqn as qn
from tests.network_cases import capped, mixed_case, route
from tests.oracles import direct_sum
from tests.strategies import closed_cases
from tests.support import network_of

STEP = F(1, 10**30)


def assert_is_slope(slope, before, after):
    slope, before, after = (F(qn.decimal(value, 60)) for value in (slope, before, after))
    assert abs(slope - (after - before) / STEP) < F(1, 10**20)


@settings(max_examples=20)
@given(closed_cases(jobs=4, rates=True, class_rates=True))
def test_closed_networks_against_direct_summation(case):
    slopes, (_, X, Q) = qn.sensitivity(network_of(case)), direct_sum.means(case)
    places = list(product(range(len(case.demands)), range(len(case.population))))
    for k, s in places[::2]:
        moved = deepcopy(case)
        moved.demands[k][s] += STEP
        _, moved_X, moved_Q = direct_sum.means(moved)
        for j, r in places:
            assert_is_slope(slopes.throughput[r, k, s], X[r], moved_X[r])
            assert_is_slope(slopes.queue_length[j, r, k, s], Q[j][r], moved_Q[j][r])


def assert_matches_differences(keys):
    network = qn.Network(**keys)
    slopes, solution = qn.sensitivity(network), qn.solve(network)
    places = list(product(keys["stations"], keys["classes"]))
    for k, s in places:
        moved = deepcopy(keys)
        moved["stations"][k]["demand"][s] += STEP
        after = qn.solve(qn.Network(**moved))
        for j, r in places:
            assert_is_slope(slopes.throughput[r, k, s], solution.throughput[r], after.throughput[r])
            lengths = solution.queue_length[j, r], after.queue_length[j, r]
            assert_is_slope(slopes.queue_length[j, r, k, s], *lengths)


@pytest.mark.parametrize("seed", range(16))
def test_mixed_networks(seed):
    keys = mixed_case(seed)
    for station in keys["stations"].values():
        if seed > 1:  # Irrational sums are slow.
            station.pop("ethernet", None)
            station["discipline"] = "ps"
    assert_matches_differences(capped(keys, 2) if seed % 4 == 3 else keys)


@pytest.mark.parametrize("keys", [{"servers": 3}, {"rates": [5, 1]}, {"servers": 2, "copies": 2}])
def test_more_jobs_than_rates(keys):
    classes = {"a": {"population": 9, "think": 2}, "o": {"arrival_rate": F(1, 4)}}
    stations = {"x": {"demand": {"a": 1, "o": 2}, **keys}, "y": {"demand": {"a": F(1, 2), "o": 0}}}
    assert_matches_differences({"classes": classes, "stations": stations})


@pytest.mark.parametrize("first", [{"population": 2}, {"arrival_rate": F(1, 20)}])
def test_switching(first):
    routes = [
        route("x", "y", 1, "a", "b"),
        route("y", "x", 1, "b"),
        route("x", "y", F(1, 2), "b", "a"),
        route("y", "x", 1, "a"),
        route("x", "y" if "population" in first else "sink", F(1, 2), "b"),
        *[route("source", "x")] * ("arrival_rate" in first),
    ]
    stations = {
        "x": {"demand": {"a": 1, "b": 2}, "class_rates": {"a": [1, 2]}},
        "y": {"demand": {"a": F(1, 2), "b": 3}},
    }
    assert_matches_differences(
        {"classes": {"a": first, "b": {}}, "stations": stations, "routes": routes}
    )


def test_the_command(cli, tmp_path):
    qn.save(qn.closed([[2], [3]], [1]), model := tmp_path / "model.toml")
    data = json.loads(cli("sensitivity", model, "--format", "json").out)
    assert data["throughput"] == {"c1": {"q1": {"c1": "-1/25"}, "q2": {"c1": "-1/25"}}}
    assert data["queue_length"]["q1"]["c1"] == {"q1": {"c1": "3/25"}, "q2": {"c1": "-2/25"}}
    assert "queue_length,q1,c1,q2,c1,-2/25" in cli("sensitivity", model, "--format", "csv").out
    assert "-0.04" in cli("sensitivity", model).out


def test_a_hopeless_model_is_refused_first():
    demands = [[1 + (k * k * r + r**3 + k) % 997 for r in range(40)] for k in range(40)]
    with pytest.raises(qn.LimitError):
        qn.sensitivity(qn.closed(demands, [500] * 40))
