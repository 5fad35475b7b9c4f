"""Bound the modulus of every series of the integrand by one function that falls in each |θᵣ|.

With yᵣ = 1 − cos θᵣ and η = Σ qᵣyᵣ, think time gives exp(−Σ Zᵣxᵣyᵣ). Any series of a queue is at
most 1/(1 + Qη), where Q = u₀ / (max α − u₀). Its factor H is moreover a mixture of a Poisson law,
of weight a and mean λ, and of such a series, so that |H| ≤ a·exp(−λη) + (1 − a)/(1 + Qη). H′ and V
lack that mixture, so the queue that gains most from it is counted without it, once.
"""

import numpy as np
from flint import arb

from exactqn.methods.contour.integrand import Integrand
from exactqn.methods.contour.node_format import DOUBLE
from exactqn.numbers.arrays import Array
from exactqn.numbers.balls import ball, working_precision

# Lowering a mean or the copies only weakens the bound, so they are cut to stay in range.
_LARGEST = 1e90
# Doubles hold each logarithm below to well within this, relatively, and a mixture absolutely.
_RELATIVE_ERROR = 2.0**-24
_MIXTURE_ERROR = 2.0**-40


class Decay:
    """The constants of that bound, in doubles. The queues with a Poisson part come first."""

    def __init__(self, integrand: Integrand) -> None:
        mixed, plain = [], []
        self.spares_one = integrand.wanted.means
        with working_precision(integrand.bits):
            for station in integrand.stations:
                backlog = station.load / (max(station.rates) - station.load)
                mean = station.load / max(rate / n for n, rate in enumerate(station.rates, 1))
                copies = station.copies
                if mean > backlog and copies < 1e9:
                    rest = (1 - ball(mean).exp() / station.factor).upper().max(arb(1e-200))
                    mixed.append([*station.shares, ball(backlog), ball(copies), ball(mean), rest])
                    continue
                if sum(station.visits) == 1:  # then |d|² is known exactly
                    backlog, copies = 2 * backlog * (1 + backlog), copies / 2
                plain.append([*station.shares, ball(backlog), ball(copies)])
            self.thinking = _doubles([integrand.thinking], len(integrand.classes))[0]
            self.peaks = [float(poisson_peak(mean)) for mean in integrand.thinking]
        classes = len(self.thinking)
        table = _doubles([row[: classes + 2] for row in mixed + plain], classes + 2)
        self.shares, self.backlog, self.copies = table[:, :classes], table[:, -2:-1], table[:, -1]
        mixtures = _doubles([row[-2:] for row in mixed], 2)
        self.poisson_mean, self.rest = mixtures[:, :1], mixtures[:, 1:]

    def log_bound(self, versines: Array) -> Array:
        """Bound log |series| from above at all angles with 1 − cos θᵣ ≥ versines[r]."""
        return self.log_bounds(versines)[self.spares_one]

    def log_bounds(self, versines: Array) -> tuple[Array, Array]:
        """Bound log |F| in the same way, and then log |series| for every series."""
        mixed, spared = len(self.rest), 0
        spread = self.shares @ versines
        queued = self.backlog * spread
        log = -(self.thinking @ versines) - self.copies @ np.log1p(queued)
        if mixed:
            poisson = np.exp(np.maximum(-self.poisson_mean * spread[:mixed], -700))
            gains = np.log(self.rest + (1 - self.rest) * poisson * (1 + queued[:mixed]))
            # A gain is added and taken away again, so its rounding has an allowance of its own.
            log += self.copies[:mixed] @ gains + 700 * _MIXTURE_ERROR * self.copies[:mixed].sum()
            spared = gains.min(axis=0)
        own, any_series = (x * (1 - _RELATIVE_ERROR) + _RELATIVE_ERROR for x in (log, log - spared))
        return own, any_series

    def axis_sum(self, axis: int, period: int, arcs: int) -> float:
        """Bound Σ exp(−Zx·y) over `period` evenly spaced angles, from the start of `arcs` arcs."""
        return min(float(period), arcs + period * self.peaks[axis])


def poisson_peak(mean: arb) -> arb:
    """Bound e^(−λ)I₀(λ): the mean of exp(−λ(1 − cos θ)), above every Poisson probability."""
    if not mean > 0.01:
        return arb(1)
    with working_precision(64):
        peak = mean.lower().bessel_i(0, scaled=True).upper()
    return peak if peak < 1 else arb(1)


def _doubles(rows: list[list[arb]], width: int) -> Array:
    """Round a table of balls, and cut its entries at `_LARGEST`."""
    values = DOUBLE.rounded(entry for row in rows for entry in row)
    return np.asarray(np.minimum(values, _LARGEST).reshape(len(rows), width))
