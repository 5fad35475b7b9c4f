"""Open and mixed networks, against closed forms and against a capacity that is never reached."""

import pickle
from fractions import Fraction as F
from math import factorial

import numpy as np
import pytest
import sympy

import exactqn as qn
from exactqn.reduction.closed_network import tabulated_network
from tests.network_cases import WIRE, capped, mixed_case
from tests.support import closed_models


def one_queue(rate, factors=None, **station):
    classes = {"job": {"arrival_rate": rate, "arrival_factors": factors}}
    return qn.Network(classes, {"cpu": {"demand": 1, **station}})


def test_three_open_classes_on_three_queues():
    rates = {"a": F(1, 10), "b": F(1, 20), "c": F(3, 100)}
    demands = [[1, 2, 3], [4, 0, F(5, 2)], [F(1, 3), 7, 9]]
    network = qn.Network(
        {name: {"arrival_rate": rate} for name, rate in rates.items()},
        {f"q{k}": {"demand": row} for k, row in enumerate(demands)},
    )
    solution, G = qn.solve(network), 1
    for k, row in enumerate(demands):
        idle = 1 - sum(rate * D for rate, D in zip(rates.values(), row, strict=True))
        G /= idle
        for (name, rate), D in zip(rates.items(), row, strict=True):
            assert solution.residence_time[k, name] == D / idle
            assert solution.queue_length[k, name] == rate * D / idle
            assert solution.utilization[k, name] == rate * D
    assert (solution.G, solution.throughput.tolist()) == (G, list(rates.values()))
    assert closed_models(network) == []


@pytest.mark.parametrize("servers", [2, 7, 60])
def test_a_pool_follows_erlang_c(servers):
    load = F(9, 10) * servers
    waiting = load**servers / factorial(servers) * 10
    G = sum(load**n / factorial(n) for n in range(servers)) + waiting
    solution = qn.solve(one_queue(load, servers=servers))
    assert (solution.G, solution.utilization[0, 0]) == (G, F(9, 10))
    assert solution.queue_length[0, 0] == load + 9 * waiting / G


def test_an_overloaded_queue_with_room_for_5000():
    load, room = F(11, 10), 5000
    solution = qn.solve(one_queue(load, [1] * room + [0]))
    G = (load ** (room + 1) - 1) / (load - 1)
    assert (solution.G, solution.throughput[0]) == (G, load * (1 - load**room / G))
    jobs = load / (1 - load) - (room + 1) * load ** (room + 1) / (1 - load ** (room + 1))
    assert solution.queue_length[0, 0] == jobs


def test_a_delay_is_never_overloaded_and_only_its_constant_is_irrational():
    solution = qn.solve(one_queue(1000, discipline="delay", copies=2))
    assert sympy.exp(2000) == solution.G
    assert (solution.queue_length[0, 0], solution.utilization[0, 0]) == (2000, 1000)
    assert solution.to_dict()["classes"]["job"]["response_time"] == 2


def test_digits_of_constants_that_no_fraction_could_hold():
    # 10¹⁵ / ln 10 = 434294481903251.827651…
    G = qn.normalizing_constant(one_queue(10**15, discipline="delay"))
    assert qn.decimal(G, 4) == "6.724e+434294481903251"
    assert qn.decimal(1 / G, 4) == "1.487e-434294481903252"


def test_a_rational_in_disguise_is_rounded_as_one():
    e = sympy.E
    assert qn.decimal(e / (1 + e) + 1 / (1 + e), 6, "down") == "1"
    assert qn.decimal(e / (1 + e) + 1 / (1 + e) - 1) == "0"


def test_fractional_copies_put_a_root_in_the_constant():
    assert sympy.sqrt(2) == qn.solve(one_queue("1/2", copies="1/2")).G
    assert qn.solve(one_queue("3/4", heffes="1/2")).G == 8


def test_a_delay_with_rates_has_irrational_means():
    solution = qn.solve(one_queue(1, discipline="delay", rates=[2, 1]))
    assert sympy.simplify(solution.G - (1 + sympy.E) / 2) == 0
    assert sympy.simplify(solution.queue_length[0, 0] - sympy.E / (1 + sympy.E)) == 0
    assert solution.throughput[0] == 1


def test_arrival_factors_with_a_tail():
    solution = qn.solve(one_queue(1, [3, 2, "1/2"]))  # The weights are 1, 3, 6, 3, 3/2, …
    assert (solution.G, solution.throughput[0]) == (16, F(15, 16))
    assert solution.queue_length[0, 0] == F(3 + 36, 16)


def test_an_ethernet_is_summed_to_any_number_of_digits():
    solution = qn.solve(one_queue("1/2", ethernet=WIRE))
    G = weight = F(1)
    for n in range(1, 90):
        weight *= (F(3, 8) + (F(n + 1, n) ** n - 1) / 9 * (n > 1)) / 2
        G += weight
    assert qn.decimal(solution.G, 40) == qn.decimal(G, 40)
    assert float(solution.G) == pytest.approx(float(G), rel=1e-15)
    (series,) = sympy.sympify(str(solution.G)).atoms(sympy.Sum)
    first = sum(series.function.subs(series.variables[0], n).doit() for n in range(3))
    assert first == 1 + F(3, 16) + F(3, 16) * (F(3, 8) + F(5, 36)) / 2


# Open classes at several copies of an Ethernet take seconds.
@pytest.mark.parametrize("seed", sorted({*range(24), 31} - {2, 3, 8, 18}))
def test_light_traffic_hardly_notices_a_capacity(seed):
    keys = mixed_case(seed)
    network, bounded = qn.Network(**keys), qn.Network(**capped(keys, 9))
    solution, expected = qn.solve(network), qn.solve(bounded)
    assert float(solution.G) == pytest.approx(float(expected.G), rel=1e-12)
    for measure in ("queue_length", "throughput", "utilization", "response_time"):
        np.testing.assert_allclose(solution.to_numpy(measure), expected.to_numpy(measure), 1e-11)
    name = [None, *keys["classes"]][seed % (1 + len(keys["classes"]))]
    found, listed = qn.marginal(network, "x", name), qn.marginal(bounded, "x", name)
    np.testing.assert_allclose(found.to_numpy(), listed.to_numpy()[: len(found.to_numpy())], 1e-8)
    assert float(qn.decimal(found.variance, 15)) == pytest.approx(float(listed.variance), rel=1e-9)


def test_an_empty_stream_and_a_service_time_of_zero_are_valid():
    solution = qn.solve(one_queue(0))
    assert (solution.G, solution.throughput[0], solution.response_time[0]) == (1, 0, None)
    solution = qn.solve(one_queue(5, ["1/2", 0], demand=0))
    assert (solution.G, solution.throughput[0], solution.response_time[0]) == (1, F(5, 2), 0)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (one_queue(1), "load is 1,.* 'job' is 1,.* below 1$"),
        (one_queue(5, servers=4), "load is 1.25,.* is 5,.* below 4$"),
        (one_queue(1, rates=[9, "2/3"]), "load is 1.5,.* below 0.666666$"),
        (one_queue(1, class_rates={"job": [9, "1/2"]}), "load is 2,.* below 0.5$"),
        (one_queue("1/2", [0.1, 4]), "load is 2,.* is 0.5,.* below 0.25$"),
        (one_queue(2, ethernet=WIRE), "load is 1.13184,.* below 1.76703$"),
    ],
)
def test_an_overloaded_station_is_named_with_the_rate_it_bears(network, words):
    for function in (qn.solve, qn.normalizing_constant, qn.sensitivity):
        with pytest.raises(qn.InputError, match=f"^stations.cpu: is overloaded: its {words}"):
            function(network)


def test_the_busiest_of_several_overloaded_stations_is_named():
    network = qn.Network(
        {"a": {"arrival_rate": 1}, "b": {"arrival_rate": 3}},
        {"x": {"demand": 1}, "y": {"demand": 2}, "z": {"demand": 1}},
    )
    with pytest.raises(qn.InputError, match=r"stations\.y.*'a', 'b', in this mix, is 4.*0\.5$"):
        qn.solve(network)


def test_a_rate_function_needs_a_capacity():
    with pytest.raises(qn.MethodError, match="give the class a 'capacity'"):
        qn.solve(one_queue(1, rates=lambda n: n))
    assert F(5, 2) == qn.solve(one_queue(1, [1, 1, 0], rates=lambda n: n)).G


def test_tabulated_network_refuses_open_classes():
    with pytest.raises(qn.MethodError, match="bounds needs a closed network"):
        tabulated_network(one_queue("1/2"), "bounds")


@pytest.mark.parametrize(
    "network",
    [
        one_queue(1, servers=10**9),
        one_queue("1/2", copies=10**15),
        qn.Network({"c": {"population": 10**12}}, {"net": {"ethernet": WIRE}}),
        qn.Network({"c": {"population": 10**12}}, {"f": {"demand": 1, "rates": lambda n: n}}),
        qn.Network({"c": {"population": 10**12}}, {"p": {"demand": 1, "servers": 10**11}}),
        qn.Network(
            {f"c{r}": {"arrival_rate": 0.01, "arrival_factors": [2, 1]} for r in range(40)},
            {"cpu": {"demand": 1}},
        ),
    ],
)
def test_hopeless_work_is_refused_first(network):
    with pytest.raises(qn.LimitError):
        qn.solve(network)


def test_results_pickle():
    network = qn.example("mixed").with_population(3)
    results = qn.solve(network), qn.marginal(network, 0), qn.sweep(network), qn.sensitivity(network)
    for result in results:
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
