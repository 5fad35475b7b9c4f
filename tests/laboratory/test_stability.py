"""The study as users see it."""

import json
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
import sympy
from flint import ctx

import exactqn as qn

POOL = qn.closed([["0.16"], ["0.005"]], [100], think=["0.5"], servers=[16, 1])
LARGE = qn.closed([[120], [80], [45]], [150])
TWO_CLASSES = qn.closed([["0.1", "0.5"], ["0.4", "0.9"]], [4, 6], think=[1, 0])


def first_jobs(study):
    return {failure.kind: failure.jobs for failure in study.failures}


@pytest.mark.parametrize("algorithm", ["mva", "load-dependent-mva"])
def test_mva_breaks_down_on_a_pool(algorithm):
    study = qn.stability(POOL, algorithm, points=5)
    assert study.correct_digits == 0
    assert study.first_failure.kind == "negative probability"
    assert first_jobs(study)["negative probability"] < first_jobs(study)["negative throughput"]
    assert study.samples[0].accuracy.total > 15
    assert study.samples[-1].accuracy.inputs > 14
    assert 90 < study.bits_needed < 120


def test_convolution_keeps_its_digits_on_a_pool():
    study = qn.stability(POOL, "convolution", points=3)
    assert (study.correct_digits >= 14, study.first_failure) == (True, None)
    assert qn.decimal(study.samples[-1].throughput[0], 14) == "99.999875350126"


def test_convolution_overflows_where_floats_do():
    def overflows(jobs):
        g = [1.0] + [0.0] * jobs
        for D in (120, 80, 45):
            for n in range(1, jobs + 1):
                g[n] += D * g[n - 1]
        wider = g.copy()
        for n in range(1, jobs + 1):
            wider[n] += 120 * wider[n - 1]
        return math.isinf(wider[-1])

    study = qn.stability(LARGE, "convolution")
    assert study.first_failure == ("overflow", (next(filter(overflows, range(151))),))
    assert (study.correct_digits, study.samples[-1].G) == (0, "inf")
    assert {146, 147} <= {sample.jobs for sample in study.samples}
    holder, used, available = study.exponents
    assert available[1] < qn.normalizing_constant(LARGE).numerator.bit_length() <= holder[1]
    assert abs(used[1] - holder[1]) < 16


@pytest.mark.parametrize(
    ("algorithm", "keys", "digits"),
    [
        ("scaled-convolution", {}, 13),
        ("log-convolution", {}, 11),
        ("convolution", {"arithmetic": "mpfr"}, 14),
        ("convolution", {"bits": 100}, 28),
    ],
)
def test_cures_for_overflow(algorithm, keys, digits):
    study = qn.stability(LARGE, algorithm, points=2, **keys)
    assert study.first_failure is None
    assert study.correct_digits >= digits


def test_underflow():
    study = qn.stability(qn.closed([["0.001"]], [120]), "convolution")
    assert study.first_failure == ("underflow", (103,))  # 10⁻³⁰⁹ is the first subnormal
    assert study.exponents.holder[0] < study.exponents.available[0]


def test_the_error_of_the_inputs_is_told_apart():
    def constant(demands):
        a, b = map(Fraction, demands)
        return (a**301 - b**301) / (a - b)

    # G has the largest error, which is about 300 times that of the larger demand.
    error = abs(constant([0.7, 0.1]) / constant([Fraction(7, 10), Fraction(1, 10)]) - 1)
    network = qn.closed([["0.7"], ["0.1"]], [300])
    total, inputs, algorithm = qn.stability(network, "koenigsberg", points=1).samples[0].accuracy
    assert inputs == pytest.approx(-math.log10(error))
    assert total == pytest.approx(inputs, abs=0.1)
    assert algorithm > inputs + 1


def test_koenigsberg_cancels_at_a_near_tie():
    network = qn.closed([["1"], ["1.000001"], ["1.000002"]], [20])
    _, inputs, algorithm = qn.stability(network, "koenigsberg", points=1).samples[0].accuracy
    assert algorithm < 8 < 14 < inputs


def test_an_input_out_of_range():
    study = qn.stability(qn.closed([[100_000], [1]], [3]), "mva", 11)
    assert study.first_failure == ("overflow", (1,))
    assert study.samples[-1].accuracy == (0, None, None)
    assert "out of the range of half" in study.to_text()


@pytest.mark.parametrize("arithmetic", ["mpfr", "arb"])
def test_the_bits_needed_are_enough_and_one_less_is_not(arithmetic):
    def study(bits):
        return qn.stability(POOL, "mva", bits, arithmetic=arithmetic, wanted_digits=20, points=1)

    bits = study(53).bits_needed
    assert study(bits - 1).correct_digits < 20 <= study(bits).correct_digits


def balls_study(bits):
    return qn.stability(TWO_CLASSES, "mva", bits, arithmetic="arb", points=3)


def test_balls_of_two_lengths_on_two_threads():
    alone = {bits: balls_study(bits).samples for bits in (30, 190)}
    assert alone[30][-1].accuracy.total < 9 < 54 < alone[190][-1].accuracy.total
    lengths, interval = [30, 190] * 6, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(2) as threads:
            studies = list(threads.map(balls_study, lengths))
    finally:
        sys.setswitchinterval(interval)
    assert [study.samples for study in studies] == [alone[bits] for bits in lengths]


def test_the_callers_precision_of_balls_is_neither_read_nor_changed():
    expected = balls_study(190).samples
    with ctx.workprec(3):
        assert (balls_study(190).samples, ctx.prec) == (expected, 3)


def test_condition_numbers_are_those_of_the_matrices():
    demands = [["0.1", "0.5", 2], ["0.4", "0.9", 3]]

    def condition(population):
        classes = len(population)
        network = qn.closed([row[:classes] for row in demands], population)
        A = sympy.Matrix(json.loads(qn.matrices(network, "mom").to_json())["A"])
        return A.norm(sympy.oo) * A.inv().norm(sympy.oo)

    steps = [[1], [2], [3], [3, 1], [3, 2], [3, 2, 1], [3, 2, 2]]
    study = qn.stability(qn.closed([[b, a, c] for a, b, c in demands], [2, 3, 2]), "mom")
    assert [(name, jobs, str(number)) for name, jobs, number in study.conditions] == [
        (["c2", "c1", "c3"][len(step) - 1], step[-1], str(condition(step))) for step in steps
    ]


def test_populations_grow_in_proportion():
    shares = []
    study = qn.stability(TWO_CLASSES, "recal", progress=shares.append)
    expected = [(1, 1), (2, 2), (2, 3), (3, 4), (4, 5), (4, 6)]
    assert [sample.population for sample in study.samples] == expected
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    assert pickle.loads(pickle.dumps(study)).to_json() == study.to_json()


@pytest.mark.parametrize(
    ("network", "keys", "error", "cause"),
    [
        (LARGE, {"algorithm": "convolutoin"}, qn.InputError, "did you mean 'convolution'"),
        (LARGE, {"bits": 1}, qn.InputError, "bits"),
        (LARGE, {"bits": 10**9}, qn.InputError, "bits: must be at most"),
        (LARGE, {"bits": 30, "arithmetic": "half"}, qn.InputError, "half has 11 bits"),
        (LARGE, {"arithmetic": "quad"}, qn.InputError, "unknown arithmetic"),
        (LARGE, {"rounding": "upp"}, qn.InputError, "did you mean .up."),
        (LARGE, {"rounding": "up", "arithmetic": "arb"}, qn.InputError, "balls enclose"),
        (LARGE, {"seed": -1}, qn.InputError, "seed"),
        (LARGE, {"points": 0}, qn.InputError, "points"),
        (LARGE, {"wanted_digits": 10**400}, qn.InputError, "wanted digits"),
        (qn.closed([[1]], [0]), {}, qn.InputError, "no jobs"),
        (POOL, {"algorithm": "recal"}, qn.MethodError, "load-dependent"),
        (TWO_CLASSES, {"algorithm": "koenigsberg"}, qn.MethodError, "one class"),
        (
            qn.closed([[1, 2], [1, 3], [4, 3]], [2, 2]),
            {"algorithm": "mom"},
            qn.SingularError,
            "singular.*'c1' at 'q1', 'q2'",
        ),
        (qn.closed([[1], [2]], [10**12]), {}, qn.LimitError, "needs an estimated"),
        (qn.closed([[1], [2]], [10**12]), {"algorithm": "koenigsberg"}, qn.LimitError, "needs"),
    ],
)
def test_refusals(network, keys, error, cause):
    with pytest.raises(error, match=cause):
        qn.stability(network, **{"algorithm": "mva", **keys})


def test_the_command(cli, tmp_path):
    qn.save(LARGE, model := tmp_path / "large.toml")
    arguments = "stability", model, "--algorithm", "convolution"
    status, out, _ = cli(*arguments, "--bits", 53, "--format", "json")
    data = json.loads(out)
    assert (status, data["correct_digits"], data["arithmetic"]) == (0, "0", "double")
    assert data["first_failure"] == {"kind": "overflow", "jobs": "147", "population": ["147"]}
    assert 34 <= int(data["bits_needed"]) <= 42
    assert "first at 147 jobs" in cli(*arguments).out
    assert cli(*arguments, "--format", "csv", "--population", 3).out.splitlines()[1:] == [
        f"{jobs},{jobs},15,15,15," for jobs in (1, 2, 3)
    ]


def test_the_plot(cli, tmp_path):
    qn.save(TWO_CLASSES, model := tmp_path / "two.toml")
    arguments = "stability", model, "--algorithm", "mom", "--plot", tmp_path / "digits.png"
    assert "Condition numbers" in cli(*arguments).out
    assert (tmp_path / "digits.png").read_bytes().startswith(b"\x89PNG")
    assert cli(*arguments).status == 2


MIXED = {
    "classes": {"users": {"population": 6, "think": 4}, "api": {"arrival_rate": 2}},
    "stations": {
        "cpu": {"servers": 3, "demand": {"users": "0.9", "api": "0.7"}},
        "disk": {"demand": {"users": "0.4", "api": "0.25"}},
    },
}


@pytest.mark.parametrize("capacity", [{}, {"arrival_factors": [1, 1, 1, 0]}])
@pytest.mark.parametrize("algorithm", ["convolution", "conditional-mva", "lld"])
def test_a_mixed_network(algorithm, capacity):
    network = qn.Network.from_dict(MIXED | capacity)
    study = qn.stability(network, algorithm, 100, points=2)
    assert [sample.population for sample in study.samples] == [(1,), (6,)]
    for sample in study.samples:
        exact = qn.solve(network.with_population({"users": sample.jobs}))
        assert abs(sample.throughput[0] / exact.throughput["users"] - 1) < 1e-27
        assert "mva" in algorithm or abs(sample.G / exact.G - 1) < 1e-27
    assert "summed out exactly" in study.to_text()


def test_conditional_mva_keeps_its_digits_on_a_pool():
    study = qn.stability(POOL, "conditional-mva", points=2)
    assert (study.correct_digits >= 13, study.first_failure) == (True, None)


def test_directed_rounding_brackets_a_sum_of_products():
    network = qn.closed([["0.875"], ["1.125"], ["0.375"]], [30])
    down, chance, up = qn.compare(network, "convolution", 24, rounding=["down", "stochastic", "up"])
    assert down.samples[-1].G < qn.normalizing_constant(network) < up.samples[-1].G
    assert down.samples[-1].G < chance.samples[-1].G < up.samples[-1].G
    again, other = (
        qn.stability(network, "convolution", 24, rounding="stochastic", seed=s) for s in (0, 1)
    )
    assert chance.samples == again.samples != other.samples


def test_bits_as_text_are_one_number():
    assert [study.bits for study in qn.compare(TWO_CLASSES, "mva", "24", points=1)] == [24]


def test_a_comparison_is_its_studies():
    comparison = qn.compare(TWO_CLASSES, ["comom", "mva"], [24, 53], arithmetic="bfloat16")
    alone = [
        qn.stability(TWO_CLASSES, algorithm, arithmetic=arithmetic)
        for algorithm in ("comom", "mva")
        for arithmetic in ("single", "double", "bfloat16")
    ]
    assert comparison.to_dict() == [study.to_dict() for study in alone]
    assert len(comparison.to_text().splitlines()) == 2 + 6
    assert len(comparison.to_csv().splitlines()) == 1 + 6 * 6
    assert len(comparison.plot().axes[0].lines) == 6
