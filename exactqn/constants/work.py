"""What the estimates of the classic methods share: the size of numbers and the price of using them.

The prices are CPU seconds of gmpy2 called from Python. They choose and refuse work, no more.
"""

from functools import lru_cache
from math import comb, lgamma, log, log2

from gmpy2 import lcm

from exactqn.bounding.holder import log2_bound
from exactqn.constants.scaling import integral
from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.model.limits import magnitude

WORD = 64


@lru_cache(maxsize=2)  # The chooser asks every method about the same model.
def integer_bits(model: ClosedModel) -> float:
    """The bits of G, scaled to integers, times the denominator that the recursions carry."""
    jobs = magnitude(model.jobs)
    bits = magnitude(max(log2_bound(integral(model)[0]), 0))
    bits += sum(log2_factorial(n) for Z, n in zip(model.think, model.population, strict=True) if Z)
    bits += 2 * jobs * (lcm(*(m.denominator for m in model.copies)).bit_length() - 1)
    for k in range(model.queues):
        for table in filter(None, (model.rates[k], *model.class_rates[k])):
            bits += jobs * (table[-1].numerator.bit_length() - 1)
            bits += table_bits(table) * magnitude(min(model.copies[k], jobs))
    return magnitude(max(bits, 1))


def table_bits(table: Rates) -> float:
    """The bits of the common denominator of a table's weights."""
    return float(sum(rate.numerator.bit_length() - 1 for rate in table))


def log2_factorial(n: int) -> float:
    return lgamma(magnitude(n) + 1) / log(2)


def choose(n: int, k: int) -> float:
    """C(n, k) as a capped float, at once for any size."""
    k = min(k, n - k)
    return 0.0 if k < 0 else magnitude(comb(min(n, 10**60), min(k, 200)))


def step_seconds(bits: float) -> float:
    """One a + D · b, with a small D."""
    return 1e-7 + 1.5e-9 * bits / WORD


def product_seconds(bits: float, other_bits: float) -> float:
    """One product of two long numbers."""
    short, long = sorted((1 + bits / WORD, 1 + other_bits / WORD))
    per_word = min(0.7e-9 * short, 4e-9 * short**0.5, 2.5e-8 * log2(1 + short))
    return 5e-8 + long * float(per_word)


def gcd_seconds(bits: float) -> float:
    return 4e-9 * bits + product_seconds(bits, bits) * log2(2 + bits / WORD)


def number_bytes(bits: float) -> float:
    return 72 + bits / 8
