"""Read a model file of any format."""

import re
from importlib import import_module
from typing import Protocol

from exactqn.formats.conversion import Conversion
from exactqn.formats.source import FilePath, Source, read_source
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, located

# By extension, the module with `read` and `write`, imported on first use.
FORMATS = {
    "toml": "toml",
    "json": "json",
    "csv": "demand_table",
    "tsv": "demand_table",
    "qn": "qn",
    "jmva": "jmva",
}
# The first of these that is found in a text tells its format.
_SIGNS = (
    ("json", r"\A\s*+(?:\{|\[[\s\[]*+(?:[{\d]|\Z))"),
    ("jmva", r"\A\s*+<"),
    ("toml", r"""(?mi)^[ \t]*+[\[ \t"']*+(?:classes|stations|name)["' \t]*+[.=\]]"""),
    ("jmva", r"(?mi)^<(?:\?xml|model)\b"),
    ("csv", r"""(?i)(?:population|arrival.?rate)[" ]*+[,;\t|]|station[" ]*+[,;\t|]"""),
    ("qn", r"(?m)^[ \t]*+\d[\d.]*+[\s;]++-?\d"),
    ("csv", r"[,;\t|]"),
)


def load(path: FilePath, *, encoding: str | None = None) -> Network:
    """Read the network in a `.toml`, `.json`, `.csv`, `.tsv`, `.xlsx`, `.qn` or `.jmva` file.

    `"-"` reads standard input. There, and for other extensions, the content tells the format.
    `encoding` names the code page of a file without a byte-order mark, such as `"cp1251"`.
    The network's `notes` say where it is not to the letter what the file states.

    In a demand table, words such as `service` and `visits` name quantities. They name classes or
    stations in two kinds of table, which `save` writes:

    - One whose first line is `# Each column of demands is headed by the name of its class.`
    - One with `station` in the first cell, no empty cell in a station's row, a population and a
      think time under every closed class, and `think` as the last row. If `service` and `visits`
      there have the same population and think time, a note says that they are two classes. For one,
      give those values once.

    In a workbook, a formula without a stored value is an error. Programs that compute nothing store
    0 and mark the workbook for computing, so such a 0 is an error too. Dates, truth values and
    errors such as `#DIV/0!` are refused, except in titles and notes.

    In a `.jmva` file, digits count as written. But where the classes of an `ldstation` share their
    rates only to a relative 2⁻⁵⁰, the simplest fractions within that are taken, and 1, 2, …, c, c,
    … is read as `servers = c`. The stations `[think time]` and `web [copy 1]`, `web [copy 2]`, …
    are read as think times and copies, which `save` writes so. A reference that `save` had to add
    for JMVA is marked by a comment, and not read back.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tiny.qn")
    ...     _ = path.write_text("1  20  5  2  1 3  1 4")
    ...     load(path)
    <Network: classes c1; stations q1, q2>
    """
    return network_of(read_source(path, encoding))


def network_of(source: Source) -> Network:
    with located(file=source.name):
        if source.workbook:
            from exactqn.formats.demand_table import xlsx

            return xlsx.read(source.workbook)
        try:
            return module_of(format_of(source)).read(source.text)
        except InputError:
            from exactqn.formats.foreign import refuse_foreign

            refuse_foreign(source.text, source.extension)
            raise


def format_of(source: Source) -> str:
    if source.workbook:
        return "xlsx"
    if source.extension in FORMATS:
        return source.extension
    return next((name for name, sign in _SIGNS if re.search(sign, source.text)), "toml")


class FormatModule(Protocol):
    """The functions of each format's module."""

    def read(self, text: str) -> Network: ...
    def write(self, network: Network, conversion: Conversion) -> str: ...


def module_of(extension: str) -> FormatModule:
    return import_module(f"exactqn.formats.{FORMATS[extension]}")
