"""A command that goes certified prints the digits of the exact solve, and says what it did."""

import json
import os
import re
import subprocess
import sys
from decimal import Decimal

import pytest

import exactqn as qn
from exactqn.cli import certified, main
from tests.certified_cases import KINDS, prefer
from tests.support import ROOT

SEEDS = range(4 * int(os.environ.get("EXACTQN_MODELS", "1")))


@pytest.fixture
def command(tmp_path, capsys):
    def run(name, network, *options, status=0):
        qn.save(network, path := tmp_path / "model.toml", force=True)
        with pytest.raises(SystemExit) as ending:
            main([name, str(path), *map(str, options)])
        assert ending.value.code == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture
def nothing_is_cheap(monkeypatch):
    monkeypatch.setattr(certified, "_SMALL_SECONDS", 1e-12)
    monkeypatch.setattr(certified, "_CHEAP_SECONDS", 1e-12)


def cells(text):
    rows = [line.split(",") for line in text.splitlines()]
    width = len(rows[0]) - (rows[0][-1] == "certified")
    return [
        cell for row in rows if not re.match("certified|correc", row[0]) for cell in row[:width]
    ]


def words(table):
    lines = (line for line in table.splitlines() if not re.match("method|digits|correc|-", line))
    return " ".join(lines).split()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("route", ["contour", "rounded-convolution", "tree-convolution"])
def test_the_tables_agree_with_the_exact_ones(kind, route, command, monkeypatch):
    monkeypatch.setattr(certified, "_SMALL_SECONDS", 1e-12)
    prefer(monkeypatch, route)
    for seed in SEEDS:
        network, digits = KINDS[kind](seed), [6, 2, 5][seed % 3]
        printed = command("solve", network, "--digits", digits)
        assert words(printed) == words(qn.solve(network).to_text(digits))


@pytest.mark.usefixtures("nothing_is_cheap")
@pytest.mark.parametrize("kind", KINDS)
def test_without_an_exact_solve_only_zeros_and_ties_are_written_otherwise(
    kind, command, monkeypatch
):
    prefer(monkeypatch, "rounded-convolution")
    certified = 0
    for seed in SEEDS:
        network = KINDS[kind](seed)
        first, csv = network.station_names[0], ["--format", "csv", "--digits", 6]
        for printed, exact in [
            (command("solve", network, *csv), qn.solve(network)),
            (command("marginal", network, first, *csv), qn.marginal(network, 0)),
        ]:
            certified += "certified" in printed
            six, seven = (cells(exact.to_csv(digits)) for digits in (6, 7))
            for word, *right in zip(cells(printed), six, seven, strict=True):
                assert word in right or Decimal(word) in map(Decimal, right)
    assert certified >= 3


def saturated(demand, jobs=300):
    stations = {
        "top": {"demand": demand},
        "pool": {"demand": {"a": "0.3", "b": "0.7"}, "servers": 6},
        "pause": {"demand": {"a": "0.25"}, "discipline": "delay"},
    }
    return qn.Network(
        {"a": {"population": jobs, "think": 1}, "b": {"population": 9, "think": 1}}, stations
    )


@pytest.mark.usefixtures("nothing_is_cheap")
def test_values_that_are_all_but_round(command, monkeypatch):
    prefer(monkeypatch, "contour")
    # The throughput of a is a hair below 1 / 0.5, and then below the boundary 1 / 1.024.
    table = command("solve", saturated({"a": "0.5"}))
    assert re.search(r"^a +2\.00000 ", table, re.M)
    assert re.search(r"^top +1\.00000 ", table, re.M)
    assert re.search(r"^pause +a .* 0\.25 ", table, re.M)
    assert re.search(r"^a +0\.9765625 ", command("solve", saturated({"a": "1.024"})), re.M)


def test_a_boundary_is_decided_exactly_where_that_is_cheap(command, monkeypatch):
    monkeypatch.setattr(certified, "_SMALL_SECONDS", 1e-12)
    prefer(monkeypatch, "rounded-convolution")
    table = command("solve", saturated({"a": "1.024"}, 60))
    assert re.search(r"^a +0\.976562 ", table, re.M)
    assert "certified" not in table


def test_each_format_says_when_it_is_certified(command):
    network = qn.example("marketplace")
    assert re.search(r"^digits +certified", command("solve", network), re.M)
    data = json.loads(command("solve", network, "--format", "json", "--digits", 4))
    assert (data["method"], data["certified"]) == ("contour", True)
    assert "\ncertified,,,yes\n" in command("solve", network, "--format", "csv", "--digits", 4)
    assert re.search(r"\* +contour .* certified", command("solve", network, "--explain"))


@pytest.mark.parametrize("options", [["--exact"], ["--format", "json"], ["--format", "csv"]])
def test_exact_output_takes_no_certified_route(command, options):
    network = qn.example("marketplace")
    assert "integers of" in command("solve", network, *options, "--limit", "seconds=5", status=3)
    assert "ask for digits" in command("solve", network, "--method", "contour", *options, status=2)


def test_a_small_model_stays_exact(command):
    network = qn.example("multi-tier")
    assert "certified" not in command("solve", network, "--explain")
    assert "certified" in command("solve", network, "--method", "contour")


def test_a_certified_sweep_prints_the_exact_digits(command):
    network = saturated({"a": "0.01", "b": "0.02"}, 12)
    printed = command("sweep", network, "--class", "a", "--method", "rounded-convolution")
    assert "certified" in printed
    assert words(printed) == words(qn.sweep(network, "a").to_text())


def test_too_many_digits_end_with_how_many_can_be_had(command):
    network = qn.example("marketplace")
    error = command("solve", network, "--digits", 300, "--limit", "seconds=1", status=3)
    assert re.search(r"only \d+ of the 300 digits can be proven", error)


@pytest.mark.parametrize("arguments", [["solve"], ["solve", "--explain"], ["marginal", "cache"]])
def test_a_small_model_does_without_numpy(arguments):
    model = ROOT / "exactqn" / "examples" / "multi-tier.toml"
    line = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "exactqn",
        arguments[0],
        model,
        *arguments[1:],
    ]
    imported = subprocess.run(line, capture_output=True, text=True, check=True, cwd=ROOT).stderr
    assert "gmpy2" in imported
    assert "numpy" not in imported
