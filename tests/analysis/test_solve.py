"""Closed networks: published traps of floating point, closed forms and other tools' files."""

import csv
import json
from fractions import Fraction as F
from math import factorial

import pytest
from gmpy2 import mpq, mpz
from hypothesis import given, settings

import exactqn as qn
from exactqn.solver.schedule import Scheduler
from tests.oracles import direct_sum
from tests.strategies import closed_cases
from tests.support import SHARED, closed_models, means_of, needs_shared, network_of

CORPUS = SHARED / "corpus"


@settings(max_examples=30)
@given(closed_cases(rates=True, class_rates=True))
def test_means_and_utilization_against_direct_summation(case):
    solution = qn.solve(network_of(case))
    assert means_of(solution) == direct_sum.means(case)
    states = list(direct_sum.states(case))
    for k, copies in enumerate(case.copies):
        for r in range(len(case.population)) if copies == 1 else ():
            busy = sum(w * F(state[k][r], sum(state[k]) or 1) for state, w in states)
            assert solution.utilization[k, r] == busy / solution.G


@pytest.mark.parametrize(
    ("demands", "servers", "think", "jobs", "throughput"),
    [
        ([0.16, 0.005], [16, 1], 0.5, 100, "99.999875350125699997"),
        ([0.08, 0.3, 0.06], [8, 32, 4], 1, 150, "66.666658941065361542"),
    ],
)
def test_pools_on_which_floating_point_fails(demands, servers, think, jobs, throughput):
    solution = qn.solve(qn.closed(demands, jobs, think, servers=servers))
    assert qn.decimal(solution.throughput[0], 20) == throughput


@pytest.mark.parametrize("repairers", [1, 4])
def test_machine_repair_with_5000_machines(repairers):
    machines, up = 5000, 1200
    # The weight of n broken machines, times machines! · repairers^machines to make it whole.
    weights = [mpz(up * repairers) ** machines]
    for n in range(1, machines + 1):
        weights.append(weights[-1] * (machines - n + 1) // (up * min(n, repairers)))
    broken = mpq(sum(n * weight for n, weight in enumerate(weights)), sum(weights))
    solution = qn.solve(qn.closed([1], machines, up, servers=repairers))
    assert mpq(sum(weights), factorial(machines) * repairers**machines) == solution.G
    assert solution.queue_length[0, 0] == broken
    assert solution.throughput[0] == (machines - broken) / up


@pytest.mark.parametrize("keys", [{"rates": [1, 3, 2]}, {"heffes": 2}, {"heffes": "1/2"}], ids=str)
def test_utilization_is_that_of_one_copy(keys):
    classes = {"a": {"population": 3, "think": 1}, "b": {"population": 2}}
    station = {"demand": [1, 2], **keys}
    copied = qn.solve(qn.Network(classes, {"x": {**station, "copies": 2}}))
    apart = qn.solve(qn.Network(classes, {"x": station, "y": station}))
    assert copied.utilization["x"] == apart.utilization["x"]


def test_a_method_for_fixed_rates_solves_a_heffes_station():
    classes = {"a": {"population": 3, "think": 1}, "b": {"population": 2}}
    network = qn.Network(classes, {"x": {"demand": [1, 2], "heffes": "1/2"}})
    main, probe = closed_models(network)
    assert (main.is_fixed_rate, probe.is_fixed_rate) == (True, False)
    assert qn.solve(network, "recal").to_csv() == qn.solve(network).to_csv()


@pytest.mark.parametrize("name", ["client-server", "multi-tier", "mixed"])
def test_the_examples_keep_their_jobs(name):
    solution = qn.solve(network := qn.example(name))
    for r, job_class in enumerate(network.classes):
        if job_class.population:
            thinking = solution.throughput[r] * job_class.think
            assert sum(solution.queue_length[:, r]) + thinking == job_class.population


@needs_shared
def test_every_qn_file_solves_and_matches_its_table():
    expected = {}
    for table in CORPUS.glob("qn-*-G.tsv"):
        rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
        expected |= {row["file"]: mpq(row["G"]) for row in rows}
    solutions = {path.name: qn.solve(qn.load(path)) for path in (CORPUS / "qn").glob("*.qn")}
    assert solutions.keys() - expected.keys() == {"16_mixed.qn", "17_mixed_ld.qn"}
    assert {name: solutions[name].G for name in expected} == expected
    mixed = solutions["16_mixed.qn"]
    assert mixed.details["closed_G"] == F(40280885719521484375, 31757969376)
    assert mixed.details["closed_G"] == mixed.G * F(9 * 7 * 8, 1000)
    assert mixed.throughput.tolist() == [F(1, 100), F(137501423766, 7932235957075)]


def test_each_closed_model_is_planned_once(monkeypatch):
    network, planned, schedule = qn.example("mixed").with_population(3), [], Scheduler.schedule
    monkeypatch.setattr(Scheduler, "schedule", lambda s, m: planned.append(m) or schedule(s, m))
    qn.solve(network)
    assert planned == closed_models(network)
    assert len(planned) == 2


def test_json_is_laid_out_and_escaped_as_the_standard_library_does():
    network = qn.Network({'é "\\': {"population": 0}}, {"日本\u2028": {"demand": 1}})
    for result in qn.solve(network), qn.sweep(network, to=2), qn.matrices(qn.closed([[2]], [1])):
        assert result.to_json() == json.dumps(json.loads(result.to_json()), indent=2)


@pytest.mark.parametrize("jobs", [2, 40, 200])
def test_short_and_long_fractions_obey_the_same_laws(jobs):
    demands = [[70_001, 13], [5, 90_007]]
    solution = qn.solve(qn.closed(demands, [jobs, jobs], think=[3, 0], copies=[1, 2]))
    X = solution.throughput
    for k, copies in enumerate([1, 2]):
        for r in range(2):
            waiting = solution.queue_length[k, r] - copies * demands[k][r] * X[r]
            assert solution.waiting_jobs[k, r] == waiting == X[r] * solution.waiting_time[k, r]
    assert solution.totals.network["response_time"] == (2 * jobs - 3 * X[0]) / (X[0] + X[1])
    busy = [D1 * X[0] + D2 * X[1] for D1, D2 in demands]
    assert solution.bottleneck == [f"q{busy.index(max(busy)) + 1}"]
