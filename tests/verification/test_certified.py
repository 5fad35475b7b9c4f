"""Verdicts from enclosures are those from the exact values."""

import json
import math
import random
from fractions import Fraction as F

import pytest

import exactqn as qn
from exactqn.verification.judging import judge
from tests.verification.printouts import PRINTERS, printout, truth


@pytest.fixture
def asked(monkeypatch):
    """Enclose even small models, as widely as the digits allow, and list the digits asked for."""
    digits, draw = [], random.Random(5)

    def widened(value):
        if isinstance(value, list):
            return [widened(part) for part in value]
        if not value:
            return value
        width, below = value / 10 ** digits[-1], F(draw.randint(1, 7), 8)
        return qn.Enclosure(value - width * below, value + width * (1 - below))

    class Blurred:
        def __init__(self, exact):
            self._exact, self.network, self.details = exact, exact.network, {}
            self.G = widened(exact.G)

        def __getattr__(self, name):
            whole = getattr(self._exact, name)
            return whole if name == "totals" else Indexed(whole)

    class Indexed:
        def __init__(self, measure):
            self._measure = measure

        def __getitem__(self, key):
            return widened(self._measure[key])

    def solve_by(solver, network):
        digits.append(solver.run.digits)
        return Blurred(qn.solve(network)) if solver.run.digits else qn.solve(network)

    monkeypatch.setattr(judge, "solve_by", solve_by)
    return digits


TINY = qn.closed([2, 3], 2)
X = F(5, 19)


@pytest.mark.parametrize(
    ("given", "tolerance", "ok", "digits"),
    [
        (0.27, 1e-3, False, [8]),
        ("0.2632", None, True, [8]),
        (5 / 19, None, True, [8, 13]),
        (5 / 19 * (1 + 3e-12), None, False, [8, 13]),
        (X * (1 + F(1, 100) - F(1, 10**20)), "0.01", True, [8, 16, 32]),
        (X * (1 + F(1, 100) + F(1, 10**20)), "0.01", False, [8, 16, 32]),
        (X * (1 + F(1, 100)), "0.01", True, [8, 16, 32, 64, None]),
        (X + F(1, 10**25), None, False, [8, 16, 32]),
        (X, None, True, [8, 16, 32, 64, None]),
    ],
)
def test_an_undecided_verdict_is_refined(asked, given, tolerance, ok, digits):
    report = qn.verify(TINY, {"X": [given]}, tolerance=tolerance, exact_seconds=0)
    assert (report.ok, asked, report.certified) == (ok, digits, digits[-1] is not None)


@pytest.mark.parametrize("layout", PRINTERS)
def test_enclosures_change_no_verdict_and_bound_each_error(asked, tmp_path, layout):
    def place(value):
        return value.measure, value.station or "", value.job_class or "", value.given

    t, path = truth(3), tmp_path / "out.txt"
    for factor in (1, 1 + F(1, 10**11), 1 + F(1, 10**4)):
        path.write_text(printout(layout, t, 1, factor)[0], "utf-8")
        exact, enclosed = (qn.verify(t.network, path, exact_seconds=s) for s in (math.inf, 0))
        for a, b in zip(*(sorted(r.values, key=place) for r in (exact, enclosed)), strict=True):
            assert (a.problem, a.relative_error <= b.relative_error) == (b.problem, True)
        assert set(enclosed.broken_laws) <= set(exact.broken_laws)


def pools():
    demands = [[F(3 + k, 50), F(9 - k, 40), F(1 + k % 3, 30)] for k in range(8)]
    return qn.closed(demands, [200] * 3, think=10, servers=[16, 8] * 4)


def test_a_model_past_the_exact_methods_is_refereed(cli, tmp_path):
    network = pools()
    assert qn.explain(network).seconds > 60
    solution = qn.solve(network, digits=7)
    qn.save(network, model := tmp_path / "m.toml")
    (results := tmp_path / "r.json").write_text(solution.to_json(5))
    status, out, _ = cli("verify", model, results, "--strict", "--format", "json")
    assert (status, json.loads(out)["certified"]) == (0, True)
    X = solution.to_numpy("throughput")
    log_G = math.log(10) * float(format(solution.G, ".6e").partition("e")[2])
    report = qn.verify(network, {"X": X * [1, 1.001, 1], "log_G": log_G - 50}, tolerance=1e-4)
    assert [(v.measure, v.job_class) for v in report.failures] == [
        ("log_G", None),
        ("throughput", "c2"),
    ]
    assert "upper bound" in report.to_text()
    assert qn.testing.assert_matches(network, {"X": X}, tolerance=1e-6).certified


def test_what_cannot_be_decided_within_the_limits_is_refused(asked, monkeypatch):
    blurred = judge.solve_by

    def solve_by(solver, network):
        if solver.run.digits is None:
            raise qn.LimitError("the solve would take a year")
        return blurred(solver, network)

    monkeypatch.setattr(judge, "solve_by", solve_by)
    with pytest.raises(qn.LimitError, match=r"verdict on X\[0\] is undecided at 64 digits.*a year"):
        qn.verify(TINY, {"X": [X]})
