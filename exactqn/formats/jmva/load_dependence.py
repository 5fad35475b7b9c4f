"""The rates of an `ldstation`, from its lists of service times."""

from gmpy2 import mpq

from exactqn.model.closed_model import Rates
from exactqn.model.rates import trimmed
from exactqn.runtime.errors import InputError, quoted

# What a few operations in doubles, and printing their results, do to the ratio of two times.
_ROUNDING = mpq(1, 2**50)


def common_rates(times: dict[str, list[mpq]], *, of_pool: bool) -> tuple[Rates, bool]:
    """S_r(n) = S_r(1) / μ(n): find one μ for every class r that spends time at the station.

    The digits count as written, unless they give no such μ or the station is known as a pool.
    Return μ, and whether the classes share it only to the precision of a double.
    """
    ratios: dict[str, list[mpq]] = {}
    for name, row in times.items():
        if all(row):
            ratios[name] = [row[0] / time for time in row]
        elif any(row):
            cause = f"the time of {quoted(name)} is 0 for some numbers of jobs and not for others"
            raise InputError(f"is not product-form: {cause}, so it has no rate common to all")
    exact = {trimmed(row) for row in ratios.values()}
    if not exact or (len(exact) == 1 and not of_pool):
        return next(iter(exact), ()), False
    length = max(map(len, ratios.values()))
    factors = trimmed(
        _shared_rate({name: row[min(n, len(row) - 1)] for name, row in ratios.items()})
        for n in range(length)
    )
    return factors, exact != {factors}


def _shared_rate(ratios: dict[str, mpq]) -> mpq:
    ordered = sorted(ratios, key=ratios.__getitem__)
    low, high = ratios[ordered[-1]] * (1 - _ROUNDING), ratios[ordered[0]] * (1 + _ROUNDING)
    if low > high:
        first, second = (quoted(name) for name in ratios if name in (ordered[0], ordered[-1]))
        raise InputError(
            f"is not product-form: the times of {first} and {second} do not change with the load "
            "by one common rate; if they were only rounded, give the 'rates' in a TOML model"
        )
    return _simplest_between(low, high)


def _simplest_between(low: mpq, high: mpq) -> mpq:
    """Find the simplest fraction in [low, high], by the Stern–Brocot tree (Stern, 1858)."""
    if (ceiling := -(-low // 1)) <= high:
        return mpq(ceiling)
    floor = ceiling - 1
    return floor + 1 / _simplest_between(1 / (high - floor), 1 / (low - floor))
