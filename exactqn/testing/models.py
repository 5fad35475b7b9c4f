"""Closed models on which floating-point solvers tend to fail."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass
from random import Random
from typing import overload

from gmpy2 import iroot, mpq

from exactqn.model.demand_matrix import closed
from exactqn.model.network import Network
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import InputError, located, unknown


class _Dice:
    """Draws from `Random.random` alone, which gives the same numbers in every Python version."""

    def __init__(self, seed: str) -> None:
        self._random = Random(seed).random

    def between(self, low: int, high: int) -> int:
        return low + int(self._random() * (high - low + 1))

    def index(self, items: Sized) -> int:
        return self.between(0, len(items) - 1)

    def amount(self) -> mpq:
        return mpq(self.between(1, 99), 100)


@dataclass
class _Inputs:
    """An ordinary model, which each kind makes hard in its own way."""

    demands: list[list[mpq]]
    population: list[int]
    think: list[mpq]
    servers: list[int]
    most_jobs: list[int]


def _ties(model: _Inputs, dice: _Dice) -> None:
    """Give two bottlenecks the same demand: for every class, or for only one."""
    _tie(model, dice, lambda: mpq(1))


def _near_ties(model: _Inputs, dice: _Dice) -> None:
    _tie(model, dice, lambda: 1 + mpq(10) ** -dice.between(4, 13))


def _tie(model: _Inputs, dice: _Dice, factor: Callable[[], mpq]) -> None:
    first = dice.index(model.demands)
    second = (first + dice.between(1, len(model.demands) - 1)) % len(model.demands)
    for r in range(len(model.population)) if dice.between(0, 1) else [dice.index(model.think)]:
        model.demands[first][r] = max(row[r] for row in model.demands)
        model.demands[second][r] = model.demands[first][r] * factor()


def _pools(model: _Inputs, dice: _Dice) -> None:
    """Add busy pools, whose small chance of being empty MVA finds by a subtraction."""
    model.population = [dice.between((most + 3) // 4, most) for most in model.most_jobs]
    for k in sorted({dice.index(model.demands), dice.index(model.demands)}):
        model.servers[k] = 2 ** dice.between(1, 5)
        model.demands[k] = [2 * model.servers[k] * demand for demand in model.demands[k]]


def _wide_ranges(model: _Inputs, dice: _Dice) -> None:
    def spread(amounts: list[mpq]) -> list[mpq]:
        return [amount * mpq(10) ** dice.between(-9, 9) for amount in amounts]

    model.demands, model.think = [spread(row) for row in model.demands], spread(model.think)


def _large_populations(model: _Inputs, dice: _Dice) -> None:
    """Scale the demands and jobs so that G is far past the range of a double."""
    unit = mpq(1000) ** (1 if dice.between(0, 1) else -1)
    model.population = model.most_jobs
    model.demands = [[unit * demand for demand in row] for row in model.demands]
    model.think = [unit * time for time in model.think]


def _zeros(model: _Inputs, dice: _Dice) -> None:
    """Make classes skip stations, and perhaps leave one without jobs."""
    for r in range(len(model.population)):
        kept = dice.index(model.demands)
        skipped = (kept + 1) % len(model.demands)
        for k, row in enumerate(model.demands):
            if k == skipped or (k != kept and dice.between(0, 1)):
                row[r] = mpq(0)
    if len(model.population) > 1 and dice.between(0, 1):
        model.population[dice.index(model.population)] = 0


_KINDS = {
    "ties": _ties,
    "near-ties": _near_ties,
    "pools": _pools,
    "wide-ranges": _wide_ranges,
    "large-populations": _large_populations,
    "zeros": _zeros,
}
KINDS = tuple(_KINDS)


class _Models(Sequence[Network]):
    """Models that are made when they are read. `next` takes the first one off."""

    def __init__(self, make: Callable[[int], Network], numbers: range) -> None:
        self._make, self._numbers = make, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Network: ...
    @overload
    def __getitem__(self, index: slice) -> "_Models": ...
    def __getitem__(self, index: int | slice) -> "Network | _Models":
        if isinstance(index, slice):
            return _Models(self._make, self._numbers[index])
        return self._make(self._numbers[index])

    def __iter__(self) -> Iterator[Network]:
        return map(self._make, self._numbers)

    def __next__(self) -> Network:
        first = next(iter(self))
        self._numbers = self._numbers[1:]
        return first


def hard_models(
    count: int = 60,
    *,
    seed: int = 0,
    kinds: Iterable[str] | str = KINDS,
    stations: int = 4,
    classes: int = 3,
    population_vectors: int = 1000,
) -> _Models:
    """List closed models of each of the `kinds` in turn, the same for the same arguments.

    They have at most so many stations and classes, and ∏ (N_r + 1) ≤ `population_vectors`,
    which bounds the work of MVA and convolution. Only "pools" has multi-server stations.
    In pytest's `parametrize`, their ids are like `ties-1-seed-7`.

    >>> [network.name for network in hard_models(3, seed=7)]
    ['ties 1, seed 7', 'near-ties 1, seed 7', 'pools 1, seed 7']
    """
    names = [kinds] if isinstance(kinds, str) else list(kinds)
    for name in names or [""]:
        if name not in _KINDS:
            raise InputError(unknown("kind", name, KINDS), "kinds")
    count, seed = checked_count("count", count), checked_count("seed", seed)
    sizes = (
        checked_count("stations", stations, least=2),
        checked_count("classes", classes, least=1),
        checked_count("population_vectors", population_vectors, least=2),
    )
    return _Models(
        lambda n: _model(names[n % len(names)], n // len(names) + 1, seed, sizes), range(count)
    )


def checked_count(name: str, value: object, least: int = 0) -> int:
    with located(name):
        return whole(value, least)


def _model(kind: str, number: int, seed: int, sizes: tuple[int, int, int]) -> Network:
    name = f"{kind} {number}, seed {seed}"
    dice = _Dice(name)
    model = _ordinary(dice, *sizes)
    _KINDS[kind](model, dice)
    network = closed(model.demands, model.population, model.think, servers=model.servers)
    network = Network.from_dict(network.to_dict() | {"name": name})
    vars(network)["__name__"] = f"{kind}-{number}-seed-{seed}"  # which pytest takes for the id
    return network


def _ordinary(dice: _Dice, stations: int, classes: int, vectors: int) -> _Inputs:
    M, R = dice.between(2, stations), dice.between(1, min(classes, vectors.bit_length() - 1))
    most = int(iroot(vectors, R)[0]) - 1
    return _Inputs(
        demands=[[dice.amount() for _ in range(R)] for _ in range(M)],
        population=[dice.between(1, min(most, 30)) for _ in range(R)],
        think=[10 * dice.amount() * dice.between(0, 1) for _ in range(R)],
        servers=[1] * M,
        most_jobs=[most] * R,
    )
