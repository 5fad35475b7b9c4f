"""Find the line of a file for an error of the model's checks, which name only its keys."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from exactqn.model.schema import keyword, place_of
from exactqn.runtime.errors import Error

KeyPath: TypeAlias = tuple[str, ...]
KeyLines: TypeAlias = Iterable[tuple[KeyPath, int]]


@contextmanager
def with_lines(key_lines: KeyLines) -> Iterator[None]:
    """Put the line before the place of an error. `key_lines` is walked only if there is one."""
    try:
        yield
    except Error as error:
        if error.place and (line := _line_of(error.place, key_lines)):
            error.place = f"line {line}, {error.place}"
        raise


def _line_of(place: str, key_lines: KeyLines) -> int | None:
    place = re.sub(r"^route (?=\d)", "routes.", place) + "."
    depth, nearest = 1, None
    for path, line in key_lines:
        # Keywords and the user's names alternate: stations, cpu, demand, browse.
        parts = [part if level % 2 else keyword(part) for level, part in enumerate(path)]
        spelled = _joined(parts)
        if place in (spelled, _joined([*parts[:-1], *path[-1:]])):
            return line
        if len(path) > depth and place.startswith(spelled):
            depth, nearest = len(path), line
    return nearest


def _joined(parts: Iterable[str]) -> str:
    return "".join(place_of("", part) + "." for part in parts)
