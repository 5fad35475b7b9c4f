"""Read a target on a measure, such as `classes.buy.response_time<=0.5`, and prove its verdict."""

import re
from collections.abc import Collection
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.model.network import Network
from exactqn.model.paths import Parts, path_of, resolved
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import Value, is_negative, minus, reported
from exactqn.reduction.measures import (
    CLASS_MEASURES,
    NETWORK_TOTALS,
    STATION_MEASURES,
    STATION_TOTALS,
    NetworkMeasures,
    at_stations,
)
from exactqn.runtime.errors import InputError, located, quoted

_COMPARISON = re.compile(r"(?s)(.+)(<=|>=|≤|≥|<|>)([^<>≤≥]*)")


class Target(NamedTuple):
    """A bound on one place in the JSON of `solve`."""

    place: Parts
    bound: mpq
    is_upper: bool
    is_strict: bool

    def measured(self, measures: NetworkMeasures) -> Value:
        if (value := _value_at(measures, self.place)) is None:
            raise InputError("has no value in this model", path_of(self.place))
        return reported(value, measures.digits)

    def is_met(self, value: Value) -> bool:
        """Compare with the bound. An enclosure that leaves it open raises `Undecided`."""
        excess = minus(value, self.bound) if self.is_upper else minus(self.bound, value)
        if isinstance(excess, Enclosure):
            return excess < 0 if self.is_strict else excess <= 0
        return is_negative(excess) if self.is_strict else not is_negative(minus(mpq(0), excess))


def read_target(text: object, network: Network) -> Target | None:
    """Read a comparison, or `stable` as None, since every target asks for a steady state."""
    if isinstance(text, str) and text.strip().casefold() == "stable":
        return None
    if not isinstance(text, str) or not (match := _COMPARISON.fullmatch(text)):
        cause = "expected 'stable', or a comparison such as 'totals.network.response_time<=0.5'"
        raise InputError(f"{cause}, not {quoted(text)}", "target")
    place = resolved(match[1].strip(), lambda parts: _branches(network, parts))
    whole = place
    while names := list(_branches(network, whole)[1]):
        whole = (*whole, names[0])
    if whole != place:
        raise InputError(f"must go on to a number, as in {path_of(whole)}", quoted(match[1]))
    with located("target"):
        return Target(place, rational(match[3]), match[2][0] in "<≤", match[2] in "<>")


def _branches(network: Network, parts: Parts) -> tuple[str, Collection[str]]:
    """Return the kind of the keys that may follow these parts in the JSON, and those keys."""
    match parts:
        case ():
            return "key", ("classes", "stations", "totals", "G")
        case ("classes",) | ("stations", _):
            return "class", network.class_names
        case ("stations",) | ("totals", "stations"):
            return "station", network.station_names
        case ("classes", _):
            return "key", CLASS_MEASURES
        case ("stations", _, _):
            return "key", STATION_MEASURES
        case ("totals",):
            return "key", ("network", "stations")
        case ("totals", "network"):
            return "key", NETWORK_TOTALS
        case ("totals", "stations", _):
            return "key", STATION_TOTALS
    return "key", ()


def _value_at(measures: NetworkMeasures, place: Parts) -> Value | None:
    """Compute one value, without the work that the rest of the JSON would take."""
    k, r = measures.network.station_names.index, measures.network.class_names.index
    value: Value | None = measures.constant
    match place:
        case ("classes", job_class, name):
            value = getattr(measures, name)(r(job_class))
        case ("stations", station, job_class, name):
            value = getattr(measures, at_stations(name))(k(station), r(job_class))
        case ("totals", "network", name):
            value = measures.network_total(name)
        case ("totals", "stations", station, name):
            value = measures.station_total(name, k(station))
    return value
