"""Conditional MVA (Casale, 2008), which takes load dependence without a subtraction.

Let Gᵗ be the constant when each queue k has its rates shifted by tₖ jobs, and t + 1ₖ shift queue k
once more. An arriving job of class r at that queue stays

    R_krᵗ(n) = D_kr / αₖ(tₖ + 1) · ρₖᵗ(n − 1ᵣ) · (1 + Qₖ^(t + 1ₖ)(n − 1ᵣ)),

where ρₖᵗ = G^(t + 1ₖ) / Gᵗ follows from ρₖᵗ(n) = ρₖᵗ(n − 1ᵣ) · Xᵣᵗ(n) / Xᵣ^(t + 1ₖ)(n). Once the
rates of a queue have settled, a shift changes nothing, and this is the step of ordinary MVA. With
several load-dependent queues, every combination of their shifts is carried.
"""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Generic, NamedTuple, TypeAlias

from exactqn.methods.means import MeansWithoutConstant, Work
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.numbers.finite_precision import FinitePrecision
from exactqn.runtime.limits import magnitude
from exactqn.runtime.run import Run
from exactqn.series.lattice import lattice_size, traverse, window_size

Shift: TypeAlias = tuple[int, ...]


class _ByShift(NamedTuple, Generic[F]):
    """One population: by shift, the length of each queue and each ρ."""

    jobs: int
    lengths: dict[Shift, list[F]]
    ratios: dict[Shift, list[F]]


def means_in(model: ClosedModel, arithmetic: FinitePrecision[F]) -> MeansWithoutConstant[F]:
    recursion = _ShiftedQueues(model, arithmetic)
    ((_, before),) = traverse([model.population], recursion.empty, recursion.step, Run().progress)
    throughput = [recursion.zero] * model.classes
    lengths = [throughput.copy() for _ in model.demands]
    for r, jobs, less in before:
        throughput[r], shares = recursion.flow(r, jobs, less, (0,) * len(recursion.sources))
        for k, share in zip(recursion.sources, shares, strict=True):
            lengths[k][r] = lengths[k][r] + share
    return MeansWithoutConstant(throughput, lengths)


def work(model: ClosedModel) -> Work:
    tables = [
        (min(len(rates), model.jobs), m)
        for rates, m in zip(model.rates, model.copies, strict=True)
        if rates
    ]
    # Beyond so many copies, even two shifts each pass every limit.
    shifts = magnitude(prod(length ** min(int(copies), 200) for length, copies in tables))
    queues = model.queues + magnitude(sum(copies - 1 for _, copies in tables))
    each = shifts * (queues * (6 * model.classes + 2) + 10)
    kept = magnitude(window_size(model.population) + 1) * shifts * 2 * queues
    return Work(magnitude(lattice_size(model.population)) * each, kept)


class _ShiftedQueues(Generic[F]):
    """The recursion. Each load-dependent copy is a queue; queue i is the model's `sources[i]`."""

    def __init__(self, model: ClosedModel, arithmetic: FinitePrecision[F]) -> None:
        self.sources = [
            k for k, m in enumerate(model.copies) for _ in range(int(m) if model.rates[k] else 1)
        ]
        self.jobs, self.think = model.jobs, arithmetic.numbers(model.think)
        self.zero, self.one = arithmetic.numbers([0, 1])
        self.copies = arithmetic.numbers(
            1 if model.rates[k] else model.copies[k] for k in self.sources
        )
        # By queue, shift and class: D / α.
        self.times = [
            [
                [D / rate for D in arithmetic.numbers(model.demands[k])]
                for rate in arithmetic.numbers(model.rates[k][: model.jobs] or [1])
            ]
            for k in self.sources
        ]
        self.shifted = {
            t: [
                (*t[:i], min(t[i] + 1, len(own) - 1), *t[i + 1 :])
                for i, own in enumerate(self.times)
            ]
            for t in product(*(range(len(own)) for own in self.times))
        }
        count = len(self.sources)
        self.empty = _ByShift(
            0,
            dict.fromkeys(self.shifted, [self.zero] * count),
            dict.fromkeys(self.shifted, [self.one] * count),
        )

    def flow(self, r: int, jobs: int, less: _ByShift[F], t: Shift) -> tuple[F, list[F]]:
        """Return the throughput of class r and its queue lengths, one job beyond `less`."""
        residences = [
            self.times[i][t[i]][r] * less.ratios[t][i] * (self.copies[i] + less.lengths[after][i])
            for i, after in enumerate(self.shifted[t])
        ]
        X = jobs / sum(residences, self.think[r])
        return X, [X * time for time in residences]

    def step(self, before: Sequence[tuple[int, int, _ByShift[F]]]) -> _ByShift[F]:
        less = before[0][2]
        # Each job that is still to come shifts one queue once.
        left, first, lengths = self.jobs - less.jobs - 1, {}, {}
        for t in (t for t in self.shifted if sum(t) <= left):
            flows = [self.flow(r, jobs, point, t) for r, jobs, point in before]
            first[t] = flows[0][0]
            by_queue = zip(*(shares for _, shares in flows), strict=True)
            lengths[t] = [sum(others, share) for share, *others in by_queue]
        ratios = {
            t: [
                self.one if after == t else ratio * first[t] / first[after]
                for ratio, after in zip(less.ratios[t], self.shifted[t], strict=True)
            ]
            for t in first
            if sum(t) < left
        }
        return _ByShift(less.jobs + 1, lengths, ratios)
