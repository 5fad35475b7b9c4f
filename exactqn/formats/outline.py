"""Scan TOML and JSON for what their parsers do not tell: the depth, and the line of each key."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from exactqn.formats.places import KeyLines, KeyPath
from exactqn.formats.source import line_at
from exactqn.runtime.errors import LimitError, located
from exactqn.runtime.limits import current_limits, past_limit

# Closing quotes are optional, so that a string without its end is passed over only once.
QUOTED_OR_COMMENT = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*+"
)
_STRUCTURE = QUOTED_OR_COMMENT + r"|[\[\]{}.,=\n]"
_TOKEN = _STRUCTURE + r"|:|[\w+-]++"


def too_deep() -> LimitError:
    return past_limit("nesting", f"is nested more than {current_limits().nesting:,.0f} deep")


def with_plain_spaces(text: str) -> str:
    """Replace the no-break spaces that pad text pasted from a web page."""
    if "\xa0" not in text:
        return text
    return re.sub(f"({QUOTED_OR_COMMENT})|\xa0", lambda token: token[1] or " ", text)


@contextmanager
def nesting_checked(text: str) -> Iterator[None]:
    """Refuse deep brackets and long dotted keys before a parser meets them."""
    allowed = current_limits().nesting
    brackets = dots = 0
    could_be_deep = sum(map(text.count, "[{.")) > allowed
    for token in re.finditer(_STRUCTURE, text) if could_be_deep else ():
        mark = token[0]
        if mark == ".":
            dots += 1
        elif mark[0] not in "\"'":
            brackets += (mark in "[{") - (mark in "]}")
            dots = 0
        if brackets + dots > allowed:
            with located(line_at(text, token.start())):
                raise too_deep()
    try:
        yield
    except RecursionError:
        raise LimitError("is nested deeper than Python can follow") from None


class _Bracket:
    """An open table or list. The entries of a list count from 1."""

    def __init__(self, path: KeyPath, entry: int | None = None) -> None:
        self.path, self.entry = path, entry


def key_lines(text: str) -> KeyLines:
    """Yield each key of a valid TOML or JSON text, with the keys above it, and its line."""
    brackets = [_Bracket(())]
    repeats: Counter[KeyPath] = Counter()
    words: list[str] = []
    value: KeyPath | None = None
    for mark, line in _tokens(text):
        inner, outermost = brackets[-1], len(brackets) == 1
        in_header = outermost and value is None
        if mark in ("=", ":"):
            value = (*inner.path, *words)
            yield from ((value[:end], line) for end in range(len(inner.path) + 1, len(value) + 1))
        elif mark == "]" and in_header:
            # The second bracket of [[routes]] has no words before it, and opens the next entry.
            repeats[inner.path] += not words
            inner.path = tuple(words) or (*inner.path, str(repeats[inner.path]))
            yield from ((inner.path[:end], line) for end in range(1, len(inner.path) + 1))
        elif mark == "{" or (mark == "[" and not in_header):
            path = (*inner.path, str(inner.entry)) if inner.entry else value or ()
            brackets.append(_Bracket(path, 1 if mark == "[" else None))
            if inner.entry:
                yield path, line
        elif mark in ("]", "}") and not outermost:
            brackets.pop()
        elif mark == "," and inner.entry:
            inner.entry += 1
        elif mark == "\n" and outermost:
            value = None
        elif mark[0] not in "[,\n":
            words.append(mark.strip("\"'"))
            continue
        words = []


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for token in re.finditer(_TOKEN, text):
        if token[0][0] not in ".#":
            yield token[0], line
        line += token[0].count("\n")
