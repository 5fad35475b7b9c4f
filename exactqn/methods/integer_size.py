"""The bits of an integer, from the Hölder bound: the one figure for estimates, primes and users.

Let G⁺ be the constant with max(|m|, 1) copies of each queue. An entry of the minor basis,
Δ(S,T)·G(m + 1_S, N − 1_T), is at most G⁺ times a mean of products of queue lengths, and so at most
G⁺ · ∏ N_t over T. The other methods hold such constants too, over about the same denominators.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from flint import arb
from gmpy2 import mpq, mpz

from exactqn.bounding.holder.inequality import log2_bound
from exactqn.methods.scaling import copies_denominator, scaled_to_integers
from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.balls import upper_end, working_precision
from exactqn.series.numerators import coefficient_bits, degree, fixed_rate_part


@lru_cache(maxsize=4)
def value_bits(largest: ClosedModel) -> int:
    """Bound the bits of G and the un-normalized queue lengths, with the state's scale.

    It holds for a fixed-rate model with whole times, and for all with no more jobs and copies.
    """
    unit = copies_denominator(largest)
    scaled = [n for Z, n in zip(largest.think, largest.population, strict=True) if Z or unit > 1]
    scale_bits = _product_bits([(unit, sum(scaled))], factorials=scaled)
    longest = max(largest.population, default=0)
    return max(_log2_widest(largest), 0) + max(scale_bits, 1) + longest.bit_length() + 1


@lru_cache(maxsize=4)
def _log2_widest(largest: ClosedModel) -> int:
    """Bound log₂ G⁺."""
    # A class with nowhere to go would make G 0, which bounds nothing: give it a queue.
    stranded = [mpq(not any(times)) for times in zip(largest.think, *largest.demands, strict=True)]
    demands = [*largest.demands, stranded] if any(stranded) else largest.demands
    copies = [*(max(abs(m), mpq(1)) for m in largest.copies), mpq(1)][: len(demands)]
    return log2_bound(ClosedModel.of(demands, largest.population, largest.think, copies))


def state_bits(largest: ClosedModel) -> int:
    """Bound the bits of every entry of the state, and of the sums that a step forms of them."""
    levels = sorted(largest.population, reverse=True)[1 : largest.queues]
    unit = copies_denominator(largest)
    weights = unit * (sum(map(abs, largest.copies)) + largest.jobs + largest.classes + 1)
    spread = sum(max(jobs - 1, 0).bit_length() for jobs in levels)
    return value_bits(largest) + spread + int(weights).bit_length() + 1


def widest_model(model: ClosedModel) -> ClosedModel:
    """Return the fixed-rate model, in whole times, with a solve's most copies of either sign."""
    copies = [max(m, degree(model, k) + 1 - m) for k, m in enumerate(model.copies)]
    return replace(scaled_to_integers(fixed_rate_part(model))[0], copies=tuple(copies))


@lru_cache(maxsize=2)  # The chooser asks every method about the same model.
def scaled_bits(model: ClosedModel) -> tuple[int, int]:
    """Bound the bits of an integer, with each class's times scaled to whole numbers.

    They come in two parts: those of G, and those of the denominators and weights that it carries.
    """
    widest = widest_model(model)
    constant = max(_log2_widest(widest), 0)
    mixing = coefficient_bits(model)
    return constant, state_bits(widest) - constant + mixing + _class_rate_bits(model)


def entry_bits(model: ClosedModel) -> int:
    """Bound the bits of an integer in the model's own units, and so of both parts of G."""
    constant, carried = scaled_bits(model)
    powers = list(zip(scaled_to_integers(fixed_rate_part(model))[1], model.population, strict=True))
    above = _product_bits([(factor.denominator, jobs) for factor, jobs in powers])
    below = _product_bits([(factor.numerator, jobs) for factor, jobs in powers])
    return max(constant + above, below) + carried


def _product_bits(powers: Sequence[tuple[mpz, int]], factorials: Sequence[int] = ()) -> int:
    """Bound log₂ of ∏ baseⁿ · ∏ n!."""
    if not factorials and all(base == 1 or not n for base, n in powers):
        return 0
    with working_precision(64):
        total = sum((n * arb(int(base)).log() for base, n in powers), arb(0))
        total += sum(arb(n + 1).lgamma() for n in factorials)
        return int(upper_end(total / arb.const_log2())) + 1


def _class_rate_bits(model: ClosedModel) -> int:
    """Count each class rate that a state can meet, as a factor of G's numerator or denominator."""
    bits = 0
    for tables, copies in zip(model.class_rates, model.copies, strict=True):
        for table, jobs in zip(tables, model.population, strict=False):
            sizes = [_size(rate) for rate in table[:jobs]]
            repeats = max(jobs - len(table), 0) * _size(rate_at(table, len(table)))
            bits += (sum(sizes) + repeats) * min(int(copies), jobs)
    return bits


def _size(rate: mpq) -> int:
    return int((rate.numerator * rate.denominator - 1).bit_length())
