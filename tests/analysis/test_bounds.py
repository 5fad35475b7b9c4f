import csv
import json
import pickle
from decimal import Decimal
from fractions import Fraction

import pytest
from gmpy2 import mpq

import exactqn as qn
from tests.bounding.examples import THREE_STATIONS, one_class
from tests.oracles import one_class as oracle

NULL = {"lower": None, "upper": None}


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "three.json"
    qn.save(one_class(THREE_STATIONS, 20), path)
    return path


def test_the_shape_of_the_json(cli, model):
    data = json.loads(cli("bounds", model, "--iterations", 1, "--format", "json").out)
    G = oracle.constants(THREE_STATIONS, 0, 20)[20]
    assert Fraction(data["G"]["upper"]) == G
    assert int(data["G"]["bits"]) >= G.numerator.bit_length()
    assert (data["q_hat"], data["smallest_population"], data["threshold"]) == (
        "27/2",
        "14",
        "189/4",
    )
    assert data["throughput"]["anselmi-cremonesi"] == {"lower": "13/15", "upper": None}
    assert data["response_time"]["anselmi-cremonesi"] == {"lower": None, "upper": "300/13"}
    assert data["best_from"] == {"lower": "geometric", "upper": "geometric"}
    assert data["classes"]["jobs"]["throughput"] == data["throughput"]["best"]


def test_print_rounds_outward(cli, model):
    options = "bounds", model, "--iterations", 1, "--digits", 2
    data = json.loads(cli(*options, "--format", "json").out)
    assert data["throughput"]["anselmi-cremonesi"]["lower"] == "0.86"
    assert data["response_time"]["anselmi-cremonesi"]["upper"] == "24"
    rows = list(csv.reader(cli(*options, "--format", "csv").out.splitlines()))
    assert ["throughput", "jobs", "anselmi-cremonesi", "0.86", "", "", ""] in rows
    lines = [line.split() for line in cli(*options).out.splitlines()]
    assert ["anselmi-cremonesi", "0.86", "-", "-", "24"] in lines


@pytest.mark.parametrize(
    ("network", "reason"),
    [
        (one_class(THREE_STATIONS, 5), "too few jobs"),
        (one_class([{"demand": 1, "rates": [2, 1]}], 5), "a decreasing rate at 'q1'"),
        (one_class([{"demand": 1, "copies": "1/2"}], 5), "a decreasing rate at 'q1'"),
        (one_class([{"demand": 1, "servers": 6}], 5), "the bottlenecks need"),
        (one_class([], 5, think=1), "no queue"),
        (one_class(THREE_STATIONS, 0), "no jobs"),
        (qn.closed([[1, 2]], [0, 0]), "several classes"),
        (qn.closed([[1, 2]], [3, 4]), "several classes"),
    ],
)
def test_a_bound_that_does_not_apply_is_null_with_a_reason(network, reason):
    result = qn.bounds(network)
    data = json.loads(result.to_json())
    assert data["throughput"]["anselmi-cremonesi"] == NULL
    assert data["response_time"]["anselmi-cremonesi"] == NULL
    assert reason in data["reasons"]["anselmi-cremonesi"]
    assert reason in result.to_text()


def test_a_fall_beyond_the_population_does_not_count():
    stations = [{"demand": 1, "rates": [1, 2, 2, 2, 1]}]
    assert qn.bounds(one_class(stations, 4)).throughput["polynomial"].lower == 2


def test_several_classes_get_asymptotic_bounds():
    result = qn.bounds(qn.closed([[10, 5], [4, 9]], [2, 1], think=[0, 1]))
    first, second = (bounds.throughput for bounds in result.without_solving.values())
    assert (first.lower, first.upper) == (mpq(2, 3 * 14), mpq(1, 10))
    assert (second.lower, second.upper) == (mpq(1, 1 + 3 * 14), mpq(1, 15))
    assert result.without_solving["c2"].response_time.lower == 14
    assert result.q_hat is None


def test_empty_classes_leave_a_single_class():
    alone, beside = qn.closed([5, 9], [30], 1), qn.closed([[10, 5], [4, 9]], [0, 30], [0, 1])
    assert qn.bounds(beside).response_time == qn.bounds(alone).response_time


def test_a_delay_station_is_in_the_response_time_and_think_is_not():
    result = qn.bounds(one_class([{"demand": 2}, {"demand": 3, "discipline": "delay"}], 1, think=5))
    assert (result.response_time["best"].upper, result.cycle_time["best"].upper) == (5, 10)


@pytest.mark.parametrize("law", [{}, {"class_rates": {"b": [1, 2]}}])
def test_routes_and_class_switching(law):
    routed = qn.Network(
        {"a": {"population": 12}, "b": {}},
        {"cpu": {"service": {"a": 1, "b": 2}} | law, "disk": {"service": {"b": 4}}},
        [
            {"from": "cpu", "to": "disk", "class": "a", "becomes": "b"},
            {"from": "disk", "to": "cpu", "class": "b"},
            {"from": "cpu", "to": "cpu", "class": "b", "becomes": "a"},
        ],
    )
    X = qn.solve(routed).throughput["a"]
    best = qn.bounds(routed).classes["a+b"].throughput
    assert best.lower <= X <= best.upper < 1.2 * best.lower


@pytest.mark.parametrize(
    "law",
    [
        {},
        {"servers": 10**8},
        {"heffes": 3, "servers": 2},
        {"discipline": "delay", "rates": [1, 2]},
        {"ethernet": {"packets": 1, "packet_bits": 1, "bandwidth": 1, "slot": 1}},
    ],
)
def test_a_trillion_jobs(law):
    result = qn.bounds(one_class([{"demand": 10}, {"demand": 1} | law], 10**12, think=7))
    data = json.loads(result.to_json(8))
    assert data["throughput"]["best"]["upper"] == "0.1"
    assert 10**12 <= Decimal(data["G"]["upper"]).adjusted() < 10**12 + 20
    assert len(Decimal(data["G"]["upper"]).as_tuple().digits) <= 8


@pytest.mark.parametrize("demand", [mpq(7), mpq(1, 7)])
def test_a_long_bound_on_g_is_rounded_up(demand):
    result = qn.bounds(qn.closed([demand], [3000]))
    assert result.to_dict()["G"]["upper"] == result.G == demand**3000
    for digits, slack in [(None, 1e-18), (3, 1e-2), (200, 1e-18)]:
        printed = Fraction(json.loads(result.to_json(digits))["G"]["upper"])
        assert 0 <= printed / demand**3000 - 1 < slack


def test_a_million_jobs_in_many_classes():
    demands = [[1 + (k * r) % 97 for r in range(30)] for k in range(30)]
    data = qn.bounds(qn.closed(demands, [33_334] * 30)).to_dict()
    assert data["G"]["bits"] > 3.32 * Decimal(data["G"]["upper"]).adjusted() > 10**6


def test_a_result_pickles():
    result = qn.bounds(one_class(THREE_STATIONS, 20))
    text = result.to_json()
    assert pickle.loads(pickle.dumps(result)).to_json() == text


@pytest.mark.parametrize(
    "options", [["--iterations", 0], ["--tolerance", -1], ["--tolerance", "x"]]
)
def test_bad_options_are_named(cli, model, options):
    outcome = cli("bounds", model, *options)
    assert outcome.status == 2
    assert options[0][2:] in outcome.err


def test_open_and_symbolic_models_are_refused():
    with pytest.raises(qn.MethodError, match="closed network"):
        qn.bounds(qn.Network({"a": {"arrival_rate": 1}}, {"q": {"demand": "1/2"}}))
    with pytest.raises(qn.InputError, match="symbols"):
        qn.bounds(qn.closed(["D"], [3]))


def test_a_rate_function_is_not_read_a_trillion_times():
    with pytest.raises(qn.LimitError, match="as a list"):
        qn.bounds(one_class([{"demand": 1, "rates": lambda n: n}], 10**12))


def test_the_plot_has_the_exact_curve(cli, model, tmp_path):
    pytest.importorskip("matplotlib")
    panel = qn.bounds(qn.load(model)).plot().axes[0]
    (exact,) = (line for line in panel.lines if line.get_label() == "exact")
    expected = [float(oracle.throughput(THREE_STATIONS, 0, N)) for N in range(1, 21)]
    assert list(exact.get_ydata()) == pytest.approx(expected)
    picture = tmp_path / "bounds.svg"
    assert cli("bounds", model, "--plot", picture).status == 0
    assert "anselmi-cremonesi" in picture.read_text()
    assert cli("bounds", model, "--plot", picture).status == 2


def test_several_classes_gain_the_enclosure_where_it_is_cheap():
    network = qn.example("marketplace")
    result, solution = qn.bounds(network), qn.solve(network, digits=10)
    for name, X in solution.throughput.items():
        found = result.classes[name].throughput
        assert found.lower <= X.upper
        assert X.lower <= found.upper <= found.lower * (1 + mpq(1, 10**8))
    assert "Certified" in result.to_text()
    with qn.limits(seconds=0.001):
        dear = qn.bounds(network)
        assert dear.classes == dear.without_solving


def test_a_dense_model_of_high_rank_is_not_even_estimated(monkeypatch):
    dense = qn.closed([[(k + 1) ** r for r in range(10)] for k in range(10)], [10] * 10)
    rank_one = qn.closed([[(k + 1) * (r + 1) for r in range(10)] for k in range(10)], [10] * 10)
    assert "without_solving" in qn.bounds(rank_one).to_dict()
    with pytest.raises(qn.LimitError), qn.limits(seconds=0.5):
        qn.solve(dense, digits=8)
    monkeypatch.setattr("exactqn.solver.schedule.Scheduler.schedule", None)
    assert qn.bounds(dense).classes == qn.bounds(dense).without_solving


def test_the_plot_goes_on_with_certified_values():
    network = qn.closed([["0.3"], ["0.2"]], [10**7], [10**8])
    (curve,) = (
        line for line in qn.bounds(network).plot().axes[0].lines if line.get_label() == "certified"
    )
    assert curve.get_xdata()[-1] == 10**7
    assert curve.get_ydata()[-1] == pytest.approx(0.1)
