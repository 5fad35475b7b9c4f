"""Infer how a solver rounded its values, and from that how precise the short ones are.

A writer keeps a number of decimals (`%.4f`, `round`) or of significant digits (`%.4g`, `%e`), and
may drop trailing zeros. So `0.5` may stand for 0.500000, and only the first kind prints a small
value as 0.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from statistics import median_low

from gmpy2 import mpq

from exactqn.verification.given import DOUBLE_DIGITS, Given, half_unit
from exactqn.verification.judging.deviation import Deviation
from exactqn.verification.quantities import CONSTANTS

_SCIENTIFIC_ZERO = re.compile(r"[^eEdD]*+[eEdD][+-]?0++")
_END_OF_FIGURES = re.compile("[eEdD%]")


def in_context(values: Sequence[Deviation]) -> list[Deviation]:
    """Give each 0 and each one-digit value the precision that the other values show.

    Each measure may have a format of its own, so its own values come first as evidence.
    """
    if not any(value.given.printed == 0 or _is_bare(value.given) for value in values):
        return list(values)
    groups = defaultdict(list)
    for value in values:
        groups[value.measure].append(value)
    samples = {measure: _Printout(group) for measure, group in groups.items()}
    whole, means = _Printout(values), _Printout([v for v in values if v.measure not in CONSTANTS])

    def read(value: Deviation) -> Deviation:
        if value.given.printed is None:
            return value
        own = samples[value.measure]
        if not value.given.mantissa:
            peers = next((sample for sample in (own, means) if sample.is_rounded), whole)
            return _zero(value, own, peers, whole)
        if _is_bare(value.given):
            return _with_dropped_zeros(value, own if own.has_own_format else whole)
        return value

    return [read(value) for value in values]


class _Printout:
    """Values that may share one format. A place is the exponent of the last printed digit."""

    def __init__(self, values: Sequence[Deviation]) -> None:
        self._long = [v for v in values if not _is_bare(v.given)]
        self._printed = [v for v in values if v.given.printed]
        # A wrong value is no witness of how the right ones were rounded.
        self._right = [v for v in self._printed if v.is_within(v.rounding)]

    @cached_property
    def is_rounded(self) -> bool:
        return any(not v.is_within(mpq(0)) for v in self._right)

    @cached_property
    def has_own_format(self) -> bool:
        return self.is_rounded and bool(self._long)

    @cached_property
    def usual_digits(self) -> float:
        if not self._long:
            return 0
        digits = [v.given.printed for v in self._long if v.given.printed != 0]
        return median_low([count or DOUBLE_DIGITS for count in digits] or [DOUBLE_DIGITS])

    @cached_property
    def usual_place(self) -> float:
        places = [-math.inf if v.given.printed is None else v.given.exponent for v in self._long]
        return median_low(places or [0])

    @cached_property
    def finest_place(self) -> int:
        return min((v.given.exponent for v in self._right), default=0)

    @cached_property
    def finest_place_of_any(self) -> int:
        return min((v.given.exponent for v in self._printed), default=0)

    @cached_property
    def most_digits(self) -> int:
        return max((v.given.printed or 0 for v in self._right), default=0)

    @cached_property
    def keeps_decimals(self) -> bool:
        """Whether rounding to one decimal place gives all the right values."""
        rounding = half_unit(self.finest_place)
        return all(v.given.exponent <= 0 and v.is_within(rounding) for v in self._right)

    @cached_property
    def keeps_only_digits(self) -> bool:
        """Whether rounding to significant digits gives them, and no decimal place does."""
        return not self.keeps_decimals and all(
            v.is_within(half_unit(v.given.exponent + (v.given.printed or 0) - self.most_digits))
            for v in self._right
        )

    @cached_property
    def padded_places(self) -> int:
        """The number of places at which the right values end, if all are as long; else 0."""
        givens = [v.given for v in self._right]
        return len({g.exponent for g in givens}) if len({g.printed for g in givens}) == 1 else 0


def _zero(value: Deviation, own: _Printout, peers: _Printout, whole: _Printout) -> Deviation:
    """Take a 0 for a small value rounded only where something shows that decimals were kept."""
    given = value.given
    if _SCIENTIFIC_ZERO.fullmatch(given.text):
        return replace(value, rounding=mpq(0))
    if not _is_bare(given):
        # `%#.4g` prints 0, and only 0, as 0.000. Two places may also be two formats of decimals.
        has_peers = own.is_rounded and own.keeps_decimals and own.finest_place == given.exponent
        is_of_digits = whole.padded_places > 1 + has_peers
        is_literal = (is_of_digits and whole.most_digits == 1 - given.exponent) or (
            value.measure in CONSTANTS and not whole.most_digits
        )
        return replace(value, is_literal=is_literal)
    if peers.is_rounded and peers.keeps_decimals and not whole.keeps_only_digits:
        return replace(value, rounding=half_unit(min(given.exponent, peers.finest_place)))
    rounding = half_unit(min(given.exponent, own.finest_place_of_any))
    return replace(value, rounding=rounding, is_literal=True)


def _with_dropped_zeros(value: Deviation, peers: _Printout) -> Deviation:
    """Give a one-digit value the coarser of its peers' significant digits and decimal places."""
    given, printed = value.given, value.given.printed or 0
    zeros = int(max(0, min(peers.usual_digits - printed, given.exponent - peers.usual_place)))
    longer = given._replace(printed=printed + zeros)
    return replace(value, given=longer, rounding=half_unit(given.exponent - zeros))


def _is_bare(given: Given) -> bool:
    """Tell whether a printed value has at most one nonzero digit, and no padding but `.0`."""
    if given.printed is None:
        return False
    if not given.mantissa and given.exponent < -1 and "%" not in given.text:
        return False
    units, _, decimals = _END_OF_FIGURES.split(given.text)[0].lstrip("+-").partition(".")
    is_padded = decimals.endswith("0") and decimals != "0"
    return not is_padded and len((units + decimals).strip("0")) <= 1
