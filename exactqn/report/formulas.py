"""Formulas as text for people, as text for `sympy.sympify`, and as LaTeX."""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import sympy
from gmpy2 import mpz
from sympy.core.symbol import Str
from sympy.printing.latex import LatexPrinter as SympyLatexPrinter
from sympy.printing.latex import greek_letters_set
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from exactqn.numbers.expressions import Expr, keep_exact_in_sympy
from exactqn.report.escapes import for_latex

keep_exact_in_sympy()

_RESERVED = frozenset([*sympy.__all__, *dir(builtins), *keyword.kwlist])
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()  # noqa: SIM905
_GREEK = frozenset([*greek_letters_set, *_CAPITAL_GREEK]) - {"omicron"}
# Python's parser recurses once for each term of a sum, so a long sum is written in groups.
_GROUP = 50
_TALL = (sympy.Sum, sympy.Integral, sympy.Product, sympy.Derivative)

_Key: TypeAlias = tuple[int, tuple[str, ...], float]


LETTERS = {
    "G": "G",
    "generating_function": r"\mathcal{G}",
    "throughput": "X",
    "station_throughput": "X",
    "cycle_time": "C",
    "response_time": "R",
    "residence_time": "R",
    "queue_length": "Q",
    "utilization": "U",
}


class Named(sympy.Expr):  # type: ignore[misc]
    """A quantity that another line defines, such as G(N − 1) or the throughput of a class."""

    is_commutative, is_number = True, False

    @classmethod
    def of(cls, name: str, subscripts: Iterable[str], arguments: Iterable[Expr] = ()) -> Expr:
        return cls(Str(name), sympy.Tuple(*map(Str, subscripts)), *arguments)

    @property
    def name(self) -> str:
        return str(self.args[0].name)

    @property
    def subscripts(self) -> tuple[str, ...]:
        return tuple(part.name for part in self.args[1])

    @property
    def arguments(self) -> tuple[Expr, ...]:
        return tuple(self.args[2:])


def readable(expression: Expr) -> str:
    return str(ReadablePrinter().doprint(expression))


def parsable(expression: Expr) -> str:
    """Write text from which a plain `sympy.sympify` builds the same expression.

    >>> parsable(sympy.Symbol("D_cpu") ** sympy.Symbol("N"))
    "D_cpu**Symbol('N')"
    """
    return str(_ParsablePrinter().doprint(expression))


def latex(expression: Expr) -> str:
    return str(LatexPrinter().doprint(expression))


@lru_cache(maxsize=4096)
def _natural(name: str) -> tuple[str, ...]:
    """Split a name so that D2 sorts before D10."""
    return tuple(part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name))


@lru_cache(maxsize=4096)
def _factor_key(factor: Expr) -> _Key:
    """Rank plain powers by name and falling exponent, then other powers, functions and sums."""
    base, exponent = factor.as_base_exp()
    if base.is_Symbol and exponent.is_Rational:
        return 0, _natural(base.name), -exponent.p / exponent.q
    if isinstance(base, sympy.Sum):
        powers = (part.as_base_exp()[0] for part in sympy.Mul.make_args(base.function))
        return 2, min((_natural(x.name) for x in powers if x.is_Symbol), default=()), 0
    if not exponent.is_Rational:
        return 1, _natural(readable(base)), 0
    return 3 if base.is_Add else 2, _natural(readable(base) if len(base.args) < 9 else ""), 0


def ordered_terms(addition: Expr) -> list[Expr]:
    """Sort the terms lexicographically, but start with a positive term."""

    def key(term: Expr) -> list[_Key]:
        keys = sorted(map(_factor_key, term.as_coeff_mul()[1]))
        return [*(key for key in keys if key[0] == 1), *keys, (4, (), 0)]

    terms = sorted(addition.args, key=key)
    first = next((i for i, term in enumerate(terms) if term.as_coeff_mul()[0].p > 0), 0)
    return [terms[first], *terms[:first], *terms[first + 1 :]]


def divides(factor: Expr) -> bool:
    """Tell whether a factor belongs in the denominator: all of its exponent is negative."""
    if not factor.is_Pow:
        return False
    if factor.exp.is_Rational:
        return bool(factor.exp.p < 0)
    terms = (term for term in sympy.Add.make_args(factor.exp) if not term.is_Rational)
    return all(term.as_coeff_mul()[0].p < 0 for term in terms) and (
        factor.base.is_Integer or factor.exp.as_coeff_Add()[0].p <= 0
    )


def reciprocal(factor: Expr) -> Expr:
    """Return 1/factor, with nothing simplified."""
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    return base if exponent == -1 else sympy.Pow(base, -exponent, evaluate=False)


def has_fraction(expression: Expr) -> bool:
    """Tell whether an expression has a fraction, exponents and arguments aside."""
    if expression.is_Rational:
        return bool(expression.q > 1)
    if expression.is_Pow:
        return divides(expression) or has_fraction(expression.base)
    if isinstance(expression, sympy.Sum | sympy.Integral):
        return has_fraction(expression.function)
    return (expression.is_Add or expression.is_Mul) and any(map(has_fraction, expression.args))


class Product(NamedTuple):
    """The factors above and below a fraction's bar, and those that stand before and after it."""

    is_negative: bool
    before: list[Expr]
    above: list[Expr]
    below: list[Expr]
    beside: list[Expr]


def split_product(product: Expr) -> Product:
    coefficient, factors = product.as_coeff_mul()
    above = [sympy.Integer(abs(coefficient.p))] if abs(coefficient.p) != 1 else []
    below, beside = [sympy.Integer(coefficient.q)] if coefficient.q != 1 else [], []
    before = []
    for factor in sorted(factors, key=_place_in_print):
        if divides(factor):
            below.append(reciprocal(factor))
        elif isinstance(factor, _TALL) or has_fraction(factor):
            beside.append(factor)
        elif isinstance(factor, sympy.binomial) or (factor.is_Pow and factor.base == -1):
            before.append(factor)
        else:
            above.append(factor)
    if not below:
        number = int(abs(coefficient.p) != 1)
        before, above = [], [*above[:number], *before, *above[number:]]
    return Product(coefficient.p < 0, before, above, below, beside)


@lru_cache(maxsize=4096)
def _place_in_print(factor: Expr) -> tuple[int, _Key]:
    """Put signs and counts first, as textbooks do, and sums last."""
    if factor.is_Pow and factor.base == -1:
        return 0, _factor_key(factor)
    if isinstance(factor, sympy.binomial | sympy.factorial):
        return 1, _factor_key(factor)
    # Before a bracket, G would look like a function of it.
    if isinstance(factor.as_base_exp()[0], Named):
        return 3, _factor_key(factor)
    return 4 if isinstance(factor, _TALL) else 2, _factor_key(factor)


class ReadablePrinter(StrPrinter):  # type: ignore[misc]
    """SymPy's own printer orders terms slowly, and stops at integers of 4,300 digits."""

    def __init__(self) -> None:
        super().__init__()
        self._factors: dict[Expr, tuple[object, bool, str]] = {}

    def _print_Rational(self, number: Expr) -> str:
        return str(mpz(number.p)) + (f"/{mpz(number.q)}" if number.q != 1 else "")

    _print_Integer = _print_Rational

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"

    def _print_Named(self, named: Named) -> str:
        place = f"[{', '.join(named.subscripts)}]" if named.subscripts else ""
        arguments = f"({self.stringify(named.arguments, ', ')})" if named.arguments else ""
        return named.name.replace("_", " ") + place + arguments

    def _print_Relational(self, relation: Expr) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_Add(self, addition: Expr, order: None = None) -> str:
        return self._joined([self._print(term) for term in ordered_terms(addition)])

    def _joined(self, terms: list[str]) -> str:
        rest = (f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])
        return terms[0] + "".join(rest)

    def _print_Mul(self, product: Expr) -> str:
        coefficient, factors = product.as_coeff_mul()
        parts = sorted(map(self._factor, factors), key=itemgetter(0))
        above = [text for _, is_below, text in parts if not is_below]
        below = [text for _, is_below, text in parts if is_below]
        return self._scaled(mpz(coefficient.p), mpz(coefficient.q), above, below)

    _divides = staticmethod(divides)

    def _factor(self, factor: Expr) -> tuple[object, bool, str]:
        """Return a factor's place in a product, whether it divides, and its text."""
        if (known := self._factors.get(factor)) is None:
            is_below = self._divides(factor)
            text = self.parenthesize(reciprocal(factor) if is_below else factor, PRECEDENCE["Mul"])
            known = self._factors[factor] = _place_in_print(factor), is_below, text
        return known

    def _scaled(self, p: mpz, q: mpz, above: list[str], below: list[str]) -> str:
        if abs(p) != 1 or not above:
            above = [str(abs(p)), *above]
        if q != 1:
            below = [str(q), *below]
        divisor = f"/({'*'.join(below)})" if len(below) > 1 else "".join(f"/{b}" for b in below)
        return ("-" if p < 0 else "") + "*".join(above) + divisor


class _ParsablePrinter(ReadablePrinter):
    _print_Relational = StrPrinter._print_Relational

    @staticmethod
    def _divides(factor: Expr) -> bool:
        """Keep a symbolic exponent's sign, since 1/x**n need not read back as x**(-n)."""
        return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0)

    def _print_Symbol(self, symbol: Expr) -> str:
        name = symbol.name
        is_safe = name not in _RESERVED and name.replace("_", "a").isalnum()
        return name if is_safe else f"Symbol({name!r})"

    def _joined(self, terms: list[str]) -> str:
        while len(terms) > _GROUP:
            groups = (terms[i : i + _GROUP] for i in range(0, len(terms), _GROUP))
            terms = [f"({ReadablePrinter._joined(self, group)})" for group in groups]
        return super()._joined(terms)

    def _scaled(self, p: mpz, q: mpz, above: list[str], below: list[str]) -> str:
        """Add brackets where SymPy would multiply a number into the sum that follows it."""
        if any(n != 1 and part and part[0][0] == "(" for n, part in ((p, above), (q, below))):
            rest = super()._scaled(mpz(1), mpz(1), above, below)
            return super()._scaled(p, q, [f"({rest})"], [])
        return super()._scaled(p, q, above, below)


class LatexPrinter(SympyLatexPrinter):  # type: ignore[misc]
    """Sets no fraction inside a fraction: in an exponent it has a slash."""

    def __init__(self) -> None:
        super().__init__()
        self._is_inline = False
        # Breaking lines prints a nested sum once for each level around it.
        self._sums: dict[Expr, str] = {}

    def _print_Add(self, addition: Expr, order: None = None) -> str:
        first, *others = map(self._print, ordered_terms(addition))
        return " ".join([first, *(term if term[0] == "-" else f"+ {term}" for term in others)])

    def _print_Rational(self, number: Expr) -> str:
        size = str(abs(mpz(number.p)))
        if number.q != 1:
            q = mpz(number.q)
            size = f"{size}/{q}" if self._is_inline else rf"\frac{{{size}}}{{{q}}}"
        return f"- {size}" if number.p < 0 else size

    def _print_Mul(self, product: Expr) -> str:
        is_negative, before, above, below, beside = split_product(product)
        if below:
            parts = self.row(before), self.fraction(above, below), self.row(beside)
            text = " ".join(parts).strip()
        else:
            text = self.row([*above, *beside])
        return f"- {text}" if is_negative else text

    def fraction(self, above: Sequence[Expr], below: Sequence[Expr]) -> str:
        if not self._is_inline:
            return rf"\frac{{{self.row(above, True) or 1}}}{{{self.row(below, True)}}}"
        divisor = self.row(below)
        return f"{self.row(above) or 1}/" + (divisor if len(below) == 1 else f"({divisor})")

    def row(self, factors: Sequence[Expr], is_alone: bool = False) -> str:
        """Set factors side by side. One that `is_alone` above or below a bar needs no brackets."""
        if is_alone and len(factors) == 1:
            return str(self._print(factors[0]))
        texts = [self.factor(factor, factor is factors[-1]) for factor in factors]
        later = (rf"\cdot {text}" if text[0].isdigit() else text for text in texts[1:])
        return " ".join([*texts[:1], *later]).replace("! ", r"!\, ")

    def factor(self, factor: Expr, is_last: bool = False) -> str:
        text = self._print(factor)
        is_open = isinstance(factor, sympy.Sum | sympy.Product) and not is_last
        return _brackets(text) if factor.is_Add or is_open or text[0] == "-" else text

    def exponent(self, expression: Expr) -> str:
        was_inline, self._is_inline = self._is_inline, True
        text = str(self._print(expression))
        self._is_inline = was_inline
        return text

    def _print_Pow(self, power: Expr) -> str:
        if divides(power):
            return self._print_Mul(power)
        base = self._print(power.base)
        is_plain = power.base.is_Symbol or (power.base.is_Integer and power.base.p > 0)
        return f"{base if is_plain else _brackets(base)}^{{{self.exponent(power.exp)}}}"

    def _print_ExpBase(self, function: Expr, exp: str | None = None) -> str:
        return f"e^{{{self.exponent(function.args[0])}}}"

    def _print_binomial(self, count: Expr, exp: str | None = None) -> str:
        return rf"\binom{{{self.exponent(count.args[0])}}}{{{self.exponent(count.args[1])}}}"

    def _print_factorial(self, count: Expr, exp: str | None = None) -> str:
        (n,) = count.args
        if not n.as_coeff_Add()[0].is_Integer:
            return self._print_gamma(sympy.gamma(n + 1, evaluate=False))
        text = self._print(n)
        return f"{text if n.is_Atom or isinstance(n, sympy.Min) else _brackets(text)}!"

    def _print_gamma(self, function: Expr, exp: str | None = None) -> str:
        return r"\Gamma" + _brackets(self.exponent(function.args[0]))

    def _print_Min(self, function: Expr, exp: str | None = None) -> str:
        arguments = ", ".join(map(self.exponent, reversed(function.args)))
        return "\\" + type(function).__name__.lower() + _brackets(arguments)

    _print_Max = _print_Min

    def signs(self, operation: Expr) -> tuple[list[str], list[str]]:
        """Return the signs of a sum or an integral, from the outermost, and any differentials."""
        limits = [list(map(self.exponent, limit)) for limit in operation.limits]
        if isinstance(operation, sympy.Sum):
            return [rf"\sum_{{{i}={low}}}^{{{high}}}" for i, low, high in reversed(limits)], []
        signs = [rf"\int_{{{low}}}^{{{high}}}" for _, low, high in reversed(limits)]
        return signs, [rf"\, d{x}" for x, _, _ in limits]

    def _print_Sum(self, operation: Expr) -> str:
        if operation not in self._sums:
            signs, end = self.signs(operation)
            self._sums[operation] = " ".join([*signs, self.factor(operation.function, True), *end])
        return self._sums[operation]

    _print_Integral = _print_Sum

    def _print_Derivative(self, derivative: Expr) -> str:
        (variable,) = map(self._print, derivative.variables)
        return rf"\frac{{\partial {self._print(derivative.expr)}}}{{\partial {variable}}}"

    def _print_Named(self, named: Named) -> str:
        names = ",".join(rf"\text{{{for_latex(name)}}}" for name in named.subscripts)
        arguments = f"({', '.join(map(self._print, named.arguments))})" if named.arguments else ""
        return LETTERS[named.name] + (f"_{{{names}}}" if names else "") + arguments

    def relation(self, condition: Expr) -> str:
        signs = {">=": r"\geq", "<=": r"\leq", "!=": r"\neq", "==": "="}
        return signs.get(condition.rel_op, str(condition.rel_op))

    def _print_Symbol(self, symbol: Expr, style: str = "plain") -> str:
        """Set a name as it is. SymPy would read an accent into D_local: a calligraphic "lo"."""
        split = re.fullmatch(r"([^\W\d_]+)(?:_(.+)|(\d.*))", symbol.name)
        if split is None:
            return _word(symbol.name)
        return f"{_word(split[1])}_{{{_word(split[2] or split[3])}}}"


def _brackets(text: str) -> str:
    is_tall = any(command in text for command in (r"\frac", r"\binom", r"\sum", r"\int", "^"))
    return rf"\left({text}\right)" if is_tall else f"({text})"


def _word(name: str) -> str:
    if len(name) == 1 and (full := unicodedata.name(name, "")).startswith("GREEK"):
        letter = full.split()[-1].lower().replace("lamda", "lambda")
        command = letter.capitalize() if "CAPITAL" in full else letter
        name = command if command in _GREEK else name
    if name in _GREEK:
        return "\\" + name
    if name.isdigit() or (len(name) == 1 and name != "_"):
        return name
    return r"\mathrm{" + name.replace("_", r"\_") + "}"
