"""The multi-modular path of the minor basis: its recursion modulo many word-size primes.

The rules are identities with whole coefficients, so they hold modulo any prime. Batches of
primes are independent tasks, and only the wanted values are rebuilt as integers.
"""

from typing import NamedTuple

# With primes below 2²⁸, a product of residues plus a sum with such weights stays below 2⁵⁹.
PRIME_BITS = 28
WEIGHT_BITS = 30


class Batching(NamedTuple):
    """So many batches with so many primes each, run in NumPy or `compiled` by Numba."""

    batches: int
    lanes: int
    compiled: bool
