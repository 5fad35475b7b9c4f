"""Compute the means of a sum of mixed models from their solved closed models.

G is a sum of terms, and a mean is the average of the terms' means, weighted by their shares of G.
At a fixed rate, an open class of the load ρ has ρ (1 + Q) / (1 − U) jobs, where Q are the closed
jobs and U is the whole open load (Reiser and Kobayashi, 1975).
"""

from collections.abc import Iterable, Sequence

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.numbers.values import (
    Proven,
    Value,
    minus,
    over,
    reduced_if_short,
    times,
    total,
    weighted_mean,
)
from exactqn.reduction.required_models import ConstantRatio, MixedTerm, Reduction, Sum, Summand
from exactqn.reduction.solving import Solved


class TermMeans:
    """The constant and the means of one mixed model: at station k, or its queue q, of class r."""

    def __init__(self, term: MixedTerm, results: Sequence[Means[Proven]]) -> None:
        self._term, self._queues, self._results = term, term.model.queues, results
        self._weights = list(map(self._weight, term.constant))
        self.constant = times(term.coefficient, total(self._weights))

    def relative_throughput(self, r: int) -> Value:
        """Return a closed chain's throughput, or an open chain's over its arrival rate."""
        values = [self._relative_throughput(summand, r) for summand in self._term.constant]
        return weighted_mean(self._weights, values)

    def queue_length(self, k: int, r: int) -> Value:
        own = self._term.queues_at[k]
        return _sum([self._jobs(q, r) for q in own if self._queues[q].demands[r]])

    def waiting_jobs(self, k: int, r: int) -> Value:
        """Return the queue length less the jobs in service, at servers of a constant speed."""
        visited = [q for q in self._term.queues_at[k] if self._queues[q].demands[r]]
        return _sum([self._waiting(q, r) for q in visited if not self._queues[q].is_delay])

    def busy(self, k: int, r: int) -> Value:
        """E[nᵣ / n; n > 0] at one copy of one of the reduction's `busy_stations`."""
        ratios = (self._term.busy.get((q, r)) for q in self._term.queues_at[k])
        return total(self._evaluate(ratio, r) for ratio in ratios if ratio)

    def _jobs(self, q: int, r: int) -> Value:
        term, queue = self._term, self._queues[q]
        if (q, r) in term.jobs:
            return self._evaluate(term.jobs[q, r], r)
        if queue.is_delay and queue.is_plain:
            return self._served(q, r)
        if r in term.columns:
            return self._of_class(self._closed_jobs(q, [term.columns[r]]), q, r)
        if (q, r) in term.waiting:
            return total([self._waiting(q, r), self._served(q, r)])
        return self._open_jobs(q, r, queue.width)

    def _waiting(self, q: int, r: int) -> Value:
        """Add up positive terms where that can be done, since a difference costs digits.

        Beside the open load U, the closed models serve the demands D / (1 − U): a share U of the
        closed jobs that are in service there is waiting here.
        """
        term, queue = self._term, self._queues[q]
        if (q, r) in term.waiting:
            return self._evaluate(term.waiting[q, r], r)
        if queue.is_plain and r not in term.columns:
            return self._open_jobs(q, r, queue.copies * term.model.open_load(queue))
        served, (summand, *others) = self._served(q, r), term.constant
        if r in term.columns and not others:
            given = self._results[summand.position].waiting_jobs
            rows = [given and given[row] for row in summand.rows.get(q, ())]
            if all(rows) and (not (load := term.model.open_load(queue)) or queue.is_plain):
                chain = total(row[term.columns[r]] for row in rows if row)
                return total([self._of_class(chain, q, r), times(served, load / (1 - load))])
        return minus(self._jobs(q, r), served)

    def _served(self, q: int, r: int) -> Value:
        queue = self._queues[q]
        return times(self.relative_throughput(r), queue.copies * queue.demands[r])

    def _of_class(self, of_chain: Value, q: int, r: int) -> Value:
        """Return the share of class r in the jobs of its chain, which is that in the demand."""
        queue, classes = self._queues[q], self._term.workloads[r].classes
        if not classes[1:]:
            return of_chain
        return times(of_chain, queue.demands[r] / queue.demand_of(classes))

    def _open_jobs(self, q: int, r: int, more: mpq) -> Value:
        """ρᵣ (Q + `more`) / (1 − U), for an open class at a fixed rate."""
        model = self._term.model
        loads = model.open_loads(self._queues[q])
        closed = self._closed_jobs(q, range(len(model.closed_workloads)))
        return times(total([closed, more]), loads[r] / (1 - sum(loads.values())))

    def _closed_jobs(self, q: int, columns: Iterable[int]) -> Value:
        values = []
        for _, position, rows in self._term.constant:
            lengths = self._results[position].queue_length
            own = [reduced_if_short(lengths[row][c]) for row in rows.get(q, ()) for c in columns]
            values.append(_sum(own))
        return weighted_mean(self._weights, values)

    def _evaluate(self, ratio: ConstantRatio, r: int) -> Value:
        base = self._constant(ratio.base)
        if ratio.is_idle:
            if not self.relative_throughput(r):  # Two enclosures would not cancel to 0.
                return mpq(0)
            return times(minus(1, over(self._constant(ratio.changed), base)), ratio.scale)
        fewer = total(
            times(self._weight(s), self._relative_throughput(s, r)) for s in ratio.changed
        )
        return times(over(fewer, base), ratio.scale)

    def _relative_throughput(self, summand: Summand, r: int) -> Value:
        if r not in self._term.columns:
            return self._term.workloads[r].arrival_factor
        return reduced_if_short(self._results[summand.position].throughput[self._term.columns[r]])

    def _constant(self, summands: Sum) -> Value:
        return total(map(self._weight, summands))

    def _weight(self, summand: Summand) -> Value:
        return times(summand.factor, reduced_if_short(self._results[summand.position].constant))


class AverageMeans:
    """The same values for a sum of several mixed models."""

    def __init__(self, terms: Sequence[TermMeans]) -> None:
        self._terms, self._weights = terms, [term.constant for term in terms]
        self.constant = total(self._weights)

    def relative_throughput(self, r: int) -> Value:
        return weighted_mean(self._weights, [term.relative_throughput(r) for term in self._terms])

    def queue_length(self, k: int, r: int) -> Value:
        return weighted_mean(self._weights, [term.queue_length(k, r) for term in self._terms])

    def waiting_jobs(self, k: int, r: int) -> Value:
        return weighted_mean(self._weights, [term.waiting_jobs(k, r) for term in self._terms])

    def busy(self, k: int, r: int) -> Value:
        return weighted_mean(self._weights, [term.busy(k, r) for term in self._terms])


MixedMeans = TermMeans | AverageMeans


def mixed_means(reduction: Reduction, solved: Sequence[Solved]) -> MixedMeans:
    """Return the means, given the solve of each model that the reduction requires."""
    results = [means for _, means in solved]
    terms = [TermMeans(term, results) for term in reduction.terms]
    return AverageMeans(terms) if terms[1:] else terms[0]


def _sum(values: Sequence[Value]) -> Value:
    """Add values, of which there is nearly always one."""
    return values[0] if len(values) == 1 else total(values)
