"""What the readers of whole reports share."""

import re
from collections.abc import Iterator

from exactqn.verification.readers.reading import Reading


def last_report(text: str, start: re.Pattern[str], reading: Reading) -> Iterator[tuple[str, str]]:
    """Yield the place and the text of each line, from the last match of `start` on.

    A program that solves in a loop prints a report for each model, and only one is ours.
    """
    lines = text.split("\n")
    *earlier, last = [n for n, line in enumerate(lines) if start.search(line)] or [0]
    cause = "an earlier report; only the last one in a file is checked"
    reading.unchecked += [f"line {n + 1}: {cause}" for n in earlier]
    return ((f"line {n}", line) for n, line in enumerate(lines[last:], last + 1))
