"""The waiting jobs of a pool that almost never fills come from a model in which it is full."""

from dataclasses import replace

import pytest
from gmpy2 import mpq

import exactqn as qn
from exactqn.methods import contour
from exactqn.methods.contour import forms
from exactqn.methods.contour.integrand import Wanted
from exactqn.methods.contour.rare_waiting import FullPool
from exactqn.methods.means import OutputKey
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.run import Run
from exactqn.series.saddle import saddle_point


def pool_and_queue(servers, demands, population, think, copies=1, speed=1):
    """Return the model, and the exact waiting jobs at its pool by the utilization law."""
    rows = [demands, [mpq(1, 9)] * len(demands)]
    rates = [[speed * n for n in range(1, servers + 1)], []]
    model = ClosedModel.of(rows, population, think, [copies, 1], rates)
    classes = {f"c{r}": {"population": n, "think": think[r]} for r, n in enumerate(population)}
    pool = {"demand": demands, "copies": copies, "rates": rates[0]}
    exact = qn.solve(qn.Network(classes, {"pool": pool, "queue": {"demand": rows[1]}}))
    waiting = [
        exact.queue_length[0, r] - exact.throughput[r] * copies * demand / speed
        for r, demand in enumerate(demands)
    ]
    return model, waiting


def solved(model, digits):
    return forms.cheapest_form(model, Wanted(), digits).solve(Run())


@pytest.mark.parametrize(
    "case",
    [
        (40, [mpq(1, 7)], [90], [5]),
        (40, [mpq(1, 7)], [41], [0]),
        (12, [mpq(1, 50), mpq(1, 3)], [9, 8], [2, 0], 3, mpq(5, 2)),
        (9, [mpq(1, 10**40), 1, 0], [9, 1, 2], [1, 1, 1]),
        (6, [1, 2], [20, 0], [1, 1]),
    ],
)
def test_the_full_pool_gives_the_exact_waiting_jobs(case):
    model, waiting = pool_and_queue(*case)
    pool = FullPool(saddle_point(model), 0, 8)
    found = dict(pool.waiting_jobs(solved(model, 8), solved(pool.model, 8)))
    assert set(found) == {OutputKey("waiting", 0, r) for r, jobs in enumerate(waiting) if jobs}
    for place, value in found.items():
        assert waiting[place.r] in value
        assert value.has_digits(7)


@pytest.mark.parametrize("rate", [mpq(1, 2), mpq(1, 10**4), mpq(1, 10**9)])
def test_a_rate_that_is_not_small_only_widens_them(rate):
    model, (waiting,) = pool_and_queue(4, [mpq(1, 7)], [9], [5])
    pool = FullPool(saddle_point(model), 0, 8)
    pool._rate = rate
    pool.model = replace(pool.model, rates=((), (1, 1, 1, rate, mpq(1)), ()))
    ((_, value),) = pool.waiting_jobs(solved(model, 10), solved(pool.model, 10))
    assert waiting in value
    assert not value.has_digits(9)


def test_an_ample_pool_stays_in_doubles():
    model, waiting = pool_and_queue(150, [mpq(1, 7), mpq(1, 5)], [160, 3], [20, 9])
    run = Run(digits=7, waiting=True)
    assert contour.remark(model, run).startswith("2 solves")
    assert "53 bits" in contour.remark(model, run)
    for value, exact in zip(contour.means(model, run).waiting_jobs[0], waiting, strict=True):
        assert exact in value
        assert value.has_digits(7)
