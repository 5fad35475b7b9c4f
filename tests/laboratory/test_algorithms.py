"""With enough bits, each algorithm must give the values of direct summation."""

from fractions import Fraction

import pytest
from flint import ctx
from hypothesis import assume, given, settings

from exactqn.laboratory.algorithms import ALGORITHMS
from exactqn.laboratory.number_format import NumberFormat
from exactqn.laboratory.scalars.shadow import Shadows
from exactqn.laboratory.trial import by_quantity, trial_of_module
from exactqn.methods import cubature
from exactqn.methods.merging import Merged
from exactqn.methods.mom.singular import SingularStep
from exactqn.numbers.arithmetic import RATIONALS
from exactqn.numbers.balls import ball
from tests.oracles import direct_sum
from tests.oracles.direct_sum import case
from tests.strategies import closed_cases
from tests.support import model_of

WITH_RATES = [name for name, algorithm in ALGORITHMS.items() if algorithm.rates == "by class"]
BY_TOTAL = [name for name, algorithm in ALGORITHMS.items() if algorithm.rates == "by total"]
MOMENTS = ["mom", "comom", "multi-branched"]


def busy_cases(**sizes):
    return closed_cases(**sizes).filter(lambda case: any(case.population))


def assert_right(names, case):
    G, throughput, lengths = direct_sum.means(case)
    model = model_of(case)
    for name in names:
        module = ALGORITHMS[name].module
        exact = by_quantity(None if "mva" in name else G, throughput, lengths)
        # The trapezoid rule gives a share of its bits to its aliases, which no ball holds.
        is_aliased = name == "trapezoid"
        for arithmetic, rounding in [
            ("mpfr", "nearest"),
            ("arb", "nearest"),
            ("mpfr", "stochastic"),
        ]:
            ours = trial_of_module(
                module, model, NumberFormat(arithmetic, 500 if is_aliased else 200, rounding)
            ).values
            assert ours.keys() == exact.keys()
            pairs = [(ours[quantity], y) for quantity, y in exact.items()]
            with ctx.workprec(400):
                assert all(abs(x - ball(y)) < 1e-40 * (1 + float(y)) for x, y in pairs)
                if arithmetic == "arb" and not is_aliased:
                    assert all(x.overlaps(ball(y)) for x, y in pairs)
        assert shadowed(module, model).exponents


def shadowed(module, model):
    with Shadows(NumberFormat("mpfr", 53).floats(), 200).running() as shadows:
        module.means_in(model, shadows)
    return shadows


@settings(max_examples=40)
@given(busy_cases(rates=True, class_rates=True))
def test_load_dependence(case):
    assert_right(WITH_RATES, case)


@given(busy_cases())
def test_fixed_rates_with_ties_and_zeros(case):
    assert_right([*WITH_RATES, "lbanc", "recal", "minor-basis"], case)


@settings(max_examples=25)
@given(busy_cases(rates=True))
def test_rates_by_total(case):
    is_whole = all(m.denominator == 1 for m in case.copies)
    assert_right([name for name in BY_TOTAL if is_whole or name != "trapezoid"], case)


@pytest.mark.parametrize("name", MOMENTS)
@settings(max_examples=30)
@given(case=busy_cases())
def test_a_method_of_moments_where_it_is_regular(name, case):
    model = model_of(case)
    try:
        ALGORITHMS[name].module.VARIANT.regular_order(Merged.of(model))
    except SingularStep:
        assume(False)
    assert_right([name], case)


@settings(max_examples=25)
@given(busy_cases())
def test_cubature(case):
    assume(all(m.denominator == 1 for m in case.copies))
    assert_right(["cubature"], case)
    means = cubature.means_in(model_of(case), RATIONALS)
    assert (means.constant, means.throughput) == (
        direct_sum.means(case)[0],
        [*direct_sum.means(case)[1]],
    )


@given(busy_cases(queues=4, classes=1))
def test_koenigsberg(case):
    assume(all(m.denominator == 1 for m in case.copies))
    assert_right(["koenigsberg"], case)


@pytest.mark.parametrize(
    ("names", "rare"),
    [
        (ALGORITHMS, case([], [3], [Fraction(5, 2)])),
        (ALGORITHMS, case([[2], [3]], [3], [1], [10, 1])),
        (
            MOMENTS + BY_TOTAL,
            case([[2, 3, 5], [7, 11, 1], [4, 9, 8]], [2, 1, 3], [1, 0, 2], [1, 2, 1]),
        ),
        (["mom"], case([[2, 3], [2, 5]], [2, 3])),
        (
            BY_TOTAL,
            case([[2, 3], [7, 0], [4, 9]], [3, 2], [1, 0], [2, 1, 1], [[1, 2, 3], [2, 1], []]),
        ),
    ],
    ids=["no queues", "many copies", "three classes", "regular in another order", "several pools"],
)
def test_rarer_models(names, rare):
    assert_right(names, rare)


ONE_CLASS = case([[2], [3], [5]], [20], [1])
THREE_CLASSES = case([[2, 3, 5], [7, 11, 1], [4, 9, 8]], [5, 4, 6], [1, 3, 2])
POOLS = case([[2, 3], [7, 11], [4, 9]], [9, 8], [1, 3], rates=[[1, 2, 3, 4], [1, 2], []])


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_work_is_near_the_operations_that_a_run_makes(name):
    cases = [ONE_CLASS] if name == "koenigsberg" else [ONE_CLASS, THREE_CLASSES]
    for model in map(model_of, [*cases, POOLS] if name in WITH_RATES + BY_TOTAL else cases):
        module = ALGORITHMS[name].module
        ratio = module.work(model).operations / shadowed(module, model).count
        # `work` also stands for the slow exp and log, and for building MoM's equations.
        assert 0.5 < ratio < ({"log-convolution": 40} | dict.fromkeys(MOMENTS, 20)).get(name, 10)
