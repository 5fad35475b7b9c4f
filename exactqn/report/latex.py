"""LaTeX for amsmath: values, and the matrices of a step or a linear system.

SymPy expressions are set by the printer of `formulas`, which loads only when one is met.
"""

from collections.abc import Iterable, Sequence

from exactqn.numbers.expressions import is_expression
from exactqn.report.escapes import for_latex
from exactqn.report.labelled_step import LabelledStep, Shift, dense
from exactqn.report.values import number_text

_NEW_LINE = " \\\\\n"


def step_latex(step: LabelledStep, determinant: object, digits: int | None) -> str:
    """Set the equation and its matrices in one `gather*` environment."""

    def scaled(shift: Shift, scale: object) -> list[str]:
        factor = "" if scale == 1 else rf"\left({_value(scale, digits)}\right) "
        return [factor + step.label(shift, _unit_vector)]

    lines = [
        rf"A\,V(N) = c + B\,V(N - {_unit_vector(step.classes[-1])})",
        f"V(N) = {_array(list(map(scaled, step.basis, step.scales)))}",
        f"A = {_numbers(dense(step.A), digits)}",
        f"B = {_numbers(dense(step.B), digits)}",
        f"c = {_numbers(zip(step.c), digits)}",
    ]
    return _gathered(lines, determinant, digits)


def system_latex(
    unknowns: Sequence[str],
    A: Iterable[Iterable[object]],
    b: Iterable[object],
    solution: Iterable[object],
    determinant: object,
    digits: int | None,
) -> str:
    """Set A·x = b and its solution in one `gather*` environment."""
    names = _array([[_text(name)] for name in unknowns])
    lines = [
        r"A\,x = b",
        f"A = {_numbers(A, digits)}",
        f"b = {_numbers(zip(b), digits)}",
        f"x = {names} = {_numbers(zip(solution), digits)}",
    ]
    return _gathered(lines, determinant, digits)


def _gathered(lines: list[str], determinant: object, digits: int | None) -> str:
    if determinant is not None:
        lines = [*lines, rf"\det A = {_value(determinant, digits)}"]
    return "\\begin{gather*}\n" + _NEW_LINE.join(lines) + "\n\\end{gather*}"


def _numbers(rows: Iterable[Iterable[object]], digits: int | None) -> str:
    return _array([[r"\cdot" if x == 0 else _value(x, digits) for x in row] for row in rows])


def _array(rows: Sequence[Sequence[str]]) -> str:
    body = _NEW_LINE.join(" & ".join(row) for row in rows)
    return f"\\left[\\begin{{array}}{{{'c' * len(rows[0])}}}\n{body}\n\\end{{array}}\\right]"


def _unit_vector(name: str) -> str:
    return f"e_{{{_text(name)}}}"


def _text(words: str) -> str:
    return rf"\text{{{for_latex(words)}}}"


def _value(value: object, digits: int | None) -> str:
    if is_expression(value):
        from exactqn.report.formulas import latex

        return latex(value)
    text = number_text(value, digits)
    if "/" not in text:
        return decimal_latex(text)
    sign = "-" if text.startswith("-") else ""
    return sign + r"\frac{{{}}}{{{}}}".format(*text.removeprefix("-").split("/"))


def decimal_latex(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else text
