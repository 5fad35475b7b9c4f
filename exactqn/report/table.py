"""A table of values, and its forms: aligned text, HTML and CSV."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from exactqn.numbers.decimals import checked_digits
from exactqn.numbers.rounding import round_fraction
from exactqn.report.escapes import for_spreadsheet, for_terminal
from exactqn.report.values import as_text, cell_text

# Longer cells, such as exact fractions, run on instead of widening their whole column.
_WIDEST_ALIGNED = 60
_WIDEST_LINE = 100


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Rows of the values of `report.values`. Without a header it is a list of labelled facts.

    With `labels`, so many first columns name a row. Text that is too wide then continues below,
    with those columns again. A `repeated` column, which another table shows too, is left out
    rather than continue alone.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""
    notes: Sequence[str] = ()
    labels: int = 0
    repeated: int | None = None

    def text(self, digits: int | None) -> str:
        header = [self.header] if self.header else []
        columns = zip(*header, *self.rows, strict=True)
        aligned = [_aligned(column, bool(header), digits) for column in columns]
        body: list[str] = []
        for block in self._blocks([width for width, _ in aligned]):
            body += [""] if body else []
            lines = zip(*[aligned[c][1] for c in block], strict=True)
            body += ["  ".join(line).rstrip() for line in lines]
        title = [for_terminal(self.title)] if self.title else []
        return "\n".join([*title, *body, *map(for_terminal, self.notes)])

    def _blocks(self, widths: Sequence[int]) -> list[list[int]]:
        """Group the columns, so that each group is within the widest line where it can be."""
        labels = list(range(self.labels or len(widths)))
        blocks, start = [labels.copy()], sum(widths[: len(labels)]) + 2 * (len(labels) - 1)
        used = start
        for c in range(len(labels), len(widths)):
            if used + 2 + widths[c] > _WIDEST_LINE and blocks[-1] != labels:
                blocks.append(labels.copy())
                used = start
            blocks[-1].append(c)
            used += 2 + widths[c]
        return [block for block in blocks if block != [*labels, self.repeated]]

    def html(self, digits: int | None) -> str:
        def row(tag: str, cells: Sequence[object]) -> str:
            texts = (_html(cell_text(cell, digits)) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

        caption = f"<caption>{_html(self.title)}</caption>" if self.title else ""
        head = f"<thead>{row('th', self.header)}</thead>" if self.header else ""
        body = "".join(row("td", cells) for cells in self._rows(digits))
        notes = "".join(f"<p>{_html(note)}</p>" for note in self.notes)
        table = f"<table>{caption}{head}<tbody>{body}</tbody></table>"
        # These classes keep a notebook's MathJax from typesetting names with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'

    def csv(self, digits: int | None) -> str:
        import csv

        output = io.StringIO()
        writer = csv.writer(output, lineterminator="\n")
        for row in (self.header, *self._rows(digits, as_data=True)):
            writer.writerow(
                for_spreadsheet(for_terminal(cell))
                if isinstance(cell, str)
                else cell_text(cell, digits, missing="")
                for cell in row
            )
        return output.getvalue()

    def _rows(self, digits: int | None, as_data: bool = False) -> list[list[object]]:
        return [[as_text(value, digits, as_data) for value in row] for row in self.rows]


def wrapped(note: str) -> list[str]:
    """Break a note into lines that are no wider than a table."""
    import textwrap

    return textwrap.wrap(note, _WIDEST_LINE, break_long_words=False, break_on_hyphens=False)


def _html(text: str) -> str:
    import html

    return html.escape(for_terminal(text))


def _aligned(
    column: Sequence[object], has_header: bool, digits: int | None
) -> tuple[int, list[str]]:
    """Return a column's width and its padded cells. Under a header, numbers stand to the right."""
    texts, is_numeric, checked = [], False, 0
    for value in column:
        if digits and type(value) is mpq:  # the usual cell
            checked = checked or checked_digits(digits)
            texts.append(round_fraction(value, checked).text())
            is_numeric = has_header
        elif isinstance(value := as_text(value, digits), str):
            texts.append(for_terminal(value))
        else:
            texts.append(for_terminal(cell_text(value, digits)))
            is_numeric = has_header
    lengths = list(map(len if "".join(texts).isascii() else _width, texts))
    width = max([length for length in lengths if length <= _WIDEST_ALIGNED], default=0)
    pad = str.rjust if is_numeric else str.ljust
    cells = [pad(text, len(text) + width - n) for text, n in zip(texts, lengths, strict=True)]
    if has_header:
        cells.insert(1, "-" * width)
    return width, cells


def _width(text: str) -> int:
    from rich.cells import cell_len

    return cell_len(text)
