"""Enclose each P(n jobs at one copy of a queue), by one integral for each n.

G is linear in the weights w(0), w(1), … of that copy. Keep those below n, multiply w(n) by L, and
divide those above by M or more. The changed model then has

    G′ / G = P(fewer than n) + L·P(n) + t,    0 ≤ t ≤ 1/M.

With a large L its saddle point is that of the states with n jobs there, so P(n) gets its relative
digits however small it is. Any L and M give a valid enclosure.
"""

from dataclasses import replace
from itertools import pairwise
from math import prod

from gmpy2 import fac, mpq

from exactqn.methods.contour.forms import cheapest_form
from exactqn.methods.contour.integrand import G_ALONE
from exactqn.methods.contour.refinement import DEFAULT_DIGITS
from exactqn.methods.means import CONSTANT
from exactqn.methods.observed_copy import possible_jobs, with_copy_replaced
from exactqn.model.closed_model import ClosedModel, rate_at
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run

# The changed tables are as long as the jobs, so even an estimate for more would be slow.
_MOST_JOBS = 5000
# log₂ L and log₂ M for each job: the first try, and those for a probability that is smaller still.
_BITS_A_JOB = (64, 512, 4096)
# Where the estimate plans a solve, as shares of the range of n. The last are the dearest.
_SAMPLED = (0, 0.6, 0.85, 0.96, 1)


def occupancy_cost(model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
    """Estimate `occupancy` from the plans for a few n."""
    possible, digits = _possible(model, k, r), run.digits or DEFAULT_DIGITS
    sample = sorted({possible[round(share * max(len(possible) - 2, 0))] for share in _SAMPLED})
    changed = (_weighted(model, k, n, _BITS_A_JOB[0], digits)[0] for n in sample)
    costs = [cheapest_form(own, G_ALONE, digits).cost for own in changed]
    between = zip(pairwise(sample), pairwise(costs), strict=True)
    seconds = sum((b - a) * (first.seconds + last.seconds) / 2 for (a, b), (first, last) in between)
    return Cost(seconds + 3 * costs[0].seconds, max(cost.memory for cost in costs))


def occupancy(model: ClosedModel, k: int, r: int | None, run: Run) -> list[Enclosure | mpq]:
    """Return P(0), P(1), … up to all the jobs. Only the total over the classes can be had."""
    possible, digits = _possible(model, k, r), run.digits or DEFAULT_DIGITS
    result: list[Enclosure | mpq] = [mpq(0)] * (model.jobs + 1)
    if len(possible) == 1:
        result[possible[0]] = mpq(1)
        return result
    whole = occupancy_cost(model, k, r, run)
    whole.check("this distribution", "try fewer jobs")
    usual = Cost(whole.seconds / len(possible), whole.memory)

    def constant(own: ClosedModel, share: Run, spare_digits: int) -> Enclosure:
        if not own.jobs:
            return Enclosure(1)
        form = cheapest_form(own, G_ALONE, digits + spare_digits)
        G = form.solve(share)[CONSTANT] if form.cost.is_affordable_after(usual) else None
        if G is None or not G.has_digits(1):
            raise MethodError("the method contour cannot reach every probability of this queue")
        return G

    G, fewer = constant(model, run.part(0, 0), 2), Enclosure(0)
    for done, n in enumerate(possible[:-1]):
        for attempt, bits in enumerate(_BITS_A_JOB):
            share = run.part((done + bool(attempt)) / len(possible), (done + 1) / len(possible))
            changed, L, M = _weighted(model, k, n, bits, digits)
            # An integral mostly has enough to spare for the quotient, unasked.
            ratio = constant(changed, share, attempt) / G
            found = (ratio - fewer - Enclosure(0, 1 / M)).times(1 / L)
            if found.has_digits(digits):
                break
        result[n], fewer = found, fewer + found
    weight, rest = _with_every_visitor(model, k)
    result[possible[-1]] = constant(rest, run.part(1, 1), 1).times(weight) / G
    return result


def _possible(model: ClosedModel, k: int, r: int | None) -> range:
    """Return the numbers of jobs whose probability is above 0, or refuse the question."""
    if r is not None or model.copies[k].denominator > 1 or any(model.class_rates):
        raise MethodError(
            "the method contour counts all jobs at a whole queue, without class_rates"
        )
    if model.reachable_jobs(k) > _MOST_JOBS:
        raise MethodError(f"the method contour gives distributions of at most {_MOST_JOBS:,} jobs")
    return possible_jobs(model, k, r)


def _weighted(
    model: ClosedModel, k: int, n: int, bits: int, digits: int
) -> tuple[ClosedModel, mpq, mpq]:
    """Return the changed model, L and M. The weight of an empty queue is 1, so n = 0 has L = 1."""
    L, M = mpq(2) ** (bits * (n + 1) if n else 0), mpq(2) ** (bits * (model.jobs + digits))
    head = [rate_at(model.rates[k], j) / (L if j == n else 1) for j in range(1, n + 1)]
    table = (*head, L * M * max(model.rates[k], default=mpq(1)))
    return with_copy_replaced(model, k, (model.demands[k], table)), L, M


def _with_every_visitor(model: ClosedModel, k: int) -> tuple[mpq, ClosedModel]:
    """Return the weight of the fullest queue, which has no saddle point, and the other jobs."""
    most, row = model.reachable_jobs(k), model.demands[k]
    weight = mpq(fac(most)) / prod(rate_at(model.rates[k], n) for n in range(1, most + 1))
    for demand, jobs in zip(row, model.population, strict=True):
        weight *= demand**jobs / fac(jobs) if demand else 1
    left = tuple(0 if demand else jobs for demand, jobs in zip(row, model.population, strict=True))
    return weight, replace(with_copy_replaced(model, k), population=left)
