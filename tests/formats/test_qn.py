import pytest
from gmpy2 import mpq

import exactqn as qn
from tests.formats.samples import QN, is_sample
from tests.support import SHARED, needs_shared


def test_a_closed_model_with_fractional_copies(load):
    network = load("2 3 0\n2 5 2 3/2 1\n2 120 3 1 ", "qn")
    assert network == qn.closed([[1, 2], [3, 1]], [3, 0], think=[2, 5], copies=["3/2", 120])


@pytest.mark.parametrize("sections", ["LAMBDA 1/10 0 MU 2 3 3", "MU 2 3 3 LAMBDA 1/10 0"])
def test_sections_in_either_order(load, sections):
    assert load(f"2 -1 3 0 4 1 1 5 20 {sections}", "qn").to_dict() == {
        "classes": {"c1": {"arrival_rate": mpq(1, 10)}, "c2": {"population": 3, "think": 4}},
        "stations": {"q1": {"demand": {"c1": 5, "c2": 20}, "rates": [2, 3]}},
    }


@pytest.mark.parametrize(
    ("open_demand", "row", "keys"),
    [
        (0, "1 1 1", {}),
        (0, "1 2 2", {"servers": 2}),
        (0, "1 2 3", {"discipline": "delay"}),
        (1, "1 2 3", {"servers": 3}),
        (0, "1 3/2 2", {"rates": [1, mpq(3, 2), 2]}),
    ],
)
def test_what_a_row_of_rates_stands_for(load, open_demand, row, keys):
    network = load(f"2 3 -1 0 0 2 1 7 {open_demand} 1 1 1 LAMBDA 0 1/9 MU {row} 1 1 1", "qn")
    assert network.to_dict()["stations"]["q1"] == {"demand": {"c1": 7, "c2": open_demand}, **keys}


def test_semicolons_and_decimal_commas(load):
    assert is_sample(load(QN.replace(" ", ";").replace(".", ","), "qn"), "qn")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n0\n2\n1 3\n1", "line 6: the file ends before the demand of c1 at q2"),
        ("1\n2\n0\n1\n1 -3", "line 5, the demand of c1 at q1: must not be negative"),
        ("1\n2.5\n0\n1\n1 3", "line 2, the population of c1: must be a whole number"),
        ("1\n1,000\n0\n1\n1 3", "line 2, the population of c1: '1,000' is ambiguous"),
        ("1\n2\n0\n1\n0 3", "line 5, stations.q1.copies: must be above 0"),
        ("1\n2\n0\n1\n1 0", "line 2, classes.c1: has no demand"),
        ("1\n2\n0\n1\n1 3\n1 4", "line 6: expected LAMBDA or MU or the end of the file, not '1'"),
        ("1\n-1\n0\n1\n1 3", "no LAMBDA follows"),
        ("1\n2\n0\n1\n1 3\nLAMBDA 1", "line 6: c1 has a population and an arrival rate"),
        ("1\n2\n0\n1\n1 3\nMU 1 0", "line 6, the rates of q1: a rate must be above 0"),
        ("1\n2\n0\n1\n1 3\nMU 1 1 MU 1 1", "expected LAMBDA or the end of the file, not 'MU'"),
        ("1\n-1\n0\n1\n1 3\nLAMBDA 1/9 MU", "MU needs at least one closed job"),
    ],
)
def test_errors(refusal, text, message):
    assert message in refusal(text, "qn")


@needs_shared
def test_every_outside_file_loads_and_is_written_back_word_for_word(tmp_path):
    paths = sorted((SHARED / "corpus" / "qn").glob("*.qn"))
    assert len(paths) == 39
    for path in paths:
        qn.convert(path, tmp_path / path.name)
        assert (tmp_path / path.name).read_text().split() == path.read_text().split(), path.name
