"""A sweep is `solve` at each population."""

import json

import pytest
from hypothesis import given, settings

import exactqn as qn
from tests.network_cases import mixed_case, routed_case
from tests.strategies import closed_cases
from tests.support import network_of


def assert_is_each_solve(network, name, to):
    solutions = qn.sweep(network, name, to)
    assert len(solutions) == to + 1
    for jobs, solution in enumerate(solutions):
        expected = qn.solve(network.with_population({name: jobs}))
        assert solution.network == expected.network
        assert solution.to_csv(30) == expected.to_csv(30)


@settings(max_examples=15)
@given(closed_cases(rates=True, class_rates=True))
def test_closed_networks(case):
    assert_is_each_solve(network_of(case), "c1", 4)


@pytest.mark.parametrize("seed", range(18))
def test_routed_and_mixed_networks(seed):
    keys = routed_case(seed)[0] if seed % 3 else mixed_case(seed)
    for station in keys["stations"].values():
        station.pop("ethernet", None)
    closed = [name for name, table in keys["classes"].items() if "population" in table]
    if closed:
        assert_is_each_solve(qn.Network(**keys), closed[-1], 3)
    else:
        with pytest.raises(qn.InputError, match="this network has none"):
            qn.sweep(qn.Network(**keys))


def test_indexing_and_arrays():
    solutions = qn.sweep(qn.closed([[2], [3]], [2]))
    assert [solution.G for solution in solutions[1:]] == [5, 19]
    assert solutions[-1].network.classes[0].population == 2
    assert solutions.to_numpy().tolist() == [[0], [1 / 5], [5 / 19]]
    with pytest.raises(IndexError, match="0 to 2"):
        solutions[3]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((), "name the class"), (("c1", -1), "to: must be at least 0"), (("c3", 1), "unknown class")],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(qn.InputError, match=words):
        qn.sweep(qn.closed([[2, 1]], [2, 2]), *arguments)


def test_open_classes_and_huge_populations_are_refused():
    with pytest.raises(qn.InputError, match="'api' has no population to sweep"):
        qn.sweep(qn.example("mixed"), "api", 3)
    with pytest.raises(qn.LimitError):
        qn.sweep(qn.example("mixed"), "users", 10**12)


def test_the_command(cli, tmp_path):
    qn.save(qn.closed([[2], [3]], [1]), model := tmp_path / "model.toml")
    picture = tmp_path / "sweep.svg"
    outcome = cli("sweep", model, "--class", "c1", "--to", 2, "--format", "json", "--plot", picture)
    rows = json.loads(outcome.out)
    assert [(row["population"], row["G"]) for row in rows] == [("0", "1"), ("1", "5"), ("2", "19")]
    assert rows[2]["stations"]["q2"]["c1"]["queue_length"] == "24/19"
    assert "jobs of class c1" in picture.read_text()
    assert "1,throughput,,c1,1/5" in cli("sweep", model, "--format", "csv").out


@pytest.mark.parametrize("digits", [None, 5])
@pytest.mark.parametrize("to", [0, 2])
def test_json_lists_that_of_each_solution(to, digits):
    found = qn.sweep(qn.closed([[2, 7**500], [3**900, 1]], [1, 2]), "c1", to)
    own = [{"population": str(n), **json.loads(s.to_json(digits))} for n, s in enumerate(found)]
    assert found.to_json(digits) == json.dumps(own, indent=2)
