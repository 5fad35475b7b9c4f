"""A pair of bounds on one value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gmpy2 import mpq


@dataclass(frozen=True)
class Interval:
    """lower ≤ value ≤ upper. An end that is not given is None, and `reason` says why both are.

    The tightest of several intervals names their sources in `lower_from` and `upper_from`.
    """

    lower: mpq | None = None
    upper: mpq | None = None
    reason: str | None = None
    lower_from: str | None = None
    upper_from: str | None = None


def tightest(intervals: Mapping[str, Interval]) -> Interval:
    """Intersect intervals, of which some give each end. In a tie, the first is named."""
    lowers = {name: i.lower for name, i in intervals.items() if i.lower is not None}
    uppers = {name: i.upper for name, i in intervals.items() if i.upper is not None}
    below, above = max(lowers, key=lowers.__getitem__), min(uppers, key=uppers.__getitem__)
    return Interval(lowers[below], uppers[above], None, below, above)


def time_of(throughput: Interval, jobs: int, think: mpq) -> Interval:
    """Bound N / X − think, by Little's law."""
    if not jobs:
        return Interval(reason=throughput.reason or "no jobs")
    lower, upper = (jobs / X - think if X else None for X in (throughput.upper, throughput.lower))
    return Interval(lower, upper, throughput.reason, throughput.upper_from, throughput.lower_from)
