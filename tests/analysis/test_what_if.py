"""`sweep(vary=)` and `size`, against Erlang's C formula and the machine repair model."""

import csv
import io
import json
import math
from fractions import Fraction
from itertools import count

import pytest
from gmpy2 import mpq

import exactqn as qn
from exactqn.numbers.bisection import SearchGrid
from tests.certified_cases import prefer

SERVERS, RATE = "stations.agents.servers", "classes.call.arrival_rate"
JOBS = "classes.machine.population"


def calls(rate, servers=1):
    return qn.Network(
        {"call": {"arrival_rate": rate}}, {"agents": {"demand": 1, "servers": servers}}
    )


def erlang_time(load, servers):
    """The response time of M/M/c with a service time of 1."""
    if load >= servers:
        return None
    full = Fraction(load) ** servers / math.factorial(servers) * servers / (servers - load)
    free = sum(Fraction(load) ** n / math.factorial(n) for n in range(servers))
    return 1 + full / (full + free) / (servers - load)


def repair(machines=3):
    return qn.Network({"machine": {"population": machines, "think": 20}}, {"crew": {"demand": 1}})


def repair_throughput(machines):
    return 1 - 1 / sum(Fraction(math.perm(machines, n), 20**n) for n in range(machines + 1))


def repair_time(machines):
    return machines / repair_throughput(machines) - 20


def test_a_grid_marks_the_points_without_a_steady_state():
    found = qn.sweep(calls(1), vary={SERVERS: range(1, 4), RATE: "0.7:2.1:0.7"})
    expected = [(c, Fraction(7 * n, 10)) for c in (1, 2, 3) for n in (1, 2, 3)]
    assert [(point[SERVERS], point[RATE]) for point in found.points] == expected
    times = [erlang_time(rate, c) for c, rate in expected]
    assert [None if s is None else s.response_time[0] for s in found] == times
    assert [math.isnan(x) for x in found.to_numpy()[:, 0]] == [t is None for t in times]
    data = json.loads(found.to_json())
    assert data[1]["stable"] is False
    assert data[0] == {"vary": {SERVERS: "1", RATE: "7/10"}} | json.loads(found[0].to_json())
    rows = list(csv.reader(io.StringIO(found.to_csv(1))))
    assert rows[0] == [SERVERS, RATE, "measure", "station", "class", "value"]
    assert ["1", "1.4", "stable", "", "", "no"] in rows
    assert set(found.to_frame(float)[RATE]) == {0.7, 1.4, 2.1}


def test_certified_points_hold_the_exact_values_and_keep_their_own(monkeypatch):
    prefer(monkeypatch, "contour")
    found = qn.sweep(
        repair(), vary=[{JOBS: n, "classes.machine.think": 20} for n in (5, 40)], digits=9
    )
    assert found.certified
    assert repair_throughput(40) in found[1].throughput[0]
    third = qn.sweep(repair(), vary={"stations.crew.demand": ["1/3", "0.123456789"]}, digits=3)
    stated = [point["vary"]["stations.crew.demand"] for point in json.loads(third.to_json(3))]
    assert stated == ["1/3", "0.123456789"]


@pytest.mark.parametrize(
    ("values", "message"),
    [("3:1", "does not lead"), ("1:3:0", "does not lead"), ("0.1:0.5", "FROM:TO:STEP"),
     ([], "at least one"), (4, "a list"), ([1, 0], f"at {SERVERS} = 0")],
)  # fmt: skip
def test_bad_values(values, message):
    with pytest.raises(qn.InputError, match=message):
        qn.sweep(calls(1), vary={SERVERS: values})


@pytest.mark.parametrize("values", ["1:1e15", range(10**15), count(1), range(3000, 3040)])
def test_the_total_cost_is_refused_before_any_solve(values):
    done = []
    network = qn.closed([[2, 3], [5, 1], [1, 1]], [3000, 3000])
    limit = 3 * qn.explain(network).seconds
    with qn.limits(seconds=limit, memory=1e9), pytest.raises(qn.LimitError, match="a sweep of"):
        qn.sweep(network, vary={"classes.c1.population": values}, progress=done.append)
    assert not done


@pytest.mark.parametrize(("load", "bound"), [(10, "1.1"), (37, "1.001"), (3, "9")])
def test_the_least_servers(load, bound):
    least = next(c for c in count(load + 1) if erlang_time(load, c) <= Fraction(bound))
    found = qn.size(calls(load), SERVERS, f"classes.call.response_time<={bound}")
    assert (found.value, found.neighbour, found.find) == (least, least - 1, "least")
    assert found.solution.response_time[0] == erlang_time(load, least)
    assert found.proven == (least == load + 1) != ("monotone" in found.conclusion)


@pytest.mark.parametrize("route", [None, "contour"])
@pytest.mark.parametrize(("sign", "most"), [("<=", 27), ("<", 26)])
def test_a_target_that_is_met_with_equality(sign, most, route, monkeypatch):
    if route:
        prefer(monkeypatch, route)
    found = qn.size(repair(), JOBS, f"classes.machine.response_time{sign}{repair_time(27)}")
    assert (found.value, found.neighbour, found.find) == (most, most + 1, "most")


def test_a_close_target_is_refined(monkeypatch):
    prefer(monkeypatch, "contour")
    bound = repair_time(27) - Fraction(1, 10**20)
    assert qn.size(repair(), JOBS, f"totals.network.response_time<={bound}", digits=4).value == 26


def test_several_targets_leave_a_window_between_two_steps():
    targets = [f"classes.machine.throughput>={repair_throughput(19)}"]
    targets += [f"stations.crew.machine.residence_time<={repair_time(21)}"]
    assert qn.size(repair(), JOBS, targets).value == 19
    assert qn.size(repair(), JOBS, targets, find="most").value == 21


def test_a_real_number_is_a_decimal_whose_neighbour_fails():
    found = qn.size(calls(1), RATE, "classes.call.response_time<=3", digits=9)
    assert (found.value, found.neighbour) == (mpq("0.666666666"), mpq("0.666666667"))
    assert qn.size(calls(1), RATE, "totals.stations.agents.utilization<=0.8").value == mpq(4, 5)
    assert qn.size(calls(5, 7), f"{RATE}*", "stable").value == mpq("1.39999")
    assert qn.size(calls(5), "stations.agents.service_rate", "classes.call.jobs<=2").value == 7.5
    assert qn.size(calls(1), RATE, "classes.call.throughput>=0.95").value == mpq("0.95")


def test_nothing_or_everything_meets_the_target():
    nothing = qn.size(repair(), "stations.crew.servers", "classes.machine.response_time<1")
    assert (nothing.ok, nothing.value, nothing.solution) == (False, None, None)
    assert nothing.conclusion.startswith("None of")
    everything = qn.size(repair(), JOBS, "stable")
    assert everything.value is None
    assert everything.conclusion.startswith("Every value tried")
    ranged = qn.size(repair(), JOBS, "classes.machine.throughput<1", between=(2, 50))
    assert (ranged.value, ranged.neighbour, ranged.proven) == (50, None, False)
    assert qn.size(repair(), "stations.crew.servers", "G>0").value == 1


@pytest.mark.parametrize(
    ("path", "target", "message"),
    [
        (JOBS, "classes.machine.respons_time<1", "did you mean 'response_time'"),
        (JOBS, "classes.machine<1", "go on to a number"),
        (JOBS, "classes.machine.jobs=1", "expected 'stable'"),
        (JOBS, "classes.machine.jobs<few", "target: "),
        (JOBS, "classes.machine.drop_rate<1", "has no value"),
        ("stations.crew.discipline", "stable", "not a number"),
        ("classes.machine.arrival_rate", "stable", "either closed or open"),
    ],
)
def test_bad_searches(path, target, message):
    with pytest.raises(qn.InputError, match=message):
        qn.size(repair(), path, target)


def test_the_grid_has_every_decimal_once():
    grid = SearchGrid(2)
    values = [mpq(n, 10) * mpq(10) ** e for e in (-1, 0, 1) for n in range(10, 100)]
    assert [grid.value(i) for i in range(-90, 180)] == values
    assert [grid.index(value * mpq(1001, 1000)) for value in values] == list(range(-90, 180))


def test_plots_on_the_callers_axes():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    first, second = figure.subplots(2)
    qn.sweep(calls(2), vary={SERVERS: [2, 3, 4]}).plot(ax=first)
    assert list(first.lines[0].get_ydata()[1:]) == [2, 2]
    assert list(first.lines[1].get_xdata()) == [2]
    qn.size(calls(2), SERVERS, "classes.call.response_time<=1.1").plot(ax=second)
    drawn = dict(second.lines[0].get_xydata())
    assert drawn[4] == float(erlang_time(2, 4))


def test_the_search_halts_at_dear_solves_but_not_before_its_first(monkeypatch):
    monkeypatch.setattr("exactqn.reduction.target_search._SCAN_SECONDS", 1e-9)
    assert qn.size(calls(10), SERVERS, "classes.call.response_time<=1.1").value == 13
    halted = qn.size(calls(10), SERVERS, "classes.call.response_time<=1.001")
    assert halted.value is None
    assert "give a range" in halted.conclusion
    assert qn.size(calls(10), SERVERS, "classes.call.response_time<=1.001", between=(1, 99)).ok
