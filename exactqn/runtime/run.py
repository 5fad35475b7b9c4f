"""The options of one solve that are not part of the model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

from exactqn.runtime.errors import MethodError

if TYPE_CHECKING:
    from concurrent.futures import Executor

Progress: TypeAlias = Callable[[float], None]
Path: TypeAlias = Literal["stepwise", "tree", "modular", "compiled"]

# Handing over an executor asks for it to be used, if that takes fewer seconds than these.
WORTH_AN_EXECUTOR = 5.0


def _ignore(done: float) -> None:
    pass


@dataclass(frozen=True)
class Run:
    """How to run a method. `progress` gets the share of the work that is done, from 0 to 1.

    `digits` asks for enclosures in place of exact values, and `waiting` for the waiting jobs among
    them. `path` forces one way of running the minor basis; by default it takes the cheapest.
    """

    progress: Progress = _ignore
    workers: int = 1
    executor: Executor | None = None
    branching: int | None = None
    path: Path | None = None
    digits: int | None = None
    waiting: bool = False

    def digits_for(self, method: str) -> int:
        """Return the digits for a method that has no exact values, or refuse a run without any."""
        if self.digits is None:
            raise MethodError(
                f"the method {method} gives certified digits and no exact values; ask for "
                "digits (--digits, or digits= in Python), or use the default method"
            )
        return self.digits

    def part(self, start: float, end: float) -> Run:
        """Return the same run, for the stretch of the work from `start` to `end`."""
        return replace(self, progress=lambda done: self.progress(start + done * (end - start)))

    def attempts(self, first: float = 0.9) -> Iterator[Run]:
        """Yield the part of each attempt, of however many. Each takes most of what is left."""
        start, end = 0.0, first
        while True:
            yield self.part(start, end)
            start, end = end, end + 0.9 * (1 - end)
