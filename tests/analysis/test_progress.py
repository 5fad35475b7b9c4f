"""Every question ends its progress at 1, also where its last term takes no closed solve."""

import pytest

import exactqn as qn

_STATIONS = {"a": {"demand": "1/4", "servers": 2, "discipline": "fcfs"}, "b": {"demand": "1/5"}}
_NETWORKS = {
    "open": {"web": {"arrival_rate": 1}},
    "factors": {"web": {"arrival_rate": 1, "arrival_factors": [2, 3, 1]}},
    "mixed": {"web": {"arrival_rate": 1}, "batch": {"population": 2}},
    "closed": {"web": {"population": 3}},
}
_QUESTIONS = {
    "solve": qn.solve,
    "constant": qn.normalizing_constant,
    "covariance": qn.covariance,
    "sensitivity": qn.sensitivity,
    "trivial moment": lambda network, **options: qn.moment(network, {"a": 0}, **options),
    "marginal": lambda network, **options: qn.marginal(network, "a", **options),
    "wait": lambda network, **options: qn.wait(network, "a", **options),
    "size": lambda network, **options: qn.size(network, "stations.a.servers", "stable", **options),
    "vary": lambda network, **options: qn.sweep(
        network, vary={"stations.b.demand": ["1/5", 9]}, **options
    ),
}


@pytest.mark.parametrize("classes", _NETWORKS.values(), ids=_NETWORKS)
@pytest.mark.parametrize("ask", _QUESTIONS.values(), ids=_QUESTIONS)
def test_progress_rises_to_one(ask, classes):
    done = []
    ask(qn.Network(classes, _STATIONS), progress=done.append)
    assert done == pytest.approx(sorted(done))
    assert done[-1] == pytest.approx(1)


def test_progress_ends_at_one_where_the_last_model_has_only_open_classes():
    stations = {"a": {"demand": 1}, "b": {"demand": {"web": "1/4"}, "rates": [1, 3, 2]}}
    classes = {"web": {"arrival_rate": "1/2"}, "batch": {"population": 2}}
    done = []
    qn.solve(qn.Network(classes, stations), progress=done.append)
    assert done[-1] == 1
