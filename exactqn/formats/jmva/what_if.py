"""The model at one step of a what-if analysis."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from gmpy2 import mpq

from exactqn.formats.jmva.document import attribute, entries
from exactqn.formats.jmva.parameters import Parameters
from exactqn.formats.jmva.stand_ins import THINK, restored
from exactqn.model.paths import path_of
from exactqn.model.schema import Tables, keyword
from exactqn.runtime.errors import InputError, located, quoted, unknown

# JMVA computes populations in doubles, and accepts this error.
_ROUNDING = mpq(1, 10**8)
_TYPES = ("Number of Customers", "Arrival Rates", "Service Demands", "Population Mix")


@dataclass(frozen=True, repr=False)
class WhatIf:
    """The changes by path at each step. Being read on use, a faulty one stops no solve."""

    parameters: Parameters
    model: Element

    def __iter__(self) -> Iterator[dict[str, mpq]]:
        with located("whatIf"):
            steps = labelled_steps(self.model)
        for label, what_if, text in steps:
            with located(f"whatIf, {label}"):
                changes = _changes(self.parameters, what_if, text)
            yield changes

    def __repr__(self) -> str:
        return "<the what-if analysis of a .jmva file>"


def labelled_steps(model: Element) -> list[tuple[str, Element, str]]:
    """List the label, the analysis and the value of each step."""
    analyses = model.findall("whatif")
    if len(analyses) > 1:
        raise InputError("several analyses belong to the dialect of LQNS, not to JMVA's format")
    return [
        (f"{attribute(what_if, 'type')} = {value}", what_if, value)
        for what_if in analyses
        for value in entries(attribute(what_if, "values"))
    ]


def _changes(parameters: Parameters, what_if: Element, text: str) -> dict[str, mpq]:
    """State a step in the paths of the network that the reader gives."""
    classes, stations = tables_at(parameters, what_if, text)
    kind, job_class = keyword(attribute(what_if, "type")), what_if.get("classname") or None
    names = [job_class] if job_class and kind != "population_mix" else list(classes)
    key = "arrival_rate" if kind == "arrival_rates" else "population"
    if kind == "service_demands":
        station = attribute(what_if, "stationName")
        if station in restored(parameters.classes, parameters.stations)[1]:
            path = path_of(("stations", station, "demand"))
            path += f".{path_of((job_class,))}" if job_class else "*"
            return {path: parameters.number(text)}
        if station != THINK:
            cause = f"{quoted(station)} is read as one of several copies, which cannot differ"
            raise InputError(f"{cause}; rename it")
        key, classes = "think", restored(classes, stations)[0]
    return {path_of(("classes", n, key)): classes[n][key] for n in names if key in classes[n]}


def tables_at(parameters: Parameters, what_if: Element, text: str) -> tuple[Tables, Tables]:
    """Apply a what-if value. Without a class's name, it is a factor on all the classes."""
    classes, stations = deepcopy((parameters.classes, parameters.stations))
    value, job_class = parameters.number(text), what_if.get("classname") or None
    match keyword(kind := attribute(what_if, "type")):
        case "number_of_customers" | "customer_numbers":
            _set(classes, "population", job_class, value)
        case "arrival_rates":
            _set(classes, "arrival_rate", job_class, value)
        case "population_mix":
            _set_mix(classes, attribute(what_if, "className"), value, parameters.jobs)
        case "service_demands":
            _set_demand(stations, attribute(what_if, "stationName"), job_class, value)
        case _:
            raise InputError(unknown("type", kind, _TYPES))
    _round_populations(classes)
    jobs = sum(keys.get("population", 0) for keys in classes.values())
    if jobs > parameters.jobs and any(keys.get("rates") for keys in stations.values()):
        raise InputError(f"an ldstation has times for only {quoted(parameters.jobs)} jobs")
    return classes, stations


def _set(classes: Tables, key: str, job_class: str | None, value: mpq) -> None:
    having = {name: keys for name, keys in classes.items() if key in keys}
    if job_class is None:
        for keys in having.values():
            keys[key] *= value
    elif job_class in having:
        having[job_class][key] = value
    else:
        kind = "closed class" if key == "population" else "open class"
        raise InputError(unknown(kind, job_class, having))


def _set_mix(classes: Tables, job_class: str, share: mpq, jobs: int) -> None:
    closed = [name for name, keys in classes.items() if "population" in keys]
    if len(closed) != 2:
        raise InputError(f"a population mix needs two closed classes, not {len(closed)}")
    for name in closed:
        classes[name]["population"] = (1 - share) * jobs
    _set(classes, "population", job_class, share * jobs)


def _set_demand(stations: Tables, station: str, job_class: str | None, value: mpq) -> None:
    if station not in stations:
        raise InputError(unknown("station", station, stations))
    keys = stations[station]
    if "rates" in keys:
        raise InputError(f"the demand of the ldstation {quoted(station)} cannot be varied")
    if job_class is None:
        keys["service"] = {name: time * value for name, time in keys["service"].items()}
    elif job_class not in keys["visits"]:
        raise InputError(unknown("class", job_class, keys["visits"]))
    elif not keys["visits"][job_class]:
        raise InputError(f"{quoted(job_class)} does not visit {quoted(station)}")
    else:
        keys["service"][job_class] = value / keys["visits"][job_class]


def _round_populations(classes: Tables) -> None:
    for name, keys in classes.items():
        if (jobs := keys.get("population")) is not None:
            keys["population"] = round(jobs)
            if abs(jobs - round(jobs)) > _ROUNDING:
                raise InputError(f"gives {quoted(name)} {quoted(jobs)} jobs, not a whole number")
