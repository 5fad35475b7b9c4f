"""The sums of the multi-modular path stay within their words, at the largest residues."""

from itertools import islice, product

import numpy as np
import pytest

from exactqn.methods.minor_basis.modular import WEIGHT_BITS
from exactqn.methods.minor_basis.modular.batches import word_primes
from exactqn.methods.minor_basis.modular.lanes import Lanes
from exactqn.methods.minor_basis.modular.neighbours import Rows

PRIMES = list(islice(word_primes(), 3))


@pytest.fixture(params=["NumPy", "Numba"])
def lanes(request):
    if request.param == "NumPy":
        return Lanes(PRIMES)
    pytest.importorskip("numba")
    from exactqn.methods.minor_basis.modular.compiled import CompiledLanes

    return CompiledLanes(PRIMES)


@pytest.mark.parametrize("terms", [1, 8, 9, 17, 99, 130])
def test_no_sum_overflows(lanes, terms):
    largest = lanes.residues([-1])
    # A think factor is the sum of two residues, and is not reduced.
    owns = {0: lanes.zero, 1: lanes.one, -2: 2 * largest}
    factors = {1: lanes.one, -1: largest}
    weights = {1, 2, 99 // terms, 130 // terms, 2**WEIGHT_BITS // terms}
    for weight, sign, own, factor in product(weights, [1, -1], owns, factors):
        first = np.zeros((1, terms), dtype=np.int32)
        rows = Rows(first[:, 0].copy(), first, np.full((1, terms), sign < 0, dtype=np.uint8))
        out = largest.copy()
        lanes.combine(out, largest, rows, [weight], owns[own], factors[factor])
        assert out[0].tolist() == [-factor * (own + terms * sign * weight) % p for p in PRIMES]
