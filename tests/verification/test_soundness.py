"""Right values pass, wrong ones fail, and no diagnosis is false, on models of every kind."""

import json
import math
import random
from fractions import Fraction as F
from functools import cache

import numpy as np
import pandas as pd
import pytest
import sympy

import exactqn as qn
from exactqn.report.values import nearest_float
from exactqn.verification.quantities import measure_named
from tests.network_cases import mixed_case, routed_case
from tests.oracles import direct_sum
from tests.support import network_of
from tests.verification.printouts import PRINTERS, printout, truth

SEEDS = [*range(8), 9, 12, 15]
TIMES = [0, 0, F(1, 700), F(1, 3), 1, 2, 45, 1000]


def closed_rows(draw):
    """Skipped stations, empty classes, pools and fractional copies, summed state by state."""
    M, R = draw.randint(1, 3), draw.randint(1, 2)
    demands = [[draw.choice(TIMES) for _ in range(R)] for _ in range(M)]
    think = [draw.choice([0, 1]) if any(row[r] for row in demands) else 3 for r in range(R)]
    copies = [draw.choice([1, 1, 2, F(1, 2)]) for _ in range(M)]
    rates = [draw.choice([[], [1, 2]]) if m == 1 else [] for m in copies]
    jobs = [draw.randint(r == 0, 3) for r in range(R)]
    case = direct_sum.case(demands, jobs, think, copies, rates)
    G, X, Q = direct_sum.means(case)
    rows = [("G", "", "", G)]
    for r, N in enumerate(jobs):
        name, per_job = f"c{r + 1}", lambda count, r=r: count / X[r] if X[r] else None
        rows += [("throughput", "", name, X[r]), ("cycle_time", "", name, per_job(N))]
        for k, row in enumerate(demands):
            values = {"queue_length": Q[k][r], "residence_time": per_job(Q[k][r])}
            values |= {} if rates[k] else {"utilization": X[r] * row[r]}
            rows += [(measure, f"q{k + 1}", name, value) for measure, value in values.items()]
    return network_of(case), rows


@cache
def example(seed):
    """A network, and its true values as rows of measure, station, class and value."""
    if seed % 3 == 0:
        return closed_rows(random.Random(seed))
    network = qn.Network(**(routed_case(seed)[0] if seed % 3 == 1 else mixed_case(seed)))
    solution = qn.solve(network)
    rows = solution.to_frame().itertuples(index=False)
    kept = [row for row in rows if row.measure not in (*solution.details, "bottleneck")]
    if len(network.classes) == 1:  # whose totals only repeat its own values
        kept = [row for row in kept if not row.measure.startswith(("total_", "network_"))]
    return network, [
        (measure_named(name), *place, value and nearest_float(value))
        for name, *place, value in kept
    ]


def records(rows, write):
    keys = "measure", "station", "class", "value"
    return [
        dict(zip(keys, (*place, None if value is None else write(value)), strict=True))
        for *place, value in rows
    ]


def printed(form):
    return lambda value: format(float(value), form)


WRITERS = {
    "double": float,
    "single": lambda value: np.float32(float(value)),
    "repr": lambda value: repr(float(value)),
    **{form: printed(form) for form in (".0f", ".1f", ".4f", ".20f", ".1%", "e", ".0e", ".18e")},
    **{form: printed(form) for form in ("g", ".1g", ".3g", "#.3g", ".17g")},
    **{f"round {n}": lambda value, n=n: repr(round(float(value), n)) for n in (2, 6)},
}


@pytest.mark.parametrize("seed", SEEDS)
def test_right_values_pass_in_every_format(seed):
    network, rows = example(seed)
    for name, write in WRITERS.items():
        report = qn.verify(network, records(rows, write))
        # Where no other value shows any rounding, a bare 0 looks just like a planted one.
        shows_rounding = any(v.ok and 1e-12 < (v.relative_error or 0) < 1 for v in report.values)
        failures = [v for v in report.failures if shows_rounding or v.given not in ("0", "0.0")]
        assert (name, failures, report.unmatched) == (name, [], ())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_planted_fault_fails_alone(seed):
    network, rows = example(seed)
    draw = random.Random(seed)
    for name in ("double", "repr", ".3g", "#.3g", "e", ".4f", "round 6"):
        least = 1e-3 if name in (".4f", "round 6") else 0
        for factor in (0, draw.choice([-1, math.inf, math.nan, 2, 0.1, 1e-200, 1e200])):
            n = draw.choice([n for n, row in enumerate(rows) if float(row[3] or 0) > least])
            results = records(rows, WRITERS[name])
            with np.errstate(over="ignore"):
                results[n]["value"] = WRITERS[name](float(rows[n][3]) * factor)
            report = qn.verify(network, results)
            found = [(v.measure, v.station or "", v.job_class or "") for v in report.failures]
            assert (name, factor, found) == (name, factor, [rows[n][:3]])
            assert "FAILED: 1 of" in report.to_text()
            if factor not in (-1, 2, 0.1, 1e-200, 1e200):
                assert report.hints == ()


@pytest.mark.parametrize("seed", SEEDS)
def test_rounding_breaks_no_law_at_any_tolerance(seed):
    network, rows = example(seed)
    means = [row for row in rows if row[0] != "G"]
    for name in ("double", ".0f", ".1f", ".3g", "round 2"):
        for tolerance in (None, 0, 1e-9):
            results = [{"measure": "G", "value": "-1"}, *records(means, WRITERS[name])]
            report = qn.verify(network, results, tolerance=tolerance)
            assert (name, report.ok, report.broken_laws, report.hints) == (name, False, (), ())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_wrong_value_anywhere_gives_a_report(seed):
    network, rows = example(seed)
    draw = random.Random(seed)
    wrong = [0, "0.00", -3, 7, 1.7e308, 5e-324, "1e4000", math.inf, sympy.oo, sympy.nan, pd.NA]
    for _ in range(8):
        some = draw.sample(rows, draw.randint(1, 4))
        results = records([(*row[:3], 1) for row in some], lambda _: draw.choice(wrong))
        results.append({"measure": "G", "value": -1})
        report = qn.verify(network, results, tolerance=draw.choice([None, 0, 1e-9, 5]))
        assert json.loads(report.to_json(6))["ok"] is False


SLOW = qn.closed([500, 300], 2)  # G = 490000, X = 0.00163265…, cycle 1225, Q = 1.32653, 0.673469


@pytest.mark.parametrize(
    ("zero", "others", "ok"),
    [
        ("0.00", {}, True),
        ("0.000", {}, False),
        ("0.0", {}, False),
        ("0.00e+00", {}, False),
        ("0.0", {"G": "490000.0", "cycle_time": "1225.0"}, False),
        ("0", {"G": "490000"}, False),
        ("0", {"queue_length": ["1", "1"]}, True),
        ("0.0", {"queue_length": ["1.33", "0.67"]}, True),
        ("0.0", {"queue_length": ["1.33", "0.67"], "G": "490000.0"}, True),
        ("0.0", {"queue_length": ["1.327", "0.673"]}, False),
        ("0", {"queue_length": ["1.3", "0.67"]}, False),
        ("0.0", {"queue_length": ["65/49", "33/49"]}, False),
        ("0.00", {"queue_length": ["1.33", "0.673"]}, False),
        ("0.00", {"queue_length": ["1.3265", "0.6735"]}, True),
    ],
)
def test_a_zero_is_a_rounding_only_where_decimals_were_kept(zero, others, ok):
    report = qn.verify(SLOW, {"throughput": zero, **others})
    assert [value.measure for value in report.failures] == ["throughput"] * (not ok)
    assert report.hints == ()


def test_a_padded_zero_shows_the_decimals_of_a_bare_value():
    network = qn.closed([1, 0], 1, think=1499)
    assert qn.verify(network, {"queue_length": ["0.0007", "0.0000"]}).ok
    assert not qn.verify(network, {"queue_length": ["0.001", "0.0000"]}).ok


def test_each_measure_may_have_its_own_format():
    times = {"residence_time": ["812.50000", "412.50000"], "throughput": "0.00163265306"}
    assert qn.verify(SLOW, {"queue_length": ["1.3", "0.7"], "G": "490000.000", **times}).ok


@pytest.mark.parametrize("value", [math.inf, "-Inf", sympy.oo])
def test_infinity_is_no_time_of_an_empty_class(value):
    report = qn.verify(qn.closed([[3, 1]], [1, 0]), {"cycle_time": [3, value]})
    assert [v.problem for v in report.failures] == ["infinity"]


def test_a_skipped_station_has_no_time_per_visit():
    network = qn.Network(
        {"a": {"population": 1}}, {"idle": {"demand": 0}, "cpu": {"service": 3, "visits": 2}}
    )
    assert qn.verify(network, {"residence_time": [0, 7]}).hints == ()
    assert "per visit" in qn.verify(network, {"residence_time": [0, 3]}).hints[0]


def test_no_unit_of_time_explains_a_vanishing_value():
    for value in (0.0, 1e-30):
        assert qn.verify(SLOW, {"throughput": value}, tolerance=1e-6).hints == ()


def test_a_rescaled_constant_is_not_suggested_beside_other_faults():
    assert qn.verify(SLOW, {"G": 49, "cycle_time": 1225}).hints != ()
    assert qn.verify(SLOW, {"G": 49, "cycle_time": 1225, "throughput": math.nan}).hints == ()
    assert qn.verify(SLOW, {"G": 49, "log_G": math.log(490_000)}).hints == ()


def test_the_accepted_arrivals_of_a_finite_queue_are_no_law():
    classes = {"web": {"arrival_rate": 1, "arrival_factors": [1, 1, 0]}}
    report = qn.verify(qn.Network(classes, {"cpu": {"demand": 1}}), {"throughput": "0.650"})
    assert (report.ok, report.broken_laws) == (False, ())


def test_an_approximation_in_few_decimals_breaks_no_law():
    X, times = 1 / 1200, [790, 410]
    results = {"throughput": f"{2 * X:.4f}", "residence_time": times}
    results["queue_length"] = [f"{2 * X * time:.4f}" for time in times]
    for tolerance in (None, 1e-9):
        report = qn.verify(SLOW, results, tolerance=tolerance)
        assert (report.ok, report.broken_laws) == (False, ())


def test_system_measures_are_checked_where_there_is_a_reference():
    network = qn.Network(
        {"a": {"population": 1, "reference": "users"}, "b": {"population": 1}},
        {"users": {"discipline": "delay", "demand": [3, 0]}, "cpu": {"demand": [1, 1]}},
    )
    assert qn.verify(network, {"system_response_time": [2, math.nan]}).unmatched == ()
    assert not qn.verify(network, {"system_response_time": [5, None]})
    report = qn.verify(network, {"system_throughput": ["1/5", "4/5"]})
    assert (report.ok, len(report.values), len(report.unmatched)) == (True, 1, 1)


def verified(tmp_path, network, text):
    (tmp_path / "out.txt").write_text(text, "utf-8")
    return qn.verify(network, tmp_path / "out.txt", strict=True)


@pytest.mark.parametrize("layout", PRINTERS)
def test_every_printed_value_is_checked_and_passes(tmp_path, layout):
    for seed in range(6):
        text, numbers = printout(layout, truth(seed))
        report = verified(tmp_path, truth(seed).network, text)
        assert (report.failures, report.unmatched, len(report.values)) == ((), (), len(numbers))


@pytest.mark.parametrize("layout", PRINTERS)
def test_a_fault_planted_in_a_printout_fails_alone(tmp_path, layout):
    draw = random.Random(layout)
    for seed in (1, 2, 3):
        _, numbers = printout(layout, truth(seed))
        sizeable = [n for n, value in enumerate(numbers) if value > 0.05]
        for n in draw.sample(sizeable, min(len(sizeable), 4)):
            text, _ = printout(layout, truth(seed), n, F(1037, 1000))
            report = verified(tmp_path, truth(seed).network, text)
            hints = [hint for hint in report.hints if not hint.startswith("only G differs")]
            assert (len(report.failures), hints) == (1, [])
            assert 0.035 < report.failures[0].relative_error < 0.039


@pytest.mark.parametrize("layout", [name for name in PRINTERS if name != "assignments"])
def test_the_solution_at_another_population_breaks_only_laws_of_the_population(tmp_path, layout):
    t = truth(3)
    other = t.network.with_population([job_class.population + 2 for job_class in t.network.classes])
    report = verified(tmp_path, other, printout(layout, t)[0])
    assert (report.ok, report.hints) == (False, ())
    assert [law for law in report.broken_laws if "the population is" not in law] == []
