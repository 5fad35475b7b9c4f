"""State-dependent arrivals: factors on the arrival rate by the jobs present, and a capacity."""

from dataclasses import dataclass
from functools import cached_property

from gmpy2 import mpq

from exactqn.model.closed_model import rate_at
from exactqn.model.rates import trimmed
from exactqn.runtime.errors import quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price

BYTES_A_FACTOR = 100


@dataclass(frozen=True)
class Admission:
    """Positive `factors` with 0, 1, 2… jobs present, as `trimmed` gives them, up to a `capacity`.

    The capacity is held as a number, so that a large one costs nothing until a list is needed.
    """

    factors: tuple[mpq, ...] = ()
    capacity: int | None = None

    @classmethod
    def of(cls, factors: tuple[mpq, ...], *capacities: int | None) -> "Admission":
        """Take the least of the capacities, of which a factor of 0 is one."""
        capacity = least_capacity(factors.index(0) if 0 in factors else None, *capacities)
        return cls(trimmed(factors[:capacity]), capacity)

    def __bool__(self) -> bool:
        return bool(self.factors) or self.capacity is not None

    def __call__(self, jobs: int) -> mpq:
        if self.capacity is not None and jobs >= self.capacity:
            return mpq(0)
        return rate_at(self.factors, jobs + 1)

    def __mul__(self, other: "Admission") -> "Admission":
        count = max(len(self.factors), len(other.factors))
        factors = tuple(self(jobs) * other(jobs) for jobs in range(count))
        return Admission.of(factors, self.capacity, other.capacity)

    def up_to(self, capacity: int | None) -> "Admission":
        return Admission.of(self.factors, self.capacity, capacity)

    @cached_property
    def table(self) -> tuple[mpq, ...]:
        """The factors in full, with a final 0 at a capacity."""
        if self.capacity is None:
            return self.factors
        count = magnitude(self.capacity)
        Cost(price(fraction_step=count), count * BYTES_A_FACTOR).check(
            f"a capacity of {quoted(self.capacity)}", "lower it, or leave it out"
        )
        return tuple(map(self, range(self.capacity + 1)))


def least_capacity(*capacities: int | None) -> int | None:
    """Return the least capacity, where None is no limit."""
    return min([jobs for jobs in capacities if jobs is not None], default=None)
