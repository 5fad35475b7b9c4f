"""Explain wrong values by another convention, such as percent or another unit of time.

A hint is given only where it accounts for every value of a measure.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeAlias

from flint import arb
from gmpy2 import mpq

from exactqn.numbers.balls import middle_text
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import ball_of
from exactqn.verification.given import half_unit, read_given
from exactqn.verification.judging.deviation import Deviation
from exactqn.verification.judging.evidence import Evidence
from exactqn.verification.quantities import LOGARITHMS, Quantity

# What a solver would give at station k and class r, if it followed another convention.
Convention: TypeAlias = Callable[..., arb]

_UNITS = (10, 60, 100, 1000, 3600, 10**6, 10**9)
# A value that is known less well than this agrees with too many conventions by chance.
_COARSEST = 0.1
_PER_VISIT = "is the time per visit, not the total over all visits"


def hints(evidence: Evidence, failed: Collection[Quantity]) -> list[str]:
    """Name the first convention that fits, for each measure of which a value failed."""
    groups = dict.fromkeys(map(_group, failed))
    found = []
    for measure, is_of_station in groups:
        values = {
            q: v for q, v in evidence.deviations.items() if _group(q) == (measure, is_of_station)
        }
        if not any(_is_telling(value) for q, value in values.items() if q in failed):
            continue
        conventions = _station_conventions if is_of_station else _class_conventions
        for text, convention in (*conventions(evidence, measure), *_time_units(evidence, measure)):
            if all(_fits(value, convention(q.station, q.job_class)) for q, value in values.items()):
                found.append(f"{measure} {text}")
                break
    if not found and list(groups) == [("G", False)] and _may_be_rescaled(evidence):
        found.append("only G differs: a solver that rescales the demands or visits has another G")
    return found


def _group(quantity: Quantity) -> tuple[str, bool]:
    return quantity.measure, quantity.station is not None


def _fits(value: Deviation, truth: arb) -> bool:
    """Tell whether the given value could be a print of `truth`."""
    size = ball_of(value.scale) if truth.contains(0) else abs(truth)
    return truth.is_finite() and not abs(ball_of(value.given.value) - truth) > value.slack(size)


def _is_telling(value: Deviation) -> bool:
    """Tell whether a value is clearly wrong, and sharp enough to point to one convention."""
    size = abs(ball_of(value.given.value))
    return bool(value.slack(size) < _COARSEST * size) and not _fits(value, ball_of(value.exact))


def _may_be_rescaled(evidence: Evidence) -> bool:
    """Tell whether rescaled demands could explain G: it is positive, with jobs and no log G."""
    G, others = evidence.deviations[Quantity("G")], {q.measure for q in evidence.deviations} - {"G"}
    has_jobs = any(job_class.population for job_class in evidence.network.classes)
    is_clear = G.given.value > 0 and not _fits(G, ball_of(G.exact))
    return has_jobs and is_clear and bool(others) and others.isdisjoint(LOGARITHMS)


def _class_conventions(evidence: Evidence, measure: str) -> Iterator[tuple[str, Convention]]:
    """Yield other conventions for the measures of a class, and of the network."""
    exact, network = evidence.exact, evidence.network
    delays = [k for k, station in enumerate(network.stations) if station.is_delay]
    if measure == "G":
        yield "is the logarithm of G: name it log_G", lambda k, r: exact("G").log()
        if closed := evidence.solution.details.get("closed_G"):
            yield "is that of the closed classes alone", lambda k, r: ball_of(closed)
    if measure == "closed_G":
        yield "is G, with the factor of the open classes", lambda k, r: exact("G")
    if measure in ("log_G", "log10_G"):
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
            yield text, lambda k, r, at=at: exact(measure, at, r)


def _station_conventions(evidence: Evidence, measure: str) -> Iterator[tuple[str, Convention]]:
    """Yield other conventions for the measures of a station."""
    exact, network = evidence.exact, evidence.network
    stations, traffic = network.stations, network.traffic

    def scaled(factor: Callable[[int, int], mpq | int]) -> Convention:
        return lambda k, r: exact(measure, k, r) * ball_of(factor(k, r))

    def servers(k: int) -> arb:
        """Return what the utilization is divided by: NaN for a pool with rates."""
        if stations[k].servers > 1 and not stations[k].has_plain_servers:
            return arb.nan()
        return arb(1 if k in evidence.loads else stations[k].servers)

    def in_service(k: int, r: int | None) -> arb:
        if k in evidence.loads and not stations[k].has_plain_servers:
            return arb.nan()
        return exact("utilization", k, r) * servers(k) * ball_of(stations[k].copies)

    def visits(k: int, r: int) -> mpq:
        """Return the visits to one copy, for each job that the class's throughput counts."""
        return traffic.visits[k][r] and traffic.visits[k][r] / traffic.passages[r]

    def service(k: int, r: int) -> mpq:
        return stations[k].copies * visits(k, r) * rational(traffic.service[k][r])

    per_visit = scaled(lambda k, r: 1 / (visits(k, r) * stations[k].copies or mpq(1)))
    if len(stations) == len(network.classes):
        text = "is transposed: rows must be stations, and columns classes"
        yield text, lambda k, r: arb.nan() if r is None else exact(measure, r, k)
    if measure == "utilization":
        text = "is not divided by the number of servers"
        yield text, lambda k, r: exact(measure, k, r) * servers(k)
        yield "is summed over the copies and servers, not that of one server", in_service
        yield "is in percent", scaled(lambda k, r: 100)
    if measure == "residence_time":
        yield _PER_VISIT, scaled(lambda k, r: 1 / (visits(k, r) or mpq(1)))
        yield _PER_VISIT, per_visit
        text = "is the waiting time alone, without the service"
        yield text, lambda k, r: exact(measure, k, r) - ball_of(service(k, r))
    if measure == "time_per_visit":
        text = "is the total over all visits: that is residence_time"
        yield text, lambda k, r: exact("residence_time", k, r)
    if measure == "waiting_time":
        yield _PER_VISIT, per_visit
        yield "includes the service", lambda k, r: exact("residence_time", k, r)
    if measure == "waiting_jobs":
        yield "includes the jobs in service", lambda k, r: exact("queue_length", k, r)
    if measure == "queue_length":
        text = "counts only the waiting jobs, without those in service"
        yield text, lambda k, r: exact(measure, k, r) - in_service(k, r)
    if measure in ("queue_length", "residence_time"):
        yield "is that of one copy, not of all", scaled(lambda k, r: 1 / stations[k].copies)
    if measure == "throughput":
        text = "of a station is that of the class, not multiplied by the visits"
        yield text, lambda k, r: arb.nan() if r is None else exact(measure, None, r)
        yield "is summed over the copies, not that of one", scaled(lambda k, r: stations[k].copies)


def _time_units(evidence: Evidence, measure: str) -> Iterator[tuple[str, Convention]]:
    def scaled(factor: arb) -> Convention:
        return lambda k, r: factor * evidence.exact(measure, k, r)

    if "time" not in measure and "throughput" not in measure:
        return
    for unit in _UNITS:
        for factor in (arb(unit), 1 / arb(unit)):
            text = f"is {middle_text(factor)} times the exact value"
            yield f"{text}: is the unit of time the model's?", scaled(factor)


def rounding_hints(failed: Sequence[Deviation], values: Collection[Deviation]) -> list[str]:
    """Explain values that fail only by the default reading of their digits."""
    if any(value.given.mantissa for value in failed) and all(map(_is_cut_off, values)):
        return ["the values look cut off, not rounded; a tolerance would allow for that"]
    if all(_is_rounded(value) for value in failed):
        text = "the values are right to the digits that they show, but were read as having more"
        return [f"{text}, like a float or like the values beside them; a tolerance overrides that"]
    return []


def _is_cut_off(value: Deviation) -> bool:
    given = value.given.value
    is_towards_0 = 0 <= given <= value.exact or value.exact <= given <= 0
    return value.is_within(2 * value.rounding if is_towards_0 else mpq(0))


def _is_rounded(value: Deviation) -> bool:
    if value.given.judged is None or value.given.is_expression:
        return False
    shows = read_given(value.given.text)
    return bool(shows.printed and abs(shows.value - value.exact) <= half_unit(shows.exponent))
