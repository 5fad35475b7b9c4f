"""Split the LaTeX of an expression into pieces, between which a line may break.

A part that fits a line stays whole. A wider one is split at its outermost operation, in brackets
of a fixed size, since `\\left` and `\\right` cannot stand on different lines.
"""

from itertools import pairwise

import sympy

from exactqn.numbers.expressions import Expr
from exactqn.report import formulas
from exactqn.report.line_widths import BREAK, width

# Kept free for the signs and brackets that join a piece at each level.
_MARGIN = 14.0
_MOST_TERMS = 40
_TIMES = r"\times "


class Splitter(formulas.LatexPrinter):
    """A printer that can also give its text in pieces."""

    def pieces(self, expression: Expr, room: float) -> list[str]:
        """Return pieces of at most `room` points, unless a single name or limit is wider."""
        if _has_few_terms(expression) and _fits(whole := self.doprint(expression), room):
            return [whole]
        if expression.is_Add:
            terms = formulas.ordered_terms(expression)
            first, *others = (self.pieces(term, room - _MARGIN) for term in terms)
            signed = (t if t[0].startswith("-") else _around("+ ", t) for t in others)
            # A term of several lines shares none of them.
            for previous, term in pairwise([first[:], *signed]):
                first += [BREAK, *term] if len(previous) + len(term) > 2 else term
            return first
        if expression.is_Integer:
            digits, step = self.doprint(expression), max(int(room / 5) - 4, 10)
            return [digits[i : i + step] for i in range(0, len(digits), step)]
        if isinstance(expression, sympy.Sum | sympy.Integral):
            return self._operation(expression, room)
        if isinstance(expression, sympy.exp):
            return _around(r"\exp", self._bracketed(expression.exp, room - 2 * _MARGIN))
        if expression.is_Relational:
            sides = [self.pieces(side, room - _MARGIN) for side in expression.args]
            return [*sides[0], *_around(self.relation(expression) + " ", sides[1])]
        if expression.is_Mul or expression.is_Pow or expression.is_Rational:
            return self._product(expression, room)
        if expression.is_Function or isinstance(expression, sympy.Min | sympy.Max):
            return self._call(expression, room)
        return [self.doprint(expression)]

    def _operation(self, operation: Expr, room: float) -> list[str]:
        """Keep the signs of a sum or an integral with the start of its terms, if both fit."""
        signs, end = self.signs(operation)
        joined, differentials = " ".join(signs), " ".join(end)
        end = [differentials] if end and width(differentials) <= room else end
        body = self._factor(operation.function, room, is_last=True)
        if width(joined + body[0]) <= room:
            return [*_around(joined + " ", body), *end]
        if width(joined) > room / 2:
            return [*([joined] if width(joined) <= room else signs), *body, *end]
        body = self._factor(operation.function, room - width(joined), is_last=True)
        return [*_around(joined + " ", body), *end]

    def _call(self, call: Expr, room: float) -> list[str]:
        """Write name(arguments), also for a binomial or a power, inside which no line can break."""
        if isinstance(call, sympy.factorial):
            return _around("", self._bracketed(call.args[0], room - _MARGIN), "!")
        inner = room - 5 * _MARGIN
        *others, last = (self.pieces(argument, inner) for argument in call.args)
        inside = [*(piece for part in others for piece in _around("", part, ",")), *last]
        name = type(call).__name__.lower()
        return _around(rf"\operatorname{{{name}}}\Bigl( ", inside, r" \Bigr)")

    def _bracketed(self, expression: Expr, room: float) -> list[str]:
        size = "bigg" if formulas.has_fraction(expression) or expression.has(sympy.Sum) else "Big"
        inside = self.pieces(expression, room - _MARGIN)
        return _around(rf"\{size}l( ", inside, rf" \{size}r)")

    def _factor(self, factor: Expr, room: float, is_last: bool = False) -> list[str]:
        if _has_few_terms(factor) and _fits(whole := self.factor(factor, is_last), room):
            return [whole]
        if factor.is_Pow:
            exponent = f"^{{{self.exponent(factor.exp)}}}"
            if width(exponent) > room - 3 * _MARGIN:
                return self._call(factor, room)
            return _around("", self._bracketed(factor.base, room - width(exponent)), exponent)
        is_open = isinstance(factor, sympy.Sum | sympy.Integral) and not is_last
        is_signed = factor.is_Add or factor.could_extract_minus_sign()
        return self._bracketed(factor, room) if is_open or is_signed else self.pieces(factor, room)

    def _product(self, product: Expr, room: float) -> list[str]:
        """Write fractions of as many factors as fit, and then the factors that fit in none."""
        is_negative, before, above, below, beside = formulas.split_product(product)
        room -= _MARGIN

        def fits(factors: list[Expr]) -> bool:
            is_short = all(len(factor.args) <= _MOST_TERMS for factor in factors)
            return is_short and width(self.row(factors, True)) + 3 <= room

        def rows(factors: list[Expr]) -> list[list[Expr]]:
            found: list[list[Expr]] = []
            for factor in factors:
                if found and fits([*found[-1], factor]):
                    found[-1].append(factor)
                else:
                    found.append([factor])
            return found

        wide = [factor for factor in (*before, *above) if not fits([factor])]
        wide += [formulas.reciprocal(f) for f in below if not fits([f])]
        tops, bottoms = (rows([f for f in side if fits([f])]) for side in (above, below))
        parts = [[self.row(row)] for row in rows([f for f in before if fits([f])])]
        parts += [[self.fraction(tops.pop(0) if tops else [], row)] for row in bottoms]
        parts += [[self.row(top)] for top in tops]
        last = [*wide, *beside]
        parts += [self._factor(f, room, f is last[-1]) for f in last]
        joined = parts[0]
        for part in parts[1:]:
            if not part[0][0].isdigit() and width(joined[-1] + " " + part[0]) <= room:
                joined = [*joined[:-1], f"{joined[-1]} {part[0]}", *part[1:]]
            else:
                joined += [BREAK, *_around(_TIMES, part)]
        return _around("- ", joined) if is_negative else joined


def _has_few_terms(expression: Expr) -> bool:
    return len(sympy.Add.make_args(expression)) <= _MOST_TERMS


def _fits(latex: str, room: float) -> bool:
    """Measure only what could fit: hardly a formula has four characters to a point."""
    return len(latex) < 4 * room and width(latex) <= room


def _around(before: str, parts: list[str], after: str = "") -> list[str]:
    parts = [before + parts[0], *parts[1:]]
    parts[-1] += after
    return parts
