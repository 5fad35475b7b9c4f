"""What every reader returns: a flat list of values, whatever layout they were read from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from exactqn.runtime.errors import located
from exactqn.verification.given import Given, read_given
from exactqn.verification.names import Label


class Entry(NamedTuple):
    """One value, with its labels and its `place` in the results.

    In a sweep, `population` is that of the class that grows.
    """

    measure: str
    station: Label
    job_class: Label
    value: object
    place: str
    is_from_table: bool = False
    population: int | None = None
    # An empty cell, in a column that not every row has a value for.
    is_blank: bool = False

    def given(self) -> Given:
        with located(self.place):
            return read_given(self.value)


@dataclass
class Reading:
    """The entries that a reader found, and `notes` on the conventions that it applied.

    `unchecked` has the place and the cause of each value that it could not make an entry of.
    The JSON of `sweep --vary` has `points` in place of entries, as each is of another model.
    `taken` has the lines that were understood, though no entry stands on them.
    """

    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    points: list[Mapping[object, object]] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)

    def extend(self, other: "Reading") -> None:
        self.entries += other.entries
        self.notes += other.notes
        self.unchecked += other.unchecked
        self.taken += other.taken

    def last_report(self, text: str, start: re.Pattern[str]) -> list[tuple[str, str]]:
        """Return the lines from the last match of `start` on. Earlier reports count as unchecked.

        A program that solves in a loop prints a report for each model, and only one is ours.
        """
        lines = lines_of(text)
        *earlier, last = [n for n, (_, line) in enumerate(lines) if start.search(line)] or [0]
        cause = "an earlier report; only the last one in a file is checked"
        self.unchecked += [f"line {n + 1}: {cause}" for n in earlier]
        return lines[last:]


def lines_of(text: str) -> list[tuple[str, str]]:
    """List the place and the text of each line."""
    return [(f"line {n}", line) for n, line in enumerate(text.split("\n"), 1)]
