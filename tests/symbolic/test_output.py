"""Conversion to SymPy, the formats, the command and its refusals."""

import csv
import json
import pickle

import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import exactqn as qn
from exactqn.numbers.rational_functions import ring_of
from exactqn.report.formulas import latex, parsable
from exactqn.symbolic import canonical
from exactqn.symbolic.sympy_forms import expanded
from tests.network_cases import WIRE

NAMES = [
    "N",
    "S",
    "E",
    "I",
    "lambda",
    "gamma",
    "D_cpu",
    "Symbol",
    "Sum",
    "oo",
    "None",
    "λ",
    "e\u0301",
]
COEFFICIENTS = [(1, 1), (-1, 1), (1, 2), (-1, 2), (2, 1), (-3, 1), (2, 3), (7, 2)]


@pytest.fixture
def model(tmp_path):
    def write(first="D1", second="D2", population=2):
        path = tmp_path / "model.json"
        stations = {"cpu": {"demand": first}, "disk": {"demand": second}}
        path.write_text(
            json.dumps({"classes": {"job": {"population": population}}, "stations": stations})
        )
        return path

    return write


@given(st.dictionaries(st.tuples(*[st.integers(0, 2)] * 3), st.sampled_from(COEFFICIENTS)))
def test_conversion_gives_sympys_own_sum(terms):
    names = ["b", "a10", "a2"]
    poly = ring_of(names).from_dict({powers: fmpq(*c) for powers, c in terms.items()})
    monomials = (sympy.Mul(*map(sympy.Pow, sympy.symbols(names), powers)) for powers in terms)
    expected = sympy.Add(
        *(sympy.Rational(*c) * m for c, m in zip(terms.values(), monomials, strict=True))
    )
    assert expanded(poly) == canonical._presorted(poly) == expected


def test_conversion_falls_back_when_sympy_orders_its_terms_otherwise(monkeypatch):
    x, y = ring_of("xy").gens()
    expected = sympy.expand(sympy.sympify("(1 + x + 2*y)**12"))
    assert canonical._knows_order()
    monkeypatch.setattr(canonical, "_knows_order", canonical._knows_order.__wrapped__)
    monkeypatch.setattr(canonical, "_in_order", lambda parts: sorted(parts, key=str)[::-1])
    assert canonical._presorted((1 + x + 2 * y) ** 12) != expected
    assert expanded((1 + x + 2 * y) ** 12) == expected


def leaves(data):
    if isinstance(data, dict):
        return [x for key, value in data.items() if key != "bottleneck" for x in leaves(value)]
    return [x for value in data for x in leaves(value)] if isinstance(data, list) else [data]


@pytest.mark.parametrize(
    ("network", "only"),
    [
        (qn.closed([["S", 1], ["E", "I"]], [2, 1], think=["lambda", 0]), None),
        (qn.closed([["S"], [2]], ["N"], servers=[3, 1], think="gamma"), None),
        (qn.closed([[2, "E"], [5, 1]], ["N", 1], think=[2, 0]), None),
        (qn.closed([["S"], ["1/2"]], ["N"], copies=[5, "1/2"]), None),
        (qn.closed([["S", 1], [2, 3]], ["N", "I"]), "G,integral"),
        (qn.closed([["S", 1], ["1/2", 3]], ["N", "I"], servers=[2, 1], think=[1, 0]), "G"),
        (qn.Network({"c": {"arrival_rate": "lambda"}}, {"x": {"demand": 3, "servers": 2}}), None),
        (qn.Network({"c": {"population": 1}}, {"x": {"demand": "S", "ethernet": WIRE}}), None),
    ],
)
def test_json_reads_back_to_the_same_expressions(network, only):
    result = qn.formula(network, only)
    plain = {name: sympy.Symbol(name) for name in NAMES[:6]}
    texts = leaves(json.loads(result.to_json()))
    for text, expression in zip(texts, leaves(result.to_dict()), strict=True):
        assert sympy.sympify(text) == expression
    assert sympy.sympify(texts[0], locals=plain) == result.G


@pytest.mark.parametrize("name", NAMES)
def test_any_identifier_is_a_plain_symbol(name):
    result = qn.formula(qn.closed([[name], [1]], [1]), "G")
    assert sympy.sympify(json.loads(result.to_json())["G"]) == sympy.Symbol(name) + 1 == result.G
    assert result.to_text() == f"G  = {name} + 1"


def test_a_long_sum_does_not_overflow_pythons_parser():
    ring = ring_of("xy")
    G = expanded(ring.from_dict({(i, j): 1 for i in range(60) for j in range(60)}))
    assert len(compile(parsable(G), "G", "eval").co_names) == 2
    shorter = sympy.Add(*G.args[:120])
    assert sympy.sympify(parsable(shorter)) == shorter


def test_numbers_of_any_length():
    result = qn.formula(qn.closed([["1e3000"], ["a"]], [2]), "G")
    unbroken = result.to_latex().replace(" \\displaybreak[0]\\\\\n&\\quad ", "")
    for text in (result.to_text(), result.to_json(), result.to_csv(), unbroken):
        assert "1" + "0" * 6000 in text


def test_latex_names():
    symbols = sympy.symbols("lambda D12 D_local think_time _x")
    assert list(map(latex, symbols)) == [
        r"\lambda",
        "D_{12}",
        r"D_{\mathrm{local}}",
        r"\mathrm{think}_{\mathrm{time}}",
        r"\mathrm{\_x}",
    ]


def test_latex_escapes_the_users_names():
    network = qn.Network({"50%": {"population": 1}}, {"a_b": {"demand": "D"}})
    assert r"Q_{\text{a\_b},\text{50\%}} &= 1" in qn.formula(network).to_latex()


def test_pickles():
    result = qn.formula(qn.closed([["a"], ["b"]], ["N"]))
    assert pickle.loads(pickle.dumps(result)).G == result.G


def test_table(cli, model):
    status, out, _ = cli("formula", model(), "--population", "N")
    assert status == 0
    assert out.startswith(
        "G(N)  = (D1**(N + 1) - D2**(N + 1))/(D1 - D2)\nwhere D1 > 0, D2 > 0, D1 != D2, N >= 0\n"
    )
    assert "= (D1**N - D2**N)/(D1**(N + 1) - D2**(N + 1))\n" in out
    assert "As N grows, with the bottleneck disk:" in out


def test_a_long_constant_is_named_in_the_measures():
    text = qn.formula(qn.closed([["a"], ["b"]], [2], think="Z")).to_text()
    assert "G(2)  = Z**2/2 + Z*a + Z*b + a**2 + a*b + b**2\n" in text
    assert "= (Z + a + b)/G(2)\n" in text


def test_formats(cli, model):
    data = json.loads(cli("formula", model(), "--format", "json").out)
    assert data["G"] == "D1**2 + D1*D2 + D2**2"
    assert data["classes"]["job"]["throughput"] == "(D1 + D2)/(D1**2 + D1*D2 + D2**2)"
    rows = list(csv.reader(cli("formula", model(), "--format", "csv").out.splitlines()))
    assert rows[1] == ["G", "", "", "", data["G"]]
    out = cli("formula", model(), "--format", "latex", "--only", "G").out
    assert out == "\\begin{align*}\nG &= D_{1}^{2} + D_{1} D_{2} + D_{2}^{2}\n\\end{align*}\n"


def test_digits_round_only_plain_numbers(cli, model):
    data = json.loads(cli("formula", model(3, "1/3", "N"), "--format", "json", "--digits", 3).out)
    assert data["asymptotics"][0]["classes"]["job"] == {
        "throughput": "0.333",
        "response_time": "oo",
    }
    assert "." not in data["G"]


@pytest.mark.parametrize("text", ["a+", "__import__('os')", "D 1", "2D", "x.y"])
def test_text_outside_the_grammar_is_refused(cli, model, text):
    status, _, err = cli("formula", model(text))
    assert status == 2
    assert "cpu" in err


def test_solve_points_to_formula(cli, model):
    status, _, err = cli("solve", model())
    assert status == 2
    assert all(word in err for word in ("'D1'", "'D2'", "formula"))


def test_too_many_terms(cli, model):
    status, _, err = cli("formula", model(population=10**6))
    assert status == 3
    assert "an estimated 1,000,001 terms, past the limit of 100,000" in err
    assert cli("formula", model(population=10**6), "--only", "generating-function").status == 0


def test_long_measures_are_left_out_unless_asked_for(cli, model):
    status, out, _ = cli("formula", model(), "--limit", "terms=10", "--format", "json")
    assert status == 0
    assert "the measures would have" in json.loads(out)["left_out"]
    assert "left_out" in cli("formula", model(), "--limit", "terms=10", "--format", "csv").out
    assert cli("formula", model(), "--limit", "terms=10", "--only", "measures").status == 3


def symbolic(queues, classes):
    return [[f"D{k}_{r}" for r in range(classes)] for k in range(queues)]


@pytest.mark.parametrize(
    "network",
    [
        qn.closed(symbolic(40, 40), [500] * 40),
        qn.closed(symbolic(3, 3), ["N", 500, 500]),
        qn.closed([[1, 2], [3, 4]], ["N", 10**12]),
        qn.closed([["a"]], [10**12], think=1),
        qn.closed([["a"], ["b"]], ["N"], servers=10**12),
        qn.closed([["a"], ["b"]], ["N"], copies=10**12),
        qn.closed([["a"], ["b"]], ["N"], copies=10**12, servers=2),
        qn.closed(symbolic(2, 2), ["N", "M"], copies=10**6, servers=2),
        qn.closed(symbolic(40, 40), [f"N{r}" for r in range(40)]),
        qn.Network({"o": {"arrival_rate": "x"}, "c": {"population": 10**9}}, {"s": {"demand": 1}}),
    ],
)
def test_large_work_is_refused(network):
    with pytest.raises(qn.LimitError, match=r"estimated|over 1e\+60"):
        qn.formula(network)


@pytest.mark.parametrize(
    ("classes", "station", "message"),
    [
        ({"c": {"population": "D"}}, {}, "also names a time"),
        ({"c": {"population": "N"}}, {"ethernet": WIRE}, "never becomes constant"),
        ({"c": {"population": "N"}, "o": {"arrival_rate": "x"}}, {}, "beside open classes"),
        ({"o": {"arrival_rate": 1}, "p": {"arrival_rate": "x"}}, {"demand": 1}, "overloaded"),
    ],
)
def test_what_has_no_formula(classes, station, message):
    with pytest.raises(qn.Error, match=message) as refusal:
        qn.formula(qn.Network(classes, {"s": {"demand": "D", **station}}))
    assert refusal.value.exit_status == 2


def test_unknown_part():
    with pytest.raises(qn.InputError, match="did you mean 'measures'"):
        qn.formula(qn.closed([["a"]], [1]), "measure")
