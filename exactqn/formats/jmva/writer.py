"""Write `.jmva` as JMVA reads it: decimals only, a station for each copy, thinking as a delay."""

import re
import sys
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from gmpy2 import mpq

from exactqn.formats.conversion import Conversion, check_size
from exactqn.formats.flattening import (
    check_numeric,
    check_plain_classes,
    closed_jobs,
    has_open_jobs,
    rate_row,
)
from exactqn.formats.jmva.stand_ins import CHOSEN, THINK, chosen_reference, copy_names
from exactqn.formats.literals import decimal_text
from exactqn.model.network import Network
from exactqn.numbers.rationals import rational
from exactqn.runtime.errors import quoted
from exactqn.runtime.limits import magnitude

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n'
_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "JMTmodel.xsd",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_LARGEST_JAVA_INT = 2**31 - 1


class _WrittenStation(NamedTuple):
    """A station as written. `times` and `visits` are the texts of its elements, by class."""

    tag: str
    names: list[str]
    servers: int
    times: list[str]
    visits: list[str]


def write(network: Network, conversion: Conversion) -> str:
    check_plain_classes(network, conversion)
    check_numeric(network, conversion)
    _check_names(network, conversion)
    stations = _stations(network, conversion)
    model = Element("model", _SCHEMA)
    if network.name:
        SubElement(model, "description").text = _NOT_IN_XML.sub(" ", network.name)
    parameters = SubElement(model, "parameters")
    _add_classes(parameters, network, conversion)
    conversion.check()
    _add_stations(parameters, stations, network.class_names)
    _add_references(parameters, stations, network)
    indent(model)
    for entry in model.iterfind("parameters/ReferenceStation/Class"):
        for comment in entry:  # JMVA's schema allows no text here, not even indentation.
            entry.text = comment.tail = None
    return _DECLARATION + tostring(model, encoding="unicode") + "\n"


def _check_names(network: Network, conversion: Conversion) -> None:
    for table, names in (("classes", network.class_names), ("stations", network.station_names)):
        for name in filter(_NOT_IN_XML.search, names):
            conversion.lose("a name with a control character", table, name)


def _double(value: mpq, conversion: Conversion, *place: str) -> str:
    text = decimal_text(value)
    if text is None:
        conversion.lose("fractions such as 1/3, since JMVA reads only decimals", *place)
    elif value and not sys.float_info.min <= value <= sys.float_info.max:
        conversion.lose("numbers outside the range of JMVA's doubles", *place)
    return text or ""


def _count(value: int, conversion: Conversion, *place: str) -> int:
    if value > _LARGEST_JAVA_INT:
        conversion.lose("counts past JMVA's largest integer", *place)
    return min(value, _LARGEST_JAVA_INT)


def _stations(network: Network, conversion: Conversion) -> list[_WrittenStation]:
    jobs = closed_jobs(network)
    stations = [_station(network, k, jobs, conversion) for k in range(len(network.stations))]
    if any(job_class.think for job_class in network.classes):
        conversion.note(f"think times are the delay station {THINK!r}, which exactqn reads back")
        times = [_double(rational(c.think), conversion, "classes", c.name) for c in network.classes]
        visits = ["1" if job_class.think else "0" for job_class in network.classes]
        stations.append(_WrittenStation("delaystation", [THINK], 1, times, visits))
    if not stations:
        conversion.lose("a model without stations")
    return stations


def _station(network: Network, k: int, jobs: int, conversion: Conversion) -> _WrittenStation:
    station = network.stations[k]
    place = ("stations", station.name)
    tag, servers, rates = "delaystation" if station.is_delay else "listation", 1, [mpq(1)]
    if not station.has_plain_servers:
        check_size(2 * magnitude(jobs) * len(network.classes))
        tag, rates = "ldstation", rate_row(network, k, jobs, conversion)
        _warn_of_ldstation(network, k, conversion)
    elif (servers := _count(station.servers, conversion, *place)) > 1 and jobs:
        conversion.note(
            "JMVA only approximates stations with several servers where classes are closed"
        )
    times = [
        ";".join(_double(rational(time) / rate, conversion, *place) for rate in rates)
        for time in network.traffic.service[k]
    ]
    visits = [_double(count, conversion, *place) for count in network.traffic.visits[k]]
    if station.copies.denominator != 1:
        conversion.lose("a fractional number of copies", *place)
    elif station.copies > 1:
        check_size(magnitude(int(station.copies)) * sum(150 + len(time) for time in times))
        first = quoted(copy_names("NAME", 2)[0])
        conversion.note(
            f"each copy is a station of its own, as in {first}, which exactqn reads back"
        )
    names = copy_names(station.name, int(station.copies) if station.copies.denominator == 1 else 1)
    return _WrittenStation(tag, names, servers, times, visits)


def _warn_of_ldstation(network: Network, k: int, conversion: Conversion) -> None:
    """Note the models on which JMVA is known to go wrong."""
    name = quoted(network.stations[k].name)
    if network.classes[1:] and any(count not in (0, 1) for count in network.traffic.visits[k]):
        conversion.note(
            f"JMVA's results will be wrong: with several classes, it mishandles the visits to the "
            f"load-dependent station {name}; --fold-visits (in Python, fold_visits=True) avoids it"
        )
    if any(c.population is None for c in network.classes) and not has_open_jobs(network, k):
        conversion.note(
            f"JMVA will give NaN: the model is mixed, and only closed classes visit the "
            f"load-dependent station {name}"
        )


def _add_classes(parameters: Element, network: Network, conversion: Conversion) -> None:
    group = SubElement(parameters, "classes", number=str(len(network.classes)))
    for job_class in network.classes:
        place = ("classes", job_class.name)
        if isinstance(job_class.population, int):
            jobs = _count(job_class.population, conversion, *place)
            SubElement(group, "closedclass", name=job_class.name, population=str(jobs))
        else:
            rate = _double(rational(job_class.arrival_rate), conversion, *place)
            SubElement(group, "openclass", name=job_class.name, rate=rate)
        if not job_class.population and not job_class.arrival_rate:
            conversion.note(
                "JMVA will not solve the model while a population or an arrival rate is 0"
            )


def _add_stations(
    parameters: Element, stations: list[_WrittenStation], classes: Sequence[str]
) -> None:
    group = SubElement(parameters, "stations", number=str(sum(len(s.names) for s in stations)))
    for station in stations:
        time_tag = "servicetimes" if station.tag == "ldstation" else "servicetime"
        lists = (("servicetimes", time_tag, station.times), ("visits", "visit", station.visits))
        for name in station.names:
            element = SubElement(group, station.tag, name=name)
            if station.tag != "delaystation":
                element.set("servers", str(station.servers))
            for outer, inner, texts in lists:
                values = SubElement(element, outer)
                for job_class, text in zip(classes, texts, strict=True):
                    SubElement(values, inner, customerclass=job_class).text = text


def _add_references(parameters: Element, stations: list[_WrittenStation], network: Network) -> None:
    group = SubElement(parameters, "ReferenceStation", number=str(len(network.classes)))
    for r, job_class in enumerate(network.classes):
        entry = SubElement(group, "Class", name=job_class.name, refStation="Arrival Process")
        if job_class.reference is not None:
            station = stations[network.station_names.index(job_class.reference)]
            entry.set("refStation", station.names[0])
        elif job_class.population is not None:
            visits = {station.names[0]: rational(station.visits[r]) for station in stations}
            entry.set("refStation", chosen_reference(visits))
            entry.append(Comment(CHOSEN))
