"""Bound the aliases of a grid by Chernoff's inequality, for every series.

The mean over a grid is the wanted coefficient plus those at N + Bj, j ≠ 0. Those with
a·(n − N) ≥ 1 add up to at most e⁻ᵗ times the integrand at the real point y = x·exp(t·a), for any
t > 0, times the chance that the open network at y falls on the lattice N + B·ℤᴿ. Thinking jobs
alone make that chance small. The grid brings the t, and the bound is taken in Arb.
"""

from flint import arb, arb_mat

from exactqn.methods.contour.decay import poisson_peak
from exactqn.methods.contour.dense.node_grid import NodeGrid
from exactqn.methods.contour.integrand import Integrand
from exactqn.numbers.balls import ball, working_precision


def alias_bounds(integrand: Integrand, grid: NodeGrid) -> arb_mat | None:
    """Bound the aliases of each row and column, or return None if a tilt proves nothing."""
    cover, periods = grid.cover, grid.periods
    if not all(half.tilt > 0 for half in cover):
        return None
    rows, columns, stations = [], [], integrand.stations
    with working_precision(integrand.bits):
        shares = arb_mat(len(stations), len(periods), [q for each in stations for q in each.shares])
        for normal, tilt in cover:
            logs = [tilt * ball(entry) for entry in normal]
            changes = (shares * arb_mat([[log.expm1()] for log in logs])).entries()
            for station, change in zip(stations, changes, strict=True):
                if not station.backlog * change < 1:  # past the pole
                    return None
            growth = [log.exp() for log in logs]
            weight = arb(-tilt).exp()
            for mean, factor, period in zip(integrand.thinking, growth, periods, strict=True):
                weight *= (poisson_peak(mean * factor) + arb(1) / period).min(arb(1))
            rows.append(integrand.at(logs, changes))
            columns.append([weight, *(weight * factor for factor in growth)])
        return arb_mat(rows).transpose() * arb_mat(columns)
