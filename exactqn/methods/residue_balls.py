"""Certified digits of one class from Koenigsberg's residues (1958), in Arb.

The series E = exp(Zz) ∏ᵢ (1 − Dᵢz)^−mᵢ of thinking and of the poles has the partial fractions of
`koenigsberg`, so its nth coefficient takes a few powers and Poisson sums, whatever n is. From just
below N, the recursion of LBANC climbs the last steps, with Sᵢ = E·Dᵢz / (1 − Dᵢz). A queue with a
rate table also has a numerator A, a polynomial of any signs. With P the product of them all,

    G = [zᴺ] P·E,      Q·G = [zᴺ] (m·P·S + E·z·∂P/∂z), the derivative being in the queue's own A.

The residues cancel by a number of bits that does not grow with N. Arb's balls account for that,
and the precision doubles until the digits are proven.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from math import ceil, inf, isqrt, log, log2
from operator import mul

from flint import arb, arb_poly
from gmpy2 import mpq

from exactqn.methods.koenigsberg import ByPole, paired, pole_terms, residues_with_queue
from exactqn.methods.means import CONSTANT, Means, OutputKey, means_from_keys
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball, working_bits, working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.finite_precision import Balls
from exactqn.numbers.values import Proven
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price, rounded_seconds
from exactqn.runtime.run import Run
from exactqn.series.leave_one_out import all_but_one
from exactqn.series.numerators import numerator_power, waiting_numerator
from exactqn.series.power_series import BALL_SERIES
from exactqn.series.split_model import SplitModel, SplitQueue


def cost(model: ClosedModel, run: Run) -> Cost:
    """Estimate the work of `means`."""
    digits, split = run.digits_for("residue-balls"), _split(model)
    order = sum(int(station.copies) for station in split.stations)
    # The first precisions mostly fall short by a few bits for each order of the poles.
    return _cost(split, _first_bits(split, digits) + 2 * magnitude(order))


def constant(model: ClosedModel, run: Run) -> Proven:
    """Enclose G."""
    return means(model, run).constant


def means(model: ClosedModel, run: Run) -> Means[Proven]:
    """Enclose G and the means, to the run's digits or as far as the limits allow."""
    digits, split = run.digits_for("residue-balls"), _split(model)
    if not model.jobs:
        return means_from_keys(model, {CONSTANT: mpq(1)}, run.waiting)
    bits, result, attempts = _first_bits(split, digits), None, run.attempts(0.5)
    while result is None or _cost(split, bits).fits():
        _cost(split, bits).check("this solve")
        with working_precision(bits):
            found = _in_balls(split, next(attempts))
            if found[CONSTANT] > 0 and all(value.is_finite() for value in found.values()):
                result = {key: Enclosure.of(value) for key, value in found.items()}
                if all(value.has_digits(digits) for value in result.values()):
                    break
        bits *= 2
    run.progress(1)
    assert result is not None
    return means_from_keys(model, result, run.waiting)


def _split(model: ClosedModel) -> SplitModel:
    """Split each queue into a pole and a numerator, or refuse the model."""
    classes = sum(map(bool, model.population))
    if classes > 1:
        need = f"is for one class, and this model has {classes} with jobs;"
    else:
        split = SplitModel.of(model).checked()
        if all(own.copies.denominator == 1 and own.kind != "table" for own in split.stations):
            return split
        need = "needs whole numbers of copies (and a whole c for heffes), and no class_rates;"
    raise MethodError(f"the method residue-balls {need} use the default method")


def _poles(split: SplitModel) -> Counter[mpq]:
    """Count the copies of queues by their demand, in units of the last rate."""
    poles: Counter[mpq] = Counter()
    for station in split.stations:
        poles[station.demands[0]] += int(station.copies)
    return poles


def _first_bits(split: SplitModel, digits: int) -> int:
    return ceil(digits * log2(10)) + 2 * split.jobs.bit_length() + 64


def _cost(split: SplitModel, bits: float) -> Cost:
    poles, jobs = _poles(split), split.jobs
    order, largest = magnitude(poles.total()), magnitude(max(poles.values(), default=0))
    degree = magnitude(min(sum(own.numerator_degree for own in split.stations), jobs))
    tables = sum(bool(station.rates) for station in split.stations)
    operations = (order - largest + len(poles) + 2) * 5 * order + 30 * len(split.stations)
    operations += (degree + 2) * (4 * len(poles) + 2 * len(split.stations) + 20 * tables)
    if any(split.think):
        operations += sum(4 * _poisson_terms(split.think[0] / D, jobs, bits) for D in poles)
    numbers = 4 * order + (degree + 2) * (len(poles) + 3 * tables + 4)
    return Cost(price(solve=4) + operations * rounded_seconds(bits), numbers * (100 + bits / 8))


def _poisson_terms(mean: mpq, jobs: int, bits: float) -> float:
    """Estimate how many terms `_poisson_sum` takes."""
    ratio = float(mean / jobs if mean < jobs else jobs / mean)
    geometric = inf if ratio == 1 else bits * log(2) / -log(max(ratio, 1e-300))
    return min(geometric, magnitude(isqrt(2 * jobs)) * bits**0.5 + bits) + 32


def _in_balls(split: SplitModel, run: Run) -> dict[OutputKey, arb]:
    """Return G, and each mean that is not 0 by structure."""
    jobs, tables = split.jobs, [station for station in split.stations if station.rates]
    degree = min(sum(own.numerator_degree for own in tables) + 1, jobs)
    E, S = _top_coefficients(_poles(split), split.think[0], jobs, degree, run)

    def in_z(station: SplitQueue, weights: Sequence[arb]) -> arb_poly:
        return arb_poly(BALL_SERIES.scaled(weights, station.demands[0]))

    def times(first: arb_poly, second: arb_poly) -> arb_poly:
        return (first * second).truncate(degree + 1)

    def read(polynomial: arb_poly, series: Sequence[arb], less: int = 0) -> arb:
        """Return the coefficient of z^(N − less) in the product of the two."""
        return sum(map(mul, polynomial.coeffs(), series[less:]), arb(0))

    numerators = [
        in_z(own, numerator_power(BALL_SERIES, own.rates, int(own.copies), jobs)) for own in tables
    ]
    P = reduce(times, numerators, one := arb_poly([1]))
    G, r = read(P, E), split.classes[0]
    times_G = {OutputKey("throughput", r=r): read(P, E, 1)}
    for station in split.stations:
        k, copies, demand = station.queue, ball(station.copies), station.demands[0]
        times_G[OutputKey("length", k, r)] = copies * read(P, S[demand])
        if not station.rates and jobs > 1:
            times_G[OutputKey("waiting", k, r)] = copies * ball(demand) * read(P, S[demand], 1)
    for station, A, others in zip(
        tables, numerators, all_but_one(one, numerators, times), strict=True
    ):
        k, demand = station.queue, station.demands[0]
        times_G[OutputKey("length", k, r)] += read(times(others, A.derivative()), E, 1)
        if station.kind == "pool" and jobs > len(station.rates):
            V = waiting_numerator(BALL_SERIES, station.rates, station.copies, jobs)
            queued = times(others, in_z(station, V))
            times_G[OutputKey("waiting", k, r)] = ball(demand) * read(queued, S[demand], 1)
    return {CONSTANT: G} | {key: value / G for key, value in times_G.items()}


def _top_coefficients(
    poles: Counter[mpq], think: mpq, jobs: int, depth: int, run: Run
) -> tuple[list[arb], dict[mpq, list[arb]]]:
    """Return the coefficients of E, and of each pole's S, from `jobs` down to `jobs` − `depth`."""
    start = max(jobs - depth - 1, 0)
    demands, Z = Balls().numbers(poles), ball(think)
    constant, wider = (
        _by_residues(poles, think, start, run) if start else (arb(1), [arb(1)] * len(poles))
    )
    E, S = [constant], [[arb(0)] for _ in poles]  # the first entries count only if `start` is 0
    for n in range(start + 1, jobs + 1):
        queued = list(map(mul, demands, wider))
        E.append(sum(map(mul, poles.values(), queued), Z * E[-1]) / n)
        wider = [E[-1] + own for own in queued]
        for series, own in zip(S, queued, strict=True):
            series.append(own)
    return E[::-1][: depth + 1], {
        D: own[::-1][: depth + 1] for D, own in zip(poles, S, strict=True)
    }


def _by_residues(poles: Counter[mpq], think: mpq, n: int, run: Run) -> tuple[arb, list[arb]]:
    """Return E(n), and the same with each pole once more."""
    Z, demands, counts = ball(think), Balls().numbers(poles), list(poles.values())
    thinking = Z**n / arb(n + 1).gamma()
    if not poles:
        return thinking, []
    # The largest group starts the expansion, for free.
    first = counts.index(max(counts))
    residues: ByPole[arb] = [[] for _ in poles]
    residues[first] = [arb(0)] * (counts[first] - 1) + [arb(1)]
    terms: ByPole[arb] = []
    for i, (exact, D) in enumerate(zip(poles, demands, strict=True)):
        for _ in range(counts[i] * (i != first)):
            residues = residues_with_queue(residues, demands, i, arb(0))
        queueing = D**n * _poisson_sum(think / exact, n)
        terms.append(pole_terms(D, Z, n, (thinking, queueing), counts[i] + 1, Balls()))
        run.progress((i + 1) / len(poles))

    def value(expansion: ByPole[arb]) -> arb:
        return sum((residue * term for residue, term in paired(expansion, terms)), arb(0))

    wider = (residues_with_queue(residues, demands, i, arb(0)) for i in range(len(poles)))
    return value(residues), list(map(value, wider))


def _poisson_sum(mean: mpq, n: int) -> arb:
    """Return Σ λᵗ / t! for t up to n. The terms fall on one side of n, and that side is summed.

    Their ratios fall too, so a geometric series bounds those that are left out.
    """
    if not mean:
        return arb(1)
    rate, upward = ball(mean), mean < n + 1
    term, total, t = arb(1), arb(0 if upward else 1), n
    negligible = arb((1, -working_bits()))
    while upward or t:
        ratio = rate / (t + 1) if upward else t / rate
        if t % 32 == 0 and (rest := term * ratio / (1 - ratio)) < negligible:
            total += arb(0, rest.upper())
            break
        term *= ratio
        total += term
        t += 1 if upward else -1
    total *= rate**n / arb(n + 1).gamma()
    return rate.exp() - total if upward else total
