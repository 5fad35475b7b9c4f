import csv
import json
import random
from fractions import Fraction
from itertools import compress
from math import comb

import pytest
from hypothesis import given

import exactqn as qn
from exactqn.cli import main
from exactqn.methods.lld.factorization import correction
from exactqn.methods.lld.linear_system import CorrectionSystem
from exactqn.model.closed_model import ClosedModel
from exactqn.series.numerators import numerator
from tests.oracles import direct_sum
from tests.strategies import closed_cases
from tests.support import network_of

POOLS = qn.closed([[3, 5], [7, 2], [4, 4]], [4, 5], servers=[3, 1, 2])
TIED = qn.closed([2, "1/3", 2], [5])


def solved(text):
    """Read the JSON, check that A is regular and A x = b, and return x by name."""
    data = json.loads(text)
    x = list(map(Fraction, data["solution"]))
    products = [sum(Fraction(a) * y for a, y in zip(row, x, strict=True)) for row in data["A"]]
    assert products == list(map(Fraction, data["b"]))
    assert Fraction(data["determinant"])
    return dict(zip(data["unknowns"], x, strict=True))


@given(closed_cases(rates=True))
def test_the_correction_factors_give_the_direct_sum(case):
    visitors = [sum(compress(case.population, row)) for row in case.demands]
    reached = [table[:jobs] or [1] for table, jobs in zip(case.rates, visitors, strict=True)]
    scaled = [[D / t[-1] for D in row] for row, t in zip(case.demands, reached, strict=True)]
    fixed, total = direct_sum.case(scaled, case.population, case.think, case.copies), 0
    for name, E in solved(qn.matrices(network_of(case), "lld", determinant=True).to_json()).items():
        d = list(map(int, name[2:-1].split(",")))
        if min(left := [N - n for N, n in zip(case.population, d, strict=True)]) >= 0:
            assert qn.lld.E(network_of(case), d) == E
            total += E * direct_sum.constant(fixed, left)
    assert total == direct_sum.constant(case)


def test_the_factored_solve_equals_the_polynomial_products():
    draw, large = random.Random(5), 0
    for _ in range(80):
        M, R = draw.randint(1, 3), draw.randint(1, 4)
        demands = [draw.choices([0, 0, 1, 2, 17], k=R) for _ in range(M)]
        rates = [[*draw.choices([2, 3, 5], k=draw.randint(0, 5)), 1] for _ in range(M)]
        jobs, copies = draw.choices([0, 2, 9, 30], k=R), draw.choices([1, 1, 2], k=M)
        model = ClosedModel.of(demands, jobs, None, copies, rates)
        system = CorrectionSystem(model, model.demands)
        found = system.correction()
        within = {d: E for d, E in found.terms.items() if all(map(int.__le__, d, jobs))}
        expected = correction(model, [numerator(model, k) for k in range(M)], slopes=False)
        assert (within, found.denominator) == (expected.terms, expected.denominator)
        assert system.order() == len(system.right_side()[0])
        large += system.order() > 30
    assert large > 20


def test_theorem_3_2_with_large_pools():
    network = qn.closed([[3, 5, 1], [7, 2, 0], [4, 4, 9]], [14, 5, 20], servers=[12, 1, 7])
    solution = qn.solve(network, "lld")
    assert qn.lld.correction_factor(network) == solution.details["correction_factor"]
    assert qn.lld.throughput(network) == solution.throughput


@given(closed_cases(queues=4, classes=1))
def test_the_residues_give_the_direct_sum(case):
    copies = [-(-m // 1) for m in case.copies]
    case = direct_sum.case([[1], *case.demands], case.population, None, [1, *copies])
    system, (N,) = qn.matrices(network_of(case), "koenigsberg", determinant=True), case.population
    total = 0
    for name, c in solved(system.to_json()).items():
        k, j = map(int, name[3:-1].split(","))
        total += c * comb(N + j - 1, N) * case.demands[k - 1][0] ** N
    assert total == direct_sum.constant(case)


@pytest.mark.parametrize(("network", "method"), [(POOLS, "lld"), (TIED, "koenigsberg")])
def test_every_format(network, method, tmp_path, capsys):
    qn.save(network, path := tmp_path / "model.toml")

    def shown(form):
        arguments = [str(path), "--method", method, "--determinant", "--format", form]
        with pytest.raises(SystemExit, match="0"):
            main(["matrices", *arguments])
        return capsys.readouterr().out

    x, system = solved(shown("json")), qn.matrices(network, method)
    rows = [row for row in csv.DictReader(shown("csv").splitlines()) if row["matrix"] == "solution"]
    assert {row["unknown"]: Fraction(row["value"]) for row in rows} == x
    table, latex = shown("table"), shown("latex")
    assert all(name in table and name in latex for name in x)
    assert latex.count(r"\begin{array}") == 4
    for A, b, solution in (system.to_flint(), system.to_sympy()):
        assert A * solution == b


def test_refusals():
    with pytest.raises(qn.MethodError, match="load-dependent"):
        qn.matrices(POOLS, "koenigsberg")
    with pytest.raises(qn.MethodError, match="one class"):
        qn.matrices(qn.closed([[1, 2]], [1, 1]), "koenigsberg")
    with pytest.raises(qn.InputError, match="branching"):
        qn.matrices(POOLS, "lld", branching=1)
    with pytest.raises(qn.InputError, match="koenigsberg"):
        qn.matrices(POOLS, "konigsberg")
    with pytest.raises(qn.Error, match="symbol"):
        qn.matrices(qn.closed(["a", 2], [3]), "koenigsberg")
    with pytest.raises(qn.LimitError):
        qn.matrices(qn.closed([[1] * 12], [50] * 12, servers=[40]), "lld")
    with pytest.raises(qn.LimitError):
        qn.matrices(qn.closed([1, 2], [5], copies=[10**9, 1]), "koenigsberg")


def test_a_pool_is_sent_to_a_method_that_has_a_system():
    with pytest.raises(qn.MethodError, match="the method lld has one"):
        qn.matrices(qn.closed([[1]], [3], servers=[2]), method="koenigsberg")
