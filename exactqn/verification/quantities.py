"""The measures that can be verified: their usual names, their places and their exact values."""

import re
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.analysis.solution import Solution
from exactqn.analysis.solve import solve
from exactqn.model.network import Network
from exactqn.model.schema import keyword
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.expressions import Expr, is_expression
from exactqn.numbers.rationals import rational
from exactqn.reduction.measures import NETWORK_TOTALS, STATION_TOTALS
from exactqn.runtime.errors import MethodError

Exact: TypeAlias = mpq | Expr | Enclosure

# For each logarithm, its constant and its base.
LOGARITHMS = {"log_G": ("G", None), "log10_G": ("G", 10), "log_closed_G": ("closed_G", None)}
CONSTANTS = ("G", "closed_G")

# Where a measure has a value, as (at a station, of a class). No class means their total.
NETWORK, CLASS, STATION, BOTH = (False, False), (False, True), (True, False), (True, True)
SCOPES = {
    **{name: {NETWORK} for name in (*CONSTANTS, *LOGARITHMS, "correction_factor")},
    "throughput": {NETWORK, CLASS, STATION, BOTH},
    "cycle_time": {CLASS},
    "response_time": {NETWORK, CLASS},
    "jobs": {NETWORK, CLASS},
    "drop_rate": {CLASS},
    "system_throughput": {CLASS},
    "system_response_time": {CLASS},
    "queue_length": {NETWORK, CLASS, STATION, BOTH},
    "residence_time": {BOTH},
    "utilization": {STATION, BOTH},
    "waiting_time": {BOTH},
    "waiting_jobs": {STATION, BOTH},
    # What other solvers print, and `solve` does not.
    "jobs_in_service": {STATION, BOTH},
    "service_time": {STATION, BOTH},
    "time_per_visit": {STATION, BOTH},
    "time_per_completion": {BOTH},
    "stretch_factor": {CLASS},
}
MEASURES = tuple(SCOPES)
NETWORK_MEASURES = {name for name in MEASURES if SCOPES[name] == {NETWORK}}
STATION_MEASURES = {name for name in MEASURES if BOTH in SCOPES[name]}
# A vector of these goes by class. One of queue lengths goes by station.
CLASS_MEASURES = {name for name in MEASURES if CLASS in SCOPES[name]} - {"queue_length"}
# These tell waiting from service, which needs servers of a constant speed.
SERVICE_MEASURES = ("waiting_time", "waiting_jobs", "jobs_in_service", "service_time")

# The textbooks' R: a residence time at a station, and else a response time.
TIME_R = "R"
_SYNONYMS = {
    "G": "normalizing_constant normalising_constant",
    "log_G": "lg ln_g log(g) ln(g)",
    "log10_G": "log10(g)",
    "throughput": "x tput",
    "queue_length": "q qlen number_of_customers",
    "utilization": "u util utilisation rho",
    "residence_time": "residence resid_t",
    "response_time": "response resp_t resp_time",
    "waiting_time": "wq wait wait_time queueing_time",
    "waiting_jobs": "lq waiting_line",
    "jobs_in_service": "in_service busy_servers",
    TIME_R: "",
}
# By their letters alone, so that "QueueLength" is found too.
_BY_LETTERS = {
    name.casefold().replace("_", ""): measure
    for measure in (*MEASURES, TIME_R)
    for name in (measure, *_SYNONYMS.get(measure, "").split())
}


def measure_named(name: object) -> str:
    """Return our name for a measure; an unknown one stays, as a keyword.

    >>> [measure_named(name) for name in ("Mean Queue Length", "lnG", "Speed")]
    ['queue_length', 'log_G', 'speed']
    """
    word = keyword(str(name))
    return _BY_LETTERS.get(
        re.sub("^(mean|average|avg|total|network)", "", word.replace("_", "")), word
    )


def is_measure(name: object) -> bool:
    measure = measure_named(name).removeprefix("station_")
    return measure in MEASURES or measure == TIME_R


class Quantity(NamedTuple):
    """A measure at a station and of a class, by position. No class means the total over them."""

    measure: str
    station: int | None = None
    job_class: int | None = None

    @property
    def order(self) -> tuple[int, ...]:
        """The key to sort by, so that a report follows the model's order and not the results'."""
        k, r = (-1 if position is None else position for position in self[1:])
        return k, r, MEASURES.index(self.measure)

    def names(self, network: Network) -> tuple[str | None, str | None]:
        k, r = self.station, self.job_class
        return (
            None if k is None else network.stations[k].name,
            None if r is None else network.classes[r].name,
        )


def exact_value(solution: Solution, quantity: Quantity) -> Exact | None:
    """Return the value, or None where there is none, as for a time of a class without jobs."""
    name, k, r = quantity
    network = solution.network

    def of(measure: str, station: int | None = k, job_class: int | None = r) -> Exact | None:
        return exact_value(solution, Quantity(measure, station, job_class))

    if (k is not None, r is not None) not in SCOPES[name]:
        return None
    if name in LOGARITHMS:
        constant, base = LOGARITHMS[name]
        return _logarithm(of(constant), base)
    if name == "correction_factor":
        return _correction_factor(solution)
    if name in CONSTANTS:
        return (
            solution.G if name == "G" or network.traffic.is_closed else solution.details.get(name)
        )
    if k is not None and name in SERVICE_MEASURES and not network.stations[k].has_plain_servers:
        return None
    if k is not None and name in ("service_time", "time_per_visit"):
        jobs = of("jobs_in_service" if name == "service_time" else "queue_length")
        return _ratio(_ratio(jobs, network.stations[k].copies), of("throughput"))
    if r is None:
        if name in (NETWORK_TOTALS if k is None else STATION_TOTALS):
            return solution.totals.network[name] if k is None else solution.totals.stations[k, name]
        return _sum(of(name, k, member) for member in range(len(network.classes)))
    if k is None:
        if name == "queue_length":
            return _sum(of(name, station) for station in range(len(network.stations)))
        if name == "stretch_factor":
            demand = _sum(_demand(network, station, r) for station in range(len(network.stations)))
            return _ratio(of("queue_length"), demand * _chain_throughput(solution, r))
        return getattr(solution, name)[r]
    if name == "jobs_in_service":
        return _demand(network, k, r) * _chain_throughput(solution, r)
    if name == "time_per_completion":  # of the chain at its reference, or else per cycle or arrival
        completions = solution.system_throughput[r]
        flow = _chain_throughput(solution, r) if completions is None else completions
        return _ratio(solution.queue_length[k, r], flow)
    return getattr(solution, name)[k, r]


def _correction_factor(solution: Solution) -> Exact | None:
    """Return the correction factor Γ, which only the method `lld` gives."""
    try:
        by_lld = solution if solution.method == "lld" else solve(solution.network, "lld")
    except MethodError:
        return None
    return by_lld.details.get("correction_factor")


def _demand(network: Network, k: int, r: int) -> mpq:
    """Return the demand at all copies of a station."""
    traffic = network.traffic
    return network.stations[k].copies * traffic.visits[k][r] * rational(traffic.service[k][r])


def _chain_throughput(solution: Solution, r: int) -> Exact:
    return _ratio(solution.throughput[r], solution.network.traffic.passages[r]) or mpq(0)


def _sum(values: Iterable[Exact]) -> Exact:
    return sum(values, mpq(0))


def _ratio(top: Exact | None, bottom: Exact | None) -> Exact | None:
    return top / bottom if bottom and top is not None else None


def _logarithm(value: Exact | None, base: int | None) -> Exact | None:
    if value is None:
        return None
    if value == 1:
        return value - 1
    if isinstance(value, Enclosure):
        with working_precision(4 * int(min(value.digits, 10**4)) + 128):
            return Enclosure.of(value.ball().log_base(base) if base else value.ball().log())
    import sympy

    if not is_expression(value):  # in lowest terms already, which Python is slow to find
        value = sympy.Rational.from_coprime_ints(int(value.numerator), int(value.denominator))
    natural = sympy.log(value, evaluate=False)
    return sympy.Mul(natural, 1 / sympy.log(base), evaluate=False) if base else natural
