"""Every exact method on the same seeded models: identical fractions, equal to the direct sum."""

import random
from fractions import Fraction
from functools import cache

import pytest

import exactqn as qn
from exactqn.methods.table import METHODS
from tests.oracles import direct_sum
from tests.support import means_of, network_of

EXACT = ["auto", *(m.name for m in METHODS.values() if m.result == "exact")]
TAKE_RATES = {"minor-basis", "lld", "convolution", "mva", "tree-convolution"}
TAKE_RATES |= {"finite-difference", "enumeration"}
FIXED_RATE_ONLY = {m.name for m in METHODS.values() if m.rates == "fixed"} - TAKE_RATES
MAY_BE_SINGULAR = {"mom", "multi-branched", "comom"}
PALETTES = [range(1, 1000), range(4), [1, 2], [0, Fraction(1, 2), Fraction(2, 3), Fraction(7, 5)]]


def random_model(seed):
    """The seed also walks through the shapes, and gives every fifth model rates."""
    draw = random.Random(seed).choice
    M, R, palette = 1 + seed % 3, 1 + seed // 3 % 3, PALETTES[seed // 9 % 4]
    demands = [[draw(palette) for _ in range(R)] for _ in range(M)]
    population = [draw([0, 1, 2, 2, 6 // R]) for _ in range(R)]
    think = [draw([0, 1, Fraction(5, 2)][not any(D) :]) for D in zip(*demands, strict=True)]
    tables = [[1, 2], [1, 2, 3], [2, Fraction(1, 2), 3], []] if seed % 5 == 4 else [[]]
    rates = [draw(tables) for _ in range(M)]
    copies = [draw([1, 1, 2] if table else [1, 1, 1, 2, 3, Fraction(1, 2)]) for table in rates]
    return direct_sum.case(demands, population, think, copies, rates)


@cache
def solved_models():
    models = map(random_model, range(108))
    return [(model, network_of(model), direct_sum.means(model)) for model in models]


def may_refuse(method, model):
    if method in FIXED_RATE_ONLY and any(model.rates):
        return True
    is_fractional = any(copies.denominator > 1 for copies in model.copies)
    return method == "koenigsberg" and (len(model.population) > 1 or is_fractional)


@pytest.mark.parametrize("method", EXACT)
def test_every_method_gives_the_same_fractions(method):
    agreed = singular = 0
    for model, network, expected in solved_models():
        try:
            solution, G = qn.solve(network, method), qn.normalizing_constant(network, method)
        except qn.SingularError:
            singular += 1
        except qn.MethodError:
            assert may_refuse(method, model), model
        else:
            assert (G, means_of(solution)) == (expected[0], expected), model
            agreed += 1
    assert singular <= (2 if method in MAY_BE_SINGULAR else 0)
    assert agreed >= (20 if method == "koenigsberg" else 85)
