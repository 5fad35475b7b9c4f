"""Check the conservation laws, which even an approximate solver's results must obey.

They are Little's law (Little, 1961) and the operational laws (Denning and Buzen, 1978).
"""

from collections.abc import Iterator
from dataclasses import dataclass

from flint import arb

from exactqn.numbers.balls import middle_text
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import ball_of
from exactqn.verification.judging.evidence import Evidence


@dataclass(frozen=True)
class _Claim:
    """The claim of `law` that `left` equals `right`, or with `at_most` does not exceed it."""

    law: str
    place: str
    left_name: str
    left: arb
    right_name: str
    right: arb
    at_most: bool = False

    @property
    def is_broken(self) -> bool:
        # A comparison of balls is true only where it holds for every point of both.
        return bool(self.left > self.right or (self.left < self.right and not self.at_most))

    def __str__(self) -> str:
        digits = 6
        while digits < 36 and middle_text(self.left, digits) == middle_text(self.right, digits):
            digits += 6
        left, right = middle_text(self.left, digits), middle_text(self.right, digits)
        values = f"{self.left_name} is {left}, but {self.right_name} is {right}"
        return f"{self.law}, for {self.place}: {values}"


def broken_laws(evidence: Evidence) -> list[str]:
    """Describe each law that the given values break among themselves, at its first place."""
    broken: dict[str, list[_Claim]] = {}
    for claims in (_population, _classes, _stations, _capacity):
        for claim in claims(evidence):
            if claim.is_broken:
                broken.setdefault(claim.law, []).append(claim)
    return [
        f"{first}" + (f" (and {len(others)} more)" if others else "")
        for first, *others in broken.values()
    ]


def _total(evidence: Evidence, measure: str, r: int) -> arb:
    """Sum over the stations that the class visits, and over any other that has a value."""
    visits = evidence.network.traffic.visits
    values = [(evidence.of(measure, k, r), row[r]) for k, row in enumerate(visits)]
    return sum((value for value, visited in values if visited or value.is_finite()), arb(0))


def _population(evidence: Evidence) -> Iterator[_Claim]:
    classes = evidence.network.classes
    for chain in evidence.network.traffic.chains:
        thinkers = [r for r in chain.classes if classes[r].think]
        if chain.is_open or (thinkers and len(chain.classes) > 1):
            continue
        jobs = sum(ball_of(rational(classes[r].population or 0)) for r in chain.classes)
        queued = sum((_total(evidence, "queue_length", r) for r in chain.classes), arb(0))
        thinking = arb(0)
        for r in thinkers:
            thinking += evidence.of("throughput", None, r) * ball_of(rational(classes[r].think))
        is_known = thinking.is_finite()
        name = "the sum of the queue lengths"
        if thinkers and is_known:
            name, queued = f"{name} and thinking jobs", queued + thinking
        first, *others = chain.classes
        place = evidence.place(None, first) + (" and its chain" if others else "")
        law = "population conservation"
        yield _Claim(law, place, name, queued, "the population", arb(jobs), at_most=not is_known)


def _classes(evidence: Evidence) -> Iterator[_Claim]:
    for chain in evidence.network.traffic.chains:
        if len(chain.classes) > 1:
            continue
        (r,) = chain.classes
        job_class, place = evidence.network.classes[r], evidence.place(None, r)
        X, cycle, response = (
            evidence.of(name, None, r) for name in ("throughput", "cycle_time", "response_time")
        )
        # With arrival factors, the rate of accepted arrivals is itself a result.
        if chain.is_open and not (chain.admission or evidence.network.traffic.admission):
            arrivals = "the arrival rate", evidence.exact("throughput", None, r)
            yield _Claim("flow balance", place, "the throughput", X, *arrivals)
        if not chain.is_open:
            jobs = "the population", ball_of(rational(job_class.population))
            whole = response + ball_of(rational(job_class.think))
            yield _Claim("Little's law", place, "throughput × cycle time", X * cycle, *jobs)
            law = "the response time law"
            yield _Claim(law, place, "throughput × (response + think time)", X * whole, *jobs)
        residence = "the sum of the residence times", _total(evidence, "residence_time", r)
        yield _Claim("time conservation", place, *residence, "the response time", response)


def _stations(evidence: Evidence) -> Iterator[_Claim]:
    places = {(k, r): None for _, k, r in evidence.given if k is not None and r is not None}
    for k, r in places:
        place, X = evidence.place(k, r), evidence.of("throughput", None, r)
        if not X.is_finite():  # JMVA, for one, gives only the stations' own throughputs
            visits = evidence.exact("throughput", k, r) / evidence.exact("throughput", None, r)
            X = evidence.of("throughput", k, r) / visits
        speed_up = X / evidence.exact("throughput", None, r)
        jobs = "throughput × residence time", X * evidence.of("residence_time", k, r)
        queue = "the queue length", evidence.of("queue_length", k, r)
        yield _Claim("Little's law", place, *jobs, *queue)
        visits = evidence.of("throughput", k, r) * ball_of(evidence.network.stations[k].copies)
        jobs = "throughput × time per visit", visits * evidence.of("time_per_visit", k, r)
        yield _Claim("Little's law", place, *jobs, *queue)
        jobs = "throughput × waiting time", X * evidence.of("waiting_time", k, r)
        waiting = "the waiting jobs", evidence.of("waiting_jobs", k, r)
        yield _Claim("Little's law", place, *jobs, *waiting)
        flow = "class throughput × visits", speed_up * evidence.exact("throughput", k, r)
        own = "the throughput", evidence.of("throughput", k, r)
        yield _Claim("the forced flow law", place, *own, *flow)
        if evidence.network.stations[k].has_plain_servers:
            demand = "demand" if k in evidence.loads else "demand per server"
            work = f"throughput × {demand}", speed_up * evidence.exact("utilization", k, r)
            busy = "the utilization", evidence.of("utilization", k, r)
            yield _Claim("the utilization law", place, *busy, *work)


def _capacity(evidence: Evidence) -> Iterator[_Claim]:
    classes = range(len(evidence.network.classes))
    for k, station in enumerate(evidence.network.stations):
        is_load = k in evidence.loads
        # Less than one copy has X · demand > 1 when it is saturated.
        if station.is_delay or station.copies < 1 or (is_load and not station.has_plain_servers):
            continue
        place = evidence.place(k, None)
        most = "the most possible", arb(station.servers if is_load else 1)
        shares = [evidence.of("utilization", k, r) for r in classes]
        for busy in (evidence.of("utilization", k), _known_sum(shares)):
            yield _Claim("capacity", place, "the utilization", busy, *most, at_most=True)
        if station.has_plain_servers:
            loads = [
                evidence.of("throughput", None, r)
                / evidence.exact("throughput", None, r)
                * evidence.exact("utilization", k, r)
                for r in classes
            ]
            load = "the load that the throughputs put on it", _known_sum(loads)
            yield _Claim("the bottleneck law", place, *load, *most, at_most=True)


def _known_sum(values: list[arb]) -> arb:
    return sum((value for value in values if value.is_finite()), arb(0))
