"""Round demands tie, and the negative copies of pools make some ties singular."""

import pickle
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import exactqn as qn
from exactqn.methods import convolution, minor_basis
from exactqn.methods.lld import factorization
from exactqn.methods.minor_basis import negative_copies, occupancy, ties
from exactqn.methods.minor_basis.family import Family
from exactqn.methods.minor_basis.integers import IntegerRecursion
from exactqn.methods.minor_basis.tie_basis import TieBasis
from exactqn.methods.minor_basis.tie_survey import Survey
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import reduced
from exactqn.runtime.run import Run
from tests.oracles import direct_sum
from tests.support import model_of, values_of

PATHS = ["stepwise", "tree", "modular"]


def tied_pools(seed):
    generator = random.Random(seed)
    servers = [generator.randint(3, 4), generator.randint(1, 3), 1, 1][: generator.randint(3, 4)]
    population = generator.choice([[3, 2], [2, 2, 1], [4, 1]])
    low, high = generator.choice([(0, 1), (1, 2), (0, 3)])
    demands = [[s * generator.randint(low, high) for _ in population] for s in servers]
    think = [generator.choice([0, 2]) if any(times) else 1 for times in zip(*demands, strict=True)]
    copies = [1 if s > 1 else generator.choice([1, 1, 2, Fraction(1, 2)]) for s in servers]
    rates = [list(range(1, s + 1)) if s > 1 else [] for s in servers]
    return direct_sum.case(demands, population, think, copies, rates)


def round_demands(size, low, high):
    generator = random.Random(1)
    return [[generator.randint(low, high) for _ in range(size)] for _ in range(size)]


@pytest.fixture
def series(monkeypatch):
    """Counts the traversals that went in series, by their number of terms."""
    lengths, empty = Counter(), negative_copies.SeriesRecursion.empty

    def counted(self):
        lengths[len(empty(self).terms)] += 1
        return empty(self)

    monkeypatch.setattr(negative_copies.SeriesRecursion, "empty", counted)
    return lengths


def test_means(series):
    for seed in range(90):
        model, run = tied_pools(seed), Run(path=PATHS[seed % 3])
        assert values_of(minor_basis.means(model_of(model), run)) == direct_sum.means(model), seed
    assert series[2] > 20
    assert max(series) > 3


def test_sweeps(series):
    for seed in range(100, 130):
        model = tied_pools(seed)
        populations = [(n, *model.population[1:]) for n in range(model.population[0] + 1)]
        found = map(values_of, minor_basis.means_at(model_of(model), populations, Run()))
        assert list(found) == [direct_sum.means(replace(model, population=N)) for N in populations]
    assert max(series) > 2


def test_distributions(series):
    for seed in range(200, 240):
        model = tied_pools(seed)
        states = list(direct_sum.states(model))
        for k in (k for k, m in enumerate(model.copies) if m <= 1):
            for r in (None, 0):
                expected = Counter()
                for state, weight in states:
                    expected[sum(state[k]) if r is None else state[k][r]] += weight
                shares = occupancy.occupancy(model_of(model), k, r, Run())
                found = Counter(dict(enumerate(map(reduced, shares))))
                assert found.total() == 1
                for n in expected | found:
                    assert expected[n] * found.total() == found[n] * expected.total(), seed
    assert max(series) > 2


@pytest.mark.parametrize("think", [0, 50])
def test_pools_that_tie_in_every_order_of_the_classes(think, series):
    demands = [[16, 32, 32, 24], [32, 16, 32, 16], [2, 1, 1, 3], [4, 1, 2, 2]]
    rates = [range(1, 9), range(1, 9), [], []]
    model = ClosedModel.of(demands, [20, 19, 18, 3], [think] * 4, None, rates)
    assert values_of(minor_basis.means(model, Run())) == values_of(
        factorization.means(model, Run())
    )
    assert max(series) > 1


def test_a_long_run_goes_on_by_the_tree_once_the_series_ends(series):
    model = ClosedModel.of(
        [[8, 12], [2, 5], [1, 3]], [700, 600], [3, 0], None, [[1, 2, 3, 4], [], []]
    )
    assert values_of(minor_basis.means(model, Run())) == values_of(
        factorization.means(model, Run())
    )
    assert max(series) > 1


def test_heavy_ties_fall_into_small_blocks():
    recursion = IntegerRecursion(
        Family(ClosedModel.of(round_demands(7, 0, 1), [1] * 7)).arrangement
    )
    rules = recursion.rules(7, 13)
    blocks = TieBasis(recursion.minors[7], rules).blocks([1] * 7 + [20] * 7)
    assert 4 * max(len(block.ties) for block in blocks) < max(map(len, rules.tie_groups()))


@pytest.mark.parametrize("seed", range(4))
def test_heavy_ties_with_polynomials_from_krylov_sequences(seed):
    generator = random.Random(seed)
    demands = [[generator.randint(0, 1) for _ in range(5)] for _ in range(6)]
    rates = [[Fraction(1, 3), Fraction(2, 3), 1], *[[]] * 5]
    model = ClosedModel.of(demands, [3, 1, 2, 3, 2], [1] * 5, None, rates)
    expected = values_of(convolution.means(model, Run()))
    assert values_of(minor_basis.means(model, Run(path="stepwise"))) == expected


def test_a_wrong_polynomial_is_not_used(monkeypatch):
    jordan = (((0, 2), (1, 1)), ((1, 2),), ((2, -3),))
    wrong, honest = [(-6, 1, 1)], ties._annihilator
    monkeypatch.setattr(ties, "_annihilator", lambda *a: wrong.pop() if wrong else honest(*a))
    assert ties.minimal_polynomial.__wrapped__(jordan) == (12, -8, -1, 1)  # (x − 2)² (x + 3)
    assert not wrong


def test_a_polynomial_is_right_where_flint_s_first_prime_is_unlucky():
    p = 2**63 + 29
    assert ties.minimal_polynomial((((1, p),), ())) == (0, 0, 1)
    assert ties.minimal_polynomial((((1, p),), ((1, p),), ((0, 1), (2, 1)))) == (0, p, -p - 1, 1)


def test_eigenvalues_that_are_not_whole_stop_the_run_with_a_public_error():
    with pytest.raises(qn.FailedCheck) as caught:
        negative_copies._eigenvalues((((1, 2),), ((0, 1),)), ((), ()))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy).__module__, str(copy)) == ("exactqn", str(caught.value))


@pytest.mark.parametrize("form", [0, 9])
def test_a_survey_of_every_entry_counts_the_ties_of_the_rules(form):
    demands = round_demands(5, 0, 2)
    recursion = IntegerRecursion(Family(ClosedModel.of(demands, [1] * 5)).arrangement)
    rules, found = recursion.rules(5, form), Survey(demands, [1] * 5, [9] * 5).ties(form, 126)
    assert round(126 * found.tied) == len(rules.ties) > 0
    assert round(128 * found.present) - 2 == len(rules.ties) + len(rules.pivots)
    assert found.losses == 0


def test_the_estimate_keeps_heavy_ties_off_the_primes():
    def remark(high):
        return minor_basis.remark(ClosedModel.of(round_demands(9, 0, high), [10] * 9), Run())

    assert remark(1) == "GMP integers"
    assert "primes" in remark(10**5)


def test_the_estimate_sees_a_singular_tie():
    def seconds(row):
        demands = [[16, 32, 48, 64], row, [7, 5, 11, 13], [19, 29, 23, 17]]
        rates = [range(1, 17), [], [], []]
        model = ClosedModel.of(demands, [503, 502, 501, 500], [50] * 4, None, rates)
        return minor_basis.cost(model, Run(path="stepwise")).seconds

    assert seconds([1, 2, 3, 6]) > 1.5 * seconds([2, 3, 8, 6])
