"""Compute the distribution of a station's queue length."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from gmpy2 import mpq

from exactqn.model.network import Network, position
from exactqn.numbers.enclosure import Undecided
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import Value, reported
from exactqn.reduction.cumulative import Listing
from exactqn.reduction.digit_refinement import refined, reported_digits
from exactqn.reduction.length_distribution import LengthDistribution
from exactqn.report.charts import distribution_chart
from exactqn.report.plots import Chart, Plotted
from exactqn.report.result import CERTIFIED
from exactqn.report.table import Table
from exactqn.report.values import Plain, nearest_float, plain
from exactqn.runtime.errors import InputError, LimitError, located, quoted
from exactqn.runtime.run import Progress
from exactqn.solver.options import AnySolver, solver_for

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

_PERCENTILES = (50, 90, 95, 99)


class Marginal(Plotted):
    """The distribution of a queue length: `probabilities[n]` is that of n jobs.

    `remainder` is that of more jobs than are listed. `mean`, `variance` and `percentile` are those
    of the whole distribution. If it is `certified`, the values are enclosures, and a percentile is
    still proven.

    `plot` draws the probabilities, and the chance of more than n jobs on a logarithmic scale.

    `percentile(p)` is the least n with P(at most n jobs) ≥ p / 100, and JSON has `percentiles` for
    50, 90, 95 and 99. One that enclosures leave open is solved again, in the end exactly. A
    fractional number of copies counts as one station.
    """

    def __init__(
        self, network: Network, k: int, r: int | None, listing: Listing, digits: int | None
    ) -> None:
        self._question = network, k, r
        self.station = network.station_names[k]
        self.job_class = None if r is None else network.class_names[r]
        self._listing, self._distribution = listing, listing.distribution
        self._digits, self.certified = digits, digits is not None
        self._percentiles: dict[mpq, int] = {}

    @cached_property
    def probabilities(self) -> list[Plain]:
        return list(map(plain, self._listed))

    @property
    def remainder(self) -> Plain:
        return plain(self._given(self._listing.remainder))

    @property
    def mean(self) -> Plain:
        return plain(self._given(self._distribution.mean))

    @property
    def variance(self) -> Plain:
        return plain(self._given(self._distribution.variance))

    def percentile(self, percent: object) -> int:
        """Find the least n with P(at most n jobs) ≥ percent / 100."""
        with located("percent"):
            level = rational(percent) / 100
            if not 0 <= level <= 1:
                raise InputError(f"must be from 0 to 100, not {quoted(percent)}")
            if level == 1 and self._distribution.last is None:
                raise InputError("must be below 100, since this queue has no greatest length")
        if level not in self._percentiles:
            self._percentiles[level] = self._quantile(level)
        return self._percentiles[level]

    def to_numpy(self, dtype: DTypeLike = float) -> Plain:
        """Return the probabilities as the nearest floats; `dtype=object` keeps them exact."""
        import numpy as np

        is_exact = np.dtype(dtype) == object
        return np.array(list(map(plain if is_exact else nearest_float, self._listed)), dtype=dtype)

    def _chart(self) -> Chart:
        tails = self._listing.tails
        mean, percentile = self._distribution.mean, self.percentile(95)
        return distribution_chart(self._title(), self._listed, tails, mean, percentile)

    @cached_property
    def _listed(self) -> list[Value]:
        return list(map(self._given, self._listing.probabilities))

    def _given(self, value: Value) -> Value:
        return reported(value, self._digits)

    def _quantile(self, level: mpq) -> int:
        """Where the enclosures lie across the level, solve again with more digits, or exactly."""
        with suppress(Undecided, ZeroDivisionError):
            return self._listing.quantile(level)

        def attempt(solver: AnySolver) -> int:
            distribution = LengthDistribution(*self._question, solver)
            return Listing(distribution, max(1 - level, self._listing.tail)).quantile(level)

        try:
            return refined(solver_for(digits=2 * (self._digits or 1)), attempt, None)
        except LimitError as refusal:
            cause = "a cumulative probability lies too close to this percentile to decide it"
            raise LimitError(f"{cause}, since {refusal.cause}") from None

    def _title(self) -> str:
        jobs = "Jobs" if self.job_class is None else f"Jobs of class {self.job_class}"
        return f"{jobs} at {self.station}"

    def _data(self) -> dict[str, object]:
        return {
            **({"certified": True} if self.certified else {}),
            "probabilities": self._listed,
            "remainder": self._given(self._listing.remainder),
            "mean": self._given(self._distribution.mean),
            "variance": self._given(self._distribution.variance),
            "percentiles": {str(percent): self.percentile(percent) for percent in _PERCENTILES},
        }

    def _tables(self) -> Sequence[Table]:
        facts = [
            *([("digits", CERTIFIED)] if self.certified else []),
            ("mean", self._given(self._distribution.mean)),
            ("variance", self._given(self._distribution.variance)),
            *((f"{percent}th percentile", self.percentile(percent)) for percent in _PERCENTILES),
        ]
        if self._distribution.last is None:
            facts.append((f"P(more than {len(self._listed) - 1} jobs)", self.remainder))
        return [Table((), facts, self._title()), self._by_jobs()]

    def _records(self) -> Table:
        table = self._by_jobs()
        if self.certified:
            return Table((*table.header, "certified"), [(*row, True) for row in table.rows])
        return table

    def _by_jobs(self) -> Table:
        cumulative = map(self._given, self._listing.cumulative)
        rows = zip(range(len(self._listed)), self._listed, cumulative, strict=True)
        return Table(("jobs", "probability", "cumulative"), list(rows))


def marginal(
    network: Network,
    station: str | int,
    job_class: str | int | None = None,
    *,
    tail: object = "1e-6",
    digits: int | None = None,
    progress: Progress | None = None,
) -> Marginal:
    """Compute the distribution of the jobs at one copy of a station: of all, or of one class.

    P(n) is the sum of the product form over the states with n such jobs there, over G. Where
    there is no greatest n, the list ends as soon as the exact `remainder` is at most `tail`.
    With `digits` the values are enclosures, as in `solve`.

    >>> import exactqn as qn
    >>> found = qn.marginal(qn.closed([[2], [3]], [2]), "q2")
    >>> found.probabilities, found.variance, found.percentile(50)
    ([mpq(4,19), mpq(6,19), mpq(9,19)], mpq(222,361), 1)
    """
    solver = solver_for(digits=digits, progress=progress)
    return marginal_by(solver, network, station, job_class, tail)


def marginal_by(
    solver: AnySolver,
    network: Network,
    station: str | int,
    job_class: str | int | None,
    tail: object,
) -> Marginal:
    """Compute `marginal` with a solver that is made already."""
    k = position("station", station, network.station_names)
    r = None if job_class is None else position("class", job_class, network.class_names)
    with located("tail"):
        if not 0 < (least := rational(tail)) < 1:
            raise InputError(f"must be above 0 and below 1, not {quoted(tail)}")
    listing = refined(
        solver, lambda own: Listing(LengthDistribution(network, k, r, own), least), Listing.at_risk
    )
    solver.run.progress(1)
    return Marginal(network, k, r, listing, reported_digits(solver, listing.distribution.is_exact))
