"""Compute the measures of a network from the means of its product form, by the operational laws.

Those are Little's law, the forced flow law and the utilization law (Denning and Buzen, 1978).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar, TypeVarTuple

from gmpy2 import mpq

from exactqn.model.by_chain import NumericDemands
from exactqn.model.network import Network
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import Ratio
from exactqn.numbers.values import Value, are_exact, minus, over, quotient_of_means, times, total
from exactqn.reduction.digit_refinement import refined, reported_digits
from exactqn.reduction.mixed_means import mixed_means
from exactqn.reduction.required_models import Reduction
from exactqn.reduction.solving import Solved, means_of, solve_all, total_cost
from exactqn.runtime.limits import Cost
from exactqn.solver.options import AnySolver

T = TypeVar("T")
_Index = TypeVarTuple("_Index")

# The names in the JSON of `solve`. At a station, "throughput" is `station_throughput`.
CYCLE_MEASURES = ("throughput", "cycle_time", "response_time")
SYSTEM_MEASURES = ("system_throughput", "system_response_time")
CLASS_MEASURES = (*CYCLE_MEASURES, *SYSTEM_MEASURES, "jobs", "drop_rate")
STATION_TOTALS = ("queue_length", "throughput", "utilization")
STATION_MEASURES = (
    "queue_length",
    "residence_time",
    "throughput",
    "utilization",
    "waiting_time",
    "waiting_jobs",
)
NETWORK_TOTALS = ("jobs", "throughput", "response_time")

_EXACT = (mpq, Ratio)


def measures_of(solver: AnySolver, network: Network) -> NetworkMeasures:
    """Reduce a network to closed models and solve them, with the solver's digits in each value."""
    reduction = Reduction(network)

    def attempt(own: AnySolver) -> NetworkMeasures:
        solved = solve_all(network, reduction.required, own, means_of)
        return NetworkMeasures(network, reduction, solved, solved_digits(solver, solved))

    checked = NetworkMeasures.basic_values if reduction.may_cancel else None
    return refined(solver.with_waiting(), attempt, checked)


def solved_digits(solver: AnySolver, solved: Sequence[Solved]) -> int | None:
    """Return the digits of the enclosures that a user gets from these solves, or None if exact."""
    return reported_digits(solver, are_exact(means.constant for _, means in solved))


def cost_of(solver: AnySolver, network: Network) -> Cost:
    """Estimate the closed models of `measures_of`. The sums over open jobs check their own size."""
    if all(chain.is_open for chain in network.traffic.chains):
        return Cost(0, 0)
    return total_cost(network, Reduction(network).required, solver.with_waiting())


def at_stations(name: str) -> str:
    """Return the name of the method or attribute behind one of the `STATION_MEASURES`."""
    return "station_throughput" if name == "throughput" else name


def _kept(
    method: Callable[[NetworkMeasures, *_Index], T],
) -> Callable[[NetworkMeasures, *_Index], T]:
    """Compute a value once, so that the measures that share it also share its one long gcd."""
    name = f"{method.__name__}_values"

    def kept(self: NetworkMeasures, *index: *_Index) -> T:
        values: dict[object, T] = self.__dict__.setdefault(name, {})
        if index in values:
            return values[index]
        value = values[index] = method(self, *index)
        return value

    return kept


class NetworkMeasures:
    """The measures at station k and of class r, each computed when it is asked for.

    A time of a class without jobs is None. `solved` answers the models that the reduction requires.
    With `digits`, a user is to get enclosures, also of the values that are known exactly.
    """

    def __init__(
        self,
        network: Network,
        reduction: Reduction,
        solved: Sequence[Solved],
        digits: int | None = None,
    ) -> None:
        self.network, self.solved, self.digits = network, solved, digits
        self._reduction, self._means = reduction, mixed_means(reduction, solved)
        self._chains, self._traffic = NumericDemands(network), network.traffic
        self._stations, self._classes = range(len(network.stations)), range(len(network.classes))
        self.constant = self._means.constant

    def basic_values(self) -> Iterator[Value]:
        """Yield the values of which every other measure is a positive sum or a quotient."""
        yield self.constant
        for r in self._classes:
            yield self.chain_throughput(r)
            yield self.drop_rate(r) or 0
            for k in self._stations:
                yield self.queue_length(k, r)
                yield self.waiting_jobs(k, r) or 0
                if k in self._reduction.busy_stations:
                    yield self.utilization(k, r)

    def details(self) -> dict[str, Value]:
        """Return what the method reports of the main model, if that is the only term of G."""
        (term, *others), (_, main) = self._reduction.terms, self.solved[0]
        if others or term.constant[1:]:
            return {}
        model, closed = term.model, sum(not chain.is_open for chain in self._traffic.chains)
        if 0 < closed == len(model.closed_workloads) < len(model.workloads):
            summed = [queue for queue in model.queues if model.open_loads(queue)]
            if summed and all(queue.is_plain for queue in summed):
                # What other tools print for a mixed network: G with the demands D / (1 − U).
                return {"closed_G": main.constant, **main.details}
        return dict(main.details)

    @_kept
    def chain_throughput(self, r: int) -> Value:
        """Return the cycles or the departures, per unit time, of the chain of class r."""
        return times(self._means.relative_throughput(r), self._chains.arrival_rates[r])

    @_kept
    def throughput(self, r: int) -> Value:
        return times(self.chain_throughput(r), self._traffic.passages[r])

    @_kept
    def response_time(self, r: int) -> Value | None:
        if not (throughput := self.throughput(r)):
            return None
        if isinstance(throughput, Enclosure):
            if all(self._never_waits(k, r) for k in self._stations):
                return total(self._service_time(k, r) for k in self._stations)
        elif (jobs := self._fixed_jobs(r)) is not None:
            # N / X − Z is quicker, but an enclosure would lose digits by it.
            return minus(over(jobs, throughput), self._chains.class_think(r))
        return quotient_of_means(self._present(r), throughput)

    def cycle_time(self, r: int) -> Value | None:
        time = self.response_time(r)
        think = self._chains.class_think(r)
        return total([time, think]) if think and time is not None else time

    def jobs(self, r: int) -> Value:
        """Return the mean jobs of a class, with those that think."""
        if (jobs := self._fixed_jobs(r)) is not None:
            return mpq(jobs)
        return total([self._present(r), times(self.throughput(r), self._chains.class_think(r))])

    def drop_rate(self, r: int) -> Value | None:
        """Return the arrival rate less the rate of those that enter, if there is a capacity.

        Under an arrival factor above 1, more may enter than the arrival rate: that gives None.
        """
        chain = self._traffic.chains[self._chains.chain_of[r]]
        both = chain.admission, self._traffic.admission
        if not chain.is_open or all(admission.capacity is None for admission in both):
            return None
        if any(factor > 1 for admission in both for factor in admission.factors):
            return None
        rate = self._chains.number(self.network.classes[r].arrival_rate or mpq(0))
        return times(minus(1, self._means.relative_throughput(r)), rate)

    def system_throughput(self, r: int) -> Value | None:
        """Return the completions of the chain at its reference station, if it names one."""
        if (k := self._references.get(c := self._chains.chain_of[r])) is None:
            return None
        return total(self.station_throughput(k, member) for member in self._chains.members[c])

    def system_response_time(self, r: int) -> Value | None:
        if not (completions := self.system_throughput(r)):
            return None
        reference = self._references[self._chains.chain_of[r]]
        jobs = [self.queue_length(k, r) for k in self._stations]
        # The reference is one copy, as for its visits; the time at the other copies counts.
        copies = max(self.network.stations[reference].copies, mpq(1))
        jobs[reference] = times(jobs[reference], (copies - 1) / copies)
        return over(total(jobs), completions)

    @_kept
    def queue_length(self, k: int, r: int) -> Value:
        return self._means.queue_length(k, r)

    def station_throughput(self, k: int, r: int) -> Value:
        return times(self.chain_throughput(r), self._traffic.visits[k][r])

    @_kept
    def residence_time(self, k: int, r: int) -> Value | None:
        if not (throughput := self.throughput(r)):
            return None
        if isinstance(throughput, Enclosure) and self._never_waits(k, r):
            return self._service_time(k, r)
        return quotient_of_means(self.queue_length(k, r), throughput)

    @_kept
    def utilization(self, k: int, r: int) -> Value:
        station = self.network.stations[k]
        if station.is_delay:
            return over(self.queue_length(k, r), station.copies)
        if k in self._reduction.busy_stations:
            return self._means.busy(k, r)
        return times(self.chain_throughput(r), self._chains.demand(k, r) / station.servers)

    @_kept
    def waiting_jobs(self, k: int, r: int) -> Value | None:
        """Return the jobs that are not in service, unless a server's speed depends on the load."""
        station = self.network.stations[k]
        if not station.has_plain_servers:
            return None
        if station.servers == 1 and isinstance(busy := self.utilization(k, r), _EXACT):
            jobs = self.queue_length(k, r)
            if isinstance(jobs, _EXACT):  # A difference loses nothing, and both are at hand.
                return minus(jobs, times(busy, station.copies))
        return self._means.waiting_jobs(k, r)

    def waiting_time(self, k: int, r: int) -> Value | None:
        has_answer = self.network.stations[k].has_plain_servers
        if not has_answer or (time := self.residence_time(k, r)) is None:
            return None
        if isinstance(time, _EXACT):  # This shares its long gcd.
            return minus(time, self._service_time(k, r))
        return quotient_of_means(self.waiting_jobs(k, r) or 0, self.throughput(r))

    @_kept
    def station_total(self, name: str, k: int) -> Value:
        """Add one of the `STATION_TOTALS` over the classes."""
        if name == "throughput":
            return self._completions(tuple(self._traffic.visits[k]))
        measure = getattr(self, name)
        return total([measure(k, r) for r in self._classes])

    @_kept
    def network_total(self, name: str) -> Value | None:
        """Compute one of the `NETWORK_TOTALS`, in which a job counts once whatever its class."""
        if name == "jobs":
            return total(map(self.jobs, self._classes))
        if name == "throughput":
            passing = {c: r for r, c in self._chains.chain_of.items() if self._traffic.passages[r]}
            counted = set(passing.values())
            return self._completions(tuple([mpq(r in counted) for r in self._classes]))
        if not (throughput := self.network_total("throughput")):
            return None
        return quotient_of_means(total(map(self._present, self._classes)), throughput)

    @cached_property
    def _references(self) -> dict[int, int]:
        """The reference station of each chain that names one."""
        return {
            self._chains.chain_of[r]: self.network.station_names.index(job_class.reference)
            for r, job_class in enumerate(self.network.classes)
            if job_class.reference is not None
        }

    def _fixed_jobs(self, r: int) -> int | None:
        """Return the population of a class that is a closed chain by itself."""
        c = self._chains.chain_of[r]
        chain = self._traffic.chains[c]
        return None if chain.is_open or chain.classes[1:] else self._chains.population[c]

    @_kept
    def _completions(self, visits: tuple[mpq, ...]) -> Value:
        """Add the classes' throughputs at a place with these visits, which many places share."""
        return total([times(self.chain_throughput(r), v) for r, v in enumerate(visits) if v])

    @_kept
    def _present(self, r: int) -> Value:
        """Return the mean jobs of a class at the stations."""
        return total([self.queue_length(k, r) for k in self._stations])

    def _never_waits(self, k: int, r: int) -> bool:
        """Tell whether a time is known exactly, where Q / X would only enclose it."""
        station, chains = self.network.stations[k], self._chains
        if station.is_plain_delay or not chains.demand(k, r):
            return True
        visiting = {c for s, c in chains.chain_of.items() if chains.demand(k, s)}
        if not station.has_plain_servers or any(self._traffic.chains[c].is_open for c in visiting):
            return False
        return sum(chains.population[c] for c in visiting) <= station.servers

    def _service_time(self, k: int, r: int) -> Value:
        demand = self.network.stations[k].copies * self._chains.demand(k, r)
        return demand / self._traffic.passages[r]
