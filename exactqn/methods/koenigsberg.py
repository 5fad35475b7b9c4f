"""Koenigsberg's formula (1958): G of one class, by partial fractions.

With mᵢ queues of the demand Dᵢ, ∏ᵢ (1 − Dᵢ z)^−mᵢ = Σᵢ Σⱼ cᵢⱼ (1 − Dᵢ z)^−j for j from 1 to mᵢ, so

    G(n) = Σᵢ Σⱼ cᵢⱼ C(n + j − 1, j − 1) Dᵢⁿ.

The right side is 0 for −Σ mᵢ < n < 0 and 1 at n = 0: a confluent Vandermonde system for the
residues c. Only the powers depend on N. A think time turns each power into Σₜ Dⁿ⁻ᵗ Zᵗ / t!.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from operator import mul
from typing import TypeAlias

from gmpy2 import comb, divexact, fac, mpq, mpz

from exactqn.methods.arrival_theorem import Arrival, means_of_arrivals
from exactqn.methods.estimates import (
    integer_bits,
    number_bytes,
    overhead_seconds,
    product_seconds,
    step_seconds,
)
from exactqn.methods.means import Means, Work
from exactqn.methods.scaling import scaled_to_integers, unscaled_constant
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import INTEGERS, RATIONALS, Arithmetic, F, Field, T
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.numbers.rationals import bits_of
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.weights import over_one_denominator

# For each pole i, one number for each power j = 1, 2, …
ByPole: TypeAlias = list[list[T]]


def cost(model: ClosedModel, run: Run) -> Cost:
    r = _busy_class(model)
    if model.jobs == 0:
        return Cost(overhead_seconds(model), 0)
    poles = poles_of(model)
    count, order, bits = len(poles), magnitude(poles.total()), integer_bits(model)
    width = max(map(bits_of, poles), default=1)
    entry, common = width * order, width * order * count / 2
    solving = price(fraction_step=order**2 / 4, elimination_bit=3 * order**3 * entry)
    each_residue = price(fraction_step=0.5) + product_seconds(bits + entry, common / 2)
    sums = (count + 1) * (order + count) * each_residue
    terms = count * product_seconds(bits / 2, bits / 2) + 5 * order * step_seconds(bits)
    if model.think[r]:
        jobs = magnitude(model.jobs)
        terms += count * (price(integer_step=3 * jobs) + 10 * product_seconds(bits / 2, bits / 2))
    memory = (2 * order + 4 * count + 12) * number_bytes(bits) + 4 * order**2 * number_bytes(entry)
    return Cost(overhead_seconds(model) + solving + sums + terms, memory)


def constant(model: ClosedModel, run: Run) -> Exact:
    if model.jobs == 0:
        return mpq(1)
    scaled, factors = scaled_to_integers(model)
    expansion = _WholeExpansion(scaled, model.jobs, run)
    return unscaled_constant(Ratio(expansion.constant, expansion.scale), factors, model.population)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    scaled, factors = scaled_to_integers(model)
    if model.jobs == 0:
        return means_of_arrivals(scaled, factors, mpq(1), {})
    r = _busy_class(model)
    expansion = _WholeExpansion(scaled, model.jobs - 1, run.part(0, 0.7))
    demands, wider = list(expansion.poles), {}
    for i, demand in enumerate(demands):
        wider[demand] = expansion.value(residues_with_queue(expansion.residues, demands, i, mpq(0)))
        run.progress(0.7 + 0.3 * len(wider) / len(demands))
    queues = zip(scaled.copies, scaled.demands, strict=True)
    terms = [(m * row[r]).numerator * wider.get(row[r], mpz(0)) for m, row in queues]
    arrival = Arrival(expansion.constant, terms)
    G = Ratio(arrival.cycle(scaled.think[r].numerator), model.jobs * expansion.scale)
    return means_of_arrivals(scaled, factors, G, {r: arrival})


def work(model: ClosedModel) -> Work:
    poles, Z = poles_of(model), model.think[_busy_class(model)]
    order, thinking = magnitude(poles.total()), magnitude(model.jobs if Z else 0)
    return Work(order**3 + 10 * order**2 + 4 * (len(poles) + 1) * thinking, order**2 + thinking)


def means_in(model: ClosedModel, arithmetic: Field[F]) -> Means[F]:
    r, (zero, one) = _busy_class(model), arithmetic.numbers([0, 1])
    poles, Z = poles_of(model), arithmetic.number(model.think[r])
    demands = arithmetic.numbers(poles)
    residues = _residues(poles, demands, arithmetic)

    def value(residues: ByPole[F], terms: ByPole[F]) -> F:
        return sum((residue * term for residue, term in paired(residues, terms)), zero)

    def constant_and_terms(n: int) -> tuple[F, ByPole[F]]:
        thinking = [one]
        for t in range(1, n + 1 if model.think[r] else 0):
            thinking.append(thinking[-1] * (Z / t))
        all_think = thinking[-1] if len(thinking) > n else zero
        terms = [
            pole_terms(D, Z, n, (all_think, _power_sum(D, thinking, n)), m + 1, arithmetic)
            for D, m in zip(demands, poles.values(), strict=True)
        ]
        return value(residues, terms) if poles else all_think, terms

    def by_class(mean: F) -> list[F]:
        return [mean if s == r else zero for s in range(model.classes)]

    (G, _), (less, terms) = constant_and_terms(model.jobs), constant_and_terms(model.jobs - 1)
    wider = {
        D: value(residues_with_queue(residues, demands, i, zero), terms)
        for i, D in enumerate(poles)
    }
    lengths = [
        by_class(arithmetic.number(copies * row[r]) * (wider.get(row[r], zero) / G))
        for row, copies in zip(model.demands, model.copies, strict=True)
    ]
    return Means(G, by_class(less / G), lengths)


def _busy_class(model: ClosedModel) -> int:
    """Return the one class that has jobs, in a model that the formula covers."""
    busy = [r for r, jobs in enumerate(model.population) if jobs]
    if len(busy) > 1:
        raise MethodError(
            f"the method koenigsberg is for one class, and this model has {len(busy)} with jobs; "
            "use the default method"
        )
    if any(m.denominator > 1 for m in model.copies):
        raise MethodError(
            "the method koenigsberg needs whole numbers of copies (and a whole c for heffes); "
            "use the default method"
        )
    return busy[0] if busy else 0


def poles_of(model: ClosedModel) -> Counter[mpq]:
    """Count the queues with each demand but 0, in a model that the formula covers."""
    r, poles = _busy_class(model), Counter[mpq]()
    for row, copies in zip(model.demands, model.copies, strict=True):
        poles[row[r]] += int(copies) if row[r] else 0
    return +poles


def confluent_vandermonde(poles: Sequence[tuple[F, int]]) -> list[list[F]]:
    """C(n + j − 1, j − 1) Dᵢ^(n + Σ m − 1), with a row for each n from 1 − Σ m to 0."""
    last = sum(m for _, m in poles) - 1
    return [
        [int(comb(t - last + j, j)) * D**t if j else D**t for D, m in poles for j in range(m)]
        for t in range(last + 1)
    ]


def _residues(poles: Counter[mpq], demands: Sequence[F], arithmetic: Field[F]) -> ByPole[F]:
    """Solve for the residues cᵢⱼ of ∏ᵢ (1 − Dᵢ z)^−mᵢ, given the poles as `demands`.

    The system has the rows for n from 1 − Σ mᵢ to 0, in the unknowns cᵢⱼ / Dᵢ^(Σ mᵢ − 1).
    """
    counted, last = list(zip(demands, poles.values(), strict=True)), poles.total() - 1
    unit = arithmetic.numbers(int(t == last) for t in range(last + 1))
    unknowns = iter(arithmetic.solver(confluent_vandermonde(counted))(unit))
    return [[next(unknowns) * D**last for _ in range(m)] for D, m in counted]


def residues_with_queue(residues: ByPole[F], demands: Sequence[F], k: int, zero: F) -> ByPole[F]:
    """Return the residues with one more queue of the demand b = demands[k].

    1 / ((1 − az)(1 − bz)) = (a / (1 − az) − b / (1 − bz)) / (a − b) moves each power down to b.
    """
    b, result, moved = demands[k], [list(own) for own in residues], zero
    for i, a in enumerate(demands):
        if i != k:
            carry = zero
            for j in reversed(range(len(result[i]))):
                share = (result[i][j] + carry) / (a - b)
                result[i][j], carry = a * share, -b * share
            moved = moved + carry
    result[k].insert(0, moved)
    return result


def pole_terms(
    D: T, Z: T, n: int, first_two: Sequence[T], count: int, arithmetic: Arithmetic[T]
) -> list[T]:
    """aⱼ = [zⁿ] exp(Zz) (1 − Dz)^−j for j from 1 to `count`, given a₀ and a₁."""
    a = list(first_two)
    for j in range(1, count):
        a.append(arithmetic.divide((n + j) * D * a[j] - Z * (a[j] - a[j - 1]), j * D))
    return a[1:]


def paired(residues: ByPole[F], terms: ByPole[T]) -> list[tuple[F, T]]:
    """Pair each residue with its term. The sum of their products is the constant."""
    return [pair for own in zip(residues, terms, strict=True) for pair in zip(*own, strict=False)]


def _power_sum(D: F, thinking: Sequence[F], n: int) -> F:
    """Σₜ Dⁿ⁻ᵗ thinking[t], by Horner's rule."""
    total = thinking[0]
    for weight in thinking[1:]:
        total = total * D + weight
    return total * D ** (n + 1 - len(thinking))


class _WholeExpansion:
    """The formula for an integer model at n jobs, times n! if they think, so that no gcd is due."""

    def __init__(self, model: ClosedModel, n: int, run: Run) -> None:
        poles, Z = poles_of(model), model.think[_busy_class(model)].numerator
        self.poles, self.residues = poles, _residues(poles, list(poles), RATIONALS)
        self.scale, thinking = fac(n) if Z else mpz(1), Z**n
        self.terms: ByPole[mpz] = []
        for D, m in zip(INTEGERS.numbers(poles), poles.values(), strict=True):
            queueing = _exponential_sum(D, Z, n) if Z else D**n
            self.terms.append(pole_terms(D, Z, n, (thinking, queueing), m + 1, INTEGERS))
            run.progress(len(self.terms) / len(poles))
        self.constant = self.value(self.residues) if poles else thinking

    def value(self, residues: ByPole[mpq]) -> mpz:
        products = paired(residues, self.terms)
        whole, denominator = over_one_denominator([residue for residue, _ in products])
        return divexact(sum(map(mul, whole, (term for _, term in products))), denominator)


def _exponential_sum(D: mpz, Z: mpz, n: int) -> mpz:
    """eₙ = n! Σₜ Dⁿ⁻ᵗ Zᵗ / t!, by binary splitting of eₜ = t D eₜ₋₁ + Zᵗ."""
    power = cache(Z.__pow__)  # each level of the splitting has only two lengths

    def span(start: int, end: int) -> tuple[mpz, mpz]:
        """Return (P, S) with e_end = P e_start + S Z^start."""
        if end - start <= 24:
            factor, total = mpz(1), mpz(0)
            for t in range(start + 1, end + 1):
                step = t * D
                factor, total = step * factor, step * total + power(t - start)
            return factor, total
        middle = (start + end) // 2
        (P1, S1), (P2, S2) = span(start, middle), span(middle, end)
        return P1 * P2, P2 * S1 + S2 * power(middle - start)

    def up_to(end: int) -> mpz:
        """Return e_end. A span from 0 needs no P of its own, which saves the longest products."""
        if end == 0:
            return mpz(1)
        P, S = span(end // 2, end)
        return P * up_to(end // 2) + S * power(end // 2)

    return up_to(n)
