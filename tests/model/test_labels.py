import random

import numpy as np
import pandas as pd
import pytest
from gmpy2 import mpq

import exactqn as qn

FRAME = pd.DataFrame({"buy": [2, 3], "browse": [1, np.nan]}, index=["cpu", "disk"])


def shuffled(rng, names, values, kind):
    pairs = rng.sample(list(zip(names, values, strict=True)), len(names))
    return dict(pairs) if kind is dict else pd.Series(dict(pairs))


@pytest.mark.parametrize("seed", range(40))
def test_values_follow_their_labels_in_any_order(seed):
    rng = random.Random(seed)
    stations = rng.choice([["web", "db", "disk"], [3, 1, 2], [2, 0, 1], ["2", "1", "q1"]])
    classes = rng.choice([["b", "a"], [2, 1], [1, 0], ["c2", "c1"]])
    demands = [[rng.choice([0, 1, 2, 5]) for _ in classes] for _ in stations]
    jobs, think, servers, copies = [3, 1], [1, 4], [3, 1, 2], [1, 2, 1]
    frame = pd.DataFrame(demands, stations, classes).replace(0, np.nan)
    nested = {
        s: shuffled(rng, classes, row, dict) for s, row in zip(stations, demands, strict=True)
    }

    network = qn.closed(
        rng.choice([frame, nested]),
        *(shuffled(rng, classes, v, rng.choice([dict, pd.Series])) for v in (jobs, think)),
        *(shuffled(rng, stations, v, rng.choice([dict, pd.Series])) for v in (copies, servers)),
    )
    found, plain = qn.solve(network), qn.closed(demands, jobs, think, copies, servers)
    lengths = [[found.queue_length[str(s), str(c)] for c in classes] for s in stations]
    assert lengths == qn.solve(plain).queue_length.tolist()

    other = network.with_population(shuffled(rng, classes, [2, 5], pd.Series))
    assert qn.normalizing_constant(other) == qn.normalizing_constant(plain.with_population([2, 5]))

    state = [[int(D > 0 and k == 1) for D in row] for k, row in enumerate(demands)]
    labelled = pd.DataFrame(state, stations, classes).iloc[::-1, ::-1]
    assert qn.probability(network, labelled) == qn.probability(plain, state)


def test_row_numbers_are_no_names_but_still_align():
    frame = pd.DataFrame([[1, 2], [3, 4]])
    network = qn.closed(frame, pd.Series([2, 1]), servers=pd.Series([1, 5])[::-1])
    assert network == qn.closed([[1, 2], [3, 4]], [2, 1], servers=[1, 5])
    assert qn.closed(FRAME, pd.Series([2, 1])) == qn.closed(FRAME, [2, 1])


def test_names_come_from_other_arguments_where_the_demands_have_none():
    think = pd.Series({"b": 7, "a": 0})
    network = qn.closed([[1, 2]], pd.Series({"a": 2, "b": 3}), think, servers={"q1": 2})
    assert network.to_dict()["classes"] == {
        "a": {"population": 2},
        "b": {"population": 3, "think": 7},
    }


def test_a_cell_keeps_its_own_decimal():
    frame = pd.DataFrame({"a": np.array([0.1], "float32"), "b": [10**17 + 1], "c": [0.5]})
    assert qn.closed(frame, [1, 1, 1]).stations[0].demand == (mpq(1, 10), 10**17 + 1, mpq(1, 2))


def test_a_column_headed_demand_is_no_class():
    network = qn.closed(pd.DataFrame({"Demand": [1, 2]}, ["cpu", "disk"]), 3)
    assert (network.class_names, network.station_names) == (("c1",), ("cpu", "disk"))


def test_the_keys_of_a_network_take_series():
    classes = {"buy": {"population": 1}, "browse": {"population": 2}}
    network = qn.Network(
        classes, {"cpu": {"demand": pd.Series({"browse": 5, "buy": np.nan})}, 7: {"demand": 1}}
    )
    assert (network.stations[0].demand, network.stations[1].name) == ((None, 5), "7")
    with pytest.raises(qn.InputError, match="labels must count up"):
        qn.Network(classes, {"cpu": {"demand": 1, "rates": pd.Series({2: 2, 1: 1})}})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"servers": pd.Series({"cpu": 2, "disc": 1})}, "servers: unknown station 'disc'"),
        ({"servers": pd.Series({"cpu": 2})}, "servers: has no value for the station 'disk'"),
        ({"think": pd.Series([1, 2], ["buy", "buy"])}, "think: the label 'buy' is there twice"),
        ({"population": {"buy": 1, "c2": 1}}, "population: unknown class 'c2'"),
        ({"demands": FRAME.set_axis(["service", "visits"], axis=1)}, "'service' is a key"),
    ],
)
def test_labels_that_do_not_match_are_an_error(arguments, message):
    with pytest.raises(qn.InputError, match=message):
        qn.closed(**{"demands": FRAME, "population": [1, 1], **arguments})


@pytest.mark.parametrize(
    ("third", "advice"), [(1 / 3, '"1/3"'), (0.3333, '"1/3"'), (0.33, '"1/3"')]
)
def test_rounded_probabilities_get_their_fraction_suggested(third, advice):
    routes = [{"from": "a", "to": to, "probability": third} for to in "abc"]
    routes += [{"from": origin, "to": "a"} for origin in "bc"]
    with pytest.raises(qn.InputError, match=f"write {advice}"):
        qn.Network({"x": {"population": 1}}, {name: {"service": 1} for name in "abc"}, routes)


def test_rows_that_are_iterators_are_read_once():
    rows = [map(int, line.split()) for line in ("7 2", "3 5")]
    assert qn.closed(rows, [2, 1]) == qn.closed([[7, 2], [3, 5]], [2, 1])


def test_a_label_that_is_no_name_is_refused_before_others_are_matched_to_it():
    with pytest.raises(qn.InputError, match="stations: a name must be text"):
        qn.closed({("rack", 1): [3]}, [2], servers={"rack": 2})


def test_a_frame_without_columns_is_refused_at_its_first_row():
    with pytest.raises(qn.InputError, match=r"stations.cpu.demand: has 0 values for 2 classes"):
        qn.closed(FRAME[[]], [2, 1])
