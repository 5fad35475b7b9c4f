"""The command line: in this process where that will do, else as a process of its own."""

import csv
import gc
import io
import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest
from gmpy2 import mpz

import exactqn as qn
from exactqn.cli import COMMANDS, main
from tests.oracles import direct_sum

MODEL = """
[classes.a]
population = 2
think = 0.5
[classes.b]
population = 1
[stations.cpu]
service = { a = 0.1, b = "1/3" }
visits = 2
[stations.disk]
copies = 2
demand = { a = 0.25 }
"""
G, X, Q = direct_sum.means(
    direct_sum.case([["0.2", "2/3"], ["0.25", 0]], [2, 1], ["0.5", 0], [1, 2])
)
COMMAND = [sys.executable, "-m", "exactqn"]


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(MODEL)
    return path


def test_json_holds_every_measure_exactly(cli, model):
    result = json.loads(cli("solve", model, "--format", "json").out)
    assert list(result) == ["method", "G", "classes", "stations", "totals", "bottleneck"]
    assert Fraction(result["G"]) == G
    assert {name: Fraction(value) for name, value in result["classes"]["a"].items()} == {
        "throughput": X[0],
        "cycle_time": 2 / X[0],
        "response_time": 2 / X[0] - Fraction(1, 2),
        "jobs": 2,
    }
    assert {name: Fraction(value) for name, value in result["stations"]["cpu"]["b"].items()} == {
        "queue_length": Q[0][1],
        "residence_time": Q[0][1] / X[1],
        "throughput": 2 * X[1],
        "utilization": X[1] * Fraction(2, 3),
        "waiting_time": Q[0][1] / X[1] - Fraction(2, 3),
        "waiting_jobs": Q[0][1] - X[1] * Fraction(2, 3),
    }


def test_csv_table_and_digits(cli, model):
    rows = list(csv.reader(io.StringIO(cli("solve", model, "--format", "csv").out)))
    assert rows[:2] == [["measure", "station", "class", "value"], ["G", "", "", str(G)]]
    assert ["queue_length", "disk", "a", str(Q[1][0])] in rows
    assert f"{float(X[0]):.6g}" in cli("solve", model).out
    assert str(X[0]) in cli("solve", model, "--exact").out
    assert f'"{float(X[0]):.9g}"' in cli("solve", model, "--format", "json", "--digits", 9).out


def test_population_by_position_or_name(cli, model):
    by_position = cli("solve", model, "--population", "5,1").out
    assert by_position == cli("solve", model, "--population", "a=5").out != cli("solve", model).out


def test_a_constant_of_100_000_digits(cli, tmp_path):
    path = tmp_path / "long.qn"
    path.write_text("1 20000 0 2 1 100000 1 1")
    full = json.loads(cli("solve", path, "--format", "json").out)["G"]
    assert mpz(full) == (mpz(100_000) ** 20_001 - 1) // 99_999
    assert "1.00001e+100000" in cli("solve", path).out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("a = 0.25", "a = -0.25", ["stations.disk.demand.a", "negative"]),
        ("population = 2", "population = 2.5", ["classes.a.population", "whole number"]),
        ("copies", "copeis", ["stations.disk", "did you mean 'copies'"]),
        (', b = "1/3"', "", ["classes.b", "no demand"]),
        ("0.25 }\n", "0.", ["line 12"]),
        ("0.25", '"D1"', ["'D1'", "formula"]),
    ],
)
def test_bad_input_is_one_line_with_file_place_and_cause(cli, model, old, new, words):
    model.write_text(MODEL.replace(old, new))
    status, out, err = cli("solve", model)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert all(word in err for word in [str(model), *words])


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--method", "minorbasis"], 2, "did you mean 'minor-basis'"),
        (["--format", "xml"], 2, "unknown format"),
        (["--digits", "0"], 2, "at least 1"),
        (["--digits", "3", "--exact"], 2, "either"),
        (["--workers", "0"], 2, "workers"),
        (["--branching", "1"], 2, "multi-branched"),
        (["--population", "1"], 2, "each closed class"),
        (["--limit", "seconds"], 2, "NAME=NUMBER"),
        (["--population", "1e12,1e12"], 3, "estimated"),
        (["--limit", "seconds=1e-9"], 3, "--limit seconds="),
    ],
)
def test_bad_options(cli, model, options, status, words):
    outcome = cli("solve", model, *options)
    assert (outcome.status, outcome.out) == (status, "")
    assert words in outcome.err


def test_explain_comes_first_and_leaves_json_readable(cli, model):
    out = cli("solve", model, "--explain").out
    assert out.index("Hölder") < out.index("throughput")
    assert all(word in out for word in ["expected time", "memory", "bits", "convolution", "recal"])
    _, out, err = cli("solve", model, "--explain", "--format", "json")
    assert "Hölder" in err
    assert Fraction(json.loads(out)["G"]) == G


@pytest.mark.parametrize("form", ["table", "json", "csv"])
def test_an_example_prints_as_a_model_file(cli, tmp_path, form):
    assert "shop" in cli("example", "--format", form).out
    path = tmp_path / f"shop.{form.replace('table', 'toml')}"
    path.write_text(cli("example", "shop", "--format", form).out, encoding="utf-8")
    printed, bundled = (n.with_population([3, 2, 1]) for n in (qn.load(path), qn.example("shop")))
    assert qn.solve(printed).to_dict() == qn.solve(bundled).to_dict()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_shows_an_example(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert f"exactqn {command} " in out.partition("Example")[2]
    first_words = out.split("\n\n")[1].split()[:4]
    assert " ".join([command, *first_words]) in " ".join(cli("--help").out.split())


def test_a_small_solve_imports_nothing_heavy(model):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", model],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "gmpy2" in imported
    assert not imported & {"sympy", "numpy", "numba", "matplotlib", "pandas", "rich.console"}


@pytest.mark.parametrize(
    ("argument", "last"), [("example", "True True"), ("--help", "False False")]
)
def test_a_command_runs_with_the_collector_and_the_help_loads_no_command(argument, last):
    script = """
import atexit, gc, sys
from exactqn.cli import script
atexit.register(lambda: print(gc.isenabled(), "gmpy2" in sys.modules))
script()
"""
    run = subprocess.run([sys.executable, "-c", script, argument], capture_output=True, text=True)
    assert run.stdout.splitlines()[-1] == last


@pytest.mark.parametrize("argument", ["example", "--help", "--version", "slove"])
def test_main_leaves_the_collector_of_a_program_that_calls_it(argument, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["exactqn", argument])
    before = gc.isenabled(), gc.get_freeze_count()
    with pytest.raises(SystemExit):
        main()
    assert gc.isenabled() == before[0]
    assert gc.get_freeze_count() <= before[1]


def test_a_console_that_is_not_utf_8(model):
    model.write_text(MODEL.replace("disk", '"диск"'), encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*COMMAND, "solve", model], capture_output=True, env=environment)
    assert (run.returncode, run.stderr) == (0, b"")
    assert rb"\u0434" in run.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe(model):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*COMMAND, "solve", model], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_disk(model):
    with open("/dev/full", "w") as full:
        run = subprocess.run([*COMMAND, "solve", model], stdout=full, stderr=subprocess.PIPE)
    assert run.returncode == 2
    assert run.stderr == b"exactqn: cannot write the output: No space left on device\n"


def test_progress_shows_on_a_terminal_only(cli, model, monkeypatch):
    monkeypatch.setattr("exactqn.cli.progress._QUIET_SECONDS", -1)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    plain = cli("solve", model)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = cli("solve", model)
    assert (plain.err, plain.out) == ("", shown.out)
    assert "Solving" in shown.err


def test_more_copies_than_a_double_can_count(cli, tmp_path):
    (tmp_path / "m.toml").write_text(
        '[classes.a]\npopulation = 2\n[stations.p]\ndemand = 2\ncopies = "1e400"\n'
        "[stations.q]\ndemand = 3\n"
    )
    status, out, _ = cli("solve", tmp_path / "m.toml")
    assert (status, "1.00000e-400" in out) == (0, True)  # two jobs in a cycle of 2e400
