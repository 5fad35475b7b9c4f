"""Binary floating-point formats, and the standard model of their rounding (Higham, 2002, §2.2).

An operation errs by at most the unit roundoff u of its result, or by the least normal number
where it underflows. NumPy is imported only when a hardware format is asked for.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, Self

from flint import arb

from exactqn.numbers.balls import Dyadic

if TYPE_CHECKING:
    import numpy as np


class BinaryFloat(Protocol):
    def as_integer_ratio(self) -> tuple[int, int]: ...


@dataclass(frozen=True)
class FloatFormat:
    """Significands of `bits` bits, normal numbers from 2^least up, and NumPy's type for them."""

    bits: int
    least: int
    dtype: type

    @classmethod
    def native(cls, dtype: type[np.floating]) -> Self:
        """Describe one of NumPy's types, as this machine has it."""
        import numpy as np

        facts = np.finfo(dtype)
        return cls(facts.nmant + 1, facts.minexp, dtype)

    @classmethod
    def hardware(cls, long_bits: tuple[int, ...] = (64, 113)) -> tuple[Self, ...]:
        """Return doubles, and then long doubles if they have, and round to, any of `long_bits`.

        Those of 64 bits are the x87 unit's, which can be set to round to 53. Those of 113 are
        IEEE's quadruple format. Any other kind is a double, or does not obey the model.
        """
        import numpy as np

        double, extended, one = cls.native(np.float64), cls.native(np.longdouble), np.longdouble(1)
        if extended.bits in long_bits and one + np.finfo(np.longdouble).eps > one:
            return double, extended
        return (double,)

    def roundoff(self, to_nearest: bool = True) -> arb:
        """Return u: 2^−bits in rounding to nearest, and twice that in any other direction."""
        return arb((1, -self.bits if to_nearest else 1 - self.bits))

    @property
    def tiny(self) -> arb:
        """The least normal number."""
        return arb((1, self.least))


def accumulated_error(roundings: int, roundoff: arb) -> arb:
    """Return γₙ = nu / (1 − nu), or ∞ unless nu < 1 (Higham, 2002, lemma 3.1).

    A product of n factors (1 + δ)^±1 with each |δ| ≤ u is within γₙ of 1.
    """
    drift = roundings * roundoff
    return drift / (1 - drift) if drift < 1 else arb.pos_inf()


def dyadic_of_float(value: BinaryFloat) -> Dyadic:
    """Return a finite float of Python's or NumPy's, exactly."""
    numerator, denominator = value.as_integer_ratio()
    return numerator, 1 - denominator.bit_length()
