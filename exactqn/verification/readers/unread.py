"""Find what looks like a result among the lines that no reader took, so that none goes unseen."""

import re
from collections.abc import Iterable, Iterator

from exactqn.model.network import Network
from exactqn.verification.quantities import is_measure
from exactqn.verification.readers.results_table import is_value, role_of

_SEPARATORS = re.compile(r"""[\s,;|│┃*"'=:()[\]{}#]++""")
_ASSIGNED = re.compile(r"(?<!\w)([A-Za-z]\w{0,40})\s*+(?:=|:\s*+\S)")
_NUMBER = re.compile(r"[-+]?\.?\d|[-+]?(nan|inf|infinity|∞)$", re.I)
# Fortran fills a field with stars where the number does not fit. A banner starts with them too.
_OVERFLOW = re.compile(r"[^*]*+(?<=\s)\*{3,}+\s*+")
MOST_WORDS = 4  # of one name
_CAUSE = "looks like a result, but is neither a row under a known header nor a line like 'X = 0.5'"


def unread_results(lines: Iterable[tuple[str, str]], network: Network) -> list[str]:
    """List the place and the cause for each line that names a measure or is a row of values."""
    names, found, are_inputs = lowercase_names(network), [], False
    for place, line in lines:
        words = [word for word in _SEPARATORS.split(line) if word]
        has_number = any(map(_NUMBER.match, words)) or bool(words and _OVERFLOW.fullmatch(line))
        if not has_number and line.strip("-=_ \t"):  # It may head a table that repeats the model.
            are_inputs = len(words) > 1 and all(map(role_of, words))
        has_name = has_number and any(s.casefold() in names for s in _starts(words))
        is_row = has_name or (has_number and all(map(is_value, words)))
        is_named = has_number and any(map(_is_result, _starts(words)))
        if is_named or any(map(_is_result, _ASSIGNED.findall(line))) or (is_row and not are_inputs):
            found.append(f"{place}: {_CAUSE}")
    return found


def lowercase_names(network: Network) -> set[str]:
    return {name.casefold() for name in (*network.station_names, *network.class_names)}


def _starts(words: list[str]) -> Iterator[str]:
    """Yield the first word, the first two and so on, since a name may hold spaces."""
    return (" ".join(words[:count]) for count in range(1, min(len(words), MOST_WORDS) + 1))


def _is_result(name: str) -> bool:
    return is_measure(name) or name.casefold() == "bottleneck"
