"""Translate a closed network into a `ClosedModel`, whose rates are tables up to its population."""

from dataclasses import dataclass

from exactqn.model.by_chain import NumericDemands
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_terms


@dataclass(frozen=True)
class TabulatedNetwork:
    """Column c of `model` is chain c, and its queue k is the station `stations[k]`."""

    model: ClosedModel
    stations: tuple[int, ...]


def tabulated_network(network: Network, purpose: str) -> TabulatedNetwork:
    """Translate a closed network. `purpose` names the caller in the error for any other."""
    NumericDemands(network).require_closed(purpose)
    ((_, model),) = terms_of(network)
    (term,) = closed_terms(model)
    return TabulatedNetwork(term.model, term.queues)
