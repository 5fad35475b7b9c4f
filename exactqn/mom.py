"""The equations and the cost formulas of the Method of Moments.

The numbers follow Casale, "The Multi-Branched Method of Moments for Queueing Networks" (2009).

A row is a dict from (copies, population) to the coefficient of G(copies, population) in a sum that
is zero. `at` is where the equation is taken: such a pair, or an entry of `matrices(...).basis`;
by default the network itself.

The costs are for M distinct queues, R classes and N jobs in all. They count operations and bits,
not seconds. With o(d, l) = C(M − d + l − 1, l) · R, the paper's order of a basis of level l with
d queues removed, they use S_nc(d) = N log₂(M − d + N) and S_exact(d) = S_nc(d) · o(d, R − 1).
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from gmpy2 import comb, context, log2, mpfr, mpq, mpz

from exactqn.analysis.matrices import BasisEntry, spelt_out
from exactqn.methods.mom.bases import basis_level
from exactqn.methods.mom.equations import Constant, Equation
from exactqn.methods.table import method_named
from exactqn.model.labels import is_list
from exactqn.model.network import Network, position
from exactqn.numbers.rationals import rational, whole
from exactqn.reduction.closed_network import tabulated_network
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price

__all__ = [
    "convolution_expression",
    "generalized_convolution",
    "population_constraint",
    "space_multi_branched",
    "space_original",
    "space_single_branch",
    "time_multi_branched",
    "time_original",
    "time_single_branch",
]

_At: TypeAlias = Sequence[Sequence[object]] | BasisEntry | None
_Row: TypeAlias = dict[tuple[tuple[int | mpq, ...], tuple[int, ...]], mpq]


def convolution_expression(network: Network, station: str | int, at: _At = None) -> _Row:
    """CE (4): G(m + 1_k, N) − G(m, N) − Σᵣ D_kr G(m + 1_k, N − 1_r) = 0.

    >>> import exactqn as qn
    >>> qn.mom.convolution_expression(qn.closed([2, 3], [5]), "q1")
    {((2, 1), (5,)): mpq(1,1), ((1, 1), (5,)): mpq(-1,1), ((2, 1), (4,)): mpq(-2,1)}
    """
    return _row(network, "CE", position("station", station, network.station_names), at)


def generalized_convolution(network: Network, station: str | int, at: _At = None) -> _Row:
    """GCE (8): G(m, N) − G(m − 1_k, N) − Σᵣ D_kr G(m, N − 1_r) = 0.

    >>> import exactqn as qn
    >>> qn.mom.generalized_convolution(qn.closed([2, 3], [5]), "q2", at=([2, 1], [5]))
    {((2, 1), (5,)): mpq(1,1), ((2, 0), (5,)): mpq(-1,1), ((2, 1), (4,)): mpq(-3,1)}
    """
    return _row(network, "GCE", position("station", station, network.station_names), at)


def population_constraint(network: Network, job_class: str | int, at: _At = None) -> _Row:
    """PC (5): N_r G(m, N) − Z_r G(m, N − 1_r) − Σₖ m_k D_kr G(m + 1_k, N − 1_r) = 0.

    >>> import exactqn as qn
    >>> qn.mom.population_constraint(qn.closed([2, 3], [5]), "c1")
    {((1, 1), (5,)): mpq(5,1), ((2, 1), (4,)): mpq(-2,1), ((1, 2), (4,)): mpq(-3,1)}
    """
    r = position("class", job_class, network.class_names)
    chain = next(c for c, chain in enumerate(network.traffic.chains) if r in chain.classes)
    return _row(network, "PC", chain, at)


def time_single_branch(queues: int, classes: int, jobs: int) -> float:
    """(14), a step with B = 1: Σ o(d, R − 1)² S_exact(d), over d < M.

    >>> round(time_single_branch(3, 3, 100))
    4403964
    """
    with _sizes(queues, classes, jobs) as size:
        return float(sum(size.order(d) ** 2 * size.exact_bits(d) for d in range(size.M)))


def time_multi_branched(queues: int, classes: int, jobs: int) -> float:
    """After (14), for B = M: Σ C(M, d) o(d, max(1, R − M + d))² S_exact(d).

    >>> round(time_multi_branched(3, 3, 100))
    1677383
    """
    with _sizes(queues, classes, jobs) as size:
        steps = (
            comb(size.M, d) * size.branched_order(d) ** 2 * size.exact_bits(d)
            for d in range(size.M)
        )
        return float(sum(steps))


def time_original(queues: int, classes: int, jobs: int) -> float:
    """(15), a step of the original method: o(0, R)² S_exact(0).

    >>> round(time_original(3, 3, 100))
    10832131
    """
    with _sizes(queues, classes, jobs) as size:
        return float(size.order(0, size.R) ** 2 * size.exact_bits(0))


def space_single_branch(queues: int, classes: int, jobs: int) -> float:
    """(16), for B = 1: 2 o(0, R − 1)² + 3 o(0, R − 1) S_nc(0).

    >>> round(space_single_branch(3, 3, 100))
    36755
    """
    with _sizes(queues, classes, jobs) as size:
        return float(2 * size.order(0) ** 2 + 3 * size.order(0) * size.bits(0))


def space_multi_branched(queues: int, classes: int, jobs: int, *, corrected: bool = False) -> float:
    """(17), for B = M: the largest C(M, d) (2 o(d, R − 1)² + 2 o(d, R − 1) S_nc(d)), 1 ≤ d ≤ M.

    As printed it has the level of B = 1, and so misses the saving that the paper reports.
    `corrected` takes the level max(1, R − M + d) of the time formula, and 0 ≤ d < M.

    >>> round(space_original(11, 11, 100) / space_multi_branched(11, 11, 100), 1)
    1.2
    >>> round(space_original(11, 11, 100) / space_multi_branched(11, 11, 100, corrected=True))
    3413
    """
    with _sizes(queues, classes, jobs) as size:
        order = size.branched_order if corrected else size.order
        removed = range(size.M) if corrected else range(1, size.M + 1)
        spaces = (
            comb(size.M, d) * (2 * order(d) ** 2 + 2 * order(d) * size.bits(d)) for d in removed
        )
        return float(max(spaces))


def space_original(queues: int, classes: int, jobs: int) -> float:
    """(18), for the original method: 2 o(0, R)² + 3 o(0, R − 1) S_nc(0).

    >>> round(space_original(3, 3, 100))
    37907
    """
    with _sizes(queues, classes, jobs) as size:
        return float(2 * size.order(0, size.R) ** 2 + 3 * size.order(0) * size.bits(0))


class _PaperSizes(NamedTuple):
    """The terms of the cost formulas, each with d queues removed."""

    M: int
    R: int
    N: int

    def order(self, d: int, level: int | None = None) -> mpz:
        """o(d, l), by default at l = R − 1. It counts the top level alone, as the paper does."""
        level = self.R - 1 if level is None else level
        return comb(max(self.M - d + level - 1, 0), level) * self.R

    def branched_order(self, d: int) -> mpz:
        return self.order(d, basis_level(self.R, self.M - d))

    def bits(self, d: int) -> mpfr:
        return self.N * log2(self.M - d + self.N)

    def exact_bits(self, d: int) -> mpfr:
        return self.bits(d) * self.order(d)


@contextmanager
def _sizes(queues: int, classes: int, jobs: int) -> Iterator[_PaperSizes]:
    """Check the arguments of a cost formula, and set the precision for it."""
    sizes = []
    for name, value in {"queues": queues, "classes": classes, "jobs": jobs}.items():
        with located(name):
            sizes.append(whole(value, 1))
    M, R = map(magnitude, sizes[:2])
    Cost(M * price(integer_step=80 + M + R), M).check("this formula", "use fewer queues or classes")
    with context():  # gmpy2's defaults, whatever the caller has set
        yield _PaperSizes(*sizes)


def _row(network: Network, kind: Literal["CE", "PC", "GCE"], subject: int, at: _At) -> _Row:
    part = tabulated_network(network, f"the {kind}")
    model = part.model
    method_named("mom").check_rates(model)
    if kind != "PC":
        if subject not in part.stations:
            name = quoted(network.station_names[subject])
            raise InputError(f"the station {name} is a delay, and only a queue has a {kind}")
        subject = part.stations.index(subject)
    if at is not None:
        copies, population = _checked_place(at, len(network.stations), model.classes)
        model = replace(
            model, copies=tuple(copies[k] for k in part.stations), population=population
        )
    row = Equation(kind, subject, Constant.of(model)).row(model)
    return {spelt_out(network, model, part.stations, c): mpq(a) for c, a in row.items() if a}


def _checked_place(
    at: Sequence[Sequence[object]] | BasisEntry, stations: int, classes: int
) -> tuple[list[mpq], tuple[int, ...]]:
    parts = [list(part) for part in list(at)[:2] if is_list(part)] if is_list(at) else []
    with located("at"):
        if list(map(len, parts)) != [stations, classes]:
            raise InputError(
                f"expected the copies of {stations} stations and the jobs of {classes} classes"
            )
        # A basis lists a population of −1, whose G is 0, for a class without jobs.
        return list(map(rational, parts[0])), tuple(whole(n, -stations) for n in parts[1])
