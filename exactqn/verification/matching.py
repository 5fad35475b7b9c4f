"""Match each entry of the results to a measure and a place of the model."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from exactqn.model.network import Network
from exactqn.reduction.measures import SYSTEM_MEASURES
from exactqn.runtime.errors import InputError, quoted, unknown
from exactqn.verification.given import Given
from exactqn.verification.names import NoMatchError, names_of
from exactqn.verification.quantities import (
    MEASURES,
    NETWORK_MEASURES,
    SCOPES,
    SERVICE_MEASURES,
    TIME_R,
    Quantity,
)
from exactqn.verification.readers.entries import Entry, Reading

# What `solve` writes beside the measures. Candidates make no claim that could be wrong.
_BY_PRODUCTS = ("method", "approximate", "certified", "bottleneck_candidates")
# In the CSV of `solve`, the value of these rows is the station's utilization.
_BOTTLENECKS = ("bottleneck", "bottleneck_candidate")


class Match(NamedTuple):
    """A given value, and the quantity of the model that it stands for."""

    quantity: Quantity
    given: Given
    place: str
    population: int | None = None


class NamedBottleneck(NamedTuple):
    """A claim that one of `stations`, whose names look the same, is the bottleneck."""

    stations: list[int]
    place: str
    population: int | None


@dataclass(frozen=True)
class Matched:
    """The matched results. `unmatched` has the place and the cause of each other entry."""

    values: list[Match]
    unmatched: list[str]
    notes: list[str]
    bottlenecks: list[NamedBottleneck] = field(default_factory=list)


def matched(reading: Reading, network: Network) -> Matched:
    """Match the entries, in the model's order. Refuse results of which none matches."""
    matcher = _Matcher(network)
    found, unmatched, bottlenecks = [], [], []
    utilizations = {
        _row_key(e) for e in reading.entries if e.measure == "utilization" and not e.job_class
    }
    for entry in reading.entries:
        if entry.measure in _BY_PRODUCTS:
            continue
        if entry.measure in _BOTTLENECKS and (entry.station is not None or entry.is_blank):
            try:
                stations = matcher.stations(entry)
            except NoMatchError as cause:
                unmatched.append(f"{entry.place}: {cause}")
                continue
            if stations and entry.measure == "bottleneck":
                bottlenecks.append(NamedBottleneck(stations, entry.place, entry.population))
            if entry.is_blank or stations[1:] or _row_key(entry) in utilizations:
                continue
            entry = entry._replace(measure="utilization")
        try:
            quantity = matcher.quantity(entry)
        except NoMatchError as cause:
            if not entry.is_blank:
                unmatched.append(f"{entry.place}: {cause}")
            continue
        if not entry.is_blank or _is_expected(quantity, network):
            found.append((quantity, entry))
    unmatched += reading.unchecked
    if not found:
        example = f" ({unmatched[0]})" if unmatched else ""
        raise InputError(f"nothing in the results matches the model{example}")
    values = [Match(quantity, e.given(), e.place, e.population) for quantity, e in found]
    values.sort(key=lambda match: match.quantity.order)
    return Matched(values, unmatched, list(reading.notes), bottlenecks)


def _row_key(entry: Entry) -> tuple[object, ...]:
    """Return what a bottleneck's row shares with the row of the utilization that it repeats."""
    value = entry.value
    return entry.station, entry.population, value if isinstance(value, Hashable) else entry.place


def _is_expected(quantity: Quantity, network: Network) -> bool:
    """Tell whether an empty cell is a fault, as where pandas has written a NaN."""
    measure, k, r = quantity
    if k is None or r is None:
        return True
    is_unusual = network.stations[k].is_delay and measure in ("utilization", *SERVICE_MEASURES)
    return bool(network.traffic.visits[k][r]) and not is_unusual


class _Matcher:
    def __init__(self, network: Network) -> None:
        self._stations, self._classes = names_of(network)
        self._network = network
        self._with_reference = {
            r
            for chain in network.traffic.chains
            if any(network.classes[member].reference for member in chain.classes)
            for r in chain.classes
        }
        self._seen: Counter[tuple[object, ...]] = Counter()

    def stations(self, entry: Entry) -> list[int]:
        found = self._stations.require(entry.station, entry.is_from_table)
        return [k for k in found if k is not None]

    def quantity(self, entry: Entry) -> Quantity:
        measure = entry.measure
        if measure == TIME_R:
            measure = "response_time" if entry.station is None else "residence_time"
        if measure not in MEASURES:
            raise NoMatchError(unknown("measure", measure, MEASURES))
        if measure in SYSTEM_MEASURES and not self._with_reference:
            raise NoMatchError(f"{measure} needs a 'reference' in the model")
        k, r = self._place(entry)
        scopes = SCOPES[measure]
        if measure in NETWORK_MEASURES:
            if (k, r) != (None, None):
                raise NoMatchError(f"{measure} belongs to no station or class")
            return Quantity(measure)
        if (k is not None, True) not in scopes:  # even with a class
            need = "needs a station" if k is None else "is of a class; see residence_time"
            raise NoMatchError(f"{measure} {need}")
        if r is None and len(self._network.classes) == 1:
            r = 0
        if (k is not None, r is not None) not in scopes:
            raise NoMatchError(f"{measure} needs a class")
        # In an array, null or NaN holds the place of a value that the model does not have.
        if (lack := self._need(measure, k, r)) and entry.given().fault not in ("missing", "NaN"):
            raise NoMatchError(f"{measure} needs {lack}")
        return Quantity(measure, k, r)

    def _need(self, measure: str, k: int | None, r: int | None) -> str | None:
        """Name what the model lacks for the measure to have a value here."""
        if measure in SYSTEM_MEASURES and r not in self._with_reference:
            return "a class with a 'reference' in the model"
        has_rates = k is not None and not self._network.stations[k].has_plain_servers
        if measure in SERVICE_MEASURES and has_rates:
            return "a station whose servers have a constant speed"
        return None

    def _place(self, entry: Entry) -> tuple[int | None, int | None]:
        station, job_class, is_cell = entry.station, entry.job_class, entry.is_from_table
        try:
            stations = self._stations.require(station, is_cell)
            classes = self._classes.require(job_class, is_cell)
        except NoMatchError:
            self._refuse_swapped(entry)
            raise
        # Names that look the same come in the model's order.
        places, key = list(product(stations, classes)), (entry.measure, *stations, None, *classes)
        self._seen[key] += 1
        return places[(self._seen[key] - 1) % len(places)]

    def _refuse_swapped(self, entry: Entry) -> None:
        station, job_class = entry.station, entry.job_class
        if not isinstance(station, str) or not isinstance(job_class, str):
            return
        if self._classes.positions(station) and self._stations.positions(job_class):
            cause = f"{quoted(station)} is a class and {quoted(job_class)} is a station"
            raise InputError(f"{cause}; the table looks transposed", entry.place)
