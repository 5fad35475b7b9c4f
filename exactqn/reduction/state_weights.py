"""Compute the weight of one state, and of all the states with given totals by station.

The weights are those of the product form (Baskett, Chandy, Muntz and Palacios, 1975).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from math import comb, prod
from operator import getitem, mul

from flint import fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import fac, lcm, mpq, mpz

from exactqn.model.by_chain import NumericDemands
from exactqn.model.closed_model import Rates, rate_at
from exactqn.model.network import Network
from exactqn.numbers.ratio import Ratio, reduced
from exactqn.numbers.rationals import bits_of
from exactqn.numbers.values import Value, over, times, total
from exactqn.reduction.arrival_factors import compositions, network_model
from exactqn.reduction.closed_terms import closed_terms
from exactqn.reduction.mixed_model import MixedModel, Workload
from exactqn.reduction.table_limits import check_table
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.solver.solver import Solver


def state_weight(network: Network, counts: Sequence[Sequence[int]]) -> Value:
    """Compute A(n) ∏ₖ pₖ(nₖ), for so many jobs of each class at each station."""
    model = network_model(NumericDemands(network))
    present = [sum(row[r] for row in counts) for r in range(len(network.classes))]
    factors = [_thinking(model, workload, present) for workload in model.workloads]
    chains = [chain for chain in network.traffic.chains if chain.is_open]
    jobs = [sum(present[r] for r in chain.classes) for chain in chains]
    factors += map(_product, (chain.arrival_factors for chain in chains), jobs)
    factors.append(_product(network.arrival_factors, sum(jobs)))
    return times(*factors, *map(_weight, model.queues, counts)) if all(factors) else 0


def totals_weight(network: Network, totals: Sequence[int]) -> Value:
    """Sum `state_weight` over every way to share the stations' totals among the classes.

    With a variable z for each chain, n jobs at a station weigh V(n) (Σᵣ Dᵣ zᵣ)ⁿ. The product over
    the stations gives the weight of each count by chain, and the chains' other jobs think.
    """
    by_chain = _ByChain(network, totals)
    if not by_chain.is_possible():
        return 0
    by_chain.check_cost()
    scales: list[Value] = []
    product = by_chain.ring.constant(1)
    for queue, jobs in zip(by_chain.model.queues, totals, strict=True):
        if jobs:
            scale, product = by_chain.times_station(product, queue, jobs)
            scales.append(scale)
    return times(by_chain.summed(product), *scales)


class _ByChain:
    """Polynomials in the jobs of the `counted` chains. Plain open chains need no variable."""

    def __init__(self, network: Network, totals: Sequence[int]) -> None:
        demands = NumericDemands(network)
        self.network, self.model, self.totals = network, network_model(demands), totals
        self.counted, self.most = [], []
        for chain, jobs in zip(network.traffic.chains, demands.population, strict=True):
            if chain.arrival_factors or not chain.is_open:
                capacity = chain.arrival_factors.index(0) if 0 in chain.arrival_factors else None
                self.counted.append(chain)
                self.most.append(capacity if chain.is_open else jobs)
        self.ring = fmpz_mpoly_ctx.get(("z", max(len(self.counted), 1)), "lex")
        self._variables = {r: c for c, chain in enumerate(self.counted) for r in chain.classes}
        self._has_plain_chain = len(self.counted) < len(network.traffic.chains)

    def is_possible(self) -> bool:
        """Rule out totals that the chains cannot fill, which may be too large to work with."""
        pairs = zip(self.model.queues, self.totals, strict=True)
        if any(jobs and not any(queue.demands) for queue, jobs in pairs):
            return False
        is_unlimited = self._has_plain_chain or None in self.most
        return is_unlimited or sum(self.totals) <= sum(filter(None, self.most))

    def check_cost(self) -> None:
        jobs, count = sum(self.totals), len(self.counted) + self._has_plain_chain
        sides = sorted(min(jobs, jobs if most is None else most) + 1 for most in self.most)
        box = prod(sides if self._has_plain_chain else sides[:-1])
        terms = magnitude(min(box, comb(jobs + count - 1, count - 1)))
        sizes = (sum(map(bits_of, queue.demands)) for queue in self.model.queues)
        words = magnitude(jobs) * (max(sizes, default=0) / count + count.bit_length()) / 64 + 1
        steps = terms * (magnitude(jobs) + 20 if count > 1 else 1)
        seconds = price(sum_term=steps * count, sum_word=steps * count * words)
        Cost(seconds, 3 * terms * (50 + 8 * words)).check("this probability", "use fewer jobs")

    def times_station(
        self, product: fmpz_mpoly, queue: TaggedQueue, jobs: int
    ) -> tuple[Value, fmpz_mpoly]:
        """Multiply by the weights of so many jobs at a queue: return a scale, and the product."""
        visiting = [r for r, demand in enumerate(queue.demands) if demand]
        if any(map(queue.class_law, visiting)):
            unit, weights = self._whole(list(self._by_class(queue, visiting, jobs)))
            return unit, self._cut(product * weights)
        unit, one_job = self._whole([([(r, 1)], queue.demands[r]) for r in visiting])
        check_table(1, magnitude(jobs) * bits_of(unit))
        if len(one_job) == 1:
            product = self._cut(product * one_job**jobs)
        for _ in range(jobs if len(one_job) > 1 else 0):
            product = self._cut(product * one_job)
        return _weight(replace(queue, demands=(unit,), class_laws=()), [jobs]), product

    def _by_class(
        self, queue: TaggedQueue, visiting: Sequence[int], jobs: int
    ) -> Iterator[tuple[list[tuple[int, int]], mpq]]:
        """Yield each way to share the jobs among classes that have rates of their own."""
        ways = magnitude(comb(jobs + len(visiting) - 1, len(visiting) - 1))
        check_table(ways * (magnitude(jobs) + 20), 64 * magnitude(jobs))
        for counts in compositions(jobs, len(visiting)):
            own = dict(zip(visiting, counts, strict=True))
            weight = _weight(queue, [own.get(r, 0) for r in range(len(queue.demands))])
            assert isinstance(weight, mpq | Ratio)
            yield list(own.items()), reduced(weight)

    def _whole(self, terms: Sequence[tuple[list[tuple[int, int]], mpq]]) -> tuple[mpq, fmpz_mpoly]:
        """Write weights, each of some jobs by class, as a unit times a polynomial of integers."""
        denominator = lcm(*(weight.denominator for _, weight in terms))
        coefficients: dict[tuple[int, ...], int] = {}
        for jobs, weight in terms:
            powers = [0] * self.ring.nvars()
            for r, count in jobs:
                if r in self._variables:
                    powers[self._variables[r]] += count
            key = tuple(powers)
            coefficients[key] = coefficients.get(key, 0) + int(weight * denominator)
        return mpq(1, denominator), self.ring.from_dict(coefficients)

    def _cut(self, product: fmpz_mpoly) -> fmpz_mpoly:
        """Drop the terms with more jobs than a chain has."""
        for z, degree, most in zip(self.ring.gens(), product.degrees(), self.most, strict=False):
            if most is not None and degree > most:
                product %= z ** (most + 1)
        return product

    def summed(self, product: fmpz_mpoly) -> Value:
        """Weigh each count by chain with its thinking jobs and its arrival factors."""
        if not product:
            return 0
        terms = [([int(n) for n in powers], mpz(int(c))) for powers, c in product.terms()]
        tables = [
            self._of_chain(c, {powers[c] for powers, _ in terms}) for c in range(len(self.counted))
        ]
        closed = [not chain.is_open for chain in self.counted]
        by_open_jobs: dict[int, mpz] = {}
        for powers, coefficient in terms:
            jobs = sum(self.totals) - sum(map(mul, powers, closed))
            weight = prod(map(getitem, (table for _, table in tables), powers), start=coefficient)
            by_open_jobs[jobs] = by_open_jobs.get(jobs, mpz(0)) + weight
        factors = self.network.arrival_factors
        whole = total(times(weight, _product(factors, n)) for n, weight in by_open_jobs.items())
        return times(whole, *(scale for scale, _ in tables))

    def _of_chain(self, c: int, counts: set[int]) -> tuple[Value, dict[int, mpz]]:
        """Return the weight of each count of a chain at the stations, as a scale and integers."""
        chain, fewest = self.counted[c], min(counts)
        steps = range(fewest, max(counts))
        if chain.is_open:
            first = _product(chain.arrival_factors, fewest)
            ratios = [rate_at(chain.arrival_factors, n + 1) for n in steps]
        else:
            jobs, think = self.most[c] or 0, self.model.think_of(chain.classes)
            if not think:
                return 1, {n: mpz(n == jobs) for n in counts}
            first, ratios = _poisson(think, jobs - fewest), [(jobs - n) / think for n in steps]
        weights = list(accumulate(ratios, mul, initial=mpq(1)))
        denominator = lcm(*(weight.denominator for weight in weights))
        table = {n: mpz(weights[n - fewest] * denominator) for n in counts}
        return over(first, denominator), table


def _thinking(model: MixedModel, workload: Workload, present: Sequence[int]) -> Value:
    """Return the weight of a closed chain's jobs that are at no station."""
    jobs = (workload.population or 0) - sum(present[r] for r in workload.classes)
    return _poisson(model.think_of(workload.classes), jobs) if jobs >= 0 else 0


def _weight(queue: TaggedQueue, jobs: Sequence[int]) -> Value:
    """Return the weight of `jobs`, spread in every way over the copies."""
    if any(n and not demand for demand, n in zip(queue.demands, jobs, strict=True)):
        return 0
    if queue.is_plain and queue.is_delay:
        return times(*map(_poisson, (D * queue.copies for D in queue.demands), jobs))
    if queue.copies != 1 and not queue.is_plain:
        workloads = tuple(Workload((r,), n) for r, n in enumerate(jobs))
        (term,) = closed_terms(MixedModel(workloads, (queue,), (mpq(0),) * len(jobs)))
        return Solver().constant(term.model)
    orders = times(*map(_poisson, queue.demands, jobs), fac(sum(jobs)))
    one = queue.as_one_station() if queue.is_plain else queue
    own = (_product(queue.class_table(r, n), n) for r, n in enumerate(jobs))
    return over(orders, times(_product(one.rates(sum(jobs)), sum(jobs)), *own))


def _poisson(time: mpq, jobs: int) -> Value:
    """timeʲ / j!, the weight of j jobs at a delay."""
    if not jobs:
        return 1
    check_table(1, magnitude(jobs) * (bits_of(time) + jobs.bit_length()))
    return over(time**jobs, fac(jobs))


def _product(table: Rates, count: int) -> Value:
    """Return the product of the first `count` factors of a table whose last one repeats."""
    if not table or count <= len(table):
        return times(*table[:count])
    if not all(table):
        return 0
    check_table(1, magnitude(count) * bits_of(table[-1]))
    return times(*table, table[-1] ** (count - len(table)))
