"""The choice of arithmetic: a hardware format, floats of any length, or balls; and its rounding."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from math import log10

import gmpy2
from gmpy2 import mpq

from exactqn.laboratory.scalars.operations import (
    BallOperations,
    FloatOperations,
    Operations,
    StochasticOperations,
)
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.numbers.balls import working_precision
from exactqn.numbers.finite_precision import FinitePrecision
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
class Precision:
    """`bits` are those of the significand. Only one of `FORMATS` limits the exponent."""

    name: str
    bits: int
    rounding: str = "nearest"
    seed: int = 0

    @classmethod
    def of(
        cls, arithmetic: str | None, bits: int | None, rounding: str = "nearest", seed: int = 0
    ) -> Precision:
        if arithmetic is not None and arithmetic not in ARITHMETICS:
            raise InputError(unknown("arithmetic", arithmetic, ARITHMETICS))
        if rounding not in list(ROUNDINGS):
            raise InputError(unknown("rounding", rounding, ROUNDINGS))
        if arithmetic == "arb" and rounding != "nearest":
            raise InputError("balls enclose every rounding, so arb takes no other", "rounding")
        own, _ = FORMATS.get(arithmetic or "", (None, None))
        with located("bits"):
            bits = (own or 53) if bits is None else whole(bits, 2)
            if bits > MOST_BITS:
                raise InputError(f"must be at most {MOST_BITS:,}")
            if own and bits != own:
                raise InputError(f"{arithmetic} has {own} bits; mpfr and arb take any number")
        with located("seed"):
            return cls(arithmetic or _BY_BITS.get(bits, "mpfr"), bits, rounding, whole(seed, 0))

    @property
    def is_ball(self) -> bool:
        return self.name == "arb"

    @property
    def digits(self) -> float:
        return self.bits * log10(2)

    @property
    def exponents(self) -> tuple[int, int] | None:
        """The e with 2^(e − 1) ≤ x < 2^e of the least subnormal x and of the largest finite one."""
        if self.name not in FORMATS:
            return None
        _, most = FORMATS[self.name]
        return 4 - most - self.bits, most

    def with_bits(self, bits: int) -> Precision:
        """Return the same kind of number, without a limit on the exponent."""
        return replace(self, name="arb" if self.is_ball else "mpfr", bits=bits)

    def operations(self) -> Operations:
        """Return those for one run."""
        return BallOperations(self._context()) if self.is_ball else self.float_operations()

    def float_operations(self) -> FloatOperations:
        """Return those for one run of floats. Stochastic rounding starts from its seed."""
        context = self._context(self.rounding)
        is_stochastic = self.rounding == "stochastic"
        return (
            StochasticOperations(context, self.seed) if is_stochastic else FloatOperations(context)
        )

    @contextmanager
    def running(self, arithmetic: FinitePrecision[F]) -> Iterator[FinitePrecision[F]]:
        """Let floats or balls round to this format. Their `failures` are complete afterwards."""
        balls = working_precision(self.bits) if self.is_ball else nullcontext()
        with balls, self._context(self.rounding):
            yield arithmetic
            flags = arithmetic.context
            arithmetic.failures.update(f for f in ("overflow", "underflow") if getattr(flags, f))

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
