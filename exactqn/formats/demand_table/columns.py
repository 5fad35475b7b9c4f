"""What each column of a demand table holds: a class's demands, or a quantity that it names."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from exactqn.model.schema import STATION_KEYS, keyword
from exactqn.runtime.errors import InputError, quoted

CLASS_ROWS = ("population", "think", "arrival_rate")
STATION_COLUMNS = ("servers", "copies", "discipline")
UNNAMED_CLASS = "c1"

_SPELLINGS = {
    "demand": r"(?:service_?)?demands?",
    "service": r"service(?:_?times?)?(?:_?per_?visit)?",
    "visits": r"(?:(?:number|no|num)_?(?:of_?)?)?visits?_?(?:ratios?|counts?|per_?(?:job|cycle))?",
}
_ANY_SPELLING = "|".join(f"(?P<{key}>{spelling})" for key, spelling in _SPELLINGS.items())
_QUANTITY = re.compile(f"(?:(?:mean|average|avg)_?)?(?:{_ANY_SPELLING})")
_GAP = re.compile(r"[\W_]+")
# Keys of a station, and measures, for which a table has no column.
_UNREAD = {
    *(key for key in STATION_KEYS if key not in (*_SPELLINGS, *STATION_COLUMNS, "capacity")),
    *("rate", "service_rates", "class", "probability"),
    *("throughput", "utilization", "utilisation"),
    *("queue_length", "residence_time", "response_time"),
}
_UNREAD_LETTERS = {word.replace("_", "") for word in _UNREAD}
_UNIT = re.compile(r"_(?:in_)?(?:[mµμun]?s|m?secs?|(?:milli)?seconds|min|minutes|h|hours)$")
_BRACKETS = re.compile(r"[(\[].*")
_LONGEST_HEADING = 200


class Column(NamedTuple):
    """A station's `key`, for one class or, without one, for the station as a whole."""

    key: str
    job_class: str | None = None


def columns_of(headings: Sequence[str]) -> list[Column]:
    """Read the headings: a class stands for its demands, and a bare quantity for that of `c1`.

    >>> [tuple(column) for column in columns_of(["Service Time", "visits", "servers"])]
    [('service', 'c1'), ('visits', 'c1'), ('servers', None)]
    >>> [tuple(column) for column in columns_of(["web service", "web visits", "self service"])]
    [('service', 'web'), ('visits', 'web'), ('demand', 'self service')]
    """
    qualified = {heading: _qualified(heading) for heading in headings}
    _check_visits_are_paired(qualified)
    stated = set(qualified.values())

    def column_of(heading: str) -> Column:
        # Only the pair shows that "web service" is not the name of a class.
        own = qualified[heading]
        is_paired = own and all(own._replace(key=key) in stated for key in ("service", "visits"))
        return own if own and is_paired else _column(heading)

    columns = _distinct(headings, column_of)
    _check_unnamed_class(columns)
    return list(columns)


def named_columns(headings: Sequence[str]) -> list[Column]:
    """Take every heading for the name of a class, but for `STATION_COLUMNS`."""
    return list(_distinct(headings, _named_column))


def spell_quantities(headings: Sequence[str]) -> bool:
    """Tell whether `columns_of` would take a heading for anything but a name."""
    try:
        return columns_of(headings) != named_columns(headings)
    except InputError:
        return True


def quantity_of(heading: str) -> str | None:
    """Return `demand`, `service` or `visits`, if the heading is a spelling of one."""
    match = _QUANTITY.fullmatch(_words(heading))
    return match.lastgroup if match else None


def _distinct(headings: Sequence[str], column_of: Callable[[str], Column]) -> dict[Column, str]:
    columns: dict[Column, str] = {}
    for heading in headings:
        if (column := column_of(heading)) in columns:
            raise InputError(f"{quoted(heading)} is given twice")
        columns[column] = heading
    return columns


def _named_column(heading: str) -> Column:
    word = keyword(heading)
    return Column(word) if word in STATION_COLUMNS else Column("demand", heading)


def _words(heading: str) -> str:
    return _GAP.sub("_", heading.casefold()).strip("_")


def _qualified(heading: str) -> Column | None:
    """Read a heading as a quantity and a class, in either order: "visits (web)"."""
    if len(heading) > _LONGEST_HEADING or quantity_of(heading):
        return None
    gaps = list(_GAP.finditer(heading.rstrip(")]")))
    splits = [(heading[gap.end() :], heading[: gap.start()]) for gap in gaps]
    splits += [(heading[: gap.start()], heading[gap.end() :].rstrip(")]")) for gap in gaps[::-1]]
    return next(
        (Column(key, name) for word, name in splits if name and (key := quantity_of(word))), None
    )


def _check_visits_are_paired(qualified: dict[str, Column | None]) -> None:
    """Refuse a column "web visits" beside "web", "web demand" or "Web service"."""
    stated = set(qualified.values())
    timed = {
        keyword(column.job_class or "" if column else heading): heading
        for heading, column in qualified.items()
        if not column or column.key != "visits"
    }
    for heading, column in qualified.items():
        if not column or column.key != "visits" or column._replace(key="service") in stated:
            continue
        if other := timed.get(keyword(column.job_class or "")):
            cause = f"{quoted(heading)} looks like visits, so {quoted(other)} must be service times"
            raise InputError(f"{cause}; head it {quoted(f'{column.job_class} service')}")


def _column(heading: str) -> Column:
    if key := quantity_of(heading):
        return Column(key, UNNAMED_CLASS)
    bare = _UNIT.sub("", _words(_BRACKETS.sub("", heading)))
    if key := quantity_of(bare):
        cause = f"is {quoted(heading)} the column {key!r}? Spell it so, without units"
        raise InputError(f"{cause}; if it is a class, head it with its name alone")
    if bare.replace("_", "") in _UNREAD_LETTERS:
        raise InputError(
            f"{quoted(heading)} is no class, and a table has no such column; give each class a "
            "column of demands, or give 'service' and 'visits', or write a TOML model"
        )
    return _named_column(heading)


def _check_unnamed_class(columns: dict[Column, str]) -> None:
    by_class = [heading for column, heading in columns.items() if column.job_class]
    bare = [heading for heading in by_class if quantity_of(heading)]
    if bare and (named := [heading for heading in by_class if heading not in bare]):
        raise InputError(
            f"{quoted(bare[0])} is a quantity, never a class, so {quoted(named[0])} cannot stand "
            "beside it; remove that column, or give each class one column of demands, or a pair "
            "such as 'web service', 'web visits'"
        )
    keys = {quantity_of(heading) for heading in bare}
    if keys == {"visits"}:
        raise InputError(f"{quoted(bare[0])} needs a column 'service' beside it")
    if "demand" in keys and len(keys) > 1:
        raise InputError("a demand is service times visits; give 'demand', or else the other two")
