"""What can be verified: one measure at one place of a network, and its exact value."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exactqn.analysis.solution import NETWORK_TOTALS, STATION_TOTALS, Solution
from exactqn.analysis.solve import solve
from exactqn.model.network import Network
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.expressions import Expr, is_expression
from exactqn.numbers.rationals import rational
from exactqn.runtime.errors import MethodError

Exact: TypeAlias = mpq | Expr | Enclosure

# The constant, and the base of its logarithm.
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
# These tell waiting from service, which needs servers of a constant speed.
SERVICE_MEASURES = ("waiting_time", "waiting_jobs", "jobs_in_service", "service_time")


class Quantity(NamedTuple):
    """Positions in the network. Without a class, it is the total over the classes."""

    measure: str
    station: int | None = None
    job_class: int | None = None

    @property
    def order(self) -> tuple[int, ...]:
        """Sort in the model's order, so that a report does not depend on that of the results."""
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
        is_closed = not any(chain.is_open for chain in network.traffic.chains)
        return solution.G if name == "G" or is_closed else solution.details.get(name)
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
    derive = _DERIVED.get(name)
    return derive(solution, k, r) if derive else getattr(solution, name)[k, r]


def _correction_factor(solution: Solution) -> Exact | None:
    """Return Γ, which only the method `lld` gives."""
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


def _jobs_in_service(solution: Solution, k: int, r: int) -> Exact:
    return _demand(solution.network, k, r) * _chain_throughput(solution, r)


def _time_per_completion(solution: Solution, k: int, r: int) -> Exact | None:
    """Q over the completions of the chain at its reference, or else over its cycles or arrivals."""
    completions = solution.system_throughput[r]
    if completions is None:
        completions = _chain_throughput(solution, r)
    return _ratio(solution.queue_length[k, r], completions)


_DERIVED: dict[str, Callable[[Solution, int, int], Exact | None]] = {
    "jobs_in_service": _jobs_in_service,
    "time_per_completion": _time_per_completion,
}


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
