"""Read units behind values, as in `2.8 ms` or `50 jobs/s`. A model has no unit of its own."""

import re

from exactqn.formats.notation import Notation
from exactqn.runtime.errors import InputError, quoted
from exactqn.verification.quantities import is_measure
from exactqn.verification.readers.entries import Reading

_SPELLINGS = {
    "ns": "ns nsec",
    "µs": "µs μs us usec",
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds tps",
    "min": "min minute minutes",
    "h": "h hr hour hours",
}
_TIMES = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TIME = "|".join(sorted(_TIMES, key=len, reverse=True))
_THINGS = "jobs?|customers?|users?|requests?|req|transactions?|trans|tx|ops|visits?"
UNIT = rf"(?i:(?:(?:{_THINGS})?/|(?:(?:{_THINGS}) )?per )?(?:{_TIME})|{_THINGS})"
_AT_END = re.compile(rf"(?<=[\d.]) ?{UNIT}$")


def figures_of(cell: str) -> str:
    """Drop the unit or the percent sign behind a number.

    >>> [figures_of(cell) for cell in ("2.8 ms", "50jobs/s", "26.3 %", "cpu")]
    ['2.8', '50', '26.3', 'cpu']
    """
    return _AT_END.sub("", cell) if cell[-1:].isalpha() else cell.removesuffix("%").rstrip()


def with_plain_figures(cell: str, notation: Notation, is_count: bool = False) -> str:
    """Rewrite a number with a decimal point and no separators, and keep its unit."""
    figures = figures_of(cell)
    return notation.plain(figures, is_count=is_count) + cell[len(figures) :]


def drop_units(reading: Reading) -> None:
    """Drop the units, whose one unit of time is taken for the model's. Refuse two such units."""
    times: dict[str, None] = {}
    for n, entry in enumerate(reading.entries):
        value = entry.value
        if not isinstance(value, str) or not value[-1:].isalpha():
            continue
        if (unit := _AT_END.search(value)) and is_measure(entry.measure):
            reading.entries[n] = entry._replace(value=value[: unit.start()])
            if time := _TIMES.get(re.split("[ /]", unit[0])[-1].lower()):
                times[time] = None
            if len(times) > 1:
                both = " and ".join(map(quoted, times))
                cause = f"the values mix the units {both}; print them all in the model's unit"
                raise InputError(cause, entry.place)
    reading.notes += [f"the model's unit of time is taken to be {quoted(time)}" for time in times]
