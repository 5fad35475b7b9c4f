"""From the `parameters` of a `.jmva` file to the keys of a model file."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar
from xml.etree.ElementTree import Element

from gmpy2 import mpq

from exactqn.formats.jmva.document import attribute, entries, only_child
from exactqn.formats.jmva.load_dependence import common_rates
from exactqn.formats.notation import Notation
from exactqn.model.rates import pool_size
from exactqn.model.schema import Keys, Tables, place_of
from exactqn.numbers.rationals import not_negative, whole
from exactqn.runtime.errors import InputError, located, quoted, unknown

T = TypeVar("T")

_CLASSES = ("closedclass", "openclass")
_PRIORITIES = {"prsstation": "preemptive", "holstation": "non-preemptive"}
_STATIONS = ("listation", "delaystation", "ldstation", *_PRIORITIES)


class Parameters:
    """The keys of the `classes` and `stations`. Each station has `service` and `visits` by class.

    `notes` say where that is not the file to the letter. `rounded_pools` has the servers of each
    `ldstation` whose times are those of a pool, but for rounding.
    """

    def __init__(self, model: Element) -> None:
        parameters = only_child(model, "parameters")
        if model.find(".//blockingregion") is not None:
            raise InputError("is not product-form: it has a region of finite capacity")
        self.notes: list[str] = []
        self.rounded_pools: dict[str, int] = {}
        self.notation = Notation.of(_numbers(parameters))
        self.classes = _named(only_child(parameters, "classes"), _CLASSES, self._job_class)
        self.jobs = sum(keys.get("population", 0) for keys in self.classes.values())
        self.stations = _named(only_child(parameters, "stations"), _STATIONS, self._station)

    def number(self, text: str) -> mpq:
        if "$" in text:
            cause = f"the variable {quoted(text)} belongs to the dialect of LQNS"
            raise InputError(f"{cause}, not to JMVA's format")
        return not_negative(self.notation.plain(text))

    def _job_class(self, element: Element, _: str) -> Keys:
        if element.tag == "openclass":
            return {"arrival_rate": self.number(attribute(element, "rate"))}
        jobs = self.notation.plain(attribute(element, "population"), is_count=True)
        return {"population": whole(self.number(jobs))}

    def _station(self, element: Element, place: str) -> Keys:
        if element.tag in _PRIORITIES:
            kind = f"{_PRIORITIES[element.tag]} priority ({element.tag})"
            raise InputError(f"is not product-form: it serves by {kind}")
        visits = self._by_class(element, "visits", place, self.number)
        if element.tag == "ldstation":
            return {"visits": visits, **self._load_dependence(element, place, visits)}
        service = self._by_class(element, "servicetimes", place, self.number)
        if element.tag == "delaystation":
            return {"service": service, "visits": visits, "discipline": "delay"}
        return {"service": service, "visits": visits, "servers": self._servers(element, place)}

    def _load_dependence(self, element: Element, place: str, visits: dict[str, mpq]) -> Keys:
        name, servers = attribute(element, "name"), self._servers(element, place)
        times = self._by_class(element, "servicetimes", place, self._times)
        service = {job_class: row[0] for job_class, row in times.items()}
        # LQNS writes a pool as an ldstation with its servers and one time for each class.
        if "servers" in element.attrib and all(len(row) == 1 for row in times.values()):
            if servers == 1 and self.jobs > 1 and any(service.values()):
                self.notes.append(f"the ldstation {quoted(name)} has one time, and so a fixed rate")
            return {"service": service, "servers": servers}
        for job_class, row in times.items():
            if self.jobs and len(row) != self.jobs and any(row):
                cause = f"needs one time for each of the {quoted(self.jobs)} closed jobs"
                where = place_of(f"{place}.servicetimes", job_class)
                raise InputError(f"{cause}, but has {len(row)}", where)
        spent = {job_class: row for job_class, row in times.items() if visits[job_class]}
        rates, is_rounded = common_rates(spent, of_pool=servers > 1)
        pool = pool_size(rates)
        if is_rounded:
            read = f"a pool of {pool} servers" if pool else "the simplest rates"
            self.notes.append(
                f"the times of {quoted(name)} were rounded to doubles, and are read as "
                f"{read if rates else 'a fixed rate'}, within that rounding"
            )
        if servers > 1:
            if pool not in (1, min(servers, self.jobs or servers)):
                cause = f"has {quoted(servers)} servers, but times that are not those of that pool"
                raise InputError(f"{cause}; give one time for each class, or one server")
            return {"service": service, "servers": servers}
        if is_rounded and pool:
            self.rounded_pools[name] = pool
        return {"service": service, "rates": rates or None}

    def _servers(self, element: Element, place: str) -> int:
        with located(place_of(place, "servers")):
            return whole(self.number(element.get("servers", "1")), 1)

    def _by_class(
        self, station: Element, tag: str, place: str, read: Callable[[str], T]
    ) -> dict[str, T]:
        """Read a value for each class by position, as JMVA does, whatever `customerclass` says."""
        elements = only_child(station, tag)
        if len(elements) != len(self.classes):
            raise InputError(f"<{tag}> has {len(elements)} values for {len(self.classes)} classes")
        values = {}
        for name, element in zip(self.classes, elements, strict=True):
            with located(place_of(f"{place}.{tag}", name)):
                values[name] = read((element.text or "").strip())
        return values

    def _times(self, text: str) -> list[mpq]:
        return [self.number(entry) for entry in entries(text)]


def _numbers(parameters: Element) -> Iterator[str]:
    for element in parameters.iter():
        yield from entries(element.text)
        yield element.get("rate", "")


def _named(group: Element, tags: Sequence[str], read: Callable[[Element, str], Keys]) -> Tables:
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
