"""Join routed classes into chains, and find their visit ratios from the traffic equations."""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.model.components import connected_components
from exactqn.model.parts import OUTSIDE, JobClass
from exactqn.model.routing import EXIT, Node, Routing
from exactqn.model.schema import place_of
from exactqn.numbers.symbols import as_fraction
from exactqn.runtime.errors import InputError, quoted


class Flow(NamedTuple):
    """A routed chain: the visits to its nodes, and `passages` as in `Traffic`, by class."""

    visits: dict[Node, mpq]
    passages: dict[int, mpq]


def find_flows(routing: Routing) -> list[Flow]:
    """Find the flow of each chain that has routes. A class without routes is in none."""
    classes = routing.classes
    entries = [r for r, c in enumerate(classes) if c.arrival_rate is not None]
    opened = {r: routing.open_nodes(r) for r in entries if routing.has_entry(r)}
    peopled = [r for r, c in enumerate(classes) if c.population is not None]
    cycles = {r: _cycle(routing, r) for r in peopled if routing.starts(r)}
    routing.check_returns({n for nodes in (opened | cycles).values() for n in nodes}, cycles)
    flows = []
    for nodes in _joined([*opened.values(), *cycles.values()]):
        members = sorted({r for _, r in nodes})
        own_cycles = {tuple(cycles[r]) for r in members if r in cycles}
        _check_one_kind([classes[r] for r in members], len(own_cycles))
        flows.append((_closed_flow if own_cycles else _open_flow)(routing, nodes, members))
    return flows


def _cycle(routing: Routing, r: int) -> list[Node]:
    """Return the one recurrent set of a closed class, or the one that holds its reference."""
    job_class, stations = routing.classes[r], routing.stations
    found = routing.cycles(r)
    chosen = [
        nodes for nodes in found if any(stations[k].name == job_class.reference for k, _ in nodes)
    ]
    if len(chosen or found) > 1:
        first, second = (quoted(stations[nodes[0][0]].name) for nodes in (chosen or found)[:2])
        raise InputError(
            f"its routes fall into parts that never meet, one at {first} and one at {second}; "
            "join them, or give each route its 'class'",
            place_of("classes", job_class.name),
        )
    return (chosen or found)[0]


def _joined(parts: Sequence[Sequence[Node]]) -> list[list[Node]]:
    """Join the sets of nodes that share a class."""
    chains = connected_components([{r for _, r in part} for part in parts])
    return [sorted({node for i in chain for node in parts[i]}) for chain in chains]


def _check_one_kind(members: Sequence[JobClass], cycles: int) -> None:
    closed = [c.name for c in members if c.population is not None]
    opened = [c.name for c in members if c.arrival_rate is not None]
    if closed and opened:
        cause = f"is closed, but switching joins it to the open class {quoted(opened[0])}"
        raise InputError(cause, place_of("classes", closed[0]))
    if cycles > 1:
        cause = "switching joins it to a class on routes that it never meets; use separate classes"
        raise InputError(cause, place_of("classes", closed[0]))


def _closed_flow(routing: Routing, nodes: Sequence[Node], members: Sequence[int]) -> Flow:
    visited = {routing.stations[k].name: k for k, _ in nodes}
    stating = [routing.classes[r] for r in members if routing.classes[r].reference]
    for job_class in stating:
        place, name = place_of("classes", job_class.name) + ".reference", job_class.reference
        if name not in visited:
            raise InputError(f"the routes of this class do not visit {quoted(name)}", place)
        if name != stating[0].reference:
            cause = f"a chain has one reference, and {quoted(stating[0].name)} names another"
            raise InputError(cause, place)
    reference = visited[str(stating[0].reference)] if stating else nodes[0][0]
    flows = routing.flows(nodes, {nodes[0]: mpq(1)})
    cycle = sum(flow for (k, _), flow in flows.items() if k == reference)
    return Flow({node: v / cycle for node, v in flows.items()}, dict.fromkeys(members, mpq(1)))


def _open_flow(routing: Routing, nodes: Sequence[Node], members: Sequence[int]) -> Flow:
    entering = [r for r in members if routing.classes[r].arrival_rate is not None]
    for r in entering:
        if (OUTSIDE, r) not in nodes:
            cause = "has an arrival_rate, but no route from the source"
            raise InputError(cause, place_of("classes", routing.classes[r].name))
    shares = _shares([routing.classes[r] for r in entering])
    flows = routing.flows(nodes, {(OUTSIDE, r): s for r, s in zip(entering, shares, strict=True)})
    passages = dict.fromkeys(members, mpq(0))
    for node, flow in flows.items():
        leaving = (p for to, p in routing.moves[node].items() if to == EXIT or to[1] != node[1])
        passages[node[1]] += flow * sum(leaving)
    return Flow(flows, passages)


def _shares(entering: Sequence[JobClass]) -> list[mpq]:
    """Return the share of each class in the arrivals of its chain."""
    rates = [as_fraction(job_class.arrival_rate or mpq(0)) for job_class in entering]
    total = sum(rates)
    return [rate / total if total else mpq(1, len(rates)) for rate in rates]
