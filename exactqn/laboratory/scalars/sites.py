"""The line of an algorithm that is running, past the frames of NumPy and of `scalars`."""

import dis
import os
import sys
from functools import lru_cache
from types import CodeType, FrameType
from typing import NamedTuple

_PASSED = (
    "numpy",
    "scipy",
    "pandas",
    "functools",
    "statistics",
    "fractions",
    "runpy",
    "importlib",
    __package__,
)


class Site(NamedTuple):
    """A line of source code."""

    file: str
    line: int

    @classmethod
    def of(cls, frame: FrameType, line: int | None = None) -> "Site":
        return cls(frame.f_code.co_filename, line or frame.f_lineno)

    def __str__(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line}"


def is_of_algorithm(frame: FrameType) -> bool:
    return not _is_passed(frame.f_globals.get("__name__", ""))


def running_frame() -> FrameType:
    """Return the innermost frame of the algorithm that is studied."""
    frame = sys._getframe(1)
    while not is_of_algorithm(frame) and frame.f_back:
        frame = frame.f_back
    return frame


def running_action(frame: FrameType) -> str:
    """Name what a frame is doing: the function that it calls, its operator, or "store"."""
    name = _action(frame.f_code, frame.f_lasti)
    aliased = frame.f_locals.get(name, frame.f_globals.get(name))
    return str(getattr(aliased, "__name__", name))


@lru_cache(maxsize=256)
def _is_passed(module: str) -> bool:
    return any(f"{module}.".startswith(f"{name}.") for name in _PASSED)


@lru_cache(maxsize=256)
def _action(code: CodeType, offset: int) -> str:
    *before, current = (step for step in dis.get_instructions(code) if step.offset <= offset)
    if current.opname.startswith("STORE"):
        return "store"
    if "CALL" not in current.opname:
        return current.argrepr
    # The name of a function is the last one to start where its call starts.
    loads = (
        s for s in reversed(before) if s.opname.startswith("LOAD") and _start(s) == _start(current)
    )
    return next((step.argval for step in loads if isinstance(step.argval, str)), "")


def _start(step: dis.Instruction) -> tuple[int | None, int | None] | None:
    return step.positions and (step.positions.lineno, step.positions.col_offset)
