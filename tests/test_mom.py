from dataclasses import replace
from fractions import Fraction
from math import comb, inf, log2

import pytest

import exactqn as qn
from tests.oracles import direct_sum
from tests.support import network_of

MODEL = direct_sum.case([[2, 3], [5, "1/7"]], [2, 3], [4, 0], [1, 2])


@pytest.mark.parametrize("at", [None, ([3, 1], [1, 2])])
@pytest.mark.parametrize("subject", [0, 1])
@pytest.mark.parametrize(
    "equation",
    [qn.mom.convolution_expression, qn.mom.population_constraint, qn.mom.generalized_convolution],
)
def test_each_row_sums_to_zero(equation, subject, at):
    terms = [
        Fraction(str(weight)) * direct_sum.constant(replace(MODEL, copies=copies), population)
        for (copies, population), weight in equation(network_of(MODEL), subject, at).items()
    ]
    assert sum(terms) == 0
    assert sum(map(bool, terms)) >= 3


def test_a_row_is_taken_at_an_entry_of_the_basis():
    network = network_of(MODEL)
    step = qn.matrices(network)
    row = qn.mom.population_constraint(network, "c1", step.basis[6])
    assert [row.get(entry[:2], 0) for entry in step.basis] == step.to_dict()["A"][4]


def test_bad_arguments():
    stations = {"net": {"demand": 1, "discipline": "delay"}, "cpu": {"demand": 2}}
    network = qn.Network({"a": {"population": 2}}, stations)
    with pytest.raises(qn.InputError, match="'net' is a delay"):
        qn.mom.convolution_expression(network, "net")
    for at in (3, ([1], [2]), ([1, 1], 2)):
        with pytest.raises(qn.InputError, match="at: expected the copies of 2 stations"):
            qn.mom.convolution_expression(network, "cpu", at)
    with pytest.raises(qn.InputError, match="classes: must be at least 1"):
        qn.mom.time_original(2, 0, 5)
    for size in ((10**12, 2), (2, 10**400)):
        with pytest.raises(qn.LimitError):
            qn.mom.time_multi_branched(*size, 5)


def test_costs_of_two_queues_and_two_classes():
    both, one = 100 * log2(102), 100 * log2(101)
    expected = {
        qn.mom.time_single_branch: 4**3 * both + 2**3 * one,
        qn.mom.time_multi_branched: 4**3 * both + 2 * 2**3 * one,
        qn.mom.time_original: 6**2 * 4 * both,
        qn.mom.space_single_branch: 2 * 4**2 + 3 * 4 * both,
        qn.mom.space_multi_branched: 2 * (2 * 2**2 + 2 * 2 * one),
        qn.mom.space_original: 2 * 6**2 + 3 * 4 * both,
    }
    for formula, value in expected.items():
        assert formula(2, 2, 100) == pytest.approx(value)


def test_the_papers_special_case_for_fewer_queues_than_classes():
    M, R, N = 4, 7, 50
    expected = sum(
        comb(M, d) * (comb(R - 1, R - M + d) * R) ** 2
        * N * log2(M - d + N) * comb(M - d + R - 2, R - 1) * R
        for d in range(M)
    )  # fmt: skip
    assert qn.mom.time_multi_branched(M, R, N) == pytest.approx(expected)


def test_costs_past_the_range_of_a_float():
    assert qn.mom.time_original(400, 400, 100) == inf
