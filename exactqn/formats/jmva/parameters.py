"""From the `parameters` of a `.jmva` file to the keys of a model file."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

from gmpy2 import mpq

from exactqn.formats.jmva.document import attribute, entries, only_child
from exactqn.formats.notation import Notation
from exactqn.model.errors import InputError, located, quoted, unknown
from exactqn.model.numbers import whole
from exactqn.model.rates import trimmed
from exactqn.model.schema import not_negative, place_of

Tables: TypeAlias = dict[str, dict[str, Any]]

_CLASSES = ("closedclass", "openclass")
_PRIORITIES = {"prsstation": "preemptive", "holstation": "non-preemptive"}
_STATIONS = ("listation", "delaystation", "ldstation", *_PRIORITIES)


class Parameters:
    """`classes` and `stations` hold the keys. Each station has `service` and `visits` by class."""

    def __init__(self, model: Element) -> None:
        parameters = only_child(model, "parameters")
        if model.find(".//blockingregion") is not None:
            raise InputError("is not product-form: it has a region of finite capacity")
        self.notation = Notation.of(_numbers(parameters))
        self.classes = _named(only_child(parameters, "classes"), _CLASSES, self._job_class)
        self.jobs = sum(keys.get("population", 0) for keys in self.classes.values())
        self.stations = _named(only_child(parameters, "stations"), _STATIONS, self._station)

    def number(self, text: str) -> mpq:
        if "$" in text:
            raise _lqns(f"the variable {quoted(text)}")
        return not_negative(self.notation.plain(text))

    def _job_class(self, element: Element, _: str) -> dict[str, Any]:
        if element.tag == "openclass":
            return {"arrival_rate": self.number(attribute(element, "rate"))}
        jobs = self.notation.plain(attribute(element, "population"), is_count=True)
        return {"population": whole(self.number(jobs))}

    def _station(self, element: Element, place: str) -> dict[str, Any]:
        if element.tag in _PRIORITIES:
            kind = f"{_PRIORITIES[element.tag]} priority ({element.tag})"
            raise InputError(f"is not product-form: it serves by {kind}")
        visits = self._by_class(element, "visits", place, self.number)
        if element.tag == "ldstation":
            if self._servers(element, place) > 1:
                raise _lqns("an ldstation with servers")
            times = self._by_class(element, "servicetimes", place, self._times)
            return {"visits": visits, **_load_dependence(times, visits)}
        service = self._by_class(element, "servicetimes", place, self.number)
        if element.tag == "delaystation":
            return {"service": service, "visits": visits, "discipline": "delay"}
        return {"service": service, "visits": visits, "servers": self._servers(element, place)}

    def _servers(self, element: Element, place: str) -> int:
        with located(place_of(place, "servers")):
            return whole(self.number(element.get("servers", "1")), 1)

    def _by_class(
        self, station: Element, tag: str, place: str, read: Callable[[str], Any]
    ) -> dict[str, Any]:
        """JMVA matches values to classes by position, whatever their `customerclass` says."""
        elements = only_child(station, tag)
        if len(elements) != len(self.classes):
            raise InputError(f"<{tag}> has {len(elements)} values for {len(self.classes)} classes")
        values = {}
        for name, element in zip(self.classes, elements, strict=True):
            with located(place_of(f"{place}.{tag}", name)):
                values[name] = read((element.text or "").strip())
        return values

    def _times(self, text: str) -> list[mpq]:
        times = [self.number(entry) for entry in entries(text)]
        if self.jobs and len(times) != self.jobs and any(times):
            cause = f"needs one time for each of the {quoted(self.jobs)} closed jobs"
            raise InputError(f"{cause}, but has {len(times)}")
        return times


def _numbers(parameters: Element) -> Iterator[str]:
    for element in parameters.iter():
        yield from entries(element.text)
        yield element.get("rate", "")


def _named(
    group: Element, tags: Sequence[str], read: Callable[[Element, str], dict[str, Any]]
) -> Tables:
    tables: Tables = {}
    with located(group.tag):
        if whole(group.get("number", len(group))) != len(group):
            raise InputError(f"announces {quoted(group.get('number'))}, but lists {len(group)}")
        for element in group:
            if element.tag not in tags:
                raise InputError(unknown("element", element.tag, tags))
            name = attribute(element, "name")
            if name in tables:
                raise InputError(f"the name {quoted(name)} is given twice")
            with located(place := place_of(group.tag, name)):
                tables[name] = read(element, place)
    return tables


def _load_dependence(times: dict[str, list[mpq]], visits: dict[str, mpq]) -> dict[str, Any]:
    """S_r(n) = S_r(1) / μ(n), with one μ for all the classes that spend time at the station."""
    rates: dict[tuple[mpq, ...], str] = {}
    for name, row in times.items():
        if not visits[name] or not any(row):
            continue
        if not all(row):
            cause = f"the time of {quoted(name)} is 0 for some numbers of jobs and not for others"
            raise InputError(f"is not product-form: {cause}, so it has no rate common to all")
        rates.setdefault(trimmed(row[0] / time for time in row), name)
    if len(rates) > 1:
        first, second, *_ = map(quoted, rates.values())
        raise InputError(
            f"is not product-form: the times of {first} and {second} do not change with the load "
            "by one common rate; if they were only rounded, give the 'rates' in a TOML model"
        )
    service = {name: row[0] for name, row in times.items()}
    return {"service": service, "rates": next(iter(rates), None) or None}


def _lqns(feature: str) -> InputError:
    return InputError(f"{feature} belongs to the dialect of LQNS, not to JMVA's format")
