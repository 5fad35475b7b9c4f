"""What the writer adds for JMVA and the reader takes back.

JMVA has neither think times nor copies, so stations stand for them, and it needs a reference
station for every class.
"""

import re
from collections.abc import Mapping
from itertools import groupby

from gmpy2 import mpq

from exactqn.model.schema import Tables

THINK = "[think time]"
_COPY = re.compile(r"(?s)(.+) \[copy \d+\]")
# The comment on a reference that the model does not name.
CHOSEN = "chosen by exactqn"


def chosen_reference(visits: Mapping[str, mpq]) -> str:
    """Choose a station with one visit, if any, so that JMVA shows the class's own throughput."""
    return max(visits, key=lambda name: (visits[name] == 1, visits[name] > 0, name == THINK))


def copy_names(name: str, copies: int) -> list[str]:
    return [name] if copies == 1 else [f"{name} [copy {n}]" for n in range(1, copies + 1)]


def original_name(name: str) -> str:
    match = _COPY.fullmatch(name)
    return match[1] if match else name


def restored(classes: Tables, stations: Tables) -> tuple[Tables, Tables]:
    """Restore the think times and copies, where their stand-ins are still as written."""
    thinking = stations.get(THINK)
    if thinking and thinking.get("discipline") == "delay":
        think = {name: thinking["service"][name] * thinking["visits"][name] for name in classes}
        if not any(think[name] for name, keys in classes.items() if "arrival_rate" in keys):
            classes = {name: {**keys, "think": think[name]} for name, keys in classes.items()}
            stations = {name: keys for name, keys in stations.items() if name != THINK}
    return classes, _with_copies(stations)


def _with_copies(stations: Tables) -> Tables:
    """Join each run of equal stations that are named as the copies of one."""
    joined: Tables = {}
    for (name, keys), group in groupby(stations, lambda own: (original_name(own), stations[own])):
        names = list(group)
        if names == copy_names(name, len(names)) and (len(names) == 1 or name not in stations):
            joined[name] = {**keys, "copies": len(names)}
        else:
            joined.update((member, stations[member]) for member in names)
    return joined
