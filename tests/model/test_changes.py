"""A change by its path gives the network that the edited file gives."""

from fractions import Fraction

import pytest

import exactqn as qn
from exactqn.model.paths import path_of

CLASSES = {"a": {"population": 2, "think": 1}, "b": {"population": 1}}


def network(**cpu):
    return qn.Network(CLASSES, {"cpu": cpu, "disk": {"demand": 1}})


@pytest.mark.parametrize(
    ("before", "changes", "after"),
    [
        ({"demand": 2}, {"servers": 3, "copies": "2"}, {"demand": 2, "servers": 3, "copies": 2}),
        ({"demand": 2}, {"servers*": 4}, {"demand": 2, "servers": 4}),
        ({"demand": 2}, {"Servers": "inf"}, {"demand": 2, "servers": "inf"}),
        ({"demand": 2, "servers": 2}, {"servers": None}, {"demand": 2}),
        ({"demand": [2, 3]}, {"demand*": 0.1}, {"demand": ["1/5", "3/10"]}),
        ({"demand": [2, 3]}, {"demand": 5}, {"demand": 5}),
        ({"demand": {"a": 2}}, {"demand": 5}, {"demand": {"a": 5}}),
        ({"demand": [2, 0]}, {"demand": 5}, {"demand": [5, 0]}),
        ({"demand": {"a": 2}}, {"demand.b": "D"}, {"demand": [2, "D"]}),
        ({"demand": 2}, {"demand": [1, 4], "demand.b*": 2}, {"demand": [1, 8]}),
        ({"demand": 2}, {"service_rate.a": 4}, {"demand": ["1/4", 2]}),
        ({"demand": 2}, {"visits.a": 3}, {"service": 2, "visits": [3, 1]}),
        ({"demand": [2, 0]}, {"visits.a": 3}, {"service": [2, 0], "visits": [3, 0]}),
        ({"service": 2, "visits": 3}, {"demand.a": 1}, {"service": ["1/3", 2], "visits": 3}),
        ({"service": 2, "visits": 3}, {"demand*": 2}, {"service": 4, "visits": 3}),
        ({"service_rate": 4}, {"service_rate*": 2}, {"service_rate": 8}),
        ({"service_rate": 4}, {"demand.a": 0}, {"service": [0, "1/4"]}),
        ({"demand": 1, "rates": [1, 2]}, {"rates.2": 3}, {"demand": 1, "rates": [1, 3]}),
        ({"demand": 1}, {"rates": "1,2", "rates*": 2}, {"demand": 1, "rates": [2, 4]}),
        ({"demand": 1}, {"class_rates.b": [1, 2]}, {"demand": 1, "class_rates": {"b": [1, 2]}}),
        ({"service_rate": 4}, {"visits.a": 3, "visits*": 2}, {"service_rate": 4, "visits": [6, 2]}),
        ({"service_rate": 4, "visits": 3}, {"demand*": 2}, {"service": "1/2", "visits": 3}),
        ({"demand": 1}, {"heffes": 2}, {"demand": 1, "heffes": 2}),
    ],
)
def test_a_station(before, changes, after):
    original = network(**before)
    changed = original.with_changes({f"stations.cpu.{k}": v for k, v in changes.items()})
    assert changed == network(**after)
    assert original == network(**before)


def test_probabilities_change_together_and_a_demand_counts_the_new_visits():
    def central(p, service):
        stations = {"cpu": {"service": 1}, "disk": {"service": service}}
        return qn.Network({"job": {"population": 2}}, stations, routing=[[1 - p, p], [1, 0]])

    changes = {"routing.cpu.cpu": 0.75, "routing.cpu.disk": 0.25, "stations.disk.demand": 2}
    assert central(Fraction(1, 2), 1).with_changes(changes) == central(Fraction(1, 4), 8)


def test_routes_count_from_one_and_arrival_factors_from_zero():
    def loop(p, factors, **top):
        moves = [("source", "q", 1), ("q", "q", p), ("q", "sink", 1 - p)]
        routes = [{"from": a, "to": b, "probability": share} for a, b, share in moves]
        job = {"arrival_rate": 1, "arrival_factors": factors}
        return qn.Network({"job": job}, {"q": {"service": 0.1}}, routes, **top)

    changes = {"routes.2.probability": 0.25, "routes.3.probability*": 1.5, "capacity": 4}
    changed = loop(0.5, [1, 2]).with_changes(changes | {"classes.job.arrival_factors.0": 3})
    assert changed == loop(0.25, [3, 2], capacity=4)


@pytest.mark.parametrize("name", ["db.1", "1", "1.5", "007", "a=b", "x*", 'a"b', "servers", "é ."])
def test_any_name(name):
    def named(demand):
        return qn.Network(
            {name: {"population": 1}}, {"db": {"demand": 1}, name: {"demand": demand}}
        )

    assert named(1).with_changes({path_of(("stations", name, "demand", name)): 3}) == named(3)
    assert named(1).with_changes({f"stations.{name}.demand*": 3}) == named(3)


def test_a_path_with_two_readings_needs_quotes():
    model = qn.Network({"copies": {"population": 1}}, {n: {"demand": 1} for n in ("a", "a.demand")})
    with pytest.raises(qn.InputError, match="two ways"):
        model.with_changes({"stations.a.demand.copies": 2})
    assert model.with_changes({'stations."a.demand".copies': 2}).stations[1].copies == 2
    assert model.with_changes({'stations."a".demand.copies': 2}).stations[0].demand == (2,)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("stations.cpuu.servers", 1, "did you mean 'cpu'"),
        ("stations.cpu.server", 1, "did you mean 'servers'"),
        ("station.cpu.servers", 1, "did you mean 'stations'"),
        ("cpu.servers", 1, "did you mean stations.cpu.servers"),
        ("think", 1, "did you mean classes.a.think"),
        ("stations.cpu.demand.c", 1, "unknown class 'c'"),
        ("stations.cpu", 1, "as in stations.cpu.demand"),
        ("stations.cpu.servers.a", 1, "has no parts"),
        ("stations.cpu.servers", 1.5, "stations.cpu.servers: must be a whole"),
        ("stations.cpu.demand*", 2, "only a number can be scaled"),
        ("classes.a.arrival_rate*", 2, "no value to scale"),
        ("stations.cpu.service_rate.a", 0, "must be above 0"),
        (3, 1, "expected a path"),
    ],
)
def test_bad_changes(path, value, message):
    with pytest.raises(qn.InputError, match=message):
        network(demand="D").with_changes({path: value})


def test_a_demand_replaces_a_service_rate_on_routes():
    stations = {"cpu": {"service_rate": 5}, "disk": {"service_rate": 4}}
    before = qn.Network({"job": {"population": 1}}, stations, routing=[[0.75, 0.25], [1, 0]])
    after = before.with_changes({"stations.disk.demand": 3})
    assert qn.solve(after).residence_time[:, "job"] == [Fraction(1, 5), 3]


@pytest.mark.parametrize(
    ("before", "changes", "after"),
    [
        ({"service": 1}, {"cpu.demand.retry": 6}, {"service": 3}),
        ({"demand": 1}, {"cpu.service.retry": 3}, {"demand": 6}),
        ({"demand": 1}, {"cpu.service_rate.retry": 4}, {"demand": "1/2"}),
        ({"demand": 1}, {"log.visits.retry*": 1, "log.demand.retry": 10}, {"demand": 1}),
    ],
)
def test_a_class_that_few_arrivals_pass_keeps_the_units_of_its_keys(before, changes, after):
    def retrying(cpu):
        """One arrival in five becomes `retry`, and then visits the cpu twice."""
        routes = [
            {"from": "source", "to": "gate", "class": "new"},
            {"from": "gate", "to": "sink", "probability": "4/5"},
            {"from": "gate", "to": "cpu", "probability": "1/5", "becomes": "retry"},
            *({"from": "cpu", "to": to, "probability": "1/2"} for to in ("cpu", "sink")),
        ]
        stations = {
            "gate": {"service": {"new": 1}},
            "cpu": {key: {"retry": value} for key, value in cpu.items()},
            "log": {"service": {"retry": 2}, "visits": {"retry": 5}},
        }
        return qn.Network({"new": {"arrival_rate": "1/9"}, "retry": {}}, stations, routes)

    changes = {f"stations.{path}": value for path, value in changes.items()}
    assert retrying(before).with_changes(changes) == retrying(after)


def test_visits_for_one_class_bring_no_other_to_a_station_off_the_routes():
    routes = [{"from": "cpu", "to": "cpu"}]
    routed = qn.Network(CLASSES, {"cpu": {"service": 1}, "spare": {"service": 4}}, routes)
    assert routed.traffic.visits[1] == (0, 0)
    assert routed.with_changes({"stations.spare.visits.a": 3}).traffic.visits[1] == (3, 0)


def test_a_bad_demand_is_not_blamed_on_a_later_change_of_the_visits():
    changes = {"stations.cpu.demand": ["inf", 1], "stations.cpu.visits.a": 2}
    with pytest.raises(qn.InputError, match=r"stations.cpu.demand: 'inf' is not a finite"):
        network(demand=1).with_changes(changes)
