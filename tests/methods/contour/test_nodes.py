"""The enumeration of nodes, and the bound on those that it drops."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from flint import acb
from gmpy2 import mpq

from exactqn.methods.contour.decay import Decay
from exactqn.methods.contour.dense.node_grid import NodeGrid
from exactqn.methods.contour.dense.nodes import Dropped, Nodes, Share
from exactqn.methods.contour.integrand import Integrand, Wanted
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from tests.methods.contour.cases import awkward_model, integrand_of

POOL = ClosedModel.of([[1, 2]], [6, 6], rates=[range(1, 31)])


def decay_holds(integrand, decay, seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(-np.pi, np.pi, (len(integrand.classes), 12)) * np.geomspace(1e-3, 1, 12)
    bounds = decay.log_bound(2 * np.sin(angles / 2) ** 2)
    with working_precision(300):
        return all(
            not abs(value).log() > bound
            for node, bound in zip(angles.T.tolist(), bounds.tolist(), strict=True)
            for value in integrand.at([acb(0, angle) for angle in node])
        )


def test_no_series_exceeds_the_decay():
    for seed in range(150):
        integrand = integrand_of(awkward_model(seed))
        assert decay_holds(integrand, Decay(integrand), seed), seed


def test_a_pool_decays_like_think_time_but_its_waiting_jobs_do_not():
    plain = Integrand(POOL, [mpq(3), mpq(2)], [0, 1], Wanted(means=False))
    assert Decay(plain).log_bound(np.ones((2, 1)))[0] == pytest.approx(-7, abs=1e-3)
    waiting = Integrand(POOL, [mpq(3), mpq(2)], [0, 1], Wanted(waiting=frozenset([0])))
    assert decay_holds(waiting, Decay(waiting), 1)
    assert not decay_holds(waiting, Decay(plain), 1)


def turns_of(nodes, shares):
    """How often each node is counted, as fractions of a turn, and the bound on the others."""
    counted, dropped = Counter(), Dropped()
    for share in shares:
        for lines, line, index in nodes.batches(7, share, dropped):
            for i, j in zip(line, index.tolist(), strict=True):
                outer = [Fraction(int(k), nodes.denominator) for k in lines.outer[:, i]]
                shift = Fraction(int(lines.shift[i]), nodes.denominator)
                node = [(j - shift) / nodes.periods[0], *outer]
                assert all(abs(turn) <= 0.5 for turn in node)
                for sign in (1, -1)[: lines.weight[i]]:
                    counted[tuple(sign * turn % 1 for turn in node)] += 1
    return counted, dropped.total * math.exp(nodes.log_threshold)


def all_turns(basis):
    for steps in product(*(range(row[r]) for r, row in enumerate(basis))):
        node = [0] * len(basis)
        for r in reversed(range(len(basis))):
            shear = sum(row[r] * turn for row, turn in zip(basis, node, strict=True))
            node[r] = Fraction(steps[r] - shear, basis[r][r])
        yield tuple(turn % 1 for turn in node)


@pytest.mark.parametrize("seed", range(40))
def test_each_node_is_counted_once_or_bounded(seed):
    rng = random.Random(seed)
    classes = rng.randint(1, 3)
    size = rng.choice([9, 10**30])
    basis = [
        [rng.randint(-size, size) for _ in range(r)]
        + [rng.randint(1, [0, 60, 16, 8][classes])]
        + [0] * (classes - r - 1)
        for r in range(classes)
    ]
    think = [rng.choice([0, 1, 6, 20]) for _ in basis]
    model = ClosedModel.of([[1] * classes], [1] * classes, think, [rng.choice([1, 9])])
    decay = Decay(Integrand(model, [mpq(1, 4)] * classes, range(classes), Wanted()))
    nodes = Nodes(NodeGrid(basis, ()), decay, rng.choice([-99, -4, -1, 2]))
    counted, bound = turns_of(nodes, [Share()])

    grid = set(all_turns(basis))
    assert set(counted.values()) <= {1}
    assert counted.keys() <= grid
    left = np.array([*(grid - counted.keys())], float).reshape(-1, classes).T
    assert np.exp(decay.log_bound(1 - np.cos(2 * np.pi * left))).sum() <= bound * (1 + 1e-9)
    axis = rng.randrange(classes)
    assert turns_of(nodes, [Share(part, 3, axis) for part in range(3)]) == (
        counted,
        pytest.approx(bound, rel=1e-9, abs=0),
    )
