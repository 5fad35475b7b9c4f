"""Lines of LaTeX that fit a page: estimates of widths, and a greedy line breaker.

Widths are in points, for Computer Modern at 10 pt in the `article` class, and err on the wide side.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

TEXT_WIDTH = 345.0
# The piece that ends a line.
BREAK = ""

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_TEXT = re.compile(r"\\[a-zA-Z]+|\\.|[^{}]")
_OPERATORS = {"+": 7.8, "-": 7.8, r"\cdot": 2.8, r"\times": 7.8}
_RELATIONS = {"=", "<", ">", r"\neq", r"\geq", r"\leq", r"\sim", r"\to"}
_WIDTHS = {
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("()[]", 3.9),
    **dict.fromkeys("!|", 2.8),
    **dict.fromkeys("abcegjlirstovz", 5.3),
    **dict.fromkeys("dfhknpquxy", 6.0),
    **dict.fromkeys("mw", 8.8),
    **dict.fromkeys("MW", 10.9),
    ",": 4.5,
    r"\,": 1.7,
    r"\;": 2.8,
    r"\quad": 10.0,
    r"\infty": 10.0,
    r"\sum": 14.5,
    r"\prod": 12.8,
    r"\int": 12.0,
    **dict.fromkeys([r"\exp", r"\min", r"\max"], 20.5),
    # What a delimiter may add to its own width.
    **dict.fromkeys([r"\left", r"\right", r"\Bigl", r"\Bigr", r"\biggl", r"\biggr"], 4.5),
    **dict.fromkeys([r"\mathcal", r"\limits"], 0.0),
}
_SMALL = frozenset("abcdeghknopqsuvxyz")
_LETTER, _SCRIPT = 9.2, 0.82


def text_width(text: str) -> float:
    """Estimate the width of escaped words."""

    def one(token: str) -> float:
        if token in " fijlt.,:;'r":
            return 3.9
        return 10.3 if token in "MW" else 5.6 if token.isdigit() or token in _SMALL else 8.4

    return sum(map(one, _TEXT.findall(text)))


@lru_cache(maxsize=4096)
def width(latex: str) -> float:
    """Estimate the width of mathematics in display style."""
    return _Ruler(latex).group(False)


class _Ruler:
    """A recursive descent through the tokens of LaTeX, which adds up their widths."""

    def __init__(self, latex: str) -> None:
        self._latex, self._tokens = latex, list(_TOKEN.finditer(latex))[::-1]

    def _peek(self) -> str:
        return self._tokens[-1][0] if self._tokens else "}"

    def group(self, is_script: bool) -> float:
        total = 0.0
        while self._peek() != "}":
            has_limits = self._peek() in (r"\sum", r"\prod")
            base, scripts = 0.0 if self._peek() in "^_" else self._atom(is_script), 0.0
            while self._peek() in "^_":
                self._tokens.pop()
                scripts = max(scripts, 0.5 + self._atom(True) * (0.9 if is_script else _SCRIPT))
            total += max(base, scripts) + 3.4 if has_limits else base + scripts
        return total

    def _atom(self, is_script: bool) -> float:
        token = self._tokens.pop()[0]
        if token == "{":
            inside = self.group(is_script)
            self._tokens.pop()
            return inside
        if token in (r"\frac", r"\binom"):
            return max(self._atom(is_script), self._atom(is_script)) + (2.4, 15.0)[token[1] == "b"]
        if token in (r"\text", r"\mathrm", r"\operatorname"):
            start = self._tokens[-1].end()
            self._atom(is_script)
            end = self._tokens[-1].start() if self._tokens else len(self._latex)
            return text_width(self._latex[start:end].rstrip())
        if token in _OPERATORS:
            return _OPERATORS[token] + (0 if is_script else 4.5)
        if token in _RELATIONS:
            return 10.0 + (0 if is_script else 3.5)
        return _WIDTHS.get(token, _LETTER)


def filled(pieces: Iterable[tuple[str, float]], first: float, rest: float) -> Iterator[str]:
    """Join pieces of known widths into lines, the first and the others of these widths."""
    line: list[str] = []
    room = first
    for text, size in pieces:
        if line and (size > room or text == BREAK):
            yield " ".join(line)
            line, room = [], rest
        if text != BREAK:
            line.append(text)
            room -= size
    if line:
        yield " ".join(line)
