import csv
import io
import json
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest
import sympy
from flint import fmpq_mat
from hypothesis import given, settings

import exactqn as qn
from tests.oracles import direct_sum
from tests.oracles.direct_sum import case
from tests.strategies import closed_cases
from tests.support import network_of

D11, D12, D21, D22, N1, N2, Z1, Z2 = 2, 3, 5, 7, 4, 6, 11, 13
PAPER = case([[D11, D12], [D21, D22]], [N1, N2], [Z1, Z2])
THREE = case([[2, 3, 19], [5, 7, 17], [13, 1, 11]], [1, 2, 1], [0, 3, 1])


def rows_of(matrix):
    return [[Fraction(str(entry)) for entry in row] for row in matrix.tolist()]


def assert_holds(model, method, branching=None):
    @cache
    def G(copies, population):
        if min(population) < 0:
            return 0
        return direct_sum.constant(
            replace(model, copies=[Fraction(str(m)) for m in copies]), population
        )

    def times_basis(matrix, fewer):
        V = [Fraction(str(s)) * G(m, (*N[:-1], N[-1] - fewer)) for m, N, s in step.basis]
        return [sum(a * v for a, v in zip(row, V, strict=True)) for row in rows_of(matrix)]

    step = qn.matrices(network_of(model), method, branching=branching)
    right = [c + b for (c,), b in zip(rows_of(step.c), times_basis(step.B, 1), strict=True)]
    assert times_basis(step.A, 0) == right
    assert step.A.nrows() == step.A.ncols() == step.order
    return step


def test_the_papers_equation_7():
    step = assert_holds(PAPER, "mom")
    models = [(3, 1), (2, 2), (1, 3), (2, 1), (1, 2)]
    assert step.basis == [(m, (N1 - n, N2), 1) for m in models for n in (0, 1)]
    assert rows_of(step.A) == [
        [1, -D11, 0, 0, 0, 0, -1, 0, 0, 0],
        [0, 0, 1, -D11, 0, 0, 0, 0, -1, 0],
        [0, 0, 1, -D21, 0, 0, -1, 0, 0, 0],
        [0, 0, 0, 0, 1, -D21, 0, 0, -1, 0],
        [0, -2 * D11, 0, -D21, 0, 0, N1, -Z1, 0, 0],
        [0, 0, 0, -D11, 0, -2 * D21, 0, 0, N1, -Z1],
        [0, 0, 0, 0, 0, 0, N2, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, N2, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, 0, N2, 0],
        [0, 0, 0, 0, 0, 0, 0, 0, 0, N2],
    ]
    assert rows_of(step.B) == [
        [D12, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, D12, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, D22, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, D22, 0, 0, 0, 0, 0],
        [0] * 10,
        [0] * 10,
        [2 * D12, 0, D22, 0, 0, 0, Z2, 0, 0, 0],
        [0, 2 * D12, 0, D22, 0, 0, 0, Z2, 0, 0],
        [0, 0, D12, 0, 2 * D22, 0, 0, 0, Z2, 0],
        [0, 0, 0, D12, 0, 2 * D22, 0, 0, 0, Z2],
    ]
    assert rows_of(step.c) == [[0]] * 10


def test_the_papers_equation_10():
    step = assert_holds(PAPER, "multi-branched")
    assert step.basis == [(m, (N1 - n, N2), 1) for m in [(2, 1), (1, 2), (1, 1)] for n in (0, 1)]
    assert step.equations == ["CE q1", "CE q2", "GCE q2", "PC c1", "PC c2", "PC c2"]
    assert rows_of(step.A) == [
        [1, -D11, 0, 0, -1, 0],
        [0, 0, 1, -D21, -1, 0],
        [1, -D21, 0, 0, 0, 0],
        [0, -D11, 0, -D21, N1, -Z1],
        [0, 0, 0, 0, N2, 0],
        [0, 0, 0, 0, 0, N2],
    ]
    assert rows_of(step.B) == [
        [D12, 0, 0, 0, 0, 0],
        [0, 0, D22, 0, 0, 0],
        [D22, 0, 0, 0, 0, 0],
        [0] * 6,
        [D12, 0, D22, 0, Z2, 0],
        [0, D12, 0, D22, 0, Z2],
    ]
    without_q2 = direct_sum.constant(replace(PAPER, copies=[2, 0]))
    assert rows_of(step.c) == [[0], [0], [without_q2], [0], [0], [0]]


@pytest.mark.parametrize(
    ("method", "branching", "order"),
    [
        ("mom", None, 48),
        ("multi-branched", None, 12),
        ("multi-branched", 2, 12),
        ("multi-branched", 1, 27),
        ("comom", None, 40),
        ("minor-basis", None, 20),
    ],
)
def test_three_by_three_is_regular_and_holds(method, branching, order):
    step = assert_holds(THREE, method, branching)
    assert step.order == step.A.rank() == order


@settings(max_examples=40)
@given(closed_cases(jobs=4))
def test_the_step_holds_with_ties_zeros_and_copies(model):
    for method in ("mom", "multi-branched", "comom"):
        assert_holds(model, method)
    step = assert_holds(model, "minor-basis")
    assert step.A.det() != 0 or model.population[-1] == 0


def test_a_tie_makes_mom_singular_and_gives_the_minor_basis_rule_o():
    network = qn.closed([[2, 3], [2, 7]], [4, 2])
    assert qn.matrices(network, "mom", determinant=True).determinant == 0
    step = qn.matrices(network, "minor-basis", determinant=True)
    assert step.equations[-1] == "O q1 q2 c1 c2"
    assert step.determinant != 0


def test_the_square_choice_passes_over_a_tied_queue():
    step = assert_holds(case([[1, 2], [3, 5], [4, 1], [4, 9]], [2, 1]), "multi-branched")
    assert step.A.det() != 0


def test_a_delay_keeps_its_place_among_the_copies():
    stations = {"net": {"discipline": "delay", "demand": 3}, "cpu": {"demand": 2, "copies": 4}}
    step = qn.matrices(qn.Network({"jobs": {"population": 5, "think": 1}}, stations))
    assert step.basis == [((1, 5), (5,), 1), ((1, 4), (5,), 1)]
    assert step.labels == ["G(m + cpu, N)", "G(m, N)"]
    assert rows_of(step.B) == [[2, 0], [8, 4]]


def test_flint_and_sympy_hold_the_same_entries():
    step = qn.matrices(qn.closed([["1/2", 3], [5, "2/7"]], [2, 2]), "multi-branched")
    for ours, theirs in zip(step.to_flint(), step.to_sympy(), strict=True):
        assert isinstance(ours, fmpq_mat)
        assert isinstance(theirs, sympy.Matrix)
        assert rows_of(ours) == rows_of(theirs)


@pytest.fixture
def paper_file(tmp_path):
    qn.save(network_of(PAPER), tmp_path / "paper.toml")
    return tmp_path / "paper.toml"


def test_json_and_csv(cli, paper_file):
    command = ("matrices", paper_file, "--method", "multi-branched", "--format")
    data = json.loads(cli(*command, "json").out)
    assert data["basis"][1] == {"copies": ["2", "1"], "population": ["3", "6"], "scale": "1"}
    assert data["A"][3] == ["0", "-2", "0", "-5", "4", "-11"]
    assert [entry != "0" for entry in data["c"]] == [False, False, True, False, False, False]
    for name in "AB":
        listed = {
            (int(record["row"]) - 1, int(record["column"]) - 1): record["value"]
            for record in csv.DictReader(io.StringIO(cli(*command, "csv").out))
            if record["matrix"] == name
        }
        assert [[listed.get((i, j), "0") for j in range(6)] for i in range(6)] == data[name]


def test_table_and_latex(cli, paper_file):
    assert "G(m + 2 q1, N - c1)" in cli("matrices", paper_file).out
    assert "A, where not 0" in qn.matrices(network_of(THREE)).to_text()
    latex = cli("matrices", paper_file, "--method", "multi-branched", "--format", "latex").out
    assert r"\cdot & -2 & \cdot & -5 & 4 & -11 \\" in latex
    network = qn.Network({"a_b": {"population": 1}}, {"50%": {"demand": "1/3"}})
    latex = qn.matrices(network).to_latex()
    assert all(text in latex for text in (r"\text{50\%}", r"\text{a\_b}", r"\frac{1}{3}"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--method", "mva"], "unknown matrix method"),
        (["--method", "multi-branched", "--branching", "3"], "number of queues, 2"),
        (["--method", "multi-branched", "--branching", "0"], "at least 1"),
        (["--branching", "1"], "only the method multi-branched"),
    ],
)
def test_bad_options(cli, paper_file, options, words):
    status, _, err = cli("matrices", paper_file, *options)
    assert status == 2
    assert words in err


def test_models_without_matrices():
    with pytest.raises(qn.MethodError, match="load-dependent"):
        qn.matrices(qn.closed([1, 2], [4], servers=[2, 1]))
    with pytest.raises(qn.MethodError, match="open"):
        qn.matrices(qn.Network({"a": {"arrival_rate": 1}}, {"q": {"demand": "1/2"}}))
    with pytest.raises(qn.MethodError, match="a delay is not a queue"):
        qn.matrices(
            qn.Network({"a": {"population": 1}}, {"d": {"demand": 1, "discipline": "delay"}})
        )


def test_limits_come_first():
    wide = qn.closed([[k * r + 1 for r in range(40)] for k in range(40)], [500] * 40)
    for method in ("mom", "comom", "minor-basis", "multi-branched"):
        with pytest.raises(qn.LimitError):
            qn.matrices(wide, method)
    crowded = qn.closed([[2, 3], [5, 7]], [10**12] * 2)
    assert qn.matrices(crowded).order == 10
    with pytest.raises(qn.LimitError, match="constants in c"):
        qn.matrices(crowded, "multi-branched")
