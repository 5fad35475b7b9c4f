"""The choice of arithmetic: a hardware format, floats of any length, or balls; and its rounding."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import gmpy2
from gmpy2 import mpq

from exactqn.laboratory.scalars.stochastic import StochasticFloats
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.finite_precision import Balls, Floats
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import InputError, located, unknown

# The bits of the significand, and the e of the first power 2^e that overflows.
FORMATS = {
    "bfloat16": (8, 128),
    "half": (11, 16),
    "single": (24, 128),
    "double": (53, 1024),
    "quadruple": (113, 16384),
}
ARITHMETICS = (*FORMATS, "mpfr", "arb")
ROUNDINGS = {
    "nearest": gmpy2.RoundToNearest,
    "up": gmpy2.RoundUp,
    "down": gmpy2.RoundDown,
    "toward-zero": gmpy2.RoundToZero,
    "stochastic": gmpy2.RoundToNearest,
}
MOST_BITS = 2**20
_BY_BITS = {11: "half", 24: "single", 53: "double"}


@dataclass(frozen=True)
class NumberFormat:
    """A kind of number, with `bits` in its significand. Only `FORMATS` limit the exponent."""

    name: str
    bits: int
    rounding: str = "nearest"
    seed: int = 0

    @classmethod
    def of(
        cls, arithmetic: object, bits: object, rounding: object = "nearest", seed: object = 0
    ) -> NumberFormat:
        """Check a user's options, and fill in those that are left out."""
        if arithmetic is not None and arithmetic not in ARITHMETICS:
            raise InputError(unknown("arithmetic", arithmetic, ARITHMETICS))
        if rounding not in list(ROUNDINGS):
            raise InputError(unknown("rounding", rounding, ROUNDINGS))
        if arithmetic == "arb" and rounding != "nearest":
            raise InputError("balls enclose every rounding, so arb takes no other", "rounding")
        name = str(arithmetic or "")
        own, _ = FORMATS.get(name, (None, None))
        with located("bits"):
            length = (own or 53) if bits is None else whole(bits, 2)
            if length > MOST_BITS:
                raise InputError(f"must be at most {MOST_BITS:,}")
            if own and length != own:
                raise InputError(f"{name} has {own} bits; mpfr and arb take any number")
        with located("seed"):
            return cls(name or _BY_BITS.get(length, "mpfr"), length, str(rounding), whole(seed, 0))

    @property
    def is_ball(self) -> bool:
        return self.name == "arb"

    @property
    def exponents(self) -> tuple[int, int] | None:
        """The e with 2^(e − 1) ≤ x < 2^e of the least subnormal x and of the largest finite one."""
        if self.name not in FORMATS:
            return None
        _, most = FORMATS[self.name]
        return 4 - most - self.bits, most

    def with_bits(self, bits: int) -> NumberFormat:
        """Return the same kind of number, without a limit on the exponent."""
        return replace(self, name="arb" if self.is_ball else "mpfr", bits=bits)

    def arithmetic(self) -> Floats | Balls:
        """Return a fresh arithmetic, for one run."""
        return Balls(self.bits) if self.is_ball else self.floats()

    def floats(self) -> Floats:
        """Return fresh floats, for one run. Stochastic rounding starts from its seed."""
        context, is_stochastic = self._context(self.rounding), self.rounding == "stochastic"
        return StochasticFloats(context, self.seed) if is_stochastic else Floats(context)

    def holds(self, model: ClosedModel) -> bool:
        """Tell whether every number of the model stays finite and, unless it is 0, above 0."""
        tables = [table for own in model.class_rates for table in own]
        rows = (*model.demands, model.think, model.copies, *model.rates, *tables)
        with self._context():
            return all(gmpy2.is_regular(gmpy2.mpfr(x)) for row in rows for x in row if x)

    def rounded(self, model: ClosedModel) -> ClosedModel:
        """Round a model that these floats hold. That is always to nearest, as in reading a file."""

        def row(values: Iterable[mpq]) -> list[mpq]:
            return [mpq(gmpy2.mpfr(value)) for value in values]

        with self._context():
            return ClosedModel.of(
                map(row, model.demands),
                model.population,
                row(model.think),
                row(model.copies),
                map(row, model.rates),
                [map(row, tables) for tables in model.class_rates],
            )

    def _context(self, rounding: str = "nearest") -> gmpy2.context:
        context = gmpy2.context(precision=self.bits, round=ROUNDINGS[rounding])
        if self.exponents:
            (context.emin, context.emax), context.subnormalize = self.exponents, True
        return context
