"""Let the expressions that we return print, however long their numbers are.

SymPy's printers call `str` on integers, which Python refuses past 4,300 digits. That limit and
those printers belong to the caller, and stay as they are. An expression with such a number is
returned in a subclass of its own type instead, which equals it and turns to our printers.
"""

from collections.abc import Callable
from functools import cache
from itertools import chain
from operator import attrgetter

from exactqn.numbers.expressions import Expr
from exactqn.report.formulas import LatexPrinter, ReadablePrinter

_LONG_BITS = 14_280  # a little under 4,300 digits


def printable(expression: Expr) -> Expr:
    """Return the expression, or an equal one that prints itself if it has a long number."""
    if isinstance(expression, _SelfPrinting) or not _has_long_number(expression):
        return expression
    kind: type = type(expression)
    return _copy_as(_self_printing(kind), expression)


def _has_long_number(expression: Expr) -> bool:
    level = [expression]
    while level:
        numbers = filter(attrgetter("is_Rational"), level)
        if any((abs(x.p) | x.q).bit_length() > _LONG_BITS for x in numbers):
            return True
        # The terms of a large sum share their powers, which are then met only once.
        parts = list(chain.from_iterable(map(attrgetter("args"), level)))
        level = list(dict(zip(map(id, parts), parts, strict=True)).values())
    return False


class _SelfPrinting:
    """Comes before a SymPy class, whose name it takes, since SymPy hashes and sorts by that."""

    __slots__ = ()

    @property
    def func(self) -> type:
        return type(self).__bases__[1]

    def __eq__(self, other: object) -> bool:
        return bool(_ordinary(self) == _ordinary(other))

    def __hash__(self) -> int:
        return hash(_ordinary(self))

    def __reduce_ex__(self, protocol: object) -> tuple[Callable[[Expr], Expr], tuple[Expr]]:
        return printable, (_ordinary(self),)

    def _sympystr(self, printer: Expr, **options: object) -> str:
        return self._printed(printer, ReadablePrinter(), options)

    def _latex(self, printer: Expr, **options: object) -> str:
        return self._printed(printer, LatexPrinter(), options)

    def _printed(self, printer: Expr, fallback: Expr, options: dict[str, object]) -> str:
        try:
            return str(printer._print(_ordinary(self), **options))
        except ValueError:
            return str(fallback._print(_ordinary(self), **options))


@cache
def _self_printing(kind: type) -> type:
    return type(kind.__name__, (_SelfPrinting, kind), {"__slots__": ()})


def _ordinary(value: object) -> Expr:
    return _copy_as(value.func, value) if isinstance(value, _SelfPrinting) else value


def _copy_as(kind: type, expression: Expr) -> Expr:
    """Copy the attributes, since a constructor would evaluate the arguments again."""
    copy: Expr = object.__new__(kind)
    state: Expr = object.__getstate__(expression)
    attributes, slots = state
    for name, value in {**(attributes or {}), **slots}.items():
        if getattr(copy, name, copy) is not value:  # An Integer has its q from its class.
            setattr(copy, name, value)
    return copy
