"""The results that JMVA stores in a model file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from exactqn.formats.jmva.document import attribute
from exactqn.formats.jmva.parameters import Parameters
from exactqn.model.schema import Tables, keyword
from exactqn.runtime.errors import InputError, unknown

_MEASURES = {
    "number_of_customers": "queue_length",
    "queue_length": "queue_length",
    "throughput": "throughput",
    "residence_time": "residence_time",
    "utilization": "utilization",
}
# Old files name no algorithm, because exact MVA was the only one.
_EXACT = ("", "MVA", "RECAL", "CoMoM", "MoM", "Tree MVA", "Mixed MVA")
_APPROXIMATE = (
    *("Chow", "Bard-Schweitzer", "AQL", "Linearizer", "De Souza-Muntz Linearizer"),
    *("Logistic Sampling", "Shadow Server", "SCA", "Chandy-Lakshmi", "Bryant-Krzesinski-Teunissen"),
)
_IS_EXACT = {keyword(name): name in _EXACT for name in (*_EXACT, *_APPROXIMATE)}
_ZERO = re.compile(r"[+-]?(0++\.?0*+|\.0++)([eE][+-]?\d+)?")


class StoredValue(NamedTuple):
    """One measure, with its digits as written. "log_G" has no station and no class."""

    measure: str
    station: str | None
    job_class: str | None
    text: str


@dataclass(frozen=True)
class StoredResults:
    """The values of one algorithm, whose name is "" in the old layout.

    It `has_placeholder` if its log G is 0, which some writers store where they have no value.
    """

    algorithm: str
    values: tuple[StoredValue, ...]
    has_placeholder: bool = False

    @property
    def is_exact(self) -> bool | None:
        """Whether the algorithm is exact in theory; None for one that we do not know."""
        return _IS_EXACT.get(keyword(self.algorithm))


def read_results(solutions: Element, parameters: Parameters) -> list[StoredResults]:
    blocks = solutions.findall("algorithm") or [solutions]
    results = [_results(block, parameters) for block in blocks]
    return [found for found in results if found.values]


def _results(block: Element, parameters: Parameters) -> StoredResults:
    stored = list(_values(block, parameters))
    values = tuple(v for v in stored if v.measure != "log_G" or not _ZERO.fullmatch(v.text))
    return StoredResults(block.get("name", ""), values, has_placeholder=len(values) < len(stored))


def _values(block: Element, parameters: Parameters) -> Iterator[StoredValue]:
    plain = parameters.notation.plain
    for station, at_station in _by_position(block, "stationresults", parameters.stations):
        for job_class, results in _by_position(at_station, "classresults", parameters.classes):
            for measure in results.findall("measure"):
                kind = attribute(measure, "measureType")
                if keyword(kind) not in _MEASURES:
                    raise InputError(unknown("measureType", kind, _MEASURES))
                text = plain(measure.get("meanvalue", "NaN"))
                yield StoredValue(_MEASURES[keyword(kind)], station, job_class, text)
    for constant in block.findall("normconst"):
        if (text := constant.get("logvalue", "").strip()).lower() not in ("", "nan"):
            yield StoredValue("log_G", None, None, plain(text))


def _by_position(parent: Element, tag: str, names: Tables) -> Iterator[tuple[str, Element]]:
    elements = parent.findall(tag)
    if elements and len(elements) != len(names):
        cause = f"has {len(elements)} <{tag}> where the model needs {len(names)}"
        raise InputError(f"{cause}; the results belong to another model")
    return zip(names, elements, strict=False)
