"""Batches of primes as tasks, and the Chinese remainder theorem for their residues."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from math import prod
from typing import TYPE_CHECKING

from gmpy2 import mpz, prev_prime

from exactqn.methods.minor_basis.arrangement import Arrangement, Point
from exactqn.methods.minor_basis.modular import PRIME_BITS, Batching
from exactqn.methods.minor_basis.traversal import visit
from exactqn.runtime.errors import FailedCheck
from exactqn.runtime.run import Progress, Run
from exactqn.runtime.tasks import run_tasks

if TYPE_CHECKING:
    from exactqn.methods.minor_basis.modular.lanes import Lanes


@dataclass(frozen=True)
class Residues:
    """The values at every point, one after another, modulo `modulus`."""

    modulus: mpz
    values: list[mpz]


@dataclass(frozen=True)
class PrimeBatch:
    """The task of one traversal modulo some primes."""

    arrangement: Arrangement
    points: Sequence[Point]
    level: int
    primes: Sequence[int]
    compiled: bool

    def __call__(self, progress: Progress) -> Residues:
        """Compute the residues for those of the primes that divide no pivot."""
        from exactqn.methods.minor_basis.modular.recursion import ModularRecursion

        lanes = self._lanes()
        recursion = ModularRecursion(self.arrangement, lanes)
        found = dict(visit(recursion, self.points, self.level, progress))
        good = [lane for lane, failed in enumerate(lanes.failed) if not failed]
        modulus, units = _units([mpz(self.primes[lane]) for lane in good])
        values = []
        for point in self.points:
            scale = self.arrangement.scale(point) % modulus
            values += [_dot(units, row) * scale % modulus for row in found[point][:, good].tolist()]
        return Residues(modulus, values)

    def _lanes(self) -> "Lanes":
        from exactqn.methods.minor_basis.modular.lanes import Lanes

        if self.compiled:
            # A cluster's worker may lack Numba, though the client has it.
            with suppress(ImportError):
                from exactqn.methods.minor_basis.modular.compiled import CompiledLanes

                return CompiledLanes(self.primes)
        return Lanes(self.primes)


def word_primes() -> Iterator[int]:
    prime = mpz(1) << PRIME_BITS
    while True:
        prime = prev_prime(prime)
        yield int(prime)


def rebuilt(
    arrangement: Arrangement,
    points: Sequence[Point],
    level: int,
    bits: int,
    batching: Batching,
    run: Run,
) -> Iterator[tuple[Point, list[mpz]]]:
    """Yield the values at each point, given that none has more than `bits` bits."""
    primes, parts = word_primes(), list[Residues]()
    # One spare prime: a wrong residue would almost surely put a value outside the bound.
    wanted, batches = bits + 1 + PRIME_BITS, batching.batches
    while (missing := wanted - prod(part.modulus for part in parts).bit_length() + 1) > 0:
        if parts:
            batches = -(-missing // (batching.lanes * (PRIME_BITS - 1)))
        groups = (list(islice(primes, batching.lanes)) for _ in range(batches))
        tasks = [PrimeBatch(arrangement, points, level, own, batching.compiled) for own in groups]
        parts += run_tasks(tasks, run.part(1, 1) if parts else run)
    modulus, units = _units([part.modulus for part in parts])
    columns = zip(*(part.values for part in parts), strict=True)
    for point in points:
        residues = islice(columns, len(parts[0].values) // len(points))
        yield point, [_checked(_dot(units, column) % modulus, modulus, bits) for column in residues]


def _units(moduli: Sequence[mpz]) -> tuple[mpz, list[mpz]]:
    """Return the moduli's product, and for each the number that is 1 modulo it, 0 for the rest."""
    modulus = prod(moduli, start=mpz(1))
    return modulus, [(others := modulus // m) * pow(others, -1, m) for m in moduli]


def _dot(units: Sequence[mpz], residues: Sequence[int]) -> mpz:
    return sum((unit * residue for unit, residue in zip(units, residues, strict=True)), mpz(0))


def _checked(residue: mpz, modulus: mpz, bits: int) -> mpz:
    """Return the signed value of a residue, which must have no more than `bits` bits."""
    value = residue - modulus if 2 * residue > modulus else residue
    if value.bit_length() > bits:
        raise FailedCheck("the spare prime disagrees: a worker returned a wrong residue")
    return value
