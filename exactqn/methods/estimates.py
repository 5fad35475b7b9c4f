"""What the methods' estimates share: the size of integers, and the cost of operations on them."""

from math import comb, lgamma, log, log2, sqrt

from exactqn.methods.integer_size import scaled_bits
from exactqn.model.closed_model import ClosedModel, Rates
from exactqn.runtime.limits import magnitude
from exactqn.runtime.prices import SECONDS, price

WORD = 64


def integer_bits(model: ClosedModel) -> float:
    """Estimate the bits of G, scaled to integers, times the denominator that recursions carry."""
    return magnitude(sum(scaled_bits(model)))


def mean_bits(model: ClosedModel) -> float:
    """Average `integer_bits` over the lattice, where the denominator is carried from the start."""
    constant, denominator = map(magnitude, scaled_bits(model))
    return constant / 2 + denominator


def mean_classes(model: ClosedModel) -> float:
    """Count the classes that have a job, on average over the lattice."""
    return sum(jobs / (jobs + 1) for jobs in model.population)


def overhead_seconds(model: ClosedModel) -> float:
    """Price scaling the model, and forming its means."""
    values = (model.queues + 2) * model.classes
    return price(solve=1, mean_value=values) + 2 * values * step_seconds(integer_bits(model))


def table_bits(table: Rates) -> float:
    """Estimate the bits of the common denominator of a table's weights."""
    return float(sum(rate.numerator.bit_length() - 1 for rate in table))


def log2_factorial(n: int) -> float:
    return lgamma(magnitude(n) + 1) / log(2)


def binomial(n: int, k: int) -> float:
    """Return C(n, k) as a capped float, at once for any size."""
    k = min(k, n - k)
    return 0.0 if k < 0 else magnitude(comb(min(n, 10**60), min(k, 200)))


def step_seconds(bits: float) -> float:
    """Price one a + D · b, with a small D."""
    return price(integer_step=1, integer_step_word=bits / WORD)


def product_seconds(bits: float, other_bits: float) -> float:
    """Price one product of two long numbers."""
    short, long = sorted((1 + bits / WORD, 1 + other_bits / WORD))
    per_word = min(
        SECONDS["schoolbook_word"] * short,
        SECONDS["toom_word"] * sqrt(short),
        SECONDS["fft_word"] * log2(1 + short),
    )
    return SECONDS["integer_product"] + long * per_word


def gcd_seconds(bits: float) -> float:
    return price(gcd_bit=bits) + product_seconds(bits, bits) * log2(2 + bits / WORD)


def saddle_seconds(queues: int, classes: int) -> float:
    """Price the saddle point, which treats the demands as a dense matrix."""
    products = 8 * (queues + classes) * classes**2
    return price(array_call=700, series_weight=0.6 * queues * classes, blas_term=products)


def number_bytes(bits: float) -> float:
    return 72 + bits / 8
