"""The products of all factors but one, by halving, and so without a division."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import accumulate
from typing import TypeVar

Product = TypeVar("Product")
Factor = TypeVar("Factor")


def all_but_one(
    start: Product,
    factors: Sequence[Factor],
    times: Callable[[Product, Factor], Product],
    work: Callable[[Factor], int] = lambda factor: 1,
) -> Iterator[Product]:
    """Yield, for each factor in turn, `start` times all the others.

    Each of M factors is applied about log₂ M times, and as many products are held at once. The
    halves are balanced by the `work` of their factors.

    >>> list(all_but_one(1, [2, 3, 5], lambda product, factor: product * factor))
    [15, 10, 6]
    """
    if len(factors) <= 1:
        yield from [start] * len(factors)
        return
    totals = list(accumulate(map(work, factors)))
    half = 1 + min(range(len(totals) - 1), key=lambda i: abs(2 * totals[i] - totals[-1]))
    for own, others in (factors[:half], factors[half:]), (factors[half:], factors[:half]):
        yield from all_but_one(reduce(times, others, start), own, times, work)
