"""Familiar ways to be off. A hint is given where it accounts for every value of a measure."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, TypeAlias

from flint import arb
from gmpy2 import mpq

from exactqn.lab.verify.balls import ball, shown
from exactqn.lab.verify.comparison import Judged
from exactqn.lab.verify.evidence import Evidence
from exactqn.lab.verify.given import read_given
from exactqn.lab.verify.quantities import LOGARITHMS, Quantity

# What a solver would give at station k and class r, if it followed another convention.
Reading: TypeAlias = Callable[[Any, Any], arb]

_UNITS = (10, 60, 100, 1000, 3600, 10**6, 10**9)


def hints(evidence: Evidence, failed: Collection[Quantity]) -> list[str]:
    groups = dict.fromkeys(map(_group, failed))
    found = []
    for measure, is_of_station in groups:
        quantities = [q for q in evidence.given if _group(q) == (measure, is_of_station)]
        readings = _station_readings if is_of_station else _whole_readings
        for text, reading in (*readings(evidence, measure), *_time_units(evidence, measure)):
            if all(_explains(reading, evidence, q, q in failed) for q in quantities):
                found.append(f"{measure} {text}")
                break
    if not found and list(groups) == [("G", False)] and len(evidence.given) > 1:
        found.append("only G differs: a solver that rescales the demands or visits has another G")
    return found


def _group(quantity: Quantity) -> tuple[str, bool]:
    return quantity.measure, quantity.station is not None


def _explains(reading: Reading, evidence: Evidence, quantity: Quantity, has_failed: bool) -> bool:
    value = reading(quantity.station, quantity.job_class)
    if has_failed and value.overlaps(evidence.exact(*quantity)):
        return False
    return value.is_finite() and value.overlaps(evidence.given[quantity])


def _whole_readings(evidence: Evidence, measure: str) -> Iterator[tuple[str, Reading]]:
    """For the measures of a class, and of the network."""
    exact, network = evidence.exact, evidence.network
    delays = [k for k, station in enumerate(network.stations) if station.is_delay]
    if measure == "G":
        yield "is the logarithm of G: name it log_G", lambda k, r: exact("G").log()
        if closed := evidence.solution.details.get("closed_G"):
            yield "is that of the closed classes alone", lambda k, r: ball(closed)
    if measure in LOGARITHMS:
        yield "is G itself: name it G", lambda k, r: exact("G")
        yield "is the natural logarithm: name it log_G", lambda k, r: exact("G").log()
        yield "is to base 10: name it log10_G", lambda k, r: exact("G").log_base(10)
        yield "is to base 2, not e", lambda k, r: exact("G").log_base(2)
    if measure == "response_time":
        yield "includes the think time: that is cycle_time", lambda k, r: exact("cycle_time", k, r)
        yield (
            "leaves out the delay stations, as if they were think time",
            lambda k, r: exact(measure, k, r) - sum(exact("residence_time", d, r) for d in delays),
        )
    if measure == "cycle_time":
        text = "leaves out the think time: that is response_time"
        yield text, lambda k, r: exact("response_time", k, r)
    if measure == "throughput":
        for at in range(len(network.stations)):
            text = f"of a class is counted at {evidence.place(at, None)}, with its visits"
            yield text, lambda k, r, at=at: exact(measure, at, r)  # type: ignore[misc]


def _station_readings(evidence: Evidence, measure: str) -> Iterator[tuple[str, Reading]]:
    exact, network = evidence.exact, evidence.network
    stations, traffic = network.stations, network.traffic

    def scaled(factor: Callable[[Any, Any], Any]) -> Reading:
        return lambda k, r: exact(measure, k, r) * ball(factor(k, r))

    def in_service(k: int, r: int | None) -> arb:
        return exact("utilization", k, r) * ball(stations[k].servers * stations[k].copies)

    if len(stations) == len(network.classes):
        text = "is transposed: rows must be stations, and columns classes"
        yield text, lambda k, r: arb.nan() if r is None else exact(measure, r, k)
    if measure == "utilization":
        yield "is not divided by the number of servers", scaled(lambda k, r: stations[k].servers)
        yield "is summed over the copies and servers, not that of one server", in_service
        yield "is in percent", scaled(lambda k, r: 100)
    if measure == "residence_time":
        text = "is the time per visit, not the total over all visits"
        yield text, scaled(lambda k, r: 1 / (traffic.visits[k][r] or 1))
        yield (
            "is the waiting time alone, without the service",
            lambda k, r: (
                exact(measure, k, r)
                - ball(stations[k].copies * traffic.visits[k][r] * traffic.service[k][r])
            ),
        )
    if measure == "queue_length":
        text = "counts only the waiting jobs, without those in service"
        yield text, lambda k, r: exact(measure, k, r) - in_service(k, r)
    if measure in ("queue_length", "residence_time"):
        yield "is that of one copy, not of all", scaled(lambda k, r: 1 / stations[k].copies)
    if measure == "throughput":
        text = "of a station is that of the class, not multiplied by the visits"
        yield text, lambda k, r: arb.nan() if r is None else exact(measure, None, r)
        yield "is summed over the copies, not that of one", scaled(lambda k, r: stations[k].copies)


def _time_units(evidence: Evidence, measure: str) -> Iterator[tuple[str, Reading]]:
    if measure in ("G", "queue_length", "utilization", *LOGARITHMS):
        return
    for unit in _UNITS:
        for factor in (arb(unit), 1 / arb(unit)):
            yield (
                f"is {shown(factor)} times the exact value: is the unit of time the model's?",
                lambda k, r, factor=factor: factor * evidence.exact(measure, k, r),  # type: ignore[misc]
            )


def rounding_hints(failed: Sequence[Judged]) -> list[str]:
    """Where values fail only by the default reading of their digits."""
    if all(0 <= value.exact - value.given.value <= 2 * value.absolute for value in failed):
        return ["the values look cut off, not rounded; a tolerance would allow for that"]
    if all(_is_rounded(value) for value in failed):
        text = "the values are right to the digits that they show, but were read as having more"
        return [f"{text}, like a float or like the values beside them; a tolerance overrides that"]
    return []


def _is_rounded(value: Judged) -> bool:
    as_text = read_given(value.given.text)
    half_unit = mpq(10) ** as_text.exponent / 2
    is_inexact = value.given.judged is not None and bool(as_text.printed)
    return is_inexact and bool(abs(as_text.value - value.exact) <= half_unit)
