"""Values that come with labels, in a dict or from pandas: they are matched by name, not by order.

pandas is never imported. An index of 0, 1, 2, … that names nothing counts as no labels.
"""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias, TypeGuard

from exactqn.runtime.errors import InputError, quoted, unknown

# A list, a dict, or an array, matrix or frame of a library that is neither imported nor typed.
Container: TypeAlias = Any

# These types are settled first, since a test against an abstract class costs far more.
_SEQUENCES = (list, tuple)
_BUILT_IN = {*_SEQUENCES, dict, int, float, str}


def is_mapping(value: object) -> TypeGuard[Mapping[object, object]]:
    return type(value) is dict if type(value) in _BUILT_IN else isinstance(value, Mapping)


def is_list(value: object) -> TypeGuard[Container]:
    """Tell whether a value is a list, a tuple, an array or the like, and not text or a table."""
    if type(value) in _BUILT_IN:
        return type(value) in _SEQUENCES
    if isinstance(value, str | bytes | Mapping | set) or getattr(value, "ndim", 1) == 0:
        return False
    return isinstance(value, Iterable) or getattr(value, "is_Matrix", False)


def is_collection(value: object) -> bool:
    """Tell whether a value is a list or a table, and not a single entry."""
    return is_mapping(value) or is_list(value)


def is_pandas(value: object) -> TypeGuard[Container]:
    return hasattr(value, "iloc")


def name_of(label: object) -> object:
    """Return the name that a label stands for: 7 and 7.0 are both "7"."""
    if isinstance(label, (str, bool)) or not isinstance(label, Real):
        return label
    return str(label).removesuffix(".0")


def labels_of(values: Container) -> list[object] | None:
    """Return the names on a dict, a Series or the rows of a frame, or None without any."""
    if not is_mapping(values) and not is_pandas(values):
        return None
    labels = list(map(name_of, values.index if is_pandas(values) else values))
    if len(set(labels)) < len(labels):
        twice = next(label for i, label in enumerate(labels) if label in labels[:i])
        raise InputError(f"the label {quoted(twice)} is there twice")
    return labels


def items_of(table: Mapping[object, object]) -> Iterable[tuple[object, object]]:
    """Pair the name that each key stands for with its value."""
    return zip(labels_of(table) or (), table.values(), strict=True)


def is_unlabelled(values: Container) -> bool:
    """Tell whether there are no labels, or only the row numbers that pandas gives by itself."""
    if is_pandas(values):
        return list(values.index) == list(range(len(values)))
    return not is_mapping(values)


def entries_of(values: Container) -> list[object]:
    """List the entries in their own order: the rows of a matrix, and None for an empty cell."""
    if type(values) in _SEQUENCES:
        return list(values)
    if is_mapping(values):
        return [None if _is_nan(value) else value for value in values.values()]
    if is_pandas(values) and values.ndim == 2:
        if not values.shape[1]:
            return [[] for _ in values.index]
        # Column by column, since one array for all would round large integers and float32.
        columns = [entries_of(values.iloc[:, c]) for c in range(values.shape[1])]
        return [
            type(values.iloc[:, 0])([column[k] for column in columns], values.columns, dtype=object)
            for k in range(len(values))
        ]
    if is_pandas(values):
        cells = zip(values.array, values.isna(), strict=True)
        return [None if is_empty or _is_blank(cell) else cell for cell, is_empty in cells]
    # SymPy's and FLINT's matrices iterate over their entries, and not over their rows.
    is_matrix = hasattr(values, "tolist") and not hasattr(values, "dtype")
    return list(values.tolist() if is_matrix else values)


def aligned(values: Container, kind: str, names: Sequence[str]) -> list[object]:
    """List one value for each name: by label if there are labels, and otherwise in order.

    `kind` is "class" or "station". What is left out, or is an empty cell, is None.
    """
    labels, entries = labels_of(values), entries_of(values)
    if labels is None or (is_unlabelled(values) and set(labels) != set(names)):
        if len(entries) != len(names):
            plural = "classes" if kind == "class" else f"{kind}s"
            raise InputError(f"has {len(entries)} values for {len(names)} {plural}")
        return entries
    stated = dict(zip(labels, entries, strict=True))
    known = set(names)
    if strangers := [label for label in labels if label not in known]:
        raise InputError(unknown(kind, strangers[0], names))
    return [stated.get(name) for name in names]


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and value != value


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def abridged(names: Sequence[str]) -> Sequence[str]:
    """Cut a list of names for a message to its first eight and an ellipsis."""
    return [*names[:8], "…"] if len(names) > 8 else names
