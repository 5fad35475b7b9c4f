"""Read `.qn`: R, the populations, the think times, M, M station rows, then LAMBDA and MU."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import TypeVar

from gmpy2 import mpq

from exactqn.formats.notation import Notation, looks_like_number
from exactqn.formats.places import KeyPath, with_lines
from exactqn.model.network import Network
from exactqn.model.rates import pool_size, positive_rate, trimmed
from exactqn.model.schema import Keys, Tables
from exactqn.numbers.rationals import not_negative, rational, whole
from exactqn.runtime.errors import Error, InputError, quoted

T = TypeVar("T")

OPEN = -1


class _Stream:
    """The words of a file, below any title."""

    def __init__(self, text: str) -> None:
        self.words: list[tuple[str, int]] = []
        for line, content in enumerate(text.replace(";", " ").split("\n"), 1):
            words = content.split()
            if self.words or any(map(looks_like_number, words[:1])):
                self.words += ((word, line) for word in words)
        self.notation = Notation.of(word for word, _ in self.words)
        self.taken = 0

    @property
    def left(self) -> int:
        return len(self.words) - self.taken

    @property
    def line(self) -> int:
        """The line of the word last taken."""
        return self.words[self.taken - 1][1] if self.taken else 1

    def take(self, what: str, read: Callable[[str], T], *, is_count: bool = False) -> T:
        if not self.left:
            raise InputError(f"the file ends before {what}; it may be cut off", f"line {self.line}")
        word, line = self.words[self.taken]
        self.taken += 1
        try:
            return read(self.notation.plain(word, is_count=is_count))
        except Error as error:
            error.place = f"line {line}, {what}"
            raise

    def count(self, what: str) -> int:
        count = self.take(f"the number of {what}", lambda word: whole(word, 1), is_count=True)
        if count > self.left:
            cause = f"the file has too few numbers for {quoted(count)} {what}; it may be cut off"
            raise InputError(cause, f"line {self.line}")
        return count


def read(text: str) -> Network:
    stream = _Stream(text)
    lines: list[tuple[KeyPath, int]] = []
    classes: Tables = {f"c{r + 1}": {} for r in range(stream.count("classes"))}
    for name, keys in classes.items():
        jobs = stream.take(f"the population of {name}", lambda n: whole(n, OPEN), is_count=True)
        keys.update({"arrival_rate": None} if jobs == OPEN else {"population": jobs})
        lines.append((("classes", name), stream.line))
    for name, keys in classes.items():
        keys["think"] = stream.take(f"the think time of {name}", not_negative)
    stations: Tables = {f"q{k + 1}": {} for k in range(stream.count("stations"))}
    for name, keys in stations.items():
        keys["copies"] = stream.take(f"the copies of {name}", rational)
        lines.append((("stations", name), stream.line))
        keys["demand"] = [
            stream.take(f"the demand of {c} at {name}", not_negative) for c in classes
        ]
    _read_sections(stream, classes, stations)
    with with_lines(lines):
        return Network(classes, stations)


def keys_of_rates(row: Sequence[mpq], has_open_jobs: bool) -> Keys:
    """Read a row of MU as a plain queue, min(n, c) servers, a delay, or other rates."""
    rates = trimmed(row)
    if (servers := pool_size(rates)) is None:
        return {"rates": rates}
    if servers == 1:
        return {}
    return {"servers": servers} if servers < len(row) or has_open_jobs else {"discipline": "delay"}


def _read_sections(stream: _Stream, classes: Tables, stations: Tables) -> None:
    sections = {"LAMBDA": _read_arrival_rates, "MU": _read_rates}
    while stream.left:
        word = stream.take("the end of the model", str)
        if word.upper() not in sections:
            expected = " or ".join([*sections, "the end of the file"])
            cause = f"expected {expected}, not {quoted(word)}; check the counts and the rows above"
            raise InputError(cause, f"line {stream.line}")
        sections.pop(word.upper())(stream, classes, stations)
    if "LAMBDA" in sections and any("arrival_rate" in keys for keys in classes.values()):
        cause = "a population of -1 is an open class, but no LAMBDA follows with its arrival rate"
        raise InputError(cause, f"line {stream.line}")


def _read_arrival_rates(stream: _Stream, classes: Tables, _: Tables) -> None:
    for name, keys in classes.items():
        rate = stream.take(f"the arrival rate of {name}", not_negative)
        if "arrival_rate" in keys:
            keys["arrival_rate"] = rate
        elif rate:
            cause = f"{name} has a population and an arrival rate; an open class has population -1"
            raise InputError(cause, f"line {stream.line}")


def _read_rates(stream: _Stream, classes: Tables, stations: Tables) -> None:
    jobs = sum(keys.get("population", 0) for keys in classes.values())
    if not jobs:
        raise InputError("MU needs at least one closed job", f"line {stream.line}")
    if jobs * len(stations) > stream.left:
        cause = f"MU needs {quoted(jobs)} rates, one a job, for each of {len(stations)} stations"
        raise InputError(f"{cause}, but only {stream.left} words follow", f"line {stream.line}")
    is_open = ["arrival_rate" in keys for keys in classes.values()]
    for name, keys in stations.items():
        row = [stream.take(f"the rates of {name}", positive_rate) for _ in range(jobs)]
        keys.update(keys_of_rates(row, has_open_jobs=any(compress(keys["demand"], is_open))))
