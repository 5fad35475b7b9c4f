"""Rational functions of named unknowns, with the arithmetic of fractions, and how they are read.

A symbol stands for a number that is not negative. A result without symbols is an `mpq` again, and
equal functions are equal values, so the code that checks a model serves numbers and symbols alike.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias, cast

from gmpy2 import mpq

from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.grammar import OPERATIONS, Parser, tokens_of
from exactqn.numbers.rational_functions import Quotient, Ring, places_in, ring_of, sign, symbols_in
from exactqn.numbers.rationals import NOT_FINITE, bits_of, from_flint, rational, to_flint
from exactqn.runtime.errors import InputError, quoted
from exactqn.runtime.limits import current_limits, past_limit

Terms: TypeAlias = tuple[tuple[tuple[int, ...], mpq], ...]

# The limits on an expression as it is written, and at each step of multiplying it out.
_LONGEST_TEXT, _HIGHEST_DEGREE, _MOST_TERMS = 2000, 64, 500
# The limit on all the steps together, in the terms that they make. A step itself counts as 20.
_MOST_WORK, _WORK_A_STEP = 200_000, 20


class Symbolic:
    """A rational function that is not constant."""

    names: tuple[str, ...]

    def over(self, ring: Ring) -> Quotient:
        """Return the function in a ring that has all its `names`."""
        raise NotImplementedError

    @property
    def quotient(self) -> Quotient:
        return self.over(ring_of(self.names))

    @property
    def sign(self) -> int | None:
        """1 or −1, where the coefficients show the sign for all positive symbols."""
        above, below = sign(self.quotient.numerator), sign(self.quotient.denominator)
        return above * below if above and below else None

    def __add__(self, other: Amount | int) -> Amount:
        return _combined(Quotient.__add__, self, other) if other else self

    def __sub__(self, other: Amount | int) -> Amount:
        return _combined(Quotient.__sub__, self, other)

    def __rsub__(self, other: Amount | int) -> Amount:
        return _combined(Quotient.__sub__, other, self)

    def __mul__(self, other: Amount | int) -> Amount:
        if other in (0, 1):
            return self if other else mpq(0)
        return _combined(Quotient.__mul__, self, other)

    def __truediv__(self, other: Amount | int) -> Amount:
        return self if other == 1 else _combined(Quotient.__truediv__, self, other)

    def __rtruediv__(self, other: Amount | int) -> Amount:
        return _combined(Quotient.__truediv__, other, self)

    def __neg__(self) -> Amount:
        return self * -1

    def __pow__(self, exponent: int) -> Amount:
        return amount_of(self.quotient**exponent)

    __radd__ = __add__
    __rmul__ = __mul__


Amount: TypeAlias = mpq | Symbolic


@dataclass(frozen=True)
class Symbol(Symbolic):
    """A named unknown, for `formula`. The name is never evaluated."""

    name: str

    @property
    def names(self) -> tuple[str, ...]:  # type: ignore[override]
        return (self.name,)

    def over(self, ring: Ring) -> Quotient:
        return Quotient(ring.gen(places_in(ring)[self.name]))

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Compound(Symbolic):
    """A function that is not one symbol, in lowest terms and with sorted names.

    `text` is how it was written.
    """

    names: tuple[str, ...]
    above: Terms
    below: Terms
    text: str = field(default="", compare=False)

    def over(self, ring: Ring) -> Quotient:
        own = ring_of(self.names)
        above, below = (
            own.from_dict({powers: to_flint(c) for powers, c in terms}).project_to_context(ring)
            for terms in (self.above, self.below)
        )
        return Quotient(above, below, coprime=True)

    def __str__(self) -> str:
        above, below = self._written(self.above), self._written(self.below)
        if self.text or below == "1":
            return self.text or above
        above = above if len(self.above) == 1 else f"({above})"
        return f"{above}/{below if below.isidentifier() else f'({below})'}"

    def _written(self, terms: Terms) -> str:
        text = ""
        for powers, c in sorted(terms, key=lambda term: term[1] < 0):
            pairs = zip(self.names, powers, strict=True)
            factors = [name if n == 1 else f"{name}**{n}" for name, n in pairs if n]
            product = "*".join(factors if factors and abs(c) == 1 else [str(abs(c)), *factors])
            text += f" {'-' if c < 0 else '+'} {product}"
        return text.removeprefix(" + ").strip()


def amount_of(value: Quotient) -> Amount:
    """Convert a quotient of any ring to the one value that stands for it."""
    names = tuple(sorted({*symbols_in(value.numerator), *symbols_in(value.denominator)}))
    if not names:
        return from_flint(value.numerator.leading_coefficient())
    pair = (
        poly.project_to_context(ring_of(names)) for poly in (value.numerator, value.denominator)
    )
    value = Quotient(next(pair), next(pair), coprime=True)
    above, below = (
        tuple((tuple(map(int, powers)), from_flint(c)) for powers, c in poly.terms())
        for poly in (value.numerator, value.denominator)
    )
    if value.denominator.is_one() and value.numerator in ring_of(names).gens():
        return Symbol(*names)
    return Compound(names, above, below)


def names_in(*values: object) -> tuple[str, ...]:
    """List the symbols of those values that have any."""
    found = (name for value in values if isinstance(value, Symbolic) for name in value.names)
    return tuple(dict.fromkeys(found))


def is_symbolic(value: object) -> bool:
    return isinstance(value, Symbolic)


def is_whole(value: Amount | int) -> bool:
    return not isinstance(value, Symbolic) and value.denominator == 1


def constant_term(value: Amount) -> mpq:
    """Return the term without symbols of a number or a polynomial."""
    if not isinstance(value, Symbolic):
        return value
    return from_flint(value.quotient.numerator[(0,) * len(value.names)])


def in_sympy(value: Amount | int) -> Expr:
    """Convert a value to SymPy as it stands, with no factoring."""
    import sympy

    if not isinstance(value, Compound):
        return sympy.Symbol(str(value)) if isinstance(value, Symbolic) else to_sympy(value)
    symbols = list(map(sympy.Symbol, value.names))
    above, below = (
        sympy.Add(*(sympy.Mul(to_sympy(c), *map(pow, symbols, powers)) for powers, c in terms))
        for terms in (value.above, value.below)
    )
    return above / below


def as_fraction(value: Amount) -> mpq:
    """Let a value stand where a fraction is declared, since it has the same arithmetic.

    It has no order and no numerator, so numeric code comes after `require_numbers`.
    """
    return cast(mpq, value)


def _length(value: object) -> int:
    return len(value.above) + len(value.below) - 1 if isinstance(value, Compound) else 1


def _combined(
    operation: Callable[[Quotient, Quotient], Quotient], left: Amount | int, right: Amount | int
) -> Amount:
    if _length(left) * _length(right) > 10 * current_limits().terms:
        cause = "the model's expressions multiply out to too many terms"
        raise past_limit("terms", cause, "use fewer symbols")
    ring = ring_of(sorted(names_in(left, right)))
    first, second = (
        x.over(ring) if isinstance(x, Symbolic) else Quotient(ring.constant(to_flint(x)))
        for x in (left, right)
    )
    return amount_of(operation(first, second))


def rational_or_symbolic(value: object) -> Amount:
    """Read a number, a symbol, or a rational expression of symbols, as text or from SymPy.

    >>> str(rational_or_symbolic("2 * D") / 4), rational_or_symbolic("1e-3")
    ('1/2*D', mpq(1,1000))
    """
    if isinstance(value, mpq | Symbolic):
        return value
    if isinstance(value, str) and (name := value.strip()).isidentifier():
        return rational(name) if name.casefold() in NOT_FINITE else Symbol(name)
    try:
        return rational(value)
    except InputError:
        if symbols := getattr(value, "free_symbols", None):
            return _from_sympy(value, {getattr(symbol, "name", "") for symbol in symbols})
        # Arithmetic on numbers alone, such as "3-5" or "1/2/3", is likelier a slip than meant.
        if not isinstance(value, str) or not any(map(_is_name, tokens_of(value))):
            raise
    return _parsed(value)


def _is_name(token: str) -> bool:
    return token.isidentifier() and token.casefold() not in NOT_FINITE


def _from_sympy(expression: object, names: set[str]) -> Amount:
    if getattr(expression, "is_Symbol", False):
        (text,) = names
    else:
        try:
            text = str(expression)
        except (ValueError, RecursionError):
            raise InputError("the expression is too long") from None
    # SymPy prints its constants, such as E and pi, as it prints symbols.
    if not text.isidentifier() and set(filter(str.isidentifier, tokens_of(text))) != names:
        raise InputError(f"{quoted(text)} is not a rational expression of plain symbols")
    return rational_or_symbolic(text)


def _parsed(text: str) -> Amount:
    if len(text) > _LONGEST_TEXT:
        cause = f"is not a number, and an expression has at most {_LONGEST_TEXT:,} characters"
        raise InputError(f"{quoted(text)} {cause}")
    parser = _InSymbols(text := text.strip().replace("−", "-"))
    if text.casefold() == "n/a":
        raise InputError(f"{quoted(text)} is not a number")
    value = parser.whole()
    return replace(value, text=text) if isinstance(value, Compound) else value


class _InSymbols(Parser[Amount]):
    """A parser that multiplies an expression out, within the limits above."""

    _work = 0

    def number(self, token: str) -> Amount:
        return rational(token)

    def name(self, token: str) -> Amount:
        return rational_or_symbolic(token)

    def apply(self, operation: str, left: Amount, right: Amount) -> Amount:
        if operation == "^":
            return self._power(left, right)
        if operation == "/" and not right:
            raise InputError(f"{quoted(self.text)} divides by zero")
        value: Amount = OPERATIONS[operation](left, right)
        terms = (*value.above, *value.below) if isinstance(value, Compound) else ()
        if _length(value) > _MOST_TERMS:
            raise InputError(f"{quoted(self.text)} multiplies out to over {_MOST_TERMS} terms")
        self._work += _WORK_A_STEP + _length(value)
        if self._work > _MOST_WORK:
            raise InputError(f"{quoted(self.text)} takes too many steps to multiply out")
        if any(sum(powers) > _HIGHEST_DEGREE for powers, _ in terms):
            raise InputError(f"{quoted(self.text)} has a degree above {_HIGHEST_DEGREE}")
        numbers = [value] if isinstance(value, mpq) else [c for _, c in terms]
        if sum(map(bits_of, numbers)) > 3.33 * (digits := current_limits().digits):
            raise past_limit("digits", f"the expression has more than {digits:,.0f} digits")
        return value

    def _power(self, base: Amount, exponent: Amount) -> Amount:
        if (
            isinstance(exponent, Symbolic)
            or exponent.denominator > 1
            or abs(exponent) > _HIGHEST_DEGREE
        ):
            limits = f"from -{_HIGHEST_DEGREE} to {_HIGHEST_DEGREE}"
            raise InputError(f"an exponent in {quoted(self.text)} is not a whole number {limits}")
        value: Amount = mpq(1)
        for _ in range(abs(int(exponent))):
            value = self.apply("*" if exponent > 0 else "/", value, base)
        return value

    def refusal(self) -> InputError:
        cause = "is not a number, nor an expression of symbols with + - * / ^ and brackets"
        return InputError(f"{quoted(self.text)} {cause}")
