"""Users' text stays text: one escape for each place where we write it."""

import re
import unicodedata

_FORMULA_START = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_DIRECTION_MARKS = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}


def for_terminal(text: str) -> str:
    """Turn control characters and direction overrides into visible escapes."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if _is_control(c) else c for c in text)


def _is_control(character: str) -> bool:
    category = unicodedata.category(character)
    return category in ("Cc", "Cs", "Zl", "Zp") or ord(character) in _DIRECTION_MARKS


def for_spreadsheet(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA_START.match(text) else text


def from_spreadsheet(text: str) -> str:
    """Undo `for_spreadsheet`."""
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in for_terminal(text))


def for_plot(text: str) -> str:
    """Escape dollar signs, between which Matplotlib reads mathematics."""
    return for_terminal(text).replace("$", r"\$")
