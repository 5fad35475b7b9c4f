"""Enclose the waiting jobs of a pool that almost never fills, around a saddle point of their own.

At F's saddle point their coefficient is a minute part of its integrand, which costs as many digits.
So they are read off another closed model, in which that pool is all but sure to be full: a change
of measure, as in importance sampling.
docs/mathematics/contour.md derives the bound on what that neglects.
"""

import math
from collections.abc import Iterator

import numpy as np
from gmpy2 import fac, mpq

from exactqn.methods.contour.integrand import Wanted
from exactqn.methods.contour.measures import Enclosures
from exactqn.methods.means import CONSTANT, OutputKey
from exactqn.methods.observed_copy import with_copy_replaced
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.rationals import logarithm
from exactqn.series.saddle import Saddle

# Waiting is rare once it costs more than this natural logarithm, about five digits.
_RARE = 12


@np.errstate(all="ignore")
def rare_pools(saddle: Saddle, wanted: Wanted) -> dict[int, float]:
    """Find the pools that almost never fill, each with the log of its shortfall (see `growth`)."""
    model = saddle.model
    pools = [k for k in sorted(wanted.waiting) if len(model.rates[k]) > 1]
    if not pools:
        return {}
    logs = np.array([logarithm(saddle.scalings[r]) for r in saddle.classes])
    demands = np.array([[logarithm(model.demands[k][r]) for r in saddle.classes] for k in pools])
    log_loads = demands + logs - np.array([[logarithm(model.rates[k][0])] for k in pools])
    log_load = np.logaddexp.reduce(log_loads, axis=1)
    idle = np.array([len(model.rates[k]) for k in pools]) - np.exp(log_load)
    moves = idle[:, None] * np.exp(log_loads - log_load[:, None])
    # No class is held tighter than to about one job.
    covariance = np.nan_to_num(saddle.covariance) + np.eye(len(logs))
    try:
        losses = (moves * np.linalg.solve(covariance, moves.T).T).sum(axis=1) / 2
    except np.linalg.LinAlgError:
        return {}
    return {k: loss for k, loss in zip(pools, losses.tolist(), strict=True) if loss > _RARE}


class FullPool:
    """In `model` a copy of pool k is two queues: a plain one, and one with a tiny c-th rate δ.

    With y = D·z / α(c), δ times their factors is (yᶜ / (1 − y) + δ Σ_{n<c} yⁿ) / (1 − y).
    """

    def __init__(self, saddle: Saddle, k: int, digits: int) -> None:
        self._given = given = saddle.model
        self._k, self._servers = k, len(given.rates[k])
        self._loads = loads = tuple(demand / given.rates[k][-1] for demand in given.demands[k])
        # Far below the chance that even the lightest class fills the pool. No bound rests on this.
        lightest = min(filter(None, (y * x for y, x in zip(loads, saddle.scalings, strict=True))))
        per_job = math.log2(16 * given.jobs) - logarithm(lightest) / math.log(2)
        self._rate = mpq(1, 2) ** math.ceil((self._servers + 1) * per_job + 4 * digits + 16)

        table = (*[mpq(1)] * (self._servers - 1), self._rate, mpq(1))
        self.model = with_copy_replaced(given, k, (loads, table), (loads, ()))

    def waiting_jobs(
        self, plain: Enclosures, full: Enclosures
    ) -> Iterator[tuple[OutputKey, Enclosure]]:
        """Enclose the waiting jobs by class, from the results of the given model and of `model`."""
        given, c, G = self._given, self._servers, plain[CONSTANT]
        for r, (load, jobs) in enumerate(zip(self._loads, given.population, strict=True)):
            if not load or not jobs:
                continue
            key, throughput = OutputKey("waiting", self._k, r), OutputKey("throughput", r=r)
            if 0 in G:
                yield key, Enclosure(0, jobs)
                continue
            neglected = Enclosure(0, given.jobs) * plain[throughput]
            found = (full[CONSTANT] * full[throughput] / G - neglected) * self._rate
            yield key, found * (given.copies[self._k] * load * c**c / fac(c))
