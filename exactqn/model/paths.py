"""Dotted paths into nested tables, such as `stations.cpu.servers`.

A name may hold dots itself, so a path is matched against the names that exist, and is not split.
"""

import re
from collections.abc import Callable, Collection, Iterator
from typing import TypeAlias

from exactqn.model.schema import keyword, unknown_key
from exactqn.runtime.errors import InputError, UnknownNameError, quoted, unknown

Parts: TypeAlias = tuple[str, ...]
# What may follow some parts: its kind, such as "station" or "key", and the names.
Branches: TypeAlias = Callable[[Parts], tuple[str, Collection[str]]]

_QUOTED = re.compile(r""""((?:[^"]|"")*)"(?=\.|\Z)|'([^']*)'(?=\.|\Z)""")


def resolved(path: object, branches: Branches) -> Parts:
    """Split a path into the names that it means. It may end before a leaf."""
    if not isinstance(path, str):
        raise InputError(f"expected a path such as 'stations.cpu.servers', not {quoted(path)}")
    dead_ends: list[tuple[Parts, str]] = []

    def readings(parts: Parts, rest: str) -> Iterator[Parts]:
        if not (steps := list(_first_names(rest, *branches(parts)))):
            dead_ends.append((parts, rest))
        for name, after in steps:
            yield from readings((*parts, name), after[1:]) if after else [(*parts, name)]

    found = list(readings((), path))
    if not found:
        parts, rest = min(dead_ends, key=lambda end: len(end[1]))
        raise UnknownNameError(_unknown_part(parts, rest, *branches(parts)), quoted(path))
    if found[1:]:
        choices = " or ".join(map(path_of, found[:2]))
        raise InputError(f"can be read in two ways; write {choices}", quoted(path))
    return found[0]


def path_of(parts: Parts) -> str:
    """Write the path that `resolved` reads back, with quotes around a name that needs them."""
    return ".".join(
        part if re.fullmatch(r"[\w-]+", part) else '"{}"'.format(part.replace('"', '""'))
        for part in parts
    )


def _first_names(rest: str, kind: str, names: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield each name that the text may start with, and the text after it."""
    if kind == "key":
        word = rest.partition(".")[0]
        if key := next((k for k in names if keyword(k) == keyword(word.strip("\"'"))), None):
            yield key, rest[len(word) :]
    elif (match := _QUOTED.match(rest)) and _unquoted(match) in names:
        yield _unquoted(match), rest[match.end() :]
    else:
        yield from ((n, rest[len(n) :]) for n in names if f"{rest}.".startswith(f"{n}."))


def _unquoted(match: re.Match[str]) -> str:
    return match[2] if match[1] is None else match[1].replace('""', '"')


def _unknown_part(parts: Parts, rest: str, kind: str, names: Collection[str]) -> str:
    if not names:
        return f"{path_of(parts)} has no parts, so {quoted(rest)} cannot follow it"
    if kind == "key":
        return unknown_key(rest.partition(".")[0], names)
    if match := _QUOTED.match(rest):
        return unknown(kind, _unquoted(match), names)
    words = rest.split(".")[: 1 + max(name.count(".") for name in names)]
    causes = [unknown(kind, ".".join(words[: n + 1]), names) for n in range(len(words))]
    return next((cause for cause in causes if cause.endswith("?")), causes[0])
