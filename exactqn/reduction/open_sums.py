"""Sum over every number of open jobs at one copy of a queue.

Let F(x) = Σ V(n) xⁿ. Beside n closed jobs, the open jobs of a total load σ sum to the Taylor
coefficient F⁽ⁿ⁾(σ) / n!, which takes the place of V(n). Rates that end in a constant make F a
polynomial plus a multiple of (1 − x)^−(c+1), or of eˣ at a delay, so that sum is a finite one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, product
from math import ceil, perm
from operator import mul
from typing import TypeAlias

from flint import fmpq_poly
from gmpy2 import fac, mpq

from exactqn.model.closed_model import Rates
from exactqn.model.rates import constant_from
from exactqn.numbers.rationals import bits_of, to_flint
from exactqn.numbers.values import Value, exponential, raised, times, total
from exactqn.reduction.table_limits import (
    check_table,
    check_weights,
    checked_table,
    checked_weights,
)
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.runtime.limits import magnitude
from exactqn.series.polynomials import binomial_sums, coefficients, polynomial
from exactqn.series.tails import split_series

# Lists of values Σ τ · rational, as one list of rationals for each τ: 1 or an irrational number.
ByFactor: TypeAlias = dict[Value, list[mpq]]


class OpenJobs:
    """Σ p(x) e^σx, by σ: the coefficient of xʲ sums ∏ᵣ ρᵣ^jᵣ / (jᵣ! ∏ₜ γᵣ(t)) over j jobs."""

    def __init__(self, terms: Mapping[mpq, fmpq_poly]) -> None:
        self.terms = terms

    @staticmethod
    def at(queue: TaggedQueue, loads: Mapping[int, mpq]) -> OpenJobs:
        """Return the series of the open classes with these loads, under their own rates."""
        plain = sum((load for r, load in loads.items() if not queue.class_law(r)), mpq(0))
        jobs = OpenJobs({plain: fmpq_poly([1])})
        for r, load in loads.items():
            if law := queue.class_law(r):
                table = queue.class_table(r, law.constant_from or 1)
                head, scale, speed = _split(table, load, None, mpq(0), len(table))
                jobs *= OpenJobs({mpq(0): head, load / speed: polynomial([scale])})
        return jobs

    def __mul__(self, other: OpenJobs) -> OpenJobs:
        length = max(map(len, self.terms.values())) + max(map(len, other.terms.values()))
        check_table(len(self.terms) * len(other.terms) * length, 64 * length)
        terms: dict[mpq, fmpq_poly] = defaultdict(fmpq_poly)
        for (point, p), (other_point, other_p) in product(self.terms.items(), other.terms.items()):
            terms[point + other_point] += p * other_p
        return OpenJobs({point: p for point, p in terms.items() if p})

    def counted(self) -> OpenJobs:
        """Multiply each weight by its number of jobs."""
        x = fmpq_poly([0, 1])
        terms = self.terms.items()
        return OpenJobs({point: x * (p.derivative() + p * to_flint(point)) for point, p in terms})

    def beside(self, closed: Sequence[mpq], rates: Rates, last: int) -> list[Value]:
        """List the weights of 0 to `last` jobs in all, where n closed ones weigh closed[n] · V(n).

        With q = p · Σ closed[n] xⁿ / n!, that of m jobs is V(m) σᵐ Σᵢ qᵢ i! σ⁻ⁱ C(m, i).
        """
        lists = []
        for point, p in self.terms.items():
            q = coefficients(p * polynomial([c / fac(n) for n, c in enumerate(closed)]))
            scale = point or mpq(1)
            steps = [c * fac(i) / scale**i for i, c in enumerate(q)]
            own = checked_weights(tuple(rate / scale for rate in rates or (1,)), last)
            sums = binomial_sums(steps, last) if point else steps + [mpq(0)] * last
            lists.append(list(map(times, own, sums)))
        return [total(column) for column in zip(*lists, strict=True)]

    def summed(self, queue: TaggedQueue, jobs: int) -> ByFactor:
        """Sum out the open jobs: return what replaces V(n), for 0 to `jobs` closed jobs."""
        parts: ByFactor = defaultdict(lambda: [mpq(0)] * (jobs + 1))
        for point, p in self.terms.items():
            terms = [(i, c) for i, c in enumerate(coefficients(p)) if c]
            for unit, f in _taylor(queue, point, jobs + max(p.degree(), 0)).items():
                for n in range(jobs + 1):
                    parts[unit][n] += sum(c * perm(n + i, i) * f[n + i] for i, c in terms)
        return {unit: values for unit, values in parts.items() if any(values)}


def _taylor(queue: TaggedQueue, point: mpq, last: int) -> ByFactor:
    """Return the Taylor coefficients of F at a point, from 0 to `last`."""
    if queue.tagged:  # F becomes F′
        inner = _taylor(replace(queue, tagged=queue.tagged - 1), point, last + 1)
        return {unit: [n * c for n, c in enumerate(f)][1:] for unit, f in inner.items()}
    if queue.in_service:  # F becomes (F − 1) / x
        inner = _taylor(replace(queue, in_service=False), point, last + 1)
        inner[mpq(1)][0] -= 1
        if not point:
            return {unit: f[1:] for unit, f in inner.items()}
        return {
            unit: list(accumulate(f[:-1], lambda h, c: (c - h) / point, initial=mpq(0)))[1:]
            for unit, f in inner.items()
        }
    settled = constant_from(queue.speed_laws)
    if settled is None or (queue.is_delay and queue.order != 1):
        return _unsummed(queue, point, last)
    table = checked_table(queue.speed_laws, settled)
    order = None if queue.is_delay else queue.order
    head, scale, speed = _split(table, mpq(1), order, point, last)
    if order is None:
        unit, x = exponential(point / speed), 1 / speed
    else:
        unit, x = idle_factor(point / speed, order), 1 / (speed - point)
    check_weights(last, [x])
    tail = accumulate(_steps(x, order, last), mul, initial=scale)
    shifted = coefficients(head, last)
    if not isinstance(unit, mpq):
        return {mpq(1): shifted, unit: list(tail)}
    return {mpq(1): [h + unit * c for h, c in zip(shifted, tail, strict=True)]}


def _unsummed(queue: TaggedQueue, point: mpq, last: int) -> ByFactor:
    """Return the Taylor coefficients where each is an infinite series of its own."""
    if not point:
        return {mpq(1): checked_weights(queue.rates(last), last)}
    from exactqn.reduction.infinite_sums import taylor_series

    units: list[Value] = [mpq(1), *taylor_series(queue, point, last)]
    return {unit: [mpq(n == d) for n in range(last + 1)] for d, unit in enumerate(units, -1)}


def idle_factor(load: mpq, width: mpq) -> Value:
    """(1 − load)^−width, the sum over the open jobs at so many fixed-rate queues."""
    if load:
        check_table(1, magnitude(ceil(width)) * bits_of(load))
    return raised(1 - load, -width) if load else mpq(1)


def _steps(x: mpq, order: mpq | None, last: int) -> list[mpq]:
    """List the ratio of each term to the one before, in (1 − x)^−order, or for None in eˣ."""
    return [x / n if order is None else x * (order + n - 1) / n for n in range(1, last + 1)]


def _split(
    table: Rates, x: mpq, order: mpq | None, point: mpq, last: int
) -> tuple[fmpq_poly, mpq, mpq]:
    """Return P and K of `split_series` for the series of `_steps`, and the rate that repeats."""
    table = table or (mpq(1),)
    check_weights(len(table), [x, table[-1]])
    return *split_series(_steps(x, order, len(table)), table, point, last), table[-1]
