"""The method as the solver sees it: its values, its width and its estimate."""

import random
import subprocess
import sys
from fractions import Fraction

import pytest
from gmpy2 import mpq

import exactqn as qn
from exactqn.methods import convolution
from exactqn.methods import tree_convolution as tree
from exactqn.methods.tree_convolution.certified import CertifiedSolve
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import reduced
from exactqn.runtime.run import Run
from tests.oracles import direct_sum
from tests.sparse_cases import chain_case, scattered_case, solved_cases
from tests.support import ROOT, model_of, values_of

QUEUE_LISTS = ("demands", "copies", "rates", "class_rates")


def flat(means):
    rows = [means.throughput, *means.queue_length, *filter(None, means.waiting_jobs or [])]
    return [means.constant, *(value for row in rows for value in row)]


def assert_certified(values, exact, digits):
    for value, truth in zip(values, map(reduced, exact), strict=True):
        if truth:
            assert truth in Enclosure.of(value)
            assert Enclosure.of(value).has_digits(digits)
        else:
            assert not isinstance(value, Enclosure)
            assert value == 0


def test_the_searched_order_gives_the_direct_sum():
    for case, expected in solved_cases():
        model = model_of(case)
        assert values_of(tree.means(model, Run())) == expected, case
        assert reduced(tree.constant(model, Run())) == expected[0]


@pytest.mark.parametrize("digits", [6, 13, 60])
def test_digits_are_proven(digits):
    for case, (G, _, _) in solved_cases()[digits % 3 :: 3]:
        model, run = model_of(case), Run(digits=digits, waiting=True)
        exact = flat(tree.means(model, Run(waiting=True)))
        assert_certified(flat(tree.means(model, run)), exact, digits)
        assert_certified([tree.constant(model, run)], [mpq(G)], digits)


def test_only_plain_servers_have_waiting_jobs():
    model = ClosedModel.of([[1], [1], [1], [0]], [2], rates=[[], [1, 2], [2, 1], []])
    fixed, pool, other, unvisited = tree.means(model, Run(waiting=True)).waiting_jobs
    assert (reduced(fixed[0]), pool, other, unvisited) == (mpq(1, 4), [0], None, [0])


@pytest.mark.parametrize("seed", range(4))
def test_larger_models_agree_with_the_whole_lattice(seed):
    model = model_of(scattered_case(seed, 5, 3, 6, 2, hubs=seed % 2))
    assert values_of(tree.means(model, Run())) == values_of(convolution.means(model, Run()))


@pytest.mark.parametrize(
    "case",
    [
        scattered_case(1, 12, 12, 30, 1, hubs=1),
        scattered_case(2, 2, 150, 3, 1, hubs=1),
        chain_case(40, 5),
    ],
)
def test_doubles_suffice_where_the_constant_is_far_beyond_them(case, monkeypatch):
    monkeypatch.delattr(CertifiedSolve, "in_balls")
    model = model_of(case)
    exact = flat(tree.means(model, Run(waiting=True)))
    assert_certified(flat(tree.means(model, Run(digits=9, waiting=True))), exact, 9)


def test_balls_take_over_where_doubles_fall_short():
    """One queue length is 10⁻⁴⁰⁰ of the others in its table, whatever the tilt."""
    case = direct_sum.case([[1, Fraction(1, 10**400)], [1, 1], [0, 2]], [2, 2])
    G, throughput, lengths = direct_sum.means(case)
    exact = [mpq(x) for x in (G, *throughput, *(Q for row in lengths for Q in row))]
    model, run = model_of(case), Run(digits=8)
    assert_certified(flat(tree.means(model, run)), exact, 8)
    with qn.limits(seconds=1e-9):  # no time for balls
        wide = flat(tree.means(model, run))
    assert all(truth in Enclosure.of(value) for value, truth in zip(wide, exact, strict=True))
    assert min(Enclosure.of(value).digits for value in wide) == 0


def distribution_by_states(case, k, r):
    if case.copies[k] > 1 and case.copies[k].denominator == 1:
        lists = {name: [*row, row[k]] for name, row in vars(case).items() if name in QUEUE_LISTS}
        lists["copies"][k], lists["copies"][-1] = Fraction(1), case.copies[k] - 1
        case = direct_sum.Case(population=case.population, think=case.think, **lists)
    weights = [0] * (1 + (sum(case.population) if r is None else case.population[r]))
    for state, weight in direct_sum.states(case):
        weights[sum(state[k]) if r is None else state[k][r]] += weight
    return [mpq(weight / sum(weights)) for weight in weights]


def test_occupancy_is_that_of_the_states():
    generator = random.Random(1)
    for case in (case for case, _ in solved_cases()[:70] if case.demands):
        k = generator.randrange(len(case.demands))
        r = generator.choice([None, generator.randrange(len(case.population))])
        model, expected = model_of(case), distribution_by_states(case, k, r)
        assert list(map(reduced, tree.occupancy(model, k, r, Run()))) == expected, case
        for digits in 8, 25:
            found = tree.occupancy(model, k, r, Run(digits=digits))
            assert_certified(found, expected, digits)


def test_a_class_without_a_place_makes_the_constant_0():
    model = ClosedModel.of([[1, 0]], [2, 1])
    for digits in None, 6, 30:
        assert not tree.constant(model, Run(digits=digits))


@pytest.mark.parametrize("demands", [[], [[], []]])
def test_a_model_without_classes_has_the_constant_1(demands):
    model = ClosedModel.of(demands, [])
    for run in Run(), Run(digits=6):
        assert tree.cost(model, run).fits()
        assert values_of(tree.means(model, run)) == (1, [], demands)


def test_a_gateway_or_a_chain_adds_no_width():
    gateway = ClosedModel.of(
        [[1 + r for r in range(30)], *([int(r == k) for r in range(30)] for k in range(30))],
        [20] * 30,
    )
    assert tree.remark(gateway, Run()) == "width 1"
    remark = tree.remark(model_of(chain_case(300, 10)), Run(digits=6))
    assert int(remark.removeprefix("width ")) <= 2


def test_the_estimate_of_a_chain_is_in_proportion_to_its_length():
    short, long = (tree.cost(model_of(chain_case(n, 10)), Run(digits=6)) for n in (30, 300))
    assert 9 < long.seconds / short.seconds < 11


@pytest.mark.parametrize("digits", [None, 6, 30])
@pytest.mark.parametrize(
    "model",
    [
        model_of(scattered_case(1, 80, 10, 100, 5)),
        ClosedModel.of([[1, 2], [3, 0], [1, 1]], [10**400] * 2),
        ClosedModel.of([], [10**15], [1]),
    ],
)
def test_too_much_work_is_known_before_it_starts(model, digits):
    assert not tree.cost(model, Run(digits=digits)).fits()


def test_progress_rises_to_the_end():
    for digits in None, 6:
        seen = []
        tree.means(
            model_of(scattered_case(2, 2, 120, 3, 1, hubs=1)), Run(seen.append, digits=digits)
        )
        assert seen == sorted(seen)
        assert 0.4 < seen[-1] <= 1


def test_an_exact_estimate_does_not_load_numpy():
    program = (
        f"import sys, {tree.__name__} as tree; "
        f"from {Run.__module__} import Run; from {ClosedModel.__module__} import ClosedModel; "
        "tree.cost(ClosedModel.of([[1, 0], [2, 3]], [5, 5]), Run()); "
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)
