"""Evaluate the factors of the integrand at many nodes in floating point, each with its error.

The bounds are a running error analysis (Wilkinson, 1963; Higham, 2002, §3.3 and §5.1). They hold
for angles within `ANGLE`·ε of the true ones, and the chords e^(iθ) − 1 of
`NodeFormat.chords`. Arrays have the nodes as their last axis.
"""

import math

import numpy as np
from flint import arb

from exactqn.methods.contour.integrand import Integrand
from exactqn.methods.contour.node_format import (
    CHORD,
    FIRST_ORDER,
    LIBRARY,
    NARROW_BALL,
    PRODUCT,
    SLACK,
    NodeFormat,
)
from exactqn.numbers.arrays import Array
from exactqn.numbers.balls import ball, working_precision

# In units of ε: a step of Horner's rule with the rounding of v, and a/d + b/d² from a given d.
HORNER_STEP = PRODUCT + 2
TAIL = 18
# The values of series in a batch: enough to hide Python, few enough to stay in the cache.
BATCH_VALUES = 2**15
# sin θ − θ is summed from so many terms of its series, up to this angle.
_SINE_TERMS = 8
_SMALL_ANGLE = 0.5


class FloatFactors:
    """The constants of an `Integrand` in a floating-point format. It pickles, and holds no ball.

    Where a constant is out of the format's range, `fits` is false and no bound holds.
    """

    def __init__(self, integrand: Integrand, format: NodeFormat) -> None:
        self.format = format
        stations, kinds = integrand.stations, integrand.wanted.series
        count, classes = len(stations), len(integrand.classes)
        series = [station.series[kind] for kind in range(kinds) for station in stations]
        rounded = format.rounded
        with working_precision(integrand.bits):
            self.thinking = rounded(integrand.thinking)
            self.population = rounded(map(arb, integrand.population))
            pairs = zip(integrand.thinking, integrand.population, strict=True)
            self.surplus = rounded(mean - jobs for mean, jobs in pairs)  # Zx − N
            self._sine = rounded(
                arb((-1) ** n) / math.factorial(2 * n + 1) for n in range(_SINE_TERMS, 0, -1)
            )
            self.shares = rounded(q for s in stations for q in s.shares).reshape(count, classes)
            self.backlog = rounded(station.backlog for station in stations)
            self.exponents = rounded(ball(station.exponent) for station in stations)
            self.pole = rounded(each.pole for each in series).reshape(kinds, count)
            self.double_pole = rounded(each.double_pole for each in series).reshape(kinds, count)
            heads = rounded(term for each in series for term in each.head)
        self.heads = heads.reshape(kinds, len(heads) // kinds)  # the stations end to end
        self.degrees = np.array([station.degree for station in stations], np.int64)
        self.starts = np.cumsum(self.degrees) - self.degrees
        self.powers = np.array([min(station.power, 2**40) for station in stations], np.int64)
        self.raised = np.flatnonzero([bool(station.exponent) for station in stations])
        constants = np.concatenate([self.thinking, self.population, self.backlog, self.exponents])
        multiplied = sum(station.power for station in stations)
        self.fits = multiplied < min(2**40, 2 ** (format.bits - 8))
        self.fits &= bool((constants < 1 / format.floor).all())

        # Horner's rule goes down the degrees, over the leading stations that have each.
        terms = np.arange(self.heads.shape[1]) - np.repeat(self.starts, self.degrees)
        by_degree = self.heads[:, np.argsort(terms, kind="stable"), None]
        self._columns = np.split(by_degree, np.cumsum(np.bincount(terms))[:-1], axis=1)[::-1]
        self._complex_columns = [column.astype(format.complex) for column in self._columns]
        # Σ (n + 1)·cₙ, by series and station.
        moments = self.heads * (terms + 1).astype(format.dtype)
        self.head_moments = np.add.reduceat(moments, self.starts, axis=1)
        # The error of v − 1 and of Q·(v − 1), against Σ qᵣ|θᵣ|.
        self.change_error = (CHORD + 2 * NARROW_BALL + 1 + classes) * format.unit

    def series(self, changes: Array, inverse: Array) -> Array:
        """Evaluate each series of each station from v − 1 and 1/d, real or complex."""
        values: Array = self.double_pole.astype(inverse.dtype)[..., None] * inverse
        values += self.pole.astype(inverse.dtype)[..., None]
        values *= inverse
        v = changes + 1
        for column in self._complex_columns if v.dtype.kind == "c" else self._columns:
            reached = values[:, : column.shape[1]]
            reached *= v[: column.shape[1]]
            reached += column
        return values

    def stations(self, angles: Array, chords: Array) -> tuple[Array, Array]:
        """Return each series at each station and node, and a bound on its absolute error."""
        unit, real = self.format.unit, self.format.dtype
        changes = (self.shares @ chords.view(real)).view(self.format.complex)  # v − 1
        backlog = self.backlog[:, None]
        inverse, norm = reciprocal(1 - changes * backlog.astype(changes.dtype))
        modulus = np.sqrt(norm)
        drift = self.shares @ (abs(angles) * self.change_error)  # the error of v − 1
        step = drift + HORNER_STEP * unit
        tail = self.degrees.astype(real)[:, None] * step
        tail += 2 * backlog * drift * modulus + TAIL * unit
        if not tail.max(initial=0) <= FIRST_ORDER:
            tail[:] = np.inf
        tail *= modulus
        errors = (SLACK * self.head_moments + self.format.floor / unit)[..., None] * step
        errors += (SLACK * (self.pole + self.double_pole))[..., None] * tail
        return self.series(changes, inverse), errors

    def exponential(self, angles: Array, chords: Array) -> tuple[Array, Array]:
        """Return exp(Σ Zx·(e^(iθ) − 1) − iN·θ)·∏ d^(−exponent), and a bound on its log's error."""
        form, count = self.format, angles.shape[1]
        last_steps = (2 * LIBRARY + 2) * form.unit
        if not (self.thinking.any() or self.surplus.any() or len(self.raised)):
            return np.ones(count, form.complex), np.full(count, SLACK * last_steps, form.dtype)
        squares, moduli = angles * angles, abs(angles)
        # Zx·sin θ and Nθ nearly cancel, so each gives up Zxθ beforehand. `lag` is sin θ − θ.
        lag = self._sine[0] * squares
        for term in self._sine[1:]:
            lag += term
            lag *= squares
        lag = np.where(moduli <= _SMALL_ANGLE, lag * angles, chords.imag - angles)
        size, phase = self.thinking @ chords.real, self.thinking @ lag + self.surplus @ angles
        slopes = abs(self.surplus)
        if len(self.raised):
            copies = self.exponents[self.raised]
            queued = self.backlog[self.raised, None] * self.shares[self.raised]
            excess = (-queued @ chords.view(form.dtype)).view(form.complex)  # d − 1
            x, y = excess.real, excess.imag
            size -= copies @ np.log1p(x * (2 + x) + y * y) / 2
            phase -= copies @ np.arctan(y / (1 + x))
            slopes = slopes + copies @ queued
        values = np.empty(len(size), form.complex)
        size = np.exp(size)
        values.real, values.imag = size * np.cos(phase), size * np.sin(phase)
        relative = self.change_error + (len(self.raised) + LIBRARY + 12) * form.unit
        terms = slopes @ moduli + self.thinking @ (squares * (1 + moduli))
        return values, SLACK * (relative * terms + last_steps)


def reciprocal(values: Array) -> tuple[Array, Array]:
    """Return 1/z to within 4ε, and 1/|z|², by real operations alone."""
    norm = values.real * values.real
    norm += values.imag * values.imag
    np.reciprocal(norm, out=norm)
    inverse = np.empty_like(values)
    np.multiply(values.real, norm, out=inverse.real)
    np.multiply(values.imag, -norm, out=inverse.imag)
    return inverse, norm
