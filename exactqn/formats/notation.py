"""Numbers as people write them: with a decimal comma, or with their thousands set apart."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from exactqn.runtime.errors import InputError, quoted

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+−-]?\d*+([.,])\d++(?:[eE][+-]?\d++)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([.,'’ \xa0\u202f])\d{3}(?:\1\d{3})*+(?:(?!\1)([.,])\d++)?"
)
_NUMBER = re.compile(r"[+−-]?[.,]?\d[\d.,/'’\s]*+(?:[eE][+-]?\d++)?")


class PlainNumber(str):
    """A number that its file holds as one, so that no notation bears on it."""


@dataclass(frozen=True)
class Notation:
    """The decimal mark of one file, if it is known, and whether the file's own numbers show it."""

    mark: str | None
    is_shown: bool = False

    @classmethod
    def of(cls, cells: Iterable[str], usual: str | None = ".") -> "Notation":
        """Take the mark of the numbers that can be read in only one way, or else the `usual`."""
        texts = [cell for cell in cells if not isinstance(cell, PlainNumber)]
        marks = [m for m in ".," if any(_shown_mark(cell) == m for cell in texts if m in cell)]
        if len(marks) == 1:
            return cls(marks[0], is_shown=True)
        return cls(None if marks else usual)

    def plain(self, cell: str, *, is_count: bool = False) -> str:
        """Rewrite a number with a decimal point and no separators. Other text stays as it is.

        >>> notation = Notation.of(["0,02", "1,250"])
        >>> notation.plain("1,250"), notation.plain("1.200,50"), notation.plain("cpu")
        ('1.250', '1200.50', 'cpu')
        """
        if cell.isdigit() or isinstance(cell, PlainNumber):
            return str(cell)
        if match := _EITHER.fullmatch(cell):
            # A thousand jobs are far likelier than one job to three decimals.
            is_doubtful_count = is_count and (match[1] == "," or not self.is_shown)
            if match[1] != self.mark or is_doubtful_count:
                raise _ambiguous(cell, match[1])
        elif match := _GROUPED.fullmatch(cell):
            return cell.replace(match[1], "").replace(",", ".")
        return cell.replace(",", ".") if "," in cell and _DECIMAL.fullmatch(cell) else cell


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _shown_mark(cell: str) -> str | None:
    """Return the decimal mark of a number that can be read in only one way."""
    if match := _DECIMAL.fullmatch(cell):
        return None if _EITHER.fullmatch(cell) else match[1]
    return match[2] if (match := _GROUPED.fullmatch(cell)) else None


def _ambiguous(cell: str, mark: str) -> InputError:
    whole = cell.replace(mark, "")
    decimal = (cell + "0").replace(mark + "0000", "")
    return InputError(
        f"{quoted(cell)} is ambiguous: {mark!r} may be a decimal mark or a thousands separator; "
        f"write {whole} or {decimal}"
    )
