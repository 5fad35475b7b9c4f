"""Prove that two stations play the same part in a network, by a renaming that leaves it as it is.

The search is colour refinement with individualization, as for graph isomorphism, but without
backtracking. So it may miss a symmetry, but one that it finds is one.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from exactqn.model.by_chain import NumericDemands
from exactqn.model.network import Network

# The search gives up after visiting so many edges.
_MOST_STEPS = 3_000_000


class Symmetries:
    """The graph of the stations and then the chains, with the demands on its edges."""

    def __init__(self, network: Network) -> None:
        chains, first = NumericDemands(network), len(network.stations)
        kinds: list[Hashable] = [
            (station.is_delay, station.laws, station.copies) for station in network.stations
        ]
        for c, chain in enumerate(network.traffic.chains):
            stated = (chains.of_chain(c, key) for key in ("population", "think", "arrival_rate"))
            kinds.append((chain.is_open, chain.admission, *stated))
        self._edges: list[list[tuple[int, int]]] = [[] for _ in kinds]
        labels: dict[Hashable, int] = {}
        for k, station in enumerate(network.stations):
            for c, demand in enumerate(chains.demands(k), first):
                if demand:
                    label = labels.setdefault(demand, len(labels))
                    self._edges[k].append((label, c))
                    self._edges[c].append((label, k))
                    if station.class_laws:  # It and its chains stay where they are.
                        kinds[k], kinds[c] = k, c
        self._colours, self._steps = _numbered(kinds), 0

    @property
    def is_spent(self) -> bool:
        return self._steps >= _MOST_STEPS

    def renaming(self, k: int, j: int) -> list[int] | None:
        """Return the image of each node under a symmetry that takes station k to j, if found."""
        size = len(self._colours)
        colours, pair = self._colours * 2, (k, size + j)
        while colours[pair[0]] == colours[pair[1]] and not self.is_spent:
            colours[pair[0]] = colours[pair[1]] = -1
            colours = self._refined(colours)
            if sorted(colours[:size]) != sorted(colours[size:]) or self.is_spent:
                return None
            images = defaultdict(list)
            for node, colour in enumerate(colours[size:]):
                images[colour].append(node)
            open_node = next((v for v in range(size) if images[colours[v]][1:]), None)
            if open_node is None:  # Nodes of one colour have equal edges to each colour.
                return [images[colour][0] for colour in colours[:size]]
            pair = open_node, size + images[colours[open_node]][0]
        return None

    def _refined(self, colours: list[int]) -> list[int]:
        """Split the colours of two copies of the graph by their neighbours', until none splits."""
        size = len(self._edges)
        while not self.is_spent:
            self._steps += 2 * (size + sum(map(len, self._edges)))
            finer = _numbered(
                (colours[start + v], *sorted((label, colours[start + w]) for label, w in edges))
                for start in (0, size)
                for v, edges in enumerate(self._edges)
            )
            if len(set(finer)) == len(set(colours)):
                return finer
            colours = finer
        return colours


def _numbered(kinds: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(kind, len(numbers)) for kind in kinds]
