"""Translate a closed network into the model that methods see, or the one that bounds see.

The first has its rates as tables up to the population, and the second keeps their laws.
"""

from dataclasses import replace
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.bounding.parametric_model import ParametricModel
from exactqn.model.by_chain import NumericDemands
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.model.queue import Queue
from exactqn.model.rates import RateLaw, RateTable, constant_from, tabulate
from exactqn.model.schema import place_of
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_sum
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price


class TabulatedNetwork(NamedTuple):
    """A closed `model`, whose column c is chain c and whose queue k is `stations[k]`."""

    model: ClosedModel
    stations: tuple[int, ...]


def tabulated_network(network: Network, purpose: str) -> TabulatedNetwork:
    """Translate a closed network. `purpose` names the caller in the error for any other."""
    NumericDemands(network).require_closed(purpose)
    (term,) = closed_sum(terms_of(network))
    return TabulatedNetwork(term.model, tuple(term.queues))


class ParametricNetwork(NamedTuple):
    """A `model` by chain, with its names. `class_think` is the part of Z spent at no station."""

    network: Network
    model: ParametricModel
    queue_names: tuple[str, ...]
    chain_names: tuple[str, ...]
    class_think: tuple[mpq, ...]

    def tabulated(self) -> ClosedModel:
        """Return the model with tables, or a slower one where they would be too long."""
        if self.model.has_short_tables:
            return tabulated_network(self.network, "a bound").model
        return self.model.with_short_tables()


def parametric_network(network: Network, purpose: str) -> ParametricNetwork:
    """Translate a closed network. `purpose` names the caller in the error for any other."""
    chains = _TrendDemands(network)
    chains.require_closed(purpose)
    return ParametricNetwork(
        network,
        ParametricModel(tuple(map(chains.queue, chains.stations)), chains.population, chains.think),
        tuple(network.stations[k].name for k in chains.stations),
        tuple("+".join(network.classes[r].name for r in chain) for chain in chains.members),
        tuple(chains.of_chain(c, "think") for c in range(len(chains.members))),
    )


class _TrendDemands(NumericDemands):
    """Demands whose queues have only laws with a trend. A delay gets a server for each job."""

    def queue(self, k: int) -> Queue[mpq]:
        queue = super().queue(k)
        if not (queue.class_laws or queue.is_delay) and all(law.trend for law in queue.laws):
            return queue
        jobs, by_chain = sum(self.population), zip(queue.class_laws, self.population, strict=False)
        return replace(
            queue,
            is_delay=False,
            laws=tuple(self._with_trend(law, k, jobs) for law in queue.laws_up_to(jobs)),
            class_laws=tuple(law and self._with_trend(law, k, own) for law, own in by_chain),
        )

    def mixed_law(self, k: int, c: int) -> RateLaw | None:
        tabulated = tabulated_network(self.network, "a bound")
        tables = tabulated.model.class_rates[tabulated.stations.index(k)]
        return RateTable(tables[c]) if tables and tables[c] else None

    def _with_trend(self, law: RateLaw, k: int, jobs: int) -> RateLaw:
        """Read a law up to the population, if nothing is known of it but its values."""
        if law.trend:
            return law
        count = magnitude(min(jobs, constant_from([law]) or jobs))
        place = place_of("stations", self.network.stations[k].name)
        cost = Cost(price(rate_function_call=count), 500 * count)
        cost.check(f"reading the rates of {place}", "give the rates as a list")
        return RateTable(tabulate([law], max(jobs, 1)) or (mpq(1),))
