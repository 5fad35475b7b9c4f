"""The weights of one queue, summed over all numbers of jobs of some chains.

A table whose last factor repeats gives a geometric sequence and finitely many corrections, so the
sum is rational. With one chain that is Theorem 2.1 of Casale, Harrison and Ong (2021):
Σᵥ φ(v) zᵛ / (1 − σz).
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import factorial, prod
from typing import NamedTuple

from gmpy2 import mpq

from exactqn.methods.convolution.plain import Convolution
from exactqn.model.closed_model import Rates
from exactqn.numbers.arithmetic import S
from exactqn.numbers.rational_functions import Poly, Quotient
from exactqn.numbers.rationals import to_flint
from exactqn.numbers.symbols import is_symbolic
from exactqn.series.tails import Geometric
from exactqn.series.weights import rate_weights
from exactqn.symbolic.algebra import element, total
from exactqn.symbolic.symbolic_model import QueueFactor


def times_copies(
    series: list[S], once: Callable[[list[S]], list[S]], copies: int, convolution: Convolution[S]
) -> list[S]:
    """Multiply by wᵐ, as Σⱼ C(m, j) (w − 1)ʲ for a symbol m. `once` multiplies by w = 1 + O(z)."""
    number, result = convolution.arithmetic.number, series
    if not is_symbolic(copies):
        for _ in range(copies if convolution.jobs else 0):
            result = once(result)
        return result
    for j in range(convolution.jobs, 0, -1):
        share = (copies - mpq(j - 1)) / j
        up, down = number(share), number(-share)
        steps = zip(series, once(result), result, strict=True)
        result = [first + more * up + less * down for first, more, less in steps]
    return result


def saturation(queue: QueueFactor, rates: Mapping[int, Poly]) -> Poly:
    """Σᵣ σᵣ zᵣ, with `rates` for z: the sum converges where it is below 1."""
    return total(queue.demands[0].context(), (queue.pole(r) * z for r, z in rates.items()))


def relative_series(queue: QueueFactor, jobs: Sequence[int], rates: Mapping[int, Poly]) -> Quotient:
    """(1 − Σσᵣzᵣ)ᵐ Σₙ w(jobs + n) zⁿ, where n counts the chains that have a z in `rates`.

    The order m must be whole.
    """
    ring = queue.demands[0].context()
    fixed = ring.constant(1)
    for demand, table, n in zip(queue.demands, queue.class_rates, jobs, strict=True):
        fixed *= demand**n * element(ring, rate_weights(table, n)[n]) / factorial(n)
    by_total = Geometric.of_rates(queue.rates)
    series = Quotient(ring.constant(0))
    splits = [_chain_terms(queue.demands[r] * z, queue.class_rates[r]) for r, z in rates.items()]
    for parts in product(*splits):
        present = sum(jobs) + sum(part.jobs for part in parts)
        load = total(ring, (part.load for part in parts))
        weight = prod((part.weight for part in parts), start=fixed)
        series += _tail_sum(queue.order, by_total, present, load) * weight
    return series * (1 - saturation(queue, rates)) ** int(queue.order)


class _ChainTerm(NamedTuple):
    jobs: int
    weight: Poly
    load: Poly


def _chain_terms(load: Poly, class_rates: Rates) -> list[_ChainTerm]:
    """Split a chain with its own rates into a plain load, and so many jobs with a correction."""
    scale, ratio, corrections = Geometric.of_rates(class_rates)
    nothing, ring = 0 * load, load.context()
    counted = (
        _ChainTerm(n, load**n * element(ring, c) / factorial(n), nothing)
        for n, c in enumerate(corrections)
    )
    return [_ChainTerm(0, element(ring, scale), load * to_flint(ratio)), *counted]


def _tail_sum(order: mpq, by_total: Geometric, present: int, load: Poly) -> Quotient:
    """Σₙ m (m + 1) ⋯ (m + present + n − 1) / ∏α(t) · loadⁿ / n!."""
    ring = load.context()
    scale, ratio = element(ring, by_total.scale), to_flint(by_total.ratio)
    count = to_flint(prod((order + i for i in range(present)), start=mpq(1)))
    pole = (1 - load * ratio) ** (int(order) + present)
    tail, head = count * scale * ratio**present, 0 * load
    for n, correction in enumerate(by_total.corrections[present:]):
        head += load**n * (count * element(ring, correction))
        count *= to_flint(order + present + n) / (n + 1)
    return Quotient(head * pole + tail, pole)
