"""Compute the means of a network as weighted averages over its solved closed models."""

from collections.abc import Callable, Sequence
from functools import cached_property

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.numbers.values import Proven, Value, minus, over, times, total, weighted_mean
from exactqn.reduction.required_models import ConstantRatio, MixedTerm, Reduction, Sum, Summand


class Averages:
    """Each value is computed when it is asked for. `results` answer the reduction's requests."""

    def __init__(self, reduction: Reduction, results: Sequence[Means[Proven]]) -> None:
        self._terms = [_SolvedTerm(term, results) for term in reduction.terms]

    @cached_property
    def _weights(self) -> list[Value]:
        return [times(solved.term.coefficient, solved.constant) for solved in self._terms]

    @cached_property
    def constant(self) -> Value:
        return total(self._weights)

    def relative_throughput(self, r: int) -> Value:
        """Return a closed chain's throughput, or an open chain's over its arrival rate."""
        return self._mean([term.relative_throughput(r) for term in self._terms])

    def queue_length(self, k: int, r: int) -> Value:
        if len(self._terms) == 1:
            return self._terms[0].queue_length(k, r)
        return self._mean([term.queue_length(k, r) for term in self._terms])

    def waiting_jobs(self, k: int, r: int) -> Value:
        """Return the queue length less the jobs in service, at servers of a constant speed."""
        return self._mean([term.waiting_jobs(k, r) for term in self._terms])

    def busy(self, k: int, r: int) -> Value:
        """E[nᵣ / n; n > 0] at one copy of one of the reduction's `busy_stations`."""
        return self._mean([term.busy(k, r) for term in self._terms])

    def _mean(self, values: Sequence[Value]) -> Value:
        return weighted_mean(self._weights, values) if values[1:] else values[0]


class _SolvedTerm:
    def __init__(self, term: MixedTerm, results: Sequence[Means[Proven]]) -> None:
        self.term, self._results = term, results

    @cached_property
    def _weights(self) -> list[Value]:
        return [self._weight([summand]) for summand in self.term.constant]

    @cached_property
    def constant(self) -> Value:
        return total(self._weights)

    def relative_throughput(self, r: int) -> Value:
        return self._mean(lambda summand: self._relative_throughput(summand, r))

    def queue_length(self, k: int, r: int) -> Value:
        queues, own = self.term.model.queues, self.term.queues_at[k]
        if len(own) == 1 and (column := self._own_columns.get(r)) is not None:
            (q,), (summand,) = own, self.term.constant
            rows = summand.rows.get(q, ())
            if len(rows) == 1 and queues[q].demands[r] and (q, r) not in self.term.jobs:
                return self._results[summand.index].queue_length[rows[0]][column]
        return total(self._jobs(q, r) for q in own if queues[q].demands[r])

    @cached_property
    def _own_columns(self) -> dict[int, int]:
        """The classes whose means the one closed model gives as they are, with their columns."""
        term = self.term
        alone = {r: c for r, c in term.columns.items() if len(term.workloads[r].classes) == 1}
        return alone if len(term.constant) == 1 else {}

    def waiting_jobs(self, k: int, r: int) -> Value:
        queues = self.term.model.queues
        visited = (q for q in self.term.queues_at[k] if queues[q].demands[r])
        return total(self._waiting(q, r) for q in visited if not queues[q].is_delay)

    def busy(self, k: int, r: int) -> Value:
        ratios = (self.term.busy.get((q, r)) for q in self.term.queues_at[k])
        return total(self._evaluate(ratio, r) for ratio in ratios if ratio)

    def _jobs(self, q: int, r: int) -> Value:
        term, queue = self.term, self.term.model.queues[q]
        demand = queue.demands[r]
        if (q, r) in term.jobs:
            return self._evaluate(term.jobs[q, r], r)
        if queue.is_delay and queue.is_plain:
            return times(self.relative_throughput(r), queue.copies * demand)
        if r in term.columns:
            share = demand / sum(queue.demands[s] for s in term.workloads[r].classes)
            return times(self._closed_jobs(q, [term.columns[r]]), share)
        if (q, r) in term.waiting:
            return total([self._waiting(q, r), self._served(q, r)])
        loads = term.model.open_loads(queue)
        found = total([self._closed_jobs(q, range(len(term.model.closed_workloads))), queue.width])
        return times(found, loads[r] / (1 - sum(loads.values())))

    def _waiting(self, q: int, r: int) -> Value:
        """Add up positive terms where that can be done, since a difference costs digits.

        Beside the open load U, the closed models serve the demands D / (1 − U): a share U of the
        closed jobs that are in service there is waiting here.
        """
        term, queue = self.term, self.term.model.queues[q]
        if (q, r) in term.waiting:
            return self._evaluate(term.waiting[q, r], r)
        loads = term.model.open_loads(queue)
        load = sum(loads.values(), mpq(0))
        served = self._served(q, r)
        if queue.is_plain and r not in term.columns:
            closed = self._closed_jobs(q, range(len(term.model.closed_workloads)))
            return times(total([closed, queue.copies * load]), loads.get(r, 0) / (1 - load))
        if r in term.columns and not term.constant[1:] and (queue.is_plain or not load):
            (summand,) = term.constant
            given = self._results[summand.index].waiting_jobs
            rows = [given and given[row] for row in summand.rows.get(q, ())]
            if all(rows):
                chain = total(row[term.columns[r]] for row in rows if row)
                share = queue.demands[r] / sum(queue.demands[s] for s in term.workloads[r].classes)
                return total([times(chain, share), times(served, load / (1 - load))])
        return minus(self._jobs(q, r), served)

    def _served(self, q: int, r: int) -> Value:
        queue = self.term.model.queues[q]
        return times(self.relative_throughput(r), queue.copies * queue.demands[r])

    def _closed_jobs(self, q: int, columns: Sequence[int]) -> Value:
        def jobs(summand: Summand) -> Value:
            lengths = self._results[summand.index].queue_length
            return total(lengths[row][c] for row in summand.rows.get(q, ()) for c in columns)

        return self._mean(jobs)

    def _evaluate(self, ratio: ConstantRatio, r: int) -> Value:
        base = self._weight(ratio.base)
        if ratio.is_idle:
            if not self.relative_throughput(r):  # Two enclosures would not cancel to 0.
                return mpq(0)
            return times(minus(1, over(self._weight(ratio.changed), base)), ratio.scale)
        fewer = total(
            times(self._weight([s]), self._relative_throughput(s, r)) for s in ratio.changed
        )
        return times(over(fewer, base), ratio.scale)

    def _relative_throughput(self, summand: Summand, r: int) -> Value:
        if r not in self.term.columns:
            return self.term.workloads[r].arrival_factor
        return self._results[summand.index].throughput[self.term.columns[r]]

    def _weight(self, summands: Sum) -> Value:
        return total(times(s.factor, self._results[s.index].constant) for s in summands)

    def _mean(self, value_of: Callable[[Summand], Value]) -> Value:
        values = [value_of(summand) for summand in self.term.constant]
        return weighted_mean(self._weights, values) if values[1:] else values[0]
