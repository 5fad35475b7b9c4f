"""Chains, visits, and the routes that are refused."""

import random
from fractions import Fraction as F

import pytest

import exactqn as qn
from tests.network_cases import route

CLOSED, OPEN = {"a": {"population": 2}}, {"a": {"arrival_rate": "1/10"}}
CENTRAL = [route("x", "y", F(1, 4)), route("x", "z", F(3, 4)), route("y", "x"), route("z", "x")]


def network(classes, routes, **stations):
    return qn.Network(classes, {name: {"service": 1} for name in "xyz"} | stations, routes)


def visits(of, r=0):
    return [row[r] for row in of.traffic.visits]


def test_visits_are_per_visit_to_the_reference():
    assert visits(network(CLOSED, CENTRAL)) == [1, F(1, 4), F(3, 4)]
    assert visits(network({"a": {"population": 2, "reference": "y"}}, CENTRAL)) == [4, 1, 3]


@pytest.mark.parametrize(("stations", "ways"), [(3, 2), (40, 2), (40, 4), (14, 14), (3000, 1)])
def test_visits_balance_whether_the_routes_are_sparse_or_dense(stations, ways):
    draw, names = random.Random(ways), [f"s{k}" for k in range(stations)]
    routes = [
        route(name, target, F(1, ways))
        for k, name in enumerate(names)
        for target in (names[k - 1], *draw.choices(names, k=ways - 1))
    ]
    found = visits(qn.Network(CLOSED, {name: {"service": 1} for name in names}, routes))
    flows, arriving = dict(zip(names, found, strict=True)), dict.fromkeys(names, 0)
    for step in routes:
        arriving[step["to"]] += flows[step["from"]] * step["probability"]
    assert (arriving, found[0]) == (flows, 1)


def test_the_default_reference_is_the_first_station_visited():
    routes = [route("z", "y"), route("y", "y", 0.5), route("y", "z", 0.5)]
    assert visits(network(CLOSED, routes)) == [0, 1, F(1, 2)]


def test_routes_for_every_class_may_serve_only_some():
    routes = [route("x", "y", 1, "a"), route("x", "z", 1, "b"), route("y", "x"), route("z", "x")]
    found = network({"a": {"population": 1}, "b": {"population": 1}}, routes)
    assert (visits(found, 0), visits(found, 1)) == ([1, 1, 0], [1, 0, 1])


def test_a_route_of_probability_zero_leaves_its_station_and_its_class_empty():
    routes = [route("x", "y"), route("x", "z", 0, becomes="b"), route("y", "x"), route("z", "x")]
    solution = qn.solve(network({**CLOSED, "b": {}}, routes))
    assert solution.queue_length.tolist() == [[1, 0], [1, 0], [0, 0]]
    assert solution.cycle_time.tolist() == [3, None]


def test_a_demand_stands_beside_routes_and_on_them():
    routes = [route("x", "y"), route("y", "y", 0.5), route("y", "x", 0.5)]
    solution = qn.solve(network(CLOSED, routes, y={"demand": 3}, z={"demand": 5}))
    assert solution.queue_length == qn.solve(qn.closed([1, 3, 5], 2)).queue_length
    assert solution.throughput["y", "a"] == 2 * solution.throughput["a"]


def test_each_class_of_a_closed_chain_thinks_once_a_cycle():
    classes = {"a": {"population": 1, "think": 2}, "b": {"population": 2, "think": 3}}
    routes = [route("x", "y", 1, "a", "b"), route("y", "x", 1, "b", "a")]
    solution = qn.solve(network(classes, routes))
    X = qn.solve(qn.closed([1, 1], 3, think=5)).throughput[0]
    assert solution.throughput == [X, X]
    assert sum(solution.cycle_time) == 3 / X
    assert solution.cycle_time["b"] - 3 == solution.residence_time["y", "b"]


def test_a_service_time_of_zero_keeps_its_visits():
    solution = qn.solve(network(CLOSED, CENTRAL, x={"service": 0}))
    assert (solution.queue_length["x", "a"], solution.throughput["x", "a"]) == (0, F(16, 13))


SWITCH = [route("x", "y", 1, "a", "b"), route("y", "x", 1, "b", "a")]
THROUGH = [route("source", "x"), route("x", "sink")]
ENTER_AS_B = [route("source", "x", becomes="b"), route("x", "sink")]
BAD_ROUTES = [
    (CLOSED, CENTRAL[1:], "stations.x: the probabilities .* 'a' sum to 3/4, not 1"),
    (CLOSED, [*CENTRAL, route("y", "z")], "stations.y: .* sum to 2, not 1"),
    (OPEN, [route("source", "x", 0.5), route("x", "sink")], "from 'source' .* sum to 1/2"),
    (OPEN, [route("source", "x", 0), route("x", "sink")], "from 'source' .* sum to 0"),
    (CLOSED, CENTRAL[:3], "stations.z: jobs of class 'a' cannot leave"),
    (CLOSED, [*CENTRAL[:3], route("z", "z")], "cannot leave 'z', so they never return to 'x'"),
    (CLOSED, [route("x", "y"), route("y", "z"), route("z", "y")], "cannot leave 'y', 'z'"),
    (OPEN, [route("source", "x"), route("x", "y"), route("y", "x")], "never reach the sink"),
    (OPEN, [route("source", "x")], "stations.x: jobs of class 'a' cannot leave"),
    (OPEN, [route("x", "sink")], "classes.a: .* no route from the source"),
    (CLOSED, [route("x", "sink")], "classes.a: is closed, but its routes lead to the sink"),
    (CLOSED, THROUGH, "route 1: comes from the source, but no class has an arrival_rate"),
    (CLOSED, [route("x", "x"), route("y", "y")], "parts that never meet"),
    ({**CLOSED, "b": {}}, CENTRAL, "classes.b: needs a population .* 'becomes'"),
    ({**CLOSED, "b": {}}, [route("x", "x", becomes="b")], "never switch back"),
    ({"a": {"population": 1, "reference": "w"}}, CENTRAL, "reference: unknown station 'w'"),
    ({"a": {"population": 1, "reference": "z"}, "b": {}}, SWITCH, "do not visit 'z'"),
    ({"a": {"population": 1, "reference": "x"}, "b": {"reference": "y"}}, SWITCH, "one reference"),
    ({**CLOSED, "b": {"arrival_factors": [1]}}, SWITCH, "classes.b: is in a closed chain"),
    ({**CLOSED, "b": {"capacity": 4}}, SWITCH, "classes.b: .* which has no 'capacity'"),
    (
        {"a": {"arrival_rate": 1, "capacity": 3}, "b": {"capacity": 4}},
        ENTER_AS_B,
        "classes.b: has another 'capacity'",
    ),
    (
        {"a": {"arrival_rate": 1, "arrival_factors": [1, 0]}, "b": {"arrival_factors": [2, 0]}},
        ENTER_AS_B,
        "classes.b: has other 'arrival_factors'",
    ),
    (
        {**OPEN, "b": {"arrival_rate": 1}},
        [route("source", "x", 1, "a", "b"), route("x", "sink")],
        "classes.b: has an arrival_rate, but no route from the source",
    ),
    ({**OPEN, "b": {"think": 1}}, ENTER_AS_B, "classes.b: is in an open chain"),
    (
        {**OPEN, "b": {"population": 1}},
        [route("source", "x", becomes="b"), route("x", "sink"), route("y", "y")],
        "classes.b: is closed, but",
    ),
    (
        {**CLOSED, "b": {"population": 1}},
        [route("x", "y"), route("y", "x", 1, "a"), route("y", "y", 1, "b")],
        "class 'b' cannot leave 'y'",
    ),
]


def test_the_factors_of_a_chain_need_agree_only_as_far_as_jobs_arrive():
    a, b = {"arrival_rate": 1, "arrival_factors": [2, 0]}, {"arrival_factors": [2, 0, 5]}
    (chain,) = network({"a": a, "b": b}, ENTER_AS_B).traffic.chains
    assert chain.arrival_factors == (2, 0)


@pytest.mark.parametrize(("classes", "routes", "words"), BAD_ROUTES)
def test_bad_routes_are_refused_with_their_cause(classes, routes, words):
    with pytest.raises(qn.InputError, match=words):
        network(classes, routes)


@pytest.mark.parametrize(
    ("station", "words"),
    [
        ({"service": {"a": 1}}, "the routes bring class 'b' here"),
        ({"service": 1, "visits": 2}, "both 'visits' and routes"),
        ({"discipline": "fcfs", "service": [1, 2]}, "not product-form when service times differ"),
        ({"discipline": "fcfs", "service": 1, "class_rates": {"a": [1, 2]}}, "not product-form"),
        ({"service": 1, "rates": [1, 0]}, "a rate must be above 0"),
    ],
)
def test_bad_stations_are_refused_with_their_cause(station, words):
    with pytest.raises(qn.InputError, match=f"^stations.y.*{words}"):
        network({**CLOSED, "b": {"population": 1}}, CENTRAL, y=station)
