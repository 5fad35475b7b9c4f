"""Compute the wait of a job at an FCFS station with c servers of the rate μ, from what it finds.

By the arrival theorem (Reiser and Lavenberg, 1980) it finds the network with one job of its chain
fewer. Let p(n) be the probability of n closed jobs at the station when the open jobs skip it, and
σ = c·ρ their load. Behind m ≥ c jobs, a job waits for m − c + 1 phases of the rate c·μ. Summing
over the open jobs, by Vandermonde's identity, leaves finitely many phases of the rate (c − σ)·μ:

    no phase      weighs  Σₙ p(n) Σ_{i < c − n} σⁱ / i!,
    j + 1 phases  weigh   Σₙ p(n) u(n) C(c, n − j) ρ^(c − n + j) / (1 − ρ)^(j + 1),

with u(n) = c^(c − n) n! / c! for n < c, and 1 from there on. Every term is positive.
"""

from collections.abc import Callable, Iterator, Sequence

from gmpy2 import comb, fac, mpq, mpz

from exactqn.model.network import Network
from exactqn.model.parts import Station
from exactqn.model.schema import place_of
from exactqn.numbers.ratio import Ratio
from exactqn.numbers.rationals import bits_of, rational
from exactqn.numbers.values import Value, reported, times, total
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.digit_refinement import refined, reported_digits
from exactqn.reduction.mixed_model import Terms
from exactqn.reduction.solving import without_progress
from exactqn.reduction.station_copy import station_copies
from exactqn.reduction.table_limits import check_table
from exactqn.runtime.errors import InputError, MethodError, located, quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.series.erlang_mixture import ErlangMixture, Erlangs
from exactqn.solver.options import AnySolver

# The least digits of the probabilities and percentiles of an exact distribution, and their guard.
_LEAST_DIGITS, _GUARD_DIGITS = 10, 10


class Visit:
    """One visit to station k, of class r or of any job. Its wait is solved again for more digits.

    `digits` are those of the probabilities and percentiles, also of an exact solve.
    """

    def __init__(
        self, network: Network, k: int, r: int | None, solver: AnySolver, digits: int | None
    ) -> None:
        self.network, self.k, self.r = network, k, r
        self._place = place_of("stations", network.station_names[k])
        self._job = "job" if r is None else f"job of class {quoted(network.class_names[r])}"
        self._service = self._service_time()
        self._exact_digits = max(digits or 0, _LEAST_DIGITS) + _GUARD_DIGITS
        self._solved: dict[int | None, tuple[ErlangMixture, ErlangMixture]] = {}
        first = refined(solver, self._times, lambda own: [own[0].positive(), own[0].moment(1)])
        self._exact = first if first[0].is_exact else None
        self.digits = reported_digits(solver, self._exact is not None)
        self._solver = without_progress(solver)
        solver.run.progress(1)

    def value(self, compute: Callable[[ErlangMixture], Value], with_service: bool) -> Value:
        """Compute a value of the wait, or `with_service` of the response time."""

        def attempt(solver: AnySolver) -> Value:
            wait, response = self._exact or self._times(solver)
            return compute(response if with_service else wait)

        return reported(refined(self._solver, attempt, lambda value: [value]), self.digits)

    def _times(self, solver: AnySolver) -> tuple[ErlangMixture, ErlangMixture]:
        """Return the wait and the response time."""
        if (digits := solver.run.digits) not in self._solved:
            if not (parts := list(self._waiting_phases(solver))):
                raise InputError(f"no {self._job} ever arrives here", self._place)
            wait = ErlangMixture(parts, self._exact_digits)
            wait = wait if wait.is_exact else ErlangMixture(parts, digits or 0)
            self._solved[digits] = wait, ErlangMixture(parts, wait.digits, 1 / self._service)
        return self._solved[digits]

    def _waiting_phases(self, solver: AnySolver) -> Iterator[Erlangs]:
        """Yield the wait in each closed model in which the job can arrive."""
        network, servers = self.network, self.network.stations[self.k].servers
        terms = terms_of(network) if self.r is None else _found_by(terms_of(network), self.r)
        for copy in station_copies(network, terms, self.k, None, solver):
            load = sum(copy.skipping.values(), mpq(0))
            found: Sequence[Value] = copy.closed_jobs()
            if self.r is None:
                found = _left_behind(found, load, servers)
            if any(found):
                rate = (servers - load) / self._service
                yield Erlangs(copy.weight, rate, _phases(found, load, servers))

    def _service_time(self) -> mpq:
        """Return the mean service time of a visit, after refusing a station that has no answer."""
        traffic = self.network.traffic
        with located(self._place):
            _require_fcfs(self.network.stations[self.k])
            for s, time in enumerate(traffic.service[self.k]):
                if time and traffic.visits[self.k][s] and self.r in (None, s):
                    return rational(time)
            raise InputError(f"no {self._job} takes time here")


def _require_fcfs(station: Station) -> None:
    if station.is_delay:
        cause = "no job waits at a delay, and the product form fixes only the mean of its time"
        raise MethodError(cause)
    if station.discipline != "fcfs":
        raise MethodError(
            f"the distribution of a time has no product-form answer under the discipline "
            f"{quoted(station.discipline)}, where later arrivals delay a job; if jobs are served "
            'in order of arrival, set discipline = "fcfs"; `solve` gives the mean'
        )
    if not station.has_plain_servers:
        raise MethodError(
            "the distribution of a time has no product-form answer where the speed depends on the "
            "load other than by 'servers', since later arrivals change it"
        )
    if station.copies.denominator != 1:
        raise MethodError("a job visits one copy, so 'copies' must be a whole number")


def _found_by(terms: Terms, r: int) -> Terms:
    """Return the network as an arriving job of class r finds it."""
    fewer = ((c * model.workload_of(r).arrival_factor, model.without_job(r)) for c, model in terms)
    return [(coefficient, model) for coefficient, model in fewer if coefficient and model]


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
    cost = Cost(price(integer_step_word=magnitude(c) * bits / 16), bits)
    cost.check("summing over the servers", "use fewer")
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
