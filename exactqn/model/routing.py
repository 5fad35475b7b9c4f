"""The routes as a Markov chain on (station, class) pairs (Baskett et al., 1975), and its checks."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.labels import abridged
from exactqn.model.parts import OUTSIDE, SINK, SOURCE, JobClass, Route, Station
from exactqn.model.schema import place_of
from exactqn.model.traffic_equations import solve_traffic
from exactqn.numbers.symbols import names_in
from exactqn.runtime.errors import InputError, quoted

# A station's position, or OUTSIDE, and a class's position.
Node: TypeAlias = tuple[int, int]
Edges: TypeAlias = Mapping[Node, Iterable[Node]]

EXIT: Node = (OUTSIDE, -1)


class Routing:
    """The graph of the routes. Only the nodes that jobs reach are checked.

    Open jobs enter at (OUTSIDE, class) and leave at EXIT.
    """

    def __init__(
        self, classes: Sequence[JobClass], stations: Sequence[Station], routes: Sequence[Route]
    ) -> None:
        self.classes, self.stations = classes, stations
        self.moves: dict[Node, dict[Node, mpq]] = {}
        self._origins: list[list[Node]] = []
        self._stated: dict[Node, list[Node]] = defaultdict(list)
        self._before: dict[Node, list[Node]] = defaultdict(list)
        at = {SOURCE: OUTSIDE} | {station.name: k for k, station in enumerate(stations)}
        index = {job_class.name: r for r, job_class in enumerate(classes)}
        arriving = {c.name for c in classes if c.arrival_rate is not None}
        for number, route in enumerate(routes, 1):
            names = [route.job_class] if route.job_class else list(index)
            if route.origin == SOURCE and arriving.isdisjoint(names):
                who = f"class {quoted(names[0])} has no" if route.job_class else "no class has an"
                cause = f"comes from the source, but {who} arrival_rate"
                raise InputError(cause, f"route {number}")
            self._origins.append([(at[route.origin], index[name]) for name in names])
            for name, origin in zip(names, self._origins[-1], strict=True):
                leaves = route.destination == SINK
                target = EXIT if leaves else (at[route.destination], index[route.becomes or name])
                self._add(origin, target, route.probability)
        self.routed_stations = {k for ends in self._stated.values() for k, _ in ends}
        self.routed_stations |= {k for k, _ in self._stated}

    def _add(self, origin: Node, target: Node, probability: mpq) -> None:
        self._stated[origin].append(target)
        if probability:
            moves = self.moves.setdefault(origin, {})
            moves[target] = moves.get(target, 0) + probability
            self._before[target].append(origin)

    def has_entry(self, r: int) -> bool:
        return (OUTSIDE, r) in self._stated

    def starts(self, r: int) -> list[Node]:
        """List the nodes at which class r has both a service time and a route onward."""
        nodes = ((k, r) for k in range(len(self.stations)))
        return [node for node in nodes if node in self._stated and self._has_time(node)]

    def open_nodes(self, r: int) -> list[Node]:
        """List the nodes that arrivals of class r reach, entry included. All must leave."""
        nodes = self._checked(_reached([(OUTSIDE, r)], self.moves))
        leaving = set(_reached([EXIT], self._before))
        if stuck := [node for node in nodes if node not in leaving]:
            raise self._trapped(r, self._end_of(stuck[0]), "never reach the sink")
        return [node for node in nodes if node != EXIT]

    def cycles(self, r: int) -> list[list[Node]]:
        """Find the recurrent sets: those in which the closed class r can circulate for ever."""
        starts, found = self.starts(r), []
        seen: set[Node] = set()
        for start in starts:
            if start not in seen:
                end = self._end_of(start)
                seen.update(_reached(end, self._before))
                if end[0] in self.moves and not set(end).isdisjoint(starts):
                    found.append(self._checked(end))
        if not found:
            raise self._no_return(starts[0])
        return found

    def check_returns(self, visited: set[Node], cycles: Mapping[int, Sequence[Node]]) -> None:
        """Refuse a station that closed jobs leave for good, unless its routes are for others."""
        spared = set(_reached(visited, self._stated))
        for origins in self._origins:
            if spared.isdisjoint(origins):
                for node in origins:
                    if node[1] in cycles and self._has_time(node):
                        raise self._no_return(node)
        closed = {node for nodes in cycles.values() for node in nodes}
        for_open = {k for k, _ in visited - closed}
        for r, nodes in cycles.items():
            if len(stations := {k for k, _ in nodes}) == 1:
                for node in self.starts(r):
                    if node not in spared and node[0] not in for_open | stations:
                        raise self._no_return(node)

    def flows(self, nodes: Sequence[Node], given: Mapping[Node, mpq]) -> dict[Node, mpq]:
        """Solve v = v·P on `nodes`, where v is `given` at the entries, or at a node of a cycle."""
        index = {node: i for i, node in enumerate(nodes) if node not in given}
        moves = [
            {index[to]: p for to, p in self.moves[node].items() if to in index} for node in nodes
        ]
        flows = solve_traffic(moves, [given.get(node, mpq(0)) for node in nodes])
        return dict(zip(nodes, flows, strict=True))

    def _has_time(self, node: Node) -> bool:
        k, r = node
        return k != OUTSIDE and self.stations[k].times[r] is not None

    def _checked(self, nodes: list[Node]) -> list[Node]:
        """Refuse a node without a service time, or whose routes do not sum to 1."""
        for node in nodes:
            if node == EXIT:
                continue
            k, r = node
            name = quoted(self.classes[r].name)
            place = "routes" if k == OUTSIDE else place_of("stations", self.stations[k].name)
            if k != OUTSIDE and not self._has_time(node):
                cause = f"the routes bring class {name} here, but it has no service time here"
                raise InputError(cause, place)
            if node not in self._stated:
                cause = f"jobs of class {name} cannot leave: no route leads on from this station"
                raise InputError(cause, place)
            if (total := sum(self.moves.get(node, {}).values())) != 1:
                origin = quoted(SOURCE if k == OUTSIDE else self.stations[k].name)
                cause = f"the probabilities of the routes from {origin} for class {name}"
                advice = fraction_advice(self.moves.get(node, {}).values())
                raise InputError(f"{cause} sum to {quoted(total)}, not 1{advice}", place)
        return nodes

    def _end_of(self, node: Node) -> list[Node]:
        """Find a recurrent set that `node` leads to: its nodes reach each other and no more."""
        while True:
            ahead, behind = _reached([node], self.moves), set(_reached([node], self._before))
            if not (beyond := [other for other in ahead if other not in behind]):
                return sorted(ahead)
            node = beyond[-1]

    def _no_return(self, node: Node) -> InputError:
        """Explain why closed jobs that leave a node never come back to it."""
        k, r = node
        if EXIT in self._checked(_reached([node], self.moves)):
            cause = "is closed, but its routes lead to the sink; give those routes a 'class'"
            return InputError(cause, place_of("classes", self.classes[r].name))
        end = self._end_of(node)
        if any(k == station for station, _ in end):
            cause = "its jobs switch to another class and never switch back"
            return InputError(cause, place_of("classes", self.classes[r].name))
        return self._trapped(r, end, f"never return to {quoted(self.stations[k].name)}")

    def _trapped(self, r: int, end: Sequence[Node], outcome: str) -> InputError:
        names = list(dict.fromkeys(self.stations[k].name for k, _ in end))
        listed = ", ".join(abridged(list(map(quoted, names))))
        cause = f"jobs of class {quoted(self.classes[r].name)} cannot leave {listed}"
        return InputError(f"{cause}, so they {outcome}", place_of("stations", names[0]))


def fraction_advice(probabilities: Collection[mpq]) -> str:
    """Name the fractions that rounded decimals, such as 0.3333, seem to stand for."""
    if names_in(*probabilities):
        return "; they must do so for all values of the symbols, so write the last as 1 - the rest"
    for longest in (12, 100, 1000):
        meant = {p: _nearest_fraction(p, longest) for p in probabilities}
        is_close = all(abs(p - fraction) < mpq(1, 100) for p, fraction in meant.items())
        if is_close and sum(meant[p] for p in probabilities) == 1:
            fractions = dict.fromkeys(f'"{new}"' for old, new in meant.items() if old != new)
            return f"; a decimal is taken exactly, so write {' and '.join(fractions)} in quotes"
    return ""


def _nearest_fraction(value: mpq, largest_denominator: int) -> mpq:
    fraction = Fraction(int(value.numerator), int(value.denominator))
    return mpq(fraction.limit_denominator(largest_denominator))


def _reached(starts: Iterable[Node], edges: Edges) -> list[Node]:
    """List the nodes that the starts lead to, in breadth-first order."""
    nodes = list(starts)
    seen = set(nodes)
    for node in nodes:
        for other in edges.get(node, ()):
            if other not in seen:
                seen.add(other)
                nodes.append(other)
    return nodes
