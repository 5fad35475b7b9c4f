"""Shadow execution (Benz, Hildebrandt and Hack, 2012): a precise twin beside each number.

A number has lost log₂(its relative error / the unit of rounding) bits, from none up to all. An
operation loses what its result has lost beyond the worst of its operands.
"""

from __future__ import annotations

import linecache
from collections.abc import Iterable
from functools import cache
from math import inf, log2, log10

import gmpy2
from flint import arb
from gmpy2 import get_exp, is_regular, mpfr, mpq, mpz

from exactqn.laboratory.findings import Loss
from exactqn.laboratory.scalars.scalar import OutOfOperations, Scalar, Scalars
from exactqn.laboratory.scalars.sites import Site, running_frame
from exactqn.laboratory.scalars.stochastic import StochasticFloats
from exactqn.numbers.finite_precision import Floats

_WORDS = {
    "add": "addition",
    "sub": "subtraction",
    "mul": "multiplication",
    "div": "division",
    "pow": "power",
}
_LEAST_BITS = 0.3
_MOST_LOSSES = 10
# A sum that leaves fewer bits of the shadow than this is 0 in exact arithmetic.
_NOISE_BITS = 24


class Shadows(Scalars):
    """Floats without a limit on the exponent, each with a shadow of `shadow_bits` bits.

    `exponents` has the e with 2^(e − 1) ≤ |x| < 2^e of every result x but 0. A result outside
    the exponents that are `available` is noted as well, as an overflow or an underflow.
    """

    def __init__(
        self,
        base: Floats,
        shadow_bits: int,
        available: tuple[int, int] | None = None,
        budget: float = inf,
    ) -> None:
        super().__init__(base, budget)
        self.exponents: set[int] = set()
        self._floats, self._wide = base, Floats(gmpy2.context(precision=shadow_bits))
        self._subtract, self._divide = map(Floats(gmpy2.context()).function, ("sub", "div"))
        self._both = cache(lambda name: (base.function(name), self._wide.function(name)))
        limits: tuple[float, float] = available or (-inf, inf)
        self._least, self._most = limits
        # By site and operation: its bit in a set of sites, and the most bits that it has lost.
        self._losses: dict[tuple[Site, str], tuple[int, float]] = {}
        self._reached = 0

    def number(self, value: mpq | mpz | float) -> Scalar:
        x, shadow = self._floats.number(value), self._wide.number(value)
        if is_regular(x):
            self.exponents.add(get_exp(x))
        return Scalar(x, self, shadow)

    def apply(self, name: str, x: Scalar, y: Scalar | None = None) -> Scalar:
        self.count += 1
        if self.count > self._budget:
            raise OutOfOperations
        rounded, precise = self._both(name)
        before, sites = x.lost, x.sites
        if y is None:
            value, shadow = rounded(x.value), precise(x.shadow)
        else:
            value, shadow = rounded(x.value, y.value), precise(x.shadow, y.shadow)
            before, sites = y.lost if y.lost > before else before, sites | y.sites
        lost = 0.0
        if value != shadow:
            error = self._divide(self._subtract(value, shadow), shadow)
            size = abs(float(error))
            lost = log2(size) + self.bits if 0 < size < 1 else self._lost_at_extreme(error, shadow)
            if lost < 0:
                lost = 0
        if lost > before + _LEAST_BITS:
            if name in ("add", "sub") and self._is_noise(shadow, x.shadow):
                lost = before
            else:
                sites |= self._note(_WORDS.get(name, name), lost - before)
        if is_regular(value):
            self.exponents.add(exponent := get_exp(value))
            if not self._least <= exponent <= self._most and self._are_in_range(x, y):
                kind = "overflow" if exponent > self._most else "underflow"
                sites |= self._note(f"{_WORDS.get(name, name)} ({kind})", self.bits)
        return Scalar(value, self, shadow, lost, sites)

    def notice_negative(self, what: str, values: Iterable[Scalar]) -> None:
        """Leave failures to the plain run, unless repeating it takes the same random roundings."""
        if isinstance(self.base, StochasticFloats):
            super().notice_negative(what, values)

    def softplus(self, x: Scalar) -> Scalar:
        """Return ln(1 + eˣ). It may vanish without harm, so its exponent is not recorded."""
        (exp, wide_exp), (log1p, wide_log1p) = self._both("exp"), self._both("log1p")
        self.count += 2
        return Scalar(log1p(exp(x.value)), self, wide_log1p(wide_exp(x.shadow)), x.lost, x.sites)

    def enclose(self, x: Scalar) -> arb:
        """Return a result as a ball. Only losses that flow into such a result are reported."""
        self._reached |= x.sites
        return super().enclose(x)

    def losses(self, with_range: bool) -> list[Loss]:
        """List the worst lines first, `with_range` also those that leave the format's range."""
        found = [
            Loss(*site, name, bits * log10(2), linecache.getline(*site).strip())
            for (site, name), (flag, bits) in self._losses.items()
            if flag & self._reached and (with_range or not name.endswith("flow)"))
        ]
        return sorted(found, key=lambda loss: -loss.digits_lost)[:_MOST_LOSSES]

    def _lost_at_extreme(self, error: mpfr, shadow: mpfr) -> float:
        """Return the bits lost to a relative error that is below all doubles, or not below 1."""
        if not float(error):
            return get_exp(error) + self.bits
        return self.bits if gmpy2.is_finite(shadow) else 0

    def _is_noise(self, total: mpfr, term: mpfr) -> bool:
        kept = self._wide.bits + get_exp(total) - get_exp(term)
        return not total or kept < _NOISE_BITS

    def _are_in_range(self, *operands: Scalar | None) -> bool:
        return all(x is None or self._least <= get_exp(x.point) <= self._most for x in operands)

    def _note(self, operation: str, bits: float) -> int:
        """Record a loss on the running line, and return that site as a set."""
        key = Site.of(running_frame()), operation
        flag, most = self._losses.get(key, (1 << len(self._losses), 0))
        self._losses[key] = flag, max(most, bits)
        return flag
