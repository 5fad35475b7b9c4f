"""Find the saddle point of F(x)·x⁻ᴺ, where F(x) = exp(Z·x) ∏ₖ Hₖ(Dₖ·x)^mₖ generates G.

G(n)·xⁿ / F(x) is the distribution of the jobs in the open network with the arrival rates x. At the
saddle point its mean is N. That point minimises log F(eˢ) − N·s, which is convex in s = log x, so
Newton's method finds it. Past saturation the minimum lies next to a pole, and is approached along
the central path of the barrier method (Fiacco and McCormick, 1968).

A pole may be too faint to hold Newton's steps off: that of a tiny fraction of a copy, or of a table
that falls steeply. It is then given a barrier, a quarter of a fixed-rate queue with the same pole,
which costs G(N)·xᴺ / F(x) a factor of about e^¼ at most.

The point is only approximate. What callers may rely on is that it lies inside the domain of F.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.rationals import logarithm
from exactqn.runtime.errors import MethodError
from exactqn.series.weights import within_reach

Reals: TypeAlias = NDArray[np.float64]

# A station's distance from its pole is taken in rationals once it is below this.
_NEAR_POLE = 1e-5
_LONGEST_STEP = 30.0
# A pole is faint if, nearer to it than this, its queue holds less than this share of a plain one.
_FAINT = 0.01
_BARRIER_COPIES = 0.25
# Past 10 to this power of jobs, doubles cannot find the point to within a standard deviation.
_MOST_JOBS_EXPONENT = 30


@dataclass(frozen=True)
class Saddle:
    """Scalings x with Dₖ·x below the last rate of every queue of `model`, exactly.

    `model` is the given one after `within_reach` and `_without_class_rates`. An empty class has the
    scaling 0, and one with jobs but no place for them has 1. `classes` are the others, and
    `covariance` is that of their jobs in the open network, those at barriers included.
    """

    model: ClosedModel
    scalings: tuple[mpq, ...]
    classes: Sequence[int]
    covariance: Reals

    def moved(self, step: Reals | float) -> tuple[mpq, ...]:
        """Return the scalings times exp(step), for a step along `classes`."""
        steps = np.zeros(self.model.classes)
        steps[self.classes] = step
        return _scaled(self.scalings, steps)


def saddle_point(model: ClosedModel) -> Saddle:
    """Find the arrival rates at which the open network holds N jobs.

    >>> saddle = saddle_point(ClosedModel.of([[1]], [3]))
    >>> round(float(saddle.scalings[0]), 2), round(saddle.covariance[0, 0])
    (0.75, 12)
    """
    if model.jobs > 10**_MOST_JOBS_EXPONENT:
        raise MethodError(f"certified digits take at most 10^{_MOST_JOBS_EXPONENT} jobs")
    model = within_reach(_without_class_rates(model))
    scalings = [mpq(min(jobs, 1)) for jobs in model.population]
    network = OpenNetwork(model)
    if not network.classes:
        return Saddle(model, tuple(scalings), [], np.zeros((0, 0)))
    with np.errstate(all="ignore"):
        point = _shortened(network, _minimum(network))
    for r, scaling in zip(network.classes, point.scalings, strict=True):
        scalings[r] = scaling
    return Saddle(model, tuple(scalings), network.classes, point.covariance)


def _without_class_rates(model: ClosedModel) -> ClosedModel:
    """Approximate each class's own rates at a queue by the last that its jobs can reach."""
    demands = list(model.demands)
    for k, tables in enumerate(model.class_rates):
        if tables:
            columns = zip(demands[k], tables, model.population, strict=True)
            demands[k] = tuple(D / rate_at(own, n) if n else D for D, own, n in columns)
    return replace(model, demands=tuple(demands), class_rates=((),) * model.queues)


@dataclass(frozen=True)
class OpenMoments:
    """The open network at some scalings, in doubles. Arrays go by its own classes and queues."""

    scalings: tuple[mpq, ...]
    thinking: Reals
    queued: Reals
    spread: Reals  # the covariance of the queued jobs
    log_factors: Reals  # mₖ log Hₖ
    gaps: Reals  # 1 − load / last rate
    jobs: Reals  # by queue

    @property
    def covariance(self) -> Reals:
        return self.spread + np.diag(self.thinking)


class OpenNetwork:
    """The classes that have jobs and a place for them, and the queues that these visit.

    Everything is held as logarithms, so no magnitude overflows. The tables lie end to end.
    """

    def __init__(self, model: ClosedModel) -> None:
        stranded = model.stranded_classes()
        self.classes = [r for r, jobs in enumerate(model.population) if jobs and r not in stranded]
        self.queues = [
            k for k, row in enumerate(model.demands) if any(row[r] for r in self.classes)
        ]
        self.population = np.array([float(model.population[r]) for r in self.classes])
        self.log_think = np.array([logarithm(model.think[r]) for r in self.classes])
        self.log_copies = np.array([logarithm(model.copies[k]) for k in self.queues])
        tables = [model.rates[k] or (mpq(1),) for k in self.queues]
        # Demands in units of the last rate, so that each pole is at 1.
        self.demands = [
            [model.demands[k][r] / table[-1] for r in self.classes]
            for k, table in zip(self.queues, tables, strict=True)
        ]
        logs = [logarithm(demand) for row in self.demands for demand in row]
        self.log_demands = np.array(logs).reshape(len(self.queues), len(self.classes))
        weights = {
            table: np.cumsum([0.0] + [logarithm(table[-1] / rate) for rate in table[:-1]])
            for table in set(tables)
        }
        lengths = np.array([len(table) for table in tables], int)
        self.log_weights = np.concatenate([np.zeros(0), *(weights[table] for table in tables)])
        self.first = np.cumsum(lengths) - lengths
        self.last = self.first + lengths - 1
        self.log_first_job = self.log_weights[np.minimum(self.first + 1, self.last)]
        self.owner = np.repeat(np.arange(len(tables)), lengths)
        self.jobs = (np.arange(len(self.owner)) - self.first[self.owner]).astype(float)
        self.barriers = np.zeros(len(tables), bool)

    def at(self, scalings: Sequence[mpq]) -> OpenMoments | None:
        """Return the moments at these scalings, or None outside the domain."""
        logs = np.array([logarithm(scaling) for scaling in scalings])
        thinking = np.exp(self.log_think + logs)
        log_loads = self.log_demands + logs
        log_load = np.logaddexp.reduce(log_loads, axis=1)
        gaps = -np.expm1(log_load)
        if (gaps < -_NEAR_POLE).any():
            return None
        for k in np.flatnonzero(gaps < _NEAR_POLE):
            gaps[k] = 1 - sum(d * x for d, x in zip(self.demands[k], scalings, strict=True))
        if (gaps <= 0).any():
            return None
        one_copy = self._queues(log_load, gaps)
        # Beside a tiny load there may be a huge number of copies. Their jobs are then Poisson.
        is_light = ~(one_copy[0] >= 1e-200)
        log_moments = np.where(is_light, log_load + self.log_first_job, np.log(one_copy))
        log_factor, mean, variance = np.exp(log_moments + self.log_copies)
        if self.barriers.any():
            copies = _BARRIER_COPIES * self.barriers
            log_factor -= copies * np.log(gaps)
            mean += copies * (1 - gaps) / gaps
            variance += copies * (1 - gaps) / gaps**2
        shares = np.exp(log_loads - log_load[:, None])
        queued = mean @ shares
        spread = shares.T @ (shares * (variance - mean)[:, None]) + np.diag(queued)
        return OpenMoments(tuple(scalings), thinking, queued, spread, log_factor, gaps, mean)

    def guarded(self, point: OpenMoments) -> OpenMoments:
        """Put barriers at the faint poles that this point is near, and return its new moments."""
        faint = (point.gaps < _FAINT) & (point.jobs * point.gaps < _FAINT)
        if not faint.any():
            return point
        self.barriers |= faint
        return self.at(point.scalings) or point

    def _queues(self, log_load: Reals, gaps: Reals) -> tuple[Reals, Reals, Reals]:
        """Return log H and the mean and variance of the jobs, for one copy of each queue."""
        terms = self.log_weights + self.jobs * log_load[self.owner]
        terms[self.last] -= np.where(gaps < 0.5, np.log(gaps), np.log1p(-np.exp(log_load)))
        log_factor = np.logaddexp.reduceat(terms, self.first)
        mass = np.exp(terms - log_factor[self.owner])
        beyond = np.exp(log_load) / gaps
        jobs = self.jobs.copy()
        jobs[self.last] += beyond
        mean = np.add.reduceat(mass * jobs, self.first)
        variance = np.add.reduceat(mass * (jobs - mean[self.owner]) ** 2, self.first)
        return log_factor, mean, variance + mass[self.last] * beyond / gaps


def _scaled(scalings: Sequence[mpq], step: Reals, bits: int = 192) -> tuple[mpq, ...]:
    """Return x·exp(step), rounded down to `bits` bits."""
    pairs = zip(scalings, step.tolist(), strict=True)
    with gmpy2.context(precision=bits, round=gmpy2.RoundDown):
        return tuple(mpq(gmpy2.exp(change) * scaling) for scaling, change in pairs)


def _minimum(network: OpenNetwork) -> OpenMoments:
    """Try Newton's method at once, and else follow the central path from a heavy weight."""
    point, done = _newton(network, _start(network, 1.0), 1.0, 15)
    if done:
        return point
    weight = max(1.0, network.population.max() / 4)
    point = _start(network, weight)
    while weight > 1:
        point = _newton(network, point, weight, 30)[0]
        weight /= 8
    return _newton(network, point, 1.0, 150)[0]


def _start(network: OpenNetwork, weight: float) -> OpenMoments:
    """Return the point of a network without waiting, moved away from the poles."""
    log_queued = network.log_copies + network.log_first_job + math.log(weight)
    visits = network.log_demands + log_queued[:, None]
    logs = np.log(network.population) - np.logaddexp.reduce(np.vstack([network.log_think, visits]))
    loads = np.logaddexp.reduce(network.log_demands + logs, axis=1)
    excess = np.where(network.log_demands > -np.inf, loads[:, None] - math.log(0.8), 0.0)
    point = network.at(_scaled([mpq(1)] * len(logs), logs - excess.max(axis=0, initial=0.0)))
    assert point is not None
    return point


def _newton(
    network: OpenNetwork, point: OpenMoments, weight: float, steps: int
) -> tuple[OpenMoments, bool]:
    """Minimise Z·x − N·log x + weight·Σ mₖ log Hₖ, and say whether that converged."""

    def missing_jobs(at: OpenMoments) -> Reals:
        return np.asarray(network.population - at.thinking - weight * at.queued)

    for _ in range(steps):
        residual = missing_jobs(point)
        hessian = np.diag(point.thinking + 1e-12) + weight * point.spread
        size = np.sqrt(np.diag(hessian))
        balanced = hessian / size / size[:, None] + 1e-15 * np.eye(len(size))
        if not np.isfinite(balanced).all():
            break
        try:
            step = np.linalg.solve(balanced, residual / size) / size
        except np.linalg.LinAlgError:
            step = residual / size**2
        if abs(step @ residual) < (1e-6 if weight == 1 else 0.1 * weight):
            return point, True
        step *= min(1.0, _LONGEST_STEP / abs(step).max())
        for _ in range(200):
            # The poles are planes in x, so a short step goes straight in x to glide along them.
            move = np.log1p(step) if abs(step).max() < 0.5 else step
            trial = network.at(_scaled(point.scalings, move))
            # A step that nearly touches a pole takes many more to undo.
            if trial is not None and (trial.gaps > point.gaps / 16).all():
                rise = point.thinking @ np.expm1(move) - network.population @ move
                rise += weight * (trial.log_factors - point.log_factors).sum()
                if rise < -0.1 * (step @ residual) or step @ missing_jobs(trial) >= 0:
                    break
            step /= 2
        else:
            break
        point = network.guarded(trial)
    return point, False


def _shortened(network: OpenNetwork, point: OpenMoments) -> OpenMoments:
    """Drop the bits that do not matter. Rounding down keeps the point inside the domain."""
    spread = max(network.population.max(), 1 / point.gaps.min(initial=1.0))
    bits = 24 + int(min(math.log2(spread), 168))
    return network.at(_scaled(point.scalings, 0 * network.population, bits)) or point
