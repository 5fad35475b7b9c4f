"""Solve v = e + v·P exactly: by sparse elimination (Markowitz, 1957), and the rest in FLINT."""

from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import chain
from math import inf

from flint import fmpq_mat
from gmpy2 import mpq

from exactqn.numbers.rationals import from_flint, to_flint
from exactqn.numbers.symbols import is_symbolic
from exactqn.runtime.limits import Cost
from exactqn.runtime.prices import price

# A node with more pairs of a way in and a way out than this is left to the dense solve.
_MOST_FILL = 64


def solve_traffic(moves: Sequence[Mapping[int, mpq]], entering: Sequence[mpq]) -> list[mpq]:
    """Solve for v, with P_ij in `moves[i][j]`. From every node some probability must leak."""
    system = _TrafficEquations(moves, entering)
    has_symbols = any(map(is_symbolic, chain(entering, *(row.values() for row in moves))))
    eliminated = system.eliminate_sparse_nodes(inf if has_symbols else _MOST_FILL)
    flows = system.solve_densely()
    for node, own, sources in reversed(eliminated):
        flows[node] = own + sum(flows[source] * p for source, p in sources.items())
    return [flows[node] for node in range(len(moves))]


class _TrafficEquations:
    """The equations that are left: P by rows in `after`, and its pattern by columns in `before`."""

    def __init__(self, moves: Sequence[Mapping[int, mpq]], entering: Sequence[mpq]) -> None:
        self.entering = list(entering)
        self.after = {node: dict(row) for node, row in enumerate(moves)}
        self.before: list[set[int]] = [set() for _ in moves]
        for node, row in enumerate(moves):
            for target in row:
                self.before[target].add(node)

    def eliminate_sparse_nodes(self, most_fill: float) -> list[tuple[int, mpq, dict[int, mpq]]]:
        """Eliminate nodes by least fill, giving each flow in terms of those of later nodes."""
        eliminated = []
        waiting = [(self._fill(node), node) for node in self.after]
        heapify(waiting)
        while waiting and waiting[0][0] <= most_fill:
            fill, node = heappop(waiting)
            if node in self.after and fill == self._fill(node):
                neighbours = {*self.before[node], *self.after[node]} - {node}
                eliminated.append((node, *self._eliminate(node)))
                for other in neighbours:
                    heappush(waiting, (self._fill(other), other))
        return eliminated

    def _fill(self, node: int) -> int:
        return len(self.before[node]) * len(self.after[node])

    def _eliminate(self, node: int) -> tuple[mpq, dict[int, mpq]]:
        targets = self.after.pop(node)
        leaving = 1 - targets.pop(node, mpq(0))
        sources = {s: self.after[s].pop(node) / leaving for s in self.before[node] - {node}}
        own = self.entering[node] / leaving
        for target, p in targets.items():
            self.entering[target] += own * p
            self.before[target].discard(node)
            self.before[target].update(sources)
            for source, share in sources.items():
                self.after[source][target] = self.after[source].get(target, 0) + share * p
        return own, sources

    def solve_densely(self) -> dict[int, mpq]:
        size = len(self.after)
        Cost(price(fraction_elimination=size**3), 100 * size**2).check(
            "solving the routes", "use fewer routes"
        )
        index = {node: i for i, node in enumerate(self.after)}
        balance, known = fmpq_mat(size, size), fmpq_mat(size, 1)
        for node, i in index.items():
            balance[i, i] += 1
            known[i, 0] = to_flint(self.entering[node])
            for target, p in self.after[node].items():
                balance[index[target], i] -= to_flint(p)
        return dict(zip(index, map(from_flint, balance.solve(known).entries()), strict=True))
