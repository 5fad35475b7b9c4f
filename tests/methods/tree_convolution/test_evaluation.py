"""Any order and any arithmetic give the values of the direct sum."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product, repeat

import numpy as np
import pytest
from gmpy2 import mpq

from exactqn.methods.means import CONSTANT, OutputKey
from exactqn.methods.tree_convolution.certified import CertifiedSolve
from exactqn.methods.tree_convolution.estimate import FloatPrices
from exactqn.methods.tree_convolution.exact import exact_values
from exactqn.methods.tree_convolution.graph import Graph
from exactqn.methods.tree_convolution.outputs import AllMeans
from exactqn.methods.tree_convolution.tilts import rough_tilts, saddle_tilts
from exactqn.methods.tree_convolution.tree import ConvolutionOrder, SearchedTree, exact_tree
from exactqn.runtime.run import Run
from tests.oracles import direct_sum
from tests.sparse_cases import scattered_case, solved_cases
from tests.support import model_of


def quiet(done):
    pass


def random_tree(model, seed):
    """A random order of the vertices, and then random rotations of its tree."""
    generator, graph = random.Random(seed), Graph.of(model)
    problem = ConvolutionOrder(FloatPrices(graph))
    order = sorted(graph.vertices, key=lambda v: (v not in problem.pinned, generator.random()))
    root = problem.tree(order)
    for _ in range(seed % 3):
        root = problem.rotated(root, 100, generator)
    return SearchedTree(problem, root)


def exactly(model, tree=None):
    graph = Graph.of(model)
    values = exact_values(
        model,
        tree or exact_tree(model, graph),
        AllMeans.with_waiting(model),
        quiet,
    )
    return {key: value.reduced() for key, value in values.items()}


class OnTree(CertifiedSolve):
    """Both arithmetics on one given tree."""

    @classmethod
    def of(cls, model, digits, tree=None):
        graph = Graph.of(model)
        solve = cls(model, graph, digits, AllMeans.with_waiting(model))
        if tree:
            vars(solve).update(_float_tree=tree, _ball_tree=tree)
        return solve


def test_any_order_gives_the_direct_sum():
    station_axes = 0
    for seed, (case, (G, throughput, lengths)) in enumerate(solved_cases()):
        model = model_of(case)
        expected = {CONSTANT: G}
        expected |= {OutputKey("throughput", r=r): X for r, X in enumerate(throughput)}
        for k, r in product(range(model.queues), range(model.classes)):
            if lengths[k][r]:
                expected[OutputKey("length", k, r)] = lengths[k][r]
        for tree in (random_tree(model, 3 * seed + turn) for turn in range(3)):
            values = exactly(model, tree)
            assert {key: x for key, x in values.items() if key.measure != "waiting"} == expected, (
                case
            )
            tables = [node.lengths for node in tree.root.bottom_up() if len(node.lengths) > 1]
            station_axes += any(max(axes) >= model.classes for axes in tables)
    assert station_axes > 100


def waiting_by_states(case, k, servers):
    """The waiting jobs by class at queue k, with one of its copies made a queue of its own."""
    copies = case.copies[k]
    if copies > 1:
        lists = {
            name: [*getattr(case, name), getattr(case, name)[k]]
            for name in ("demands", "rates", "class_rates")
        }
        rest = [*case.copies[:k], Fraction(1), *case.copies[k + 1 :], copies - 1]
        case = replace(case, copies=rest, **lists)
    G, totals = 0, [0] * len(case.population)
    for state, weight in direct_sum.states(case):
        G += weight
        if (jobs := sum(state[k])) > servers:
            share = weight * Fraction(jobs - servers, jobs)
            totals = [total + n * share for total, n in zip(totals, state[k], strict=True)]
    return [copies * total / G for total in totals]


def test_waiting_jobs_are_those_of_the_states():
    checked = 0
    for seed, (case, (_, throughput, lengths)) in enumerate(solved_cases()[:60]):
        model = model_of(case)
        values = exactly(model, random_tree(model, seed))
        for v in AllMeans.with_waiting(model).waiting:
            k = v - model.classes
            if case.rates[k]:
                expected = waiting_by_states(case, k, model.servers_of(k))
            else:  # the jobs less the utilisation, which holds for fractional copies too
                busy = [
                    case.copies[k] * D * X for D, X in zip(case.demands[k], throughput, strict=True)
                ]
                expected = [Q - U for Q, U in zip(lengths[k], busy, strict=True)]
            assert [
                values.get(OutputKey("waiting", k, r), 0) for r in range(model.classes)
            ] == expected
            checked += 1
    assert checked > 40


def assert_encloses(values, exact, digits=None):
    assert values.keys() == exact.keys()
    for key, value in values.items():
        assert exact[key] in value, key
        assert digits is None or value.has_digits(digits), key


def test_any_order_encloses_the_exact_values():
    for seed, (case, _) in enumerate(solved_cases()):
        model = model_of(case)
        exact, solve = exactly(model), OnTree.of(model, 30, random_tree(model, seed))
        assert_encloses(solve.in_balls(quiet), exact, 30)
        tilts = (saddle_tilts if seed % 4 == 0 else rough_tilts)(model, solve.graph)
        for kind, digits in (np.float32, 3), (np.float64, 11):
            values = solve.in_floats(tilts, repeat(Run()), kind)
            if seed % 7 != 6:
                assert_encloses(values, exact, digits)
            elif values:
                assert_encloses(values, exact)


@pytest.mark.parametrize("seed", range(6))
def test_long_axes_agree_in_every_order_and_arithmetic(seed):
    """These are long enough to be packed into integers, and folded into Toeplitz matrices."""
    model = model_of(scattered_case(seed, 3, 6 + seed % 2, 2, 1, hubs=1))
    exact = exactly(model)
    for tree in (random_tree(model, 3 * seed + turn) for turn in range(2)):
        assert exactly(model, tree) == exact
        solve = OnTree.of(model, 20, tree)
        assert_encloses(solve.in_balls(quiet), exact, 20)
        assert_encloses(solve.in_floats(rough_tilts(model, solve.graph), repeat(Run())), exact, 10)


def test_a_bad_tilt_widens_an_enclosure_but_never_breaks_it():
    """In single precision, the entries that matter sink through the floor one by one."""
    model = model_of(scattered_case(1, 3, 12, 3, 2))
    exact, solve = exactly(model), OnTree.of(model, 3)
    tilts, least_digits = rough_tilts(model, solve.graph), []
    for step in range(-24, 25):
        factor = mpq(3, 2) ** step
        bad = [tilts[0] * factor, tilts[1] / factor, *tilts[2:]]
        with np.errstate(all="raise"):
            values = solve.in_floats(bad, repeat(Run()), np.float32)
        if values:
            assert_encloses(values, exact)
        least_digits.append(values and min(value.digits for value in values.values()))
    assert {None, 0, 2, 4} <= set(least_digits)
