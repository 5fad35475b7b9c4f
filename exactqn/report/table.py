"""A table of values, and its forms: aligned text, HTML and CSV."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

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
        rows = self._rows(digits)
        lines = [list(map(for_terminal, self.header))] if self.header else []
        lines += [[for_terminal(cell_text(value, digits)) for value in row] for row in rows]
        widths = [
            max((width for width in map(_width, column) if width <= _WIDEST_ALIGNED), default=0)
            for column in zip(*lines, strict=True)
        ]
        if self.header:
            lines.insert(1, ["-" * width for width in widths])
        numeric = [
            bool(self.header) and any(not isinstance(row[c], str) for row in rows)
            for c in range(len(widths))
        ]
        cells = [list(map(_padded, line, widths, numeric)) for line in lines]
        body: list[str] = []
        for columns in self._blocks(widths):
            body += [""] if body else []
            body += ["  ".join(line[c] for c in columns).rstrip() for line in cells]
        title = [for_terminal(self.title)] if self.title else []
        return "\n".join([*title, *body, *map(for_terminal, self.notes)])

    def _blocks(self, widths: Sequence[int]) -> list[list[int]]:
        """Group the columns, so that each group is within the widest line where it can be."""
        labels = list(range(self.labels or len(widths)))
        blocks = [labels.copy()]
        for c in range(len(labels), len(widths)):
            width = sum(widths[shown] + 2 for shown in blocks[-1]) + widths[c]
            if width > _WIDEST_LINE and blocks[-1] != labels:
                blocks.append(labels.copy())
            blocks[-1].append(c)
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


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(text: str, width: int, to_the_right: bool) -> str:
    padding = " " * (width - _width(text))
    return padding + text if to_the_right else text + padding
