"""Evaluate SymPy expressions as trees of closures, in any arithmetic.

Counts of jobs are always exact, and an inner sum is computed once for each value of the indices
that it depends on. `sympy.lambdify` does neither, and it runs text that holds users' names.
"""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, reduce
from typing import NamedTuple, TypeAlias

import sympy
from flint import fmpq, fmpz

from exactqn.numbers.expressions import Expr, to_sympy
from exactqn.numbers.rationals import rational, to_flint
from exactqn.report.formulas import has_fraction
from exactqn.report.values import Plain
from exactqn.runtime.errors import InputError

# It takes an exact number into the arithmetic.
Lift: TypeAlias = Callable[[fmpq], Plain]


class _Scope(NamedTuple):
    """The values of the symbols and indices in one evaluation, and the sums that are `known`."""

    values: dict[Expr, Plain]
    lift: Lift
    known: dict[object, Plain]


_Step: TypeAlias = Callable[[_Scope], Plain]


def _binomial(n: fmpq, k: fmpq) -> fmpq:
    if k.q == n.q == 1 and min(n, k) >= 0:
        return fmpq(fmpz.bin_uiui(int(n.p), int(k.p)))
    return to_flint(rational(sympy.binomial(to_sympy(n), to_sympy(k))))


def _factorial(n: fmpq) -> fmpq:
    if n.q != 1 or n < 0:
        raise InputError(f"a function cannot be made of the factorial of {n}")
    return fmpq(fmpz.fac_ui(n.p))


_ON_COUNTS: dict[object, Callable[..., fmpq]] = {
    sympy.binomial: _binomial,
    sympy.factorial: _factorial,
    sympy.Min: min,
    sympy.Max: max,
    sympy.Abs: abs,
    sympy.Heaviside: lambda n, at_zero: fmpq(n > 0) if n else at_zero,
}


class Closures:
    """Expressions as closures. `counts` are the symbols that must be exact numbers."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        self.counts: set[Expr] = set()
        self.exponents: set[Expr] = set()
        self.is_rational = True
        seen: set[Expr] = set()
        for expression in expressions:
            self._survey(expression, seen)
        self._step = cache(self._compiled)
        self._results = [self._lifted(expression) for expression in expressions]

    def at(self, values: Mapping[Expr, Plain], lift: Lift) -> Iterator[Plain]:
        """Evaluate each expression in turn. Of the `values`, only the `counts` are not lifted."""
        scope = _Scope(dict(values), lift, {})
        return (step(scope) for step in self._results)

    def at_numbers(self, numbers: Mapping[Expr, fmpq], lift: Lift) -> Iterator[Plain]:
        return self.at({x: n if x in self.counts else lift(n) for x, n in numbers.items()}, lift)

    def _survey(self, node: Expr, seen: set[Expr]) -> None:
        """Find the counts, the exponents and what is irrational, and refuse other functions."""
        if node in seen:
            return
        seen.add(node)
        if isinstance(node, sympy.Sum):
            self.counts |= sympy.Tuple(*node.limits).free_symbols
            self._survey(node.function, seen)
        elif node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sympy.exp):
            for part in node.args:
                self._survey(part, seen)
        elif node.func in _ON_COUNTS:
            self.counts |= node.free_symbols
        elif not (node.is_Symbol or node.is_Rational or node is sympy.E):
            raise InputError(f"a function cannot be made of {type(node).__name__}")
        self.exponents |= node.exp.free_symbols if node.is_Pow else set()
        has_root = node.is_Pow and (
            has_fraction(node.exp) or not all(x.is_Integer for x in node.exp.atoms(sympy.Rational))
        )
        self.is_rational &= not (has_root or isinstance(node, sympy.exp) or node is sympy.E)

    def _lifted(self, node: Expr) -> _Step:
        step, is_count = self._step(node)
        return (lambda scope: scope.lift(step(scope))) if is_count else step

    def _compiled(self, node: Expr) -> tuple[_Step, bool]:
        """Return the closure of a node, and whether it gives an exact count."""
        if node.is_Rational:
            number = fmpq(node.p, node.q)
            return (lambda _: number), True
        if node.is_Symbol:
            return (lambda scope: scope.values[node]), node in self.counts
        if isinstance(node, sympy.Sum):
            return self._remembered(node, self._sum(node.function, node.limits)), False
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sympy.exp) or node is sympy.E:
            exponent = self._lifted(node.args[0] if node.args else sympy.S.One)
            return (lambda scope: _exp(exponent(scope))), False
        parts = [self._step(part) for part in node.args]
        counts = [step for step, is_count in parts if is_count]
        if node.func in _ON_COUNTS:
            function = _ON_COUNTS[node.func]
            return (lambda scope: function(*(step(scope) for step in counts))), True
        join = operator.add if node.is_Add else operator.mul

        def joined(steps: Sequence[_Step]) -> _Step:
            return lambda scope: reduce(join, (step(scope) for step in steps))

        others, exact = [step for step, is_count in parts if not is_count], joined(counts)
        if not others:
            return exact, True
        if counts:
            others.append(lambda scope: scope.lift(exact(scope)))
        return joined(others), False

    def _power(self, base: Expr, exponent: Expr) -> tuple[_Step, bool]:
        (exact, is_count), (count, is_counted) = self._step(base), self._step(exponent)
        if isinstance(base, sympy.factorial) and exponent.is_Integer and exponent.p < 0:
            jobs, _ = self._step(base.args[0])
            return (lambda scope: fmpq(0) if jobs(scope) < 0 else exact(scope) ** exponent.p), True
        if is_count and exponent.is_Integer:
            return (lambda scope: exact(scope) ** exponent.p), True
        lifted = self._lifted(base)

        def raised(scope: _Scope) -> Plain:
            n = count(scope)
            if isinstance(n, fmpq) and n.q == 1:
                return lifted(scope) ** int(n.p) if n else scope.lift(fmpq(1))
            return lifted(scope) ** (scope.lift(n) if is_counted else n)

        return raised, False

    def _sum(self, term: Expr, limits: Sequence[Expr]) -> _Step:
        *inner, (index, low, high) = limits
        body = self._sum(term, inner) if inner else self._lifted(term)
        (first, _), (last, _) = self._step(low), self._step(high)

        def added(scope: _Scope) -> Plain:
            total, outer = scope.lift(fmpq(0)), scope.values.get(index)
            for i in range(int(first(scope)), int(last(scope)) + 1):
                scope.values[index] = fmpq(i)
                total = total + body(scope)
            scope.values[index] = outer
            return total

        return added

    def _remembered(self, node: Expr, step: _Step) -> _Step:
        counts = list(node.free_symbols & self.counts)

        def recalled(scope: _Scope) -> Plain:
            key = (step, *(scope.values[count] for count in counts))
            if key not in scope.known:
                scope.known[key] = step(scope)
            return scope.known[key]

        return recalled


def _exp(value: Plain) -> Plain:
    return sympy.exp(value) if isinstance(value, sympy.Basic) else value.exp()
