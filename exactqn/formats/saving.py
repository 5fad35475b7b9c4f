"""Write a model file of any format: exactly, or not at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from gmpy2 import mpq

from exactqn.formats.conversion import Conversion, check_size
from exactqn.formats.flattening import REFERENCE_DROPPED, with_visits_folded
from exactqn.formats.loading import FORMATS, load, module_of
from exactqn.formats.source import FilePath, decode, extension_of, file_name
from exactqn.model.network import Network
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.files import check_writable, write_whole


@dataclass(frozen=True, repr=False)
class Saved(Result):
    """A file that was written. Its times are `time_scale` times the model's.

    `notes` say what differs from the model in other ways, such as names that were dropped, and
    where the format's own solver is known to go wrong on it.

    Those cases are:

    - JMVA gives wrong results with several classes and visits other than 0 or 1 at an `ldstation`.
      `fold_visits` avoids that.
    - JMVA gives NaN for a mixed model with an `ldstation` that only closed classes visit.
    - JMVA approximates several `servers` where classes are closed.
    - JMVA refuses a population or an arrival rate of 0.
    - By its source, mp_pfqn reads jobs and copies as C `int`s, which end at 2³¹ − 1. In a mixed
      model it ends a table of rates where that first reaches its last value.
    """

    file: str
    format: str
    time_scale: mpq
    notes: tuple[str, ...]

    def _data(self) -> dict[str, object]:
        return vars(self)

    def _tables(self) -> Sequence[Table]:
        return [Table((), [("wrote", self.file), *(("note", note) for note in self.notes)])]

    def _records(self) -> Table:
        row = (self.file, self.format, self.time_scale, "; ".join(self.notes))
        return Table(tuple(vars(self)), [row])


def save(
    network: Network, path: FilePath, *, force: bool = False, fold_visits: bool = False
) -> Saved:
    """Write a network in the format of the extension, so that `load` gives the same measures.

    If the format cannot hold the model, the error says what would be lost and nothing is written.
    `.qn` needs whole times, so they are multiplied by the result's `time_scale`. `force` replaces
    a file that exists. `fold_visits` writes demands in place of visits and routes, which changes
    the stations' throughputs and no other measure.

    >>> import exactqn as qn, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tiny.qn")
    ...     saved = qn.save(qn.closed([["1/3"], [0.5]], [20]), path)
    ...     saved.time_scale, path.read_text().splitlines()
    (mpq(6,1), ['1', '20', '0', '2', '1 2', '1 3'])
    """
    file = file_name(path)
    with located(file=file):
        if not isinstance(network, Network):
            raise InputError(f"expected a Network to save, not {quoted(network)}")
        conversion = Conversion(output_format(file))
        check_writable(file, force)
        for note in network.notes:
            conversion.note(note)
        if fold_visits:
            network = with_visits_folded(network, conversion)
        content = module_of(conversion.format).write(network, conversion).encode()
        conversion.check()
        _read_back(content, network, conversion)
        conversion.check()
        write_whole(file, content, force)
    return Saved(file, conversion.format, conversion.time_scale, tuple(conversion.notes))


def convert(
    source: FilePath,
    target: FilePath,
    *,
    force: bool = False,
    fold_visits: bool = False,
    encoding: str | None = None,
) -> Saved:
    """Load one file, in the `encoding` if one is named, and `save` it as another, in UTF-8.

    >>> import exactqn as qn, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table, model = pathlib.Path(folder, "a.csv"), pathlib.Path(folder, "a.toml")
    ...     _ = table.write_text("station;web\\ncpu;0,25\\npopulation;8\\n")
    ...     _ = qn.convert(table, model)
    ...     qn.load(model).stations[0].demand
    (mpq(1,4),)
    """
    return save(load(source, encoding=encoding), target, force=force, fold_visits=fold_visits)


def output_format(file: str) -> str:
    if (extension := extension_of(file)) not in FORMATS:
        listed = ", ".join(f".{known}" for known in FORMATS)
        raise InputError(f"the extension tells the format to write, and must be one of {listed}")
    return extension


def _read_back(content: bytes, network: Network, conversion: Conversion) -> None:
    """Read the file back to find what it loses, since readers trim names and reserve some."""
    check_size(len(content))
    try:
        copy = module_of(conversion.format).read(decode(content))
    except InputError as error:
        conversion.lose(f"a name or a value that means something else there ({error.cause})")
        return
    if copy.name != network.name:
        conversion.note("the title was shortened" if copy.name else "the title was dropped")
    for job_class, read in zip(network.classes, copy.classes, strict=False):
        if job_class.reference is not None and read.reference is None:
            conversion.note(REFERENCE_DROPPED)
    pairs = {
        "classes": (network.class_names, copy.class_names),
        "stations": (network.station_names, copy.station_names),
    }
    for table, (names, kept) in pairs.items():
        if names == kept:
            continue
        if not conversion.keeps_names:
            conversion.note(f"the names of the {table} were dropped; their order is kept")
            continue
        changed = next(a or b for a, b in zip_longest(names, kept) if a != b)
        conversion.lose("a name that would be read back as another", table, changed)
