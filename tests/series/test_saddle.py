import random

import numpy as np
import pytest
from gmpy2 import mpq

from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import MethodError
from exactqn.series.saddle import OpenNetwork, saddle_point


def mean_jobs(saddle):
    """The open network's jobs by class, in rationals, after checking that it is stable."""
    model, x = saddle.model, saddle.scalings
    jobs = [z * rate for z, rate in zip(model.think, x, strict=True)]
    for row, copies, table in zip(model.demands, model.copies, model.rates, strict=True):
        *head, last = table or (1,)
        u = sum(d * rate for d, rate in zip(row, x, strict=True))
        assert 0 <= u < last
        term, value, moment = mpq(1), 0, 0
        for n, rate in enumerate(head):
            value, moment, term = value + term, moment + n * term, term * u / rate
        term /= 1 - u / last
        value, moment = value + term, moment + term * (len(head) + u / (last - u))
        if u:
            jobs = [q + copies * moment / value * row[r] * x[r] / u for r, q in enumerate(jobs)]
    return jobs


def assert_centred(model):
    saddle = saddle_point(model)
    miss = np.array(
        [float(q - n) for q, n in zip(mean_jobs(saddle), model.population, strict=True)]
    )
    assert not np.delete(miss, saddle.classes).any()
    miss = miss[saddle.classes]
    assert miss @ np.linalg.pinv(saddle.covariance) @ miss < 1e-3
    assert all((x > 0) == (n > 0) for x, n in zip(saddle.scalings, model.population, strict=True))


@pytest.mark.parametrize("seed", range(60))
def test_the_open_network_holds_the_population(seed):
    rng = random.Random(seed)
    classes, queues = rng.choice([1, 2, 3, 5, 30]), rng.randint(1, 8)
    units = [mpq(10) ** rng.choice([0, 0, -400, 400]) for _ in range(classes)]
    demands = [
        [unit * rng.randint(0 if k else 1, 9) * (not k or rng.random() < 0.7) for unit in units]
        for k in range(queues)
    ]
    tables = [[], [], [1, 2, 3, 4], [3, 1, 7, 2], [1, mpq(1, 2), mpq(1, 3)], range(1, 40)]
    rates = [rng.choice(tables) for _ in demands]
    copies = [rng.choice([1, 3] if table else [1, mpq(1, 3), 50]) for table in rates]
    scale = rng.choice([1, 10, 1000, 10**9])
    population = [scale * rng.randint(0, 5) for _ in units]
    think = [unit * rng.choice([0, 0, 5, scale * 20]) for unit in units]
    assert_centred(ClosedModel.of(demands, population, think, copies, rates))


@pytest.mark.parametrize(
    "model",
    [
        ClosedModel.of([], [4, 0], [2, 0]),
        ClosedModel.of([[1]], [10**20]),
        ClosedModel.of([[1]], [5], copies=[10**400]),
        ClosedModel.of([[1, 0], [0, 5]], [2, 0], rates=[[1, 2, mpq(1, 10**50)], [4, 2]]),
    ],
)
def test_extremes(model):
    assert_centred(model)


@pytest.mark.parametrize(
    "model",
    [
        ClosedModel.of([[1]], [100], copies=[mpq(1, 10**400)]),
        ClosedModel.of([[1, 2]], [3, 10**9], copies=[mpq(1, 10**100)]),
        ClosedModel.of([[1], [1]], [9], [1], rates=[[1, mpq(1, 10**400)], []]),
        ClosedModel.of([[1]], [500], [1], rates=[[mpq(1, n) for n in range(1, 300)]]),
    ],
)
def test_a_faint_pole_is_approached_in_few_steps(monkeypatch, model):
    """The jobs are nearly all at the first queue, so the point belongs about 1/N from its pole."""
    points, at = [], OpenNetwork.at
    monkeypatch.setattr(OpenNetwork, "at", lambda self, x: points.append(x) or at(self, x))
    x = saddle_point(model).scalings
    load = sum(d * rate for d, rate in zip(model.demands[0], x, strict=True))
    assert 0.1 < (1 - load / (model.rates[0] or [1])[-1]) * model.jobs < 1
    assert len(points) < 500


def test_too_many_jobs_for_doubles():
    with pytest.raises(MethodError, match="jobs"):
        saddle_point(ClosedModel.of([[1]], [10**400]))


def test_the_covariance_of_one_queue_is_that_of_a_split_geometric_number():
    saddle = saddle_point(ClosedModel.of([[1, 2]], [3, 5]))
    assert saddle.covariance == pytest.approx(np.array([[12, 15], [15, 30]]), rel=1e-2)


def test_a_class_without_a_place_is_left_alone():
    assert saddle_point(ClosedModel.of([[0, 1]], [3, 0])).scalings == (1, 0)


def test_rates_by_class_count_as_the_last_that_the_jobs_reach():
    own = [[[2, 1000], [3, 5, 10**9]], []]
    model = ClosedModel.of([[4000, 15], [1, 2]], [90, 2], [7, 1], class_rates=own)
    plain = ClosedModel.of([[4, 3], [1, 2]], [90, 2], [7, 1])
    assert saddle_point(model).scalings == saddle_point(plain).scalings
