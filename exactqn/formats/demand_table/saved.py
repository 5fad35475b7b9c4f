"""Tell a table that `save` wrote, whose names are names even where they spell a quantity."""

from itertools import takewhile

from exactqn.formats.delimited import Sheet
from exactqn.formats.demand_table.columns import CLASS_ROWS, STATION_COLUMNS, columns_of
from exactqn.model.schema import Tables
from exactqn.runtime.errors import InputError, quoted

# The first line of a table that says so itself. The first release wrote none.
NAMES_NOTE = "# Each column of demands is headed by the name of its class."


def has_names_note(text: str) -> bool:
    return text.lstrip().removeprefix('"').startswith(NAMES_NOTE)


def has_saved_layout(sheet: Sheet, text: str) -> bool:
    """Tell whether every row and every filled cell stands just where `save` puts it.

    The stations come first, with no cell empty. Each class then has a population and a think
    time, or else an arrival rate. The row `think` is always there, and comes last.
    """
    text = text.removeprefix(f"{NAMES_NOTE}\n")
    if not text.startswith(("station,", "station\t")) or not text.endswith("\n"):
        return False
    headings = sheet.header.cells[1:]
    classes = len(list(takewhile(lambda heading: heading not in STATION_COLUMNS, headings)))
    stations = list(takewhile(lambda row: row.cells[0] not in CLASS_ROWS, sheet.rows))
    filled = {
        label: {column for column, cell in enumerate(cells) if cell}
        for _, (label, *cells) in sheet.rows[len(stations) :]
    }
    closed = filled.get("population", set())
    expected = {"population": closed, "arrival_rate": set(range(classes)) - closed}
    return (
        list(filled.items()) == [*(row for row in expected.items() if row[1]), ("think", closed)]
        and headings[classes:] == [key for key in STATION_COLUMNS if key in headings]
        and all(cell not in ("", "-") for row in stations for cell in row.cells[1:])
    )


def doubts_of(headings: list[str], classes: Tables) -> list[str]:
    """Note two saved classes that could as well be the service and the visits of one."""
    if not any("visit" in heading.casefold() for heading in headings):
        return []
    try:
        columns = dict(zip(columns_of(headings), headings, strict=True))
    except InputError:
        return []
    pairs = [
        (columns[column._replace(key="service")], heading)
        for column, heading in columns.items()
        if column.key == "visits"
    ]
    return [
        f"{quoted(service)} and {quoted(visits)} are read as two classes, since the table is laid "
        "out as a saved one; if they describe one class, give its population and think time once"
        for service, visits in pairs
        if classes[service] == classes[visits]
    ]
