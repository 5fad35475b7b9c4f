"""Matrices with symbolic entries."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest
import sympy

import exactqn as qn
from tests.oracles import direct_sum
from tests.symbolic_cases import at, exactly, with_symbols

METHODS = ["mom", "multi-branched", "comom", "minor-basis"]
a, c, N = sympy.symbols("a c N")
CASE = direct_sum.case([[10, 5], [4, 9], [3, 1]], [2, 2], think=[7, 2], copies=[1, 2, 1])


def vector(step, values, fewer):
    def entry(copies, population, scale):
        jobs = [int(at(sympy.S(n), values)) for n in population]
        G = direct_sum.constant(replace(CASE, copies=list(copies)), [*jobs[:-1], jobs[-1] - fewer])
        return at(scale, values) * exactly(G)

    return sympy.Matrix([entry(*basis) for basis in step.basis])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("population", [None, {"c2": "N"}])
def test_the_step_holds_for_direct_sums(method, population):
    network, values = with_symbols(CASE.keys(), 1, population)
    step, values = qn.matrices(network, method, determinant=True), values | {"N": 2}
    A, B, c = (matrix.applyfunc(lambda x: at(x, values)) for matrix in step.to_sympy())
    assert A * vector(step, values, 0) == c + B * vector(step, values, 1)
    assert at(step.determinant, values) == A.to_DM().det() != 0


def test_the_determinant_shows_when_mom_is_singular():
    network = qn.closed([["a", "b"], ["c", "d"]], [2, "N"])
    assert qn.matrices(network, determinant=True).determinant == sympy.Mul(-4, N**4, a, c, a - c)
    tied = qn.closed([["a", "b"], ["a", "d"]], [2, 3])
    assert qn.matrices(tied, determinant=True).determinant == 0


def test_json_reads_back_and_text_is_plain():
    step = qn.matrices(qn.closed([["S", "b"], ["E", "I"]], [2, "N"]), determinant=True)
    data = json.loads(step.to_json())
    assert sympy.Matrix(sympy.sympify(data["A"])) == step.A
    assert sympy.sympify(data["determinant"]) == step.determinant
    assert sympy.sympify(data["basis"][0]["population"]) == [2, N]
    assert "Symbol" not in step.to_text()


@pytest.mark.parametrize(
    ("network", "error"),
    [
        (qn.closed([["a"]], ["N"], servers=2), qn.MethodError),
        (qn.Network({"c": {"arrival_rate": "x"}}, {"s": {"demand": 1}}), qn.MethodError),
        (qn.closed([[f"D{k}_{r}" for r in range(9)] for k in range(9)], [1] * 9), qn.LimitError),
    ],
)
def test_refusals(network, error):
    with pytest.raises(error):
        qn.matrices(network, "minor-basis")


def test_numbers_need_no_sympy():
    code = (
        "import sys, exactqn as qn;"
        "qn.matrices(qn.closed([[1, 2], [3, 5]], [1, 1])); sys.exit('sympy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
