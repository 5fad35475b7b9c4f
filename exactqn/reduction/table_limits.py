"""Build tables of rates and of weights, after refusing any that would pass a limit."""

import math
from collections.abc import Iterable, Sequence

from gmpy2 import mpq

from exactqn.model.closed_model import Rates
from exactqn.model.rates import RateLaw, constant_from, tabulate
from exactqn.numbers.rationals import bits_of
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.series.weights import rate_weights


def checked_weights(rates: Rates, jobs: int) -> list[mpq]:
    """Return 1 / (α(1) ⋯ α(n)) for n from 0 to `jobs`."""
    check_weights(jobs, rates[-1:])
    return rate_weights(rates, jobs)


def checked_table(laws: Sequence[RateLaw], jobs: int) -> Rates:
    length = magnitude(min(jobs, constant_from(laws) or jobs))
    is_long = any(law.has_long_values for law in laws)
    check_table(length, length * math.log2(length + 1) if is_long else 64)
    return tabulate(laws, jobs)


def check_weights(jobs: float, factors: Iterable[mpq]) -> None:
    """Refuse a list whose entries each grow by `factors` and by their own index."""
    length = magnitude(jobs)
    check_table(length, length * (math.log2(length + 1) + sum(map(bits_of, factors))))


def check_table(length: float, bits: float = 64) -> None:
    """Refuse a list of fractions of up to so many bits, each of which takes a gcd."""
    length, words = magnitude(length), magnitude(bits) / 64
    seconds = price(fraction_step=length, fraction_gcd=length * words**1.5)
    cost = Cost(seconds, length * (150 + 16 * words))
    cost.check("tabulating the rates of a station", "use fewer jobs or servers")
