"""Find where a verdict changes along whole numbers or decimals: by doubling, then by bisection."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from itertools import count

from gmpy2 import mpq

from exactqn.numbers.rounding import round_fraction


@dataclass(frozen=True)
class SearchGrid:
    """The positive decimals of so many significant `digits`, numbered in order.

    Without digits it has the whole numbers, each at its own index.
    """

    digits: int | None

    def value(self, index: int) -> mpq:
        if self.digits is None:
            return mpq(index)
        first: int = 10 ** (self.digits - 1)
        exponent, rest = divmod(index, 9 * first)
        return mpq(first + rest, first) * mpq(10) ** exponent

    def index(self, value: mpq) -> int:
        """Return the index of the greatest value that is not above a positive `value`."""
        if self.digits is None:
            return int(value // 1)
        first: int = 10 ** (self.digits - 1)
        exponent = round_fraction(value, 1, "down").exponent
        return 9 * first * exponent + int(value * first // mpq(10) ** exponent) - first

    def ladder(self, start: int) -> Iterator[int]:
        """Yield the indices above `start` of 1, 2, 4, 8…, or among decimals of 1, 3, 10, 30…"""
        if self.digits is None:
            return (2**power for power in count(start.bit_length()))
        first = 10 ** (self.digits - 1)
        decades = count(start - start % (9 * first), 9 * first)
        return (i for decade in decades for i in (decade, decade + 2 * first) if i > start)


def last_alike(first: int, last: int, state: Callable[[int], Hashable]) -> int:
    """Bisect for an index with the state of `first` whose successor has another.

    The state of `last` must differ from that of `first`.
    """
    start = state(first)
    while last - first > 1:
        middle = (first + last) // 2
        first, last = (middle, last) if state(middle) == start else (first, middle)
    return first
