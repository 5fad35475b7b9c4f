"""The range and the direction of a product of rate laws, without a table as long as N.

Each has a `trend`: beyond the end of its table it is monotone, and so is the law divided by n.
"""

from itertools import pairwise
from math import prod
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.rates import FEW_JOBS, RateLaw, combined_rate

Laws: TypeAlias = tuple[RateLaw, ...]


def listed_jobs(laws: Laws) -> int:
    """Return the length of the longest table."""
    return max((law.listed_jobs for law in laws), default=0)


def may_fall(laws: Laws) -> bool:
    """Tell whether some law falls past the end of its table."""
    return any(law.trend == "falls" for law in laws)


def rate_range(laws: Laws, first: int, last: int, *, per_job: bool = False) -> tuple[mpq, mpq]:
    """Bound the rate α(n), or α(n) / n, for n from `first` to `last`."""
    listed = range(first, min(last, listed_jobs(laws)) + 1)
    values = [combined_rate(laws, n) / (n if per_job else 1) for n in listed]
    start = first + len(listed)
    if start <= last:
        # A rising law goes first: against it, the division by n loses least.
        by_rise = sorted(laws, key=lambda law: law.trend != "rises")
        ends = [law.ends(start, last) for law in by_rise] or [(mpq(1), mpq(1))]
        if per_job:
            ends[0] = (ends[0][0] / start, ends[0][1] / last)
        values += [prod(map(pick, ends), start=mpq(1)) for pick in (min, max)]
    return min(values), max(values)


def never_decreases(laws: Laws, jobs: int) -> bool:
    """Tell whether the rate is known not to fall as the jobs present rise from 1 to `jobs`."""
    if may_fall(laws):
        if jobs > FEW_JOBS:
            return False
    else:
        jobs = min(jobs, listed_jobs(laws))
    return all(a <= b for a, b in pairwise(combined_rate(laws, n) for n in range(1, jobs + 1)))
