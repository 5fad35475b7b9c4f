"""Sizes at which blocks, rescaling, further passes and the limits come into play."""

import os
import subprocess
import sys
from dataclasses import replace
from math import prod

import pytest
from flint import ctx
from gmpy2 import comb, fac, mpq

import exactqn as qn
from exactqn.methods import rounded_convolution as method
from exactqn.methods.rounded_convolution import escalation, estimate
from exactqn.methods.rounded_convolution.occupancy import occupancy, occupancy_cost
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import LimitError, MethodError
from exactqn.runtime.run import Run
from exactqn.series.split_model import SplitModel
from tests.methods.rounded_convolution.awkward import holds

RUN = Run(digits=8, waiting=True)
POOLS = ClosedModel.of(
    [[9, 2, 4], [1, 8, 3], [5, 5, 1]],
    [36, 30, 25],
    rates=[range(1, 31), range(1, 21), [1, 3, 2]],
)


def test_a_lattice_of_many_blocks_holds_all_its_jobs(monkeypatch):
    monkeypatch.setattr(estimate.Operations, "compiles", lambda work, form: False)
    shares = []
    means = method.means(POOLS, replace(RUN, progress=shares.append))
    for r, jobs in enumerate(POOLS.population):
        total = sum(row[r] for row in means.queue_length)
        assert jobs in total
        assert total.has_digits(8)
        distribution = occupancy(POOLS, r, r, RUN)
        assert 1 in sum(j * p for j, p in enumerate(distribution)) / means.queue_length[r][r]
    assert shares == sorted(shares)
    assert (len(shares) > 10, shares[-2] > 0.3, shares[-1]) == (True, True, 1)


def test_arrays_are_computed_outside_the_working_precision(monkeypatch):
    """It is a lock. Each step on arrays reports its progress, and finds the caller's precision."""
    monkeypatch.setattr(escalation, "_REPORT_EVERY", 0)
    seen, tables = [], [[[1, 2], []], [], [[], [3, 1]], []]
    model = ClosedModel.of([[1, 2]] * 4, [7, 5], rates=[[], [1, 2], [], [3, 1]], class_rates=tables)
    run = replace(RUN, progress=lambda share: seen.append(ctx.prec))
    method.means(model, run)
    for r in (None, 0):
        occupancy(model, 1, r, run)
    assert len(seen) > 100
    assert set(seen) == {ctx.prec}


def repairman_weights(jobs, think):
    """By the jobs at a queue of the demand 1."""
    return [mpq(think) ** (jobs - j) / fac(jobs - j) for j in range(jobs + 1)]


@pytest.mark.parametrize("think", [3, 100, 10**6])
def test_probabilities_far_below_the_range_of_doubles(think):
    weights = repairman_weights(1200, think)
    total = sum(weights)
    assert min(weights) / total < mpq(1, 10**500)
    for r in (None, 0):
        result = occupancy(ClosedModel.of([[1]], [1200], [think]), 0, r, RUN)
        assert all(holds(result[j], weights[j] / total, 8) for j in range(0, 1201, 24))


def test_a_mix_of_classes_far_below_the_range_of_doubles():
    demands, jobs = [[1, 1000], [1000, 1]], 150
    result = occupancy(ClosedModel.of(demands, [jobs, jobs]), 0, None, RUN)

    def weight(a, b):
        return comb(a + b, a) * comb(2 * jobs - a - b, jobs - a) * 1000 ** (b + jobs - a)

    weights = [
        sum(weight(a, j - a) for a in range(max(j - jobs, 0), min(j, jobs) + 1))
        for j in range(2 * jobs + 1)
    ]
    total = sum(weights)
    assert all(holds(p, mpq(own, total), 8) for p, own in zip(result, weights, strict=True))


def test_a_sweep_past_the_reach_of_one_scaling():
    model, populations = ClosedModel.of([[1]], [1500], [2000]), [(n,) for n in range(1501)]
    results = method.means_at(model, populations, RUN)
    for jobs in (1, 2, 90, 700, 1500):
        G, fewer = (sum(repairman_weights(n, 2000)) for n in (jobs, jobs - 1))
        assert holds(results[jobs].constant, G, 8)
        assert holds(results[jobs].throughput[0], fewer / G, 8)


def test_a_million_copies_of_a_pool_and_of_a_table():
    """With few jobs among them, both are think time but for terms in 1 / copies."""
    many = 10**6
    model = ClosedModel.of([[1]] * 2, [2], None, [many] * 2, [[1, 2], []], [[], [[1, 2]]])
    assert holds(method.constant(model, RUN), mpq((2 * many) ** 2, 2), 8)
    fixed = ClosedModel.of([[1]], [300], copies=[mpq(many, 7)])
    G = prod(mpq(many, 7) + n for n in range(300)) / fac(300)
    assert holds(method.constant(fixed, Run(digits=300)), G, 300)


def test_refusals_come_at_once():
    with pytest.raises(MethodError, match="ask for digits"):
        method.cost(POOLS, Run())
    with pytest.raises(MethodError, match="G is 0"):
        method.means(ClosedModel.of([[1, 0]], [1, 1]), RUN)
    for population in ([10**400] * 3, [10**5] * 3, [10**12, 1, 0]):
        huge = replace(POOLS, population=tuple(population))
        assert not method.cost(huge, RUN).fits()
        assert not method.sweep_cost(huge, 1, RUN).fits()
        assert not occupancy_cost(huge, 0, None, RUN).fits()
        for solve in (method.means, method.constant):
            with pytest.raises(LimitError):
                solve(huge, RUN)
        with pytest.raises(LimitError):
            occupancy(huge, 0, None, RUN)


def test_past_the_limits_the_wider_enclosures_come_back(monkeypatch):
    price = estimate.Operations.cost

    def doubles_only(work, form):
        return replace(price(work, form), seconds=1 if form == estimate.DOUBLE else 99)

    monkeypatch.setattr(estimate.Operations, "cost", doubles_only)
    weights = repairman_weights(600, 3)
    with qn.limits(seconds=10):
        result = occupancy(ClosedModel.of([[1]], [600], [3]), 0, None, RUN)
    assert holds(result[-1], weights[-1] / sum(weights), 8)
    assert holds(result[0], weights[0] / sum(weights))
    assert not result[0].has_digits(1)


@pytest.mark.parametrize("has_numba", [False, True])
@pytest.mark.parametrize("has_started", [False, True])
def test_a_small_solve_is_compiled_only_once_numba_has_started(monkeypatch, has_numba, has_started):
    monkeypatch.setattr(estimate, "has_numba", lambda: has_numba)
    monkeypatch.setattr(estimate, "has_started", lambda: has_started)
    work = estimate.of_means(SplitModel.of(ClosedModel.of([[1, 2]], [2, 2])))
    assert work.compiles(estimate.DOUBLE) == (has_numba and has_started)


def test_a_broken_cache_of_numba_only_costs_time(tmp_path):
    pytest.importorskip("numba")
    program = (
        "import numpy as np; from exactqn.methods.rounded_convolution.compiled import _horner;"
        "y = np.array([0.0, 1, 0]); below = np.array([[0, 0, 1]], np.uint32);"
        "_horner(y, np.ones(1), 2.0, y.copy(), below); print(*y)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for is_cached in (False, True):
        files = list(tmp_path.rglob("*.nb[ic]"))
        assert bool(files) == is_cached
        for file in files:
            file.write_bytes(file.read_bytes()[:40])
        command = [sys.executable, "-c", program]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        assert done.stdout == "0.0 2.0 1.0\n"
