"""The wait of a job at an FCFS station with c servers of the rate μ, from what it finds there.

By the arrival theorem (Reiser and Lavenberg, 1980) it finds the network with one job of its chain
fewer. Let p(n) be the probability of n closed jobs at the station when the open jobs skip it, and
σ = c·ρ their load. Behind m ≥ c jobs, a job waits for m − c + 1 phases of the rate c·μ. Summing
over the open jobs, by Vandermonde's identity, leaves finitely many phases of the rate (c − σ)·μ:

    no phase      weighs  Σₙ p(n) Σ_{i < c − n} σⁱ / i!,
    j + 1 phases  weigh   Σₙ p(n) u(n) C(c, n − j) ρ^(c − n + j) / (1 − ρ)^(j + 1),

with u(n) = c^(c − n) n! / c! for n < c, and 1 from there on. Every term is positive.
"""

from collections.abc import Sequence
from dataclasses import replace

from gmpy2 import comb, fac, mpq, mpz

from exactqn.model.network import Network
from exactqn.numbers.ratio import Ratio
from exactqn.numbers.rationals import bits_of
from exactqn.numbers.values import Value, times, total
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.closed_terms import closed_terms
from exactqn.reduction.mixed_model import MixedModel, Terms
from exactqn.reduction.required_models import Request
from exactqn.reduction.solving import constant_of, solve_all
from exactqn.reduction.table_limits import check_table
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run
from exactqn.series.erlang_mixture import Erlangs
from exactqn.solver.options import AnySolver


def waiting_phases(
    network: Network, k: int, r: int | None, service: mpq, solver: AnySolver
) -> list[Erlangs]:
    """Return the wait at one copy of station k, of class r or of any job; none if none arrives."""
    terms = terms_of(network) if r is None else _found_by(terms_of(network), r)
    servers = network.stations[k].servers
    pieces = [
        (coefficient, model, Request(apart, term))
        for coefficient, model in terms
        for apart in [_skipped_by_open_jobs(model, k)]
        for term in closed_terms(apart)
    ]
    constants: Sequence[Value] = [1] * len(pieces)
    if pieces[1:]:
        quiet = replace(solver, run=Run(digits=solver.run.digits))
        constants = solve_all(network, [request for *_, request in pieces], quiet, constant_of)
    parts = []
    for i, (coefficient, model, request) in enumerate(pieces):
        term, queue = request.term, model.queues[k]
        load = sum(model.open_loads(queue).values(), mpq(0))
        found: Sequence[Value] = [mpq(1)]
        if jobs := model.closed_jobs(queue):
            own = replace(solver, run=solver.run.part(i / len(pieces), (i + 1) / len(pieces)))
            row = term.queues.index(len(request.source.queues) - 1)
            found = own.occupancy(term.model, row)[: jobs + 1]
        if r is None:
            found = _left_behind(found, load, servers)
        if any(found):
            factor = times(coefficient, term.factor, constants[i]) if pieces[1:] else 1
            parts.append(Erlangs(factor, (servers - load) / service, _phases(found, load, servers)))
    return parts


def _found_by(terms: Terms, r: int) -> Terms:
    """Return the network as an arriving job of class r finds it."""
    fewer = ((c * model.workload_of(r).arrival_factor, model.without_job(r)) for c, model in terms)
    return [(coefficient, model) for coefficient, model in fewer if coefficient and model]


def _skipped_by_open_jobs(model: MixedModel, k: int) -> MixedModel:
    """Set one copy of queue k apart as the last queue, for the closed jobs alone."""
    queue = model.queues[k]
    skipping = model.open_loads(queue)
    demands = tuple(mpq(0) if r in skipping else D for r, D in enumerate(queue.demands))
    return model.with_copy(k, replace(queue, demands=demands, copies=mpq(1), stays_apart=True))


def _left_behind(present: Sequence[Value], load: mpq, servers: int) -> list[Value]:
    """Turn p(n) at any time into p(n) for any arrival, which finds what a departure leaves."""
    above = [*present[1:], 0]
    return [
        total([times(here, load), times(more, min(n, servers))])
        for n, (here, more) in enumerate(zip(present, above, strict=True), 1)
    ]


def _phases(found: Sequence[Value], load: mpq, servers: int) -> list[Value]:
    """Return the weights of 0, 1, … phases."""
    if not load:
        return [total(found[:servers]), *found[servers:]]
    c, last, rho = servers, len(found) - 1, load / servers
    bits = magnitude(c + last) * (bits_of(rho) + c.bit_length())
    Cost(price(integer_step_word=magnitude(c) * bits / 16), bits).check(
        "summing over the servers", "use fewer"
    )
    check_table((last + 1) * (min(c, last) + 1), bits)
    few = range(min(c, last + 1))
    without_wait = total(map(times, found, _partial_exponentials(load, c, len(few))))
    scaled = [times(found[n], Ratio(mpz(c) ** (c - n) * fac(n), fac(c))) for n in few]
    scaled += found[c:]
    spread = [comb(c, i) * rho ** (c - i) for i in range(min(c, last) + 1)]
    sums = (total(map(times, scaled[j : j + c + 1], spread)) for j in range(last + 1))
    return [without_wait, *(times(own, (1 - rho) ** -j) for j, own in enumerate(sums, 1))]


def _partial_exponentials(x: mpq, terms: int, count: int) -> list[Ratio]:
    """List `count` sums of the series of eˣ: of so many terms, of one fewer, and so on."""
    top, power, bottom, sums = mpz(1), mpz(1), mpz(1), []
    for i in range(1, terms + 1):
        if i > terms - count:
            sums.append(Ratio(top, bottom))
        power, step = power * x.numerator, i * x.denominator
        top, bottom = top * step + power, bottom * step
    return sums[::-1]
