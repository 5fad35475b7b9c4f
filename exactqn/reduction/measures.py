"""The measures of a network from the means of its product form, by the operational laws.

Those are Little's law, the forced flow law and the utilization law (Denning and Buzen, 1978).
"""

from collections.abc import Iterator, Sequence
from functools import cache

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.model.by_chain import NumericDemands
from exactqn.model.network import Network
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import Ratio
from exactqn.numbers.values import Proven, Value, minus, over, quotient_of_means, times, total
from exactqn.reduction.mixed_means import Averages
from exactqn.reduction.required_models import Reduction


class NetworkMeasures:
    """Each is computed when it is asked for. A time of a class without jobs is None.

    `results` has the means for each request of the reduction.
    """

    def __init__(
        self, network: Network, reduction: Reduction, results: Sequence[Means[Proven]]
    ) -> None:
        self._network, self._reduction, self._main = network, reduction, results[0]
        self._chains, self._averages = NumericDemands(network), Averages(reduction, results)
        self.constant = self._averages.constant
        # Measures that share a value also share its one long gcd.
        self.queue_length = cache(self._averages.queue_length)
        self.throughput = cache(self._throughput)
        self.response_time = cache(self._response_time)
        self._chain_throughputs: dict[int, Value] = {}
        self._residence_times: dict[tuple[int, int], Value | None] = {}
        self._waiting: dict[tuple[int, int], Value] = {}
        self._utilizations: dict[int, Value] = {}

    def basic_values(self) -> Iterator[Value]:
        """Yield the values of which every other measure is a positive sum or a quotient."""
        yield self.constant
        for r in range(len(self._network.classes)):
            yield self.chain_throughput(r)
            yield self.drop_rate(r) or 0
            for k in range(len(self._network.stations)):
                yield self.queue_length(k, r)
                yield self.waiting_jobs(k, r) or 0
                if k in self._reduction.busy_stations:
                    yield self.utilization(k, r)

    def station_throughput(self, k: int, r: int) -> Value:
        return times(self.chain_throughput(r), self._network.traffic.visits[k][r])

    def residence_time(self, k: int, r: int) -> Value | None:
        if self._never_waits(k, r):
            return self._service_time(k, r)
        if (k, r) not in self._residence_times:
            self._residence_times[k, r] = self._per_job(self.queue_length(k, r), r)
        return self._residence_times[k, r]

    def waiting_jobs(self, k: int, r: int) -> Value | None:
        """Return the jobs that are not in service, unless a server's speed depends on the load."""
        if not self._network.stations[k].has_plain_servers:
            return None
        if (k, r) not in self._waiting:
            self._waiting[k, r] = self._averages.waiting_jobs(k, r)
        return self._waiting[k, r]

    def waiting_time(self, k: int, r: int) -> Value | None:
        station = self._network.stations[k]
        if not station.has_plain_servers:
            return None
        if isinstance(time := self.residence_time(k, r), mpq | Ratio):  # This shares its long gcd.
            return minus(time, self._service_time(k, r))
        return self._per_job(self.waiting_jobs(k, r) or 0, r)

    def jobs(self, r: int) -> Value:
        """Return the mean jobs of a class, with those that think."""
        c = self._chains.chain_of[r]
        if not self._network.traffic.chains[c].is_open and len(self._chains.members[c]) == 1:
            return mpq(self._chains.population[c])
        return total([self.present(r), times(self.throughput(r), self._chains.class_think(r))])

    def present(self, r: int) -> Value:
        """Return the mean jobs of a class at the stations."""
        return total(self.queue_length(k, r) for k in range(len(self._network.stations)))

    def drop_rate(self, r: int) -> Value | None:
        """Return the arrival rate less the rate of those that enter, if there is a capacity.

        Under an arrival factor above 1, more may enter than the arrival rate: that gives None.
        """
        chain = self._network.traffic.chains[self._chains.chain_of[r]]
        both = chain.admission, self._network.traffic.admission
        has_capacity = any(admission.capacity is not None for admission in both)
        if not chain.is_open or not has_capacity or any(f > 1 for a in both for f in a.factors):
            return None
        rate = self._chains.number(self._network.classes[r].arrival_rate or mpq(0))
        return times(minus(1, self._averages.relative_throughput(r)), rate)

    def total_utilization(self, k: int) -> Value:
        if k not in self._utilizations:
            classes = range(len(self._network.classes))
            self._utilizations[k] = total(self.utilization(k, r) for r in classes)
        return self._utilizations[k]

    def cycle_time(self, r: int) -> Value | None:
        time = self.response_time(r)
        return None if time is None else total([time, self._chains.class_think(r)])

    def utilization(self, k: int, r: int) -> Value:
        station = self._network.stations[k]
        if station.is_delay:
            return over(self.queue_length(k, r), station.copies)
        if k in self._reduction.busy_stations:
            return self._averages.busy(k, r)
        return times(self.chain_throughput(r), self._chains.demand(k, r) / station.servers)

    def details(self) -> dict[str, Value]:
        """Return what the method reports of the main model, if that is the only term of G."""
        term, *others = self._reduction.terms
        if others or term.constant[1:]:
            return {}
        summed = [queue for queue in term.model.queues if term.model.open_loads(queue)]
        closed = sum(not chain.is_open for chain in self._network.traffic.chains)
        is_mixed = summed and 0 < closed == len(term.model.closed_workloads)
        if is_mixed and all(queue.is_plain for queue in summed):
            # The constant that other tools print for a mixed network, with the demands D / (1 − U).
            return {"closed_G": self._main.constant, **self._main.details}
        return dict(self._main.details)

    def chain_throughput(self, r: int) -> Value:
        if r not in self._chain_throughputs:
            rate = self._chains.arrival_rates[r]
            self._chain_throughputs[r] = times(self._averages.relative_throughput(r), rate)
        return self._chain_throughputs[r]

    def _throughput(self, r: int) -> Value:
        return times(self.chain_throughput(r), self._network.traffic.passages[r])

    def _response_time(self, r: int) -> Value | None:
        c = self._chains.chain_of[r]
        stations = range(len(self._network.stations))
        if all(self._never_waits(k, r) for k in stations):
            return total(self._service_time(k, r) for k in stations)
        is_alone = not self._is_open(c) and len(self._chains.members[c]) == 1
        # N / X − Z is quicker, but an enclosure would lose digits by it.
        if not is_alone or isinstance(self.throughput(r), Enclosure):
            return self._per_job(self.present(r), r)
        cycle = self._per_job(self._chains.population[c], r)
        return None if cycle is None else minus(cycle, self._chains.class_think(r))

    def _never_waits(self, k: int, r: int) -> bool:
        """Tell whether a time is known exactly, where Q / X would only enclose it."""
        if not isinstance(throughput := self.throughput(r), Enclosure) or not throughput:
            return False
        station, chains = self._network.stations[k], self._chains
        if station.is_plain_delay or not chains.demand(k, r):
            return True
        visiting = {c for s, c in chains.chain_of.items() if chains.demand(k, s)}
        if not station.has_plain_servers or any(self._is_open(c) for c in visiting):
            return False
        return sum(chains.population[c] for c in visiting) <= station.servers

    def _service_time(self, k: int, r: int) -> Value:
        demand = self._network.stations[k].copies * self._chains.demand(k, r)
        return demand / self._network.traffic.passages[r]

    def _is_open(self, c: int) -> bool:
        return self._network.traffic.chains[c].is_open

    def _per_job(self, jobs: Value, r: int) -> Value | None:
        return quotient_of_means(jobs, throughput) if (throughput := self.throughput(r)) else None
