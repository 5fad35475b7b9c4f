"""Open jobs at a pool of hundreds of servers, whose sum is taken without listing its terms."""

from fractions import Fraction as F
from itertools import accumulate
from operator import mul

import pytest
from gmpy2 import mpq

import exactqn as qn
from exactqn.series import tails
from exactqn.series.polynomials import polynomial
from tests.oracles.tagged_job import erlang_c


def test_a_call_centre():
    agents = {"demand": F(3, 2), "servers": 320}
    solution = qn.solve(qn.Network({"call": {"arrival_rate": 200}}, {"agents": agents}))
    assert solution.waiting_time["agents", "call"] == erlang_c(320, F(300)) * F(3, 2) / 20


@pytest.mark.parametrize(
    "station",
    [
        {"servers": 9},
        {"servers": 37},
        {"servers": 2, "copies": 2},
        {"servers": 5, "heffes": 2},
        {"rates": [3, F(1, 2), 4]},
        {"rates": [3, 2], "discipline": "delay"},
        {"servers": 4, "class_rates": {"call": [1, 2]}},
    ],
)
def test_binary_splitting_agrees_with_listing_the_terms(station, monkeypatch):
    def listed(factors, point, last):
        products = polynomial(list(accumulate(factors, mul, initial=mpq(1))))
        shifted = products(polynomial([point, mpq(1)])).truncate(last + 1)
        return shifted.numer(), int(shifted.denom())

    classes = {"call": {"arrival_rate": F(2, 3)}, "job": {"population": 4, "think": 1}}
    network = qn.Network(classes, {"pool": {"demand": [1, 2], **station}})
    split = qn.solve(network).to_json(40)
    monkeypatch.setattr(tails, "_sum_of_products", listed)
    assert qn.solve(network).to_json(40) == split
