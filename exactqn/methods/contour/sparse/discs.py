"""Tables of complex discs, in midpoint-radius arithmetic (Rump, 1999).

A product of tables takes one product of complex matrices for the centres, and two of real ones for
the radii: r = r₁·(|c₂| + r₂) + |c₁|·(r₂ + γ|c₂|), where γ bounds the rounding of the first. Radii
are doubles, whatever the centres are, and are raised by their own rounding and by a floor that
exceeds all underflow. A radius that is not finite proves nothing.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, arb

from exactqn.methods.contour.node_format import DOUBLE, LIBRARY, NodeFormat
from exactqn.numbers.arrays import Array, matrix_product
from exactqn.numbers.balls import working_precision
from exactqn.numbers.floats import dyadic_of_float

# A longer sum goes in blocks, so that its terms pass through fewer additions.
_LONGEST_PLAIN_SUM = 128
# A table is scaled once its largest entry is this many bits from 1.
_LEVEL_BITS = 12
# The roundings of a double in a modulus: those of the centre, and then those of `abs`.
_MODULUS = 4 + LIBRARY


@dataclass(frozen=True, slots=True)
class Discs:
    """Each entry lies within radii·2^exponent of centres·2^exponent."""

    axes: tuple[int, ...]
    centres: Array
    radii: Array
    exponent: int = 0

    def at(self, place: int | slice) -> Discs:
        """Index the first axis."""
        axes = self.axes if isinstance(place, slice) else self.axes[1:]
        return Discs(axes, self.centres[place], self.radii[place], self.exponent)


class DiscArithmetic(ABC):
    """Products of such tables. A subclass says what the centres are."""

    floor: float

    def product(self, left: Discs, right: Discs, kept: Collection[int]) -> Discs:
        """Multiply entry by entry, and sum over the common axes that are not kept."""
        if left.radii.size < right.radii.size:
            left, right = right, left
        lengths = dict(
            zip(left.axes + right.axes, left.radii.shape + right.radii.shape, strict=True)
        )
        common = [axis for axis in left.axes if axis in right.axes]
        stacked, inner = [a for a in common if a in kept], [a for a in common if a not in kept]
        rows, columns = ([a for a in side.axes if a not in common] for side in (left, right))

        def matrices(table: Discs, *groups: list[int]) -> list[Array]:
            order = [table.axes.index(axis) for group in groups for axis in group]
            shape = [math.prod(lengths[axis] for axis in group) for group in groups]
            arrays = table.centres, table.radii
            return [np.asarray(each.transpose(order), order="C").reshape(shape) for each in arrays]

        first, first_radii = matrices(left, stacked, rows, inner)
        second, second_radii = matrices(right, stacked, inner, columns)
        centres, rounding = self._centres(first, second)
        moduli = _moduli(second)
        radii = matrix_product(first_radii, moduli + second_radii)
        radii += matrix_product(_moduli(first), second_radii + rounding * moduli)
        radii *= _rounded_up_by(first.shape[-1])
        axes = (*stacked, *rows, *columns)
        shape = [lengths[axis] for axis in axes]
        exponent = left.exponent + right.exponent
        return self.table(axes, centres.reshape(shape), radii.reshape(shape), exponent)

    def table(self, axes: Iterable[int], centres: Array, radii: Array, exponent: int = 0) -> Discs:
        """Make a table of new arrays, which it may change. The floor is added to the radii."""
        radii += self.floor
        largest = max(self._settle(centres, radii), float(radii.max()))
        if abs(bits := min(math.frexp(largest)[1], 1000)) > _LEVEL_BITS:
            self._scale(centres, math.ldexp(1, -bits))
            radii *= math.ldexp(1, -bits)
            radii += self.floor
            exponent += bits
        return Discs(tuple(axes), centres, radii, exponent)

    def real_parts(self, table: Discs) -> list[arb]:
        """Enclose the real part of each entry, at a working precision of 64 bits or more."""
        unit = arb((1, table.exponent))
        pairs = zip(self._reals(table.centres), table.radii.ravel().tolist(), strict=True)
        return [(x + arb(0, r)) * unit if math.isfinite(r) else arb.nan() for x, r in pairs]

    @abstractmethod
    def zeros(self, shape: Iterable[int]) -> Array:
        """Return centres of 0."""

    @abstractmethod
    def _centres(self, left: Array, right: Array) -> tuple[Array, float]:
        """Multiply stacks of matrices, and bound the rounding against that of their moduli."""

    @abstractmethod
    def _settle(self, centres: Array, radii: Array) -> float:
        """Make the centres points, at the expense of the radii. Return about the largest."""

    @abstractmethod
    def _scale(self, centres: Array, power_of_two: float) -> None:
        """Multiply the centres in place."""

    @abstractmethod
    def _reals(self, centres: Array) -> list[arb]:
        """Return the real parts of the centres, exactly."""


class FloatDiscs(DiscArithmetic):
    """Discs whose centres are complex numbers of a hardware format."""

    def __init__(self, format: NodeFormat) -> None:
        self.format, self.floor = format, format.floor

    def zeros(self, shape: Iterable[int]) -> Array:
        return np.zeros(tuple(shape), self.format.complex)

    def _centres(self, left: Array, right: Array) -> tuple[Array, float]:
        terms = left.shape[-1]
        block = _block(terms)
        centres = matrix_product(left[..., :block], right[:, :block])
        for start in range(block, terms, block):
            centres += left[..., start : start + block] @ right[:, start : start + block]
        return centres, roundings_of_sum(terms) * self.format.unit

    def _settle(self, centres: Array, radii: Array) -> float:
        parts = centres.reshape(-1).view(self.format.dtype)
        return float(max(parts.max(), -parts.min()))

    def _scale(self, centres: Array, power_of_two: float) -> None:
        centres *= self.format.dtype(power_of_two)

    def _reals(self, centres: Array) -> list[arb]:
        return [arb(dyadic_of_float(z.real)) if np.isfinite(z) else arb.nan() for z in centres.flat]


class BallDiscs(DiscArithmetic):
    """Discs whose centres are Arb's points.

    Arb tracks the rounding of one product. Its boxes then join the radii, so none is rotated.
    """

    floor = 2.0**-900

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def zeros(self, shape: Iterable[int]) -> Array:
        return np.full(tuple(shape), acb(0), object)

    def _centres(self, left: Array, right: Array) -> tuple[Array, float]:
        with working_precision(self.bits):
            if left.shape[-1] == 1:
                return left * right, 0
            pairs = zip(left.tolist(), right.tolist(), strict=True)
            entries = (entry for a, b in pairs for entry in (acb_mat(a) * acb_mat(b)).entries())
            return np.fromiter(entries, object), 0

    def _settle(self, centres: Array, radii: Array) -> float:
        with working_precision(self.bits):
            # Twice the radius leaves room for the rounding of this sum.
            boxes = np.fromiter((2 * float(centre.rad()) for centre in centres.flat), float)
            radii += boxes.reshape(radii.shape)
            radii *= 1 + 4 * DOUBLE.unit
            middles = np.fromiter((centre.mid() for centre in centres.flat), object)
            centres[...] = middles.reshape(centres.shape)
        return float(_moduli(centres).max())

    def _scale(self, centres: Array, power_of_two: float) -> None:
        with working_precision(self.bits):
            centres *= acb(power_of_two)

    def _reals(self, centres: Array) -> list[arb]:
        return [centre.real for centre in centres.flat]


def _moduli(centres: Array) -> Array:
    return np.asarray(abs(centres.astype(complex, copy=False)))


def _rounded_up_by(terms: int) -> float:
    """Return the factor that covers the rounding of a radius, which is a sum of so many terms."""
    return 1 + 2 * (_MODULUS + terms + 8) * DOUBLE.unit


def _block(terms: int) -> int:
    """Return the length of the blocks of a long sum."""
    return max(_LONGEST_PLAIN_SUM, math.isqrt(terms))


def roundings_of_sum(terms: int) -> float:
    """Return γ/ε for a sum of complex products. Each of its parts has twice as many real ones."""
    block = min(terms, _block(terms))
    return 3 * block + 1.5 * (terms // block)
