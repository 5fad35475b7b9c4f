"""The limits on input and work, checked before the work starts."""

import math
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

from exactqn.runtime.errors import InputError, LimitError, quoted, unknown

if TYPE_CHECKING:
    from gmpy2 import mpq, mpz


def machine_memory() -> float:
    """Return the bytes that this process may use: physical memory, or its cap if that is lower."""
    try:
        import resource
    except ImportError:  # Windows
        return 16e9
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return physical if cap == resource.RLIM_INFINITY else min(physical, cap)


@dataclass(frozen=True)
class Limits:
    file_size: float = 64e6
    nesting: float = 64
    digits: float = 1e6
    exponent: float = 1e4
    seconds: float = 6 * 3600
    memory: float = field(default_factory=machine_memory)
    terms: float = 1e5


_current: ContextVar[Limits] = ContextVar("limits")


def current_limits() -> Limits:
    return _current.get(_DEFAULTS)


_DEFAULTS = Limits()


@contextmanager
def limits(**changes: float) -> Iterator[None]:
    """Raise or lower limits inside a `with` block.

    The names are `file_size` and `memory` (bytes), `nesting`, `digits`, `exponent`, `seconds`
    and `terms`. `math.inf` lifts a limit.

    >>> import exactqn as qn
    >>> with qn.limits(exponent=20_000):
    ...     network = qn.closed([["1e-15000"]], [1])
    """
    names = [limit.name for limit in fields(Limits)]
    for name, value in changes.items():
        if name not in names:
            raise InputError(unknown("limit", name, names))
        if not isinstance(value, int | float) or not value > 0:
            raise InputError(f"must be a positive number, not {quoted(value)}", f"limit {name}")
    token = _current.set(replace(current_limits(), **changes))
    try:
        yield
    finally:
        _current.reset(token)


def at_most(seconds: float) -> AbstractContextManager[None]:
    """Refuse, inside a `with` block, what is estimated to take longer. No limit is raised."""
    return limits(seconds=min(seconds, current_limits().seconds))


def past_limit(name: str, cause: str, advice: str = "") -> LimitError:
    """Return the error for the limit `name`, which says how to raise it."""
    raise_it = f"raise the limit with --limit {name}=VALUE (in Python, qn.limits)"
    return LimitError(f"{cause}; {advice}, or {raise_it}" if advice else f"{cause}; {raise_it}")


# A further attempt may take this many times as long as the first, or else this many seconds.
_PATIENCE = 30
_PATIENT_SECONDS = 30


@dataclass(frozen=True)
class Cost:
    """An estimate of work, in seconds on one core and peak bytes. It never enters a result."""

    seconds: float
    memory: float

    def fits(self) -> bool:
        allowed = current_limits()
        return self.seconds <= allowed.seconds and self.memory <= allowed.memory

    def rank(self) -> tuple[bool, float]:
        """Return the sort key of a choice: what fits comes first, and then the quickest."""
        return not self.fits(), self.seconds

    def is_affordable_after(self, first: "Cost") -> bool:
        """Tell whether a further attempt for more digits is worth this cost."""
        return self.fits() and self.seconds <= max(_PATIENT_SECONDS, _PATIENCE * first.seconds)

    def check(self, work: str, advice: str = "use fewer jobs, classes or stations") -> None:
        """Refuse `work`, such as "this solve", if it passes the limit on memory or time."""
        if self.fits():
            return
        allowed = current_limits()
        if self.memory > allowed.memory:
            name, limit = "memory", size_text(allowed.memory)
        else:
            name, limit = "seconds", duration_text(allowed.seconds)
        needs = f"an estimated {size_text(self.memory)} of memory and {duration_text(self.seconds)}"
        raise past_limit(name, f"{work} needs {needs}, past the limit of {limit}", advice)


def magnitude(count: "float | mpz | mpq") -> float:
    """Convert a count to a float for estimates, capped so that products stay finite."""
    return 1e60 if count > 1e60 else float(count)


def size_text(size: float) -> str:
    units = {"TB": 1e12, "GB": 1e9, "MB": 1e6, "kB": 1e3, "bytes": 1}
    return _in_units(size, units)


def duration_text(seconds: float) -> str:
    units = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
    return _in_units(seconds, units)


def _in_units(amount: float, units: dict[str, float]) -> str:
    if math.isinf(amount):
        return f"over 1e+300 {next(iter(units))}"
    unit = next((unit for unit, size in units.items() if amount >= size), list(units)[-1])
    return f"{amount / units[unit]:.3g} {unit}"
