"""The state of the minor basis as a list of the entries whose minor is not 0, in any arithmetic."""

from typing import Generic

from gmpy2 import mpz

from exactqn.methods.minor_basis.arrangement import Arrangement
from exactqn.methods.minor_basis.rules import Rules, lowest_terms, minors_by_rank, step_rules
from exactqn.numbers.arithmetic import Arithmetic, T


class SparseRecursion(Generic[T]):
    """All of a `MinorRecursion` but `advanced`, which a subclass adds."""

    def __init__(self, arrangement: Arrangement, arithmetic: Arithmetic[T]) -> None:
        self.arrangement = arrangement
        self.zero, self.one = arithmetic.numbers([0, 1])
        self.minors = minors_by_rank(arrangement.demands, arrangement.classes, mpz(1))
        self._rules: dict[tuple[int, int], Rules[mpz]] = {}
        self._read_positions: dict[int, list[tuple[int, int | None]]] = {}

    def empty(self) -> list[T]:
        return [self.one]

    def widened(self, state: list[T], rank: int) -> list[T]:
        return state + [self.zero] * (len(self.minors[rank].values) - len(state))

    def has_tie(self, form: int, level: int) -> bool:
        return self.rules(self.arrangement.classes, form).first_tie_level <= level

    def read(self, state: list[T], level: int) -> list[T]:
        if level not in self._read_positions:
            self._read_positions[level] = [
                (sign, self.minors[-1].position.get(sum(1 << form for form in forms)))
                for sign, forms in self.arrangement.read_entries(level)
            ]
        return [
            self.zero if position is None else state[position] if sign > 0 else -state[position]
            for sign, position in self._read_positions[level]
        ]

    def rules(self, rank: int, form: int) -> Rules[mpz]:
        if (rank, form) not in self._rules:
            think = self.arrangement.think
            self._rules[rank, form] = step_rules(self.minors[rank], think, form, lowest_terms)
        return self._rules[rank, form]
