"""Formulas under headings, with their conditions, as tables and as LaTeX."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from exactqn.numbers.expressions import Expr
from exactqn.report.breaks import Splitter
from exactqn.report.escapes import for_latex
from exactqn.report.formulas import Named, latex, readable
from exactqn.report.latex import decimal_latex
from exactqn.report.line_widths import TEXT_WIDTH, filled, text_width, width
from exactqn.report.table import Table
from exactqn.report.values import ClosedForm

_RELATIONS = {"=": "=", "~": r"\sim", "->": r"\to"}
# A wider label gets a line of its own, so that it takes no room from all the others.
_WIDEST_LABEL = 90.0
_INDENT, _RELATION_WIDTH = r"&\quad ", 18.0
_HEADING, _WHERE = r"&\text{", _INDENT + r"\text{where } "
_ROWS_KEPT_TOGETHER = 12


class Line(NamedTuple):
    """One formula. `subscripts` name its station and class, and `arguments` the populations."""

    name: str
    subscripts: tuple[str, ...]
    value: Expr | None
    relation: str = "="
    arguments: tuple[Expr, ...] = ()

    @property
    def label(self) -> Expr:
        name = "G" if self.name in ("leading_term", "integral") else self.name
        return Named.of(name, self.subscripts, self.arguments)


class Section(NamedTuple):
    heading: str
    conditions: Sequence[Expr]
    lines: Sequence[Line]


def tables(sections: Sequence[Section]) -> Iterator[Table]:
    def row(line: Line) -> tuple[str, ClosedForm | None]:
        value = None if line.value is None else ClosedForm(line.value, f"{line.relation} ")
        return readable(line.label), value

    for heading, conditions, lines in sections:
        notes = ["where " + ", ".join(map(readable, conditions))] if conditions else []
        yield Table((), [row(line) for line in lines], heading, notes)


def sections_latex(sections: Sequence[Section], digits: int | None, on_pages: bool = True) -> str:
    """Set the sections in one `align*` environment, in lines that fit the `article` class.

    A long one may break between pages, unless it is not `on_pages`: MathJax has no such command.
    """
    pieces = Splitter().pieces
    lines = [line for section in sections for line in section.lines if line.value is not None]
    labels = (width(latex(line.label)) for line in lines)
    room = TEXT_WIDTH - max((w for w in labels if w <= _WIDEST_LABEL), default=0) - _RELATION_WIDTH

    def broken(start: str, parts: Iterable[str], used: float = 0) -> Iterator[str]:
        first, *rest = filled(((part, width(part)) for part in parts), room - used, room)
        yield start + first
        # The empty group makes a leading sign a binary one.
        yield from (_INDENT + "{}" + text if text[0] in "+-" else _INDENT + text for text in rest)

    def equation(line: Line) -> Iterator[str]:
        label, rounded = latex(line.label), ClosedForm(line.value).decimal(digits)
        if width(label) > _WIDEST_LABEL:
            yield "&" + label
            label = ""
        parts = pieces(line.value, room) if rounded is None else [decimal_latex(rounded)]
        yield from broken(f"{label} &{_RELATIONS[line.relation]} ".lstrip(), parts)

    def rows(heading: str, conditions: Sequence[Expr], lines: Sequence[Line]) -> Iterator[str]:
        if heading:
            words = ((word, text_width(word + " ")) for word in for_latex(heading).split(" "))
            yield from (_HEADING + text + "}" for text in filled(words, room, room))
        for line in lines:
            yield from () if line.value is None else equation(line)
        if conditions:
            *others, last = (pieces(condition, room - 45) for condition in conditions)
            parts = [part for *start, end in others for part in (*start, end + r",\;")]
            yield from broken(_WHERE, [*parts, *last], 35)

    table = [(row, i) for i, section in enumerate(sections) for row in rows(*section)]
    is_long, body = on_pages and len(table) > _ROWS_KEPT_TOGETHER, ""
    for (row, section), (below, next_section) in pairwise(table):
        is_tied = row.startswith(_HEADING) or below.startswith(_WHERE)
        page_break = r"\displaybreak[0]" if is_long and not is_tied else ""
        body += f"{row} {page_break}\\\\{'' if section == next_section else '[2ex]'}\n"
    body += table[-1][0] if table else ""
    return "\\begin{align*}\n" + body + "\n\\end{align*}"
