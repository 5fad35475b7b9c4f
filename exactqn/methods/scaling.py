"""Each class's times scaled to integers, so that recursions need no gcd."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from operator import mul

from gmpy2 import fac, gcd, lcm, mpq, mpz, primorial

from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact, Ratio

_LONG_RUN = 1000


def scaled_to_integers(model: ClosedModel) -> tuple[ClosedModel, tuple[mpq, ...]]:
    """Return the model with the smallest whole times, and each class's factor."""
    factors = scaling_factors(model)
    think, *demands = [tuple(map(mul, row, factors)) for row in (model.think, *model.demands)]
    return replace(model, demands=tuple(demands), think=think), factors


def scaling_factors(model: ClosedModel) -> tuple[mpq, ...]:
    """Return the factor of each class that makes its times coprime integers."""
    return tuple(map(_to_coprime_integers, zip(model.think, *model.demands, strict=True)))


def _to_coprime_integers(times: Sequence[mpq]) -> mpq:
    common = gcd(*(time.numerator for time in times))
    return mpq(lcm(*(time.denominator for time in times)), common or 1)


def copies_denominator(model: ClosedModel) -> mpz:
    """Return the least factor that makes all the copies whole."""
    return lcm(*(m.denominator for m in model.copies))


def unscaled_constant(constant: Exact, factors: Sequence[mpq], population: Sequence[int]) -> Ratio:
    """Return G of the original model, from G of the scaled one."""
    numerator, denominator = mpz(constant.numerator), mpz(constant.denominator)
    for factor, jobs in zip(factors, population, strict=True):
        numerator *= factor.denominator**jobs
        denominator *= factor.numerator**jobs
    G = Ratio(numerator, denominator)
    # After a long run with think time, the denominator is N! and little else.
    longest = max(population, default=0)
    if _LONG_RUN <= longest < constant.denominator.bit_length() // 8:
        others, rest = divmod(constant.denominator, fac(longest))
        if not rest and others.bit_length() < longest:
            G.primes = primorial(longest) * others * prod(f.numerator for f in factors)
    return G


def unscaled_means(
    means: Means[Exact], factors: Sequence[mpq], population: Sequence[int]
) -> Means[Exact]:
    """Return the means of the original model, from those of the scaled one."""
    return replace(
        means,
        constant=unscaled_constant(means.constant, factors, population),
        throughput=[Ratio.of(X) * f for X, f in zip(means.throughput, factors, strict=True)],
    )
