import pickle
from fractions import Fraction

import flint
import numpy as np
import pandas as pd
import pytest
import sympy

import exactqn as qn

DEMANDS = [[10, 5], [4, 9], [1, 2]]


@pytest.mark.parametrize("kind", [tuple, np.array, pd.DataFrame, sympy.Matrix, flint.fmpz_mat])
def test_closed_takes_any_matrix(kind):
    assert qn.closed(kind(DEMANDS), np.array([2, 3])) == qn.closed(DEMANDS, [2, 3])


def test_closed_spreads_bare_numbers():
    assert qn.closed([1, 2], 5, 3, copies=2) == qn.closed([[1], [2]], [5], [3], [2, 2], [1, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2], [3]], [1, 1]), "stations.q2.demand: has 1 values for 2 classes"),
        (([[1]], [1], [1, 2]), "think: has 2 values for 1 classes"),
        (([[-1]], [1]), "stations.q1.demand.c1: must not be negative"),
        (([[1]], [1.5]), "classes.c1.population: must be a whole number"),
        (([[1, 0]], [1, 1]), "classes.c2: has no demand at any station and no think time"),
        (([[1]], [1], 0, 0), "stations.q1.copies: must be above 0"),
        (([[1]], [1], 0, 1, 0), "stations.q1.servers: must be at least 1"),
        (([], []), "no classes"),
    ],
)
def test_bad_models_name_the_place_and_the_cause(arguments, message):
    with pytest.raises(qn.InputError, match=message):
        qn.closed(*arguments)


def test_a_misspelt_argument_gets_a_suggestion():
    with pytest.raises(qn.Error, match="did you mean 'stations'"):
        qn.Network(classes={"a": {"population": 1, "think": 1}}, station={})


@pytest.mark.parametrize("name", qn.example_names())
def test_a_network_survives_its_dict_and_a_pickle(name):
    network = qn.example(name)
    assert qn.Network(**network.to_dict()) == network == pickle.loads(pickle.dumps(network))


def test_other_populations():
    network = qn.closed(DEMANDS, [2, 3], think=Fraction(1, 3))
    expected = qn.closed(DEMANDS, [2, 7], think="1/3")
    assert network.with_population([2, 7]) == network.with_population({"c2": 7}) == expected
    with pytest.raises(qn.InputError, match="one value for each closed class"):
        network.with_population([1])


def test_errors_survive_a_pickle():
    copy = pickle.loads(pickle.dumps(qn.InputError("cause", "place", "file")))
    assert str(copy) == "file: place: cause"


@pytest.mark.parametrize("name", qn.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(qn, name).__doc__
