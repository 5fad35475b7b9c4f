"""Routes, switching, capacities and every law of a station, against the balance equations."""

from fractions import Fraction as F
from itertools import product

import pytest

import exactqn as qn
from tests.network_cases import route, routed_case
from tests.oracles.markov_chain import MarkovChain


def without_trailing_zeros(values):
    while not values[-1]:
        values = values[:-1]
    return values


def assert_agrees(keys, start=None, chains=()):
    network, truth = qn.Network(**keys), MarkovChain(keys, start, chains)
    solution = qn.solve(network)
    for place in product(keys["stations"], keys["classes"]):
        assert solution.queue_length[place] == truth.queue_length(*place)
        assert solution.throughput[place] == truth.completions(*place)
        assert solution.utilization[place] == truth.utilization(*place)
    for name in truth.open:
        jobs = sum(truth.queue_length(station, name) for station in keys["stations"])
        assert solution.throughput[name] == truth.departures(name)
        assert solution.response_time[name] == solution.cycle_time[name]
        assert solution.cycle_time[name] * truth.departures(name) == jobs
    assert qn.normalizing_constant(network) == solution.G
    return network, truth


@pytest.mark.parametrize("seed", range(80))
def test_random_network(seed):
    network, truth = assert_agrees(*routed_case(seed))
    station = network.station_names[seed % 2]
    for name in (None, "a", network.class_names[-1]):
        found, expected = qn.marginal(network, station, name), truth.distribution(station, name)
        assert without_trailing_zeros(found.probabilities) == expected
        assert found.mean == sum(n * p for n, p in enumerate(expected))
        assert found.variance == sum(n * n * p for n, p in enumerate(expected)) - found.mean**2
    states = list(truth.counts().items())
    for state, probability in states[:: 1 + len(states) // 3]:
        assert qn.probability(network, state) == probability


def test_fcfs_pool_with_switching_and_a_capacity():
    keys = {
        "classes": {"new": {"arrival_rate": 3, "arrival_factors": [1, 1, F(1, 2), 0]}, "retry": {}},
        "stations": {
            "pool": {"discipline": "fcfs", "servers": 2, "service": F(1, 2)},
            "wait": {"discipline": "delay", "service": {"retry": 2}},
        },
        "routes": [
            route("source", "pool"),
            route("pool", "sink", F(3, 4)),
            route("pool", "wait", F(1, 4), becomes="retry"),
            route("wait", "pool", job_class="retry"),
        ],
    }
    assert_agrees(keys, chains=[["new", "retry"]])


def test_three_streams_under_one_capacity():
    own = {"a": [1, 2], "b": [2, 0], "c": [1]}
    keys = {
        "arrival_factors": [1, F(1, 2), 1, 3, 0],
        "classes": {c: {"arrival_rate": 1, "arrival_factors": f} for c, f in own.items()},
        "stations": {"x": {"service": {"a": 1, "b": 2, "c": F(1, 3)}, "servers": 2}},
        "routes": [route("source", "x"), route("x", "sink")],
    }
    assert_agrees(keys)


def test_arrivals_that_enter_as_another_class():
    keys = {
        "arrival_factors": [1, 2, 0],
        "classes": {"a": {"arrival_rate": 1}, "b": {}},
        "stations": {"x": {"service": {"a": 1, "b": 3}}},
        "routes": [
            route("source", "x", F(1, 3)),
            route("source", "x", F(1, 2), becomes="b"),
            route("source", "sink", F(1, 6)),
            route("x", "sink"),
        ],
    }
    assert_agrees(keys, chains=[["a", "b"]])
