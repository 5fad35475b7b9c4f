"""Search for a small model on which a stand-alone program fails."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from gmpy2 import mpq

from exactqn.formats import json
from exactqn.formats.conversion import Conversion
from exactqn.formats.loading import FORMATS, load
from exactqn.formats.saving import save
from exactqn.formats.source import FilePath, Source, decode
from exactqn.model.network import Network
from exactqn.numbers.rationals import rational
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.runtime.errors import Error, InputError, located, quoted, unknown
from exactqn.runtime.run import Progress
from exactqn.testing.assertion import JUDGED_DIGITS
from exactqn.testing.models import checked_count, hard_models
from exactqn.testing.process import ProgramError, output_of
from exactqn.testing.search import Failure, check_target, saved, shrunk
from exactqn.testing.shrinking import renumbered, simpler_models
from exactqn.verification.judging.judge import Judge
from exactqn.verification.matching import Match, matched
from exactqn.verification.readers import read_file
from exactqn.verification.report import Verification, counted
from exactqn.verification.verify import checked_tolerance, verify, verify_matched

# Each hang costs the whole time limit, so shrinking stops after so many.
_MOST_HANGS = 20
_ROWS_SHOWN = 5
_OUTPUT = "the output"


@dataclass(frozen=True, repr=False)
class ProgramSearch(Result):
    """The result of `search_program`: the `failure`, or None, after `passed` models.

    `text` is the failure's model as the program got it.

    JSON has `ok`, `model`, `verification` and the `finding`: "wrong", "unchecked", "crash",
    "unreadable", "hang" (when the program's whole process group is killed) or "flood". Results are
    judged against the file as written, whose unit of time is scaled in `.qn`. A model that the
    format cannot hold is skipped.
    """

    passed: int
    failure: Failure | None
    text: str | None
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return self.failure is None

    def __bool__(self) -> bool:
        return self.ok

    @property
    def finding(self) -> str | None:
        """The kind of failure, or None."""
        if self.failure is None:
            return None
        if isinstance(self.failure.exception, ProgramError):
            return self.failure.exception.kind
        report = self.failure.verification
        return "wrong" if report is not None and report.failures else "unchecked"

    def _facts(self) -> dict[str, object]:
        failure = self.failure
        return {
            "ok": self.ok,
            "passed": self.passed,
            "finding": self.finding,
            "cause": str(failure.exception) if failure and failure.exception else None,
            "original": failure and failure.original.name,
            "file": failure and failure.path,
        }

    def _data(self) -> dict[str, object]:
        model = self.failure and json.write(self.failure.network, Conversion("json"))
        report = self.failure.verification if self.failure else None
        return {
            **self._facts(),
            "model": model and json.parse_json(model),
            "verification": None if report is None else report._data(),
            "notes": self.notes,
        }

    def _records(self) -> Table:
        return Table(list(self._facts()), [list(self._facts().values())])

    def _tables(self) -> Sequence[Table]:
        notes = [f"Note: {note}." for note in self.notes]
        passed = counted(self.passed, "model")
        if self.failure is None:
            return [Table((), [], notes=[*notes, f"PASSED: {passed}."])]
        report, error = self.failure.verification, self.failure.exception
        title = f"The program fails on {quoted(self.failure.original.name)}, after {passed}."
        lines = (self.text or "").replace("\t", " ").splitlines()
        model = Table((), [], title, ["Shrunk, that is:", "", *lines])
        if report is not None:
            last = report._table(report.values[:_ROWS_SHOWN])
        else:
            said = [f"> {line}" for line in getattr(error, "last_lines", ())]
            last = Table((), [], notes=[*said, f"FAILED ({self.finding}): {error}."])
        return [model, *([Table((), [], notes=notes)] if notes else []), last]


def search_program(
    command: Sequence[FilePath],
    format: str,
    models: Iterable[Network] | None = None,
    *,
    tolerance: object = None,
    strict: bool = False,
    timeout: object = 10,
    max_output: object = 10**7,
    path: FilePath | None = None,
    force: bool = False,
    shrink_calls: int = 1000,
    progress: Progress | None = None,
) -> ProgramSearch:
    """Do for a program what `find_failure` does for a function.

    Each model is written in the `format`, such as "csv". `command` is a list of arguments, in
    which `{}` stands for that file; without one, it is the standard input. No shell reads them.
    The program must end within `timeout` seconds, and print at most `max_output` bytes of results
    as `verify` reads them. By default, a value must be right to its printed digits, and to 9 at
    most. With `strict`, a value that cannot be checked is a failure too.

    >>> import sys
    >>> search = search_program([sys.executable, "-c", "print('G = 1')"], "qn", shrink_calls=0)
    >>> search.ok, search.finding, search.failure.original.name
    (False, 'wrong', 'ties 1, seed 0')
    """
    arguments, extension = _checked_command(command), str(format).lower().removeprefix(".")
    if extension not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    allowed = checked_tolerance(tolerance)
    seconds, most = _positive_float("timeout", timeout), _positive_float("max_output", max_output)
    calls = checked_count("shrink_calls", shrink_calls)
    check_target(path)
    with tempfile.TemporaryDirectory(prefix="exactqn-", ignore_cleanup_errors=True) as folder:
        file = Path(folder, f"model.{extension}")
        runner = _Runner(arguments, file, allowed, strict, seconds, most)
        failure = runner.first_failure(hard_models() if models is None else models, progress)
        passed, notes = runner.passed, runner.notes()  # before the runs that shrink
        if failure is None:
            return ProgramSearch(passed, None, None, notes)
        failure = shrunk(runner.failure_on, failure, calls, runner.simpler_models)
        save(failure.network, file, force=True)
        failure = saved(failure, path, force)
        notes += (failure.note,) if failure.note else ()
        return ProgramSearch(passed, failure, file.read_text("utf-8"), notes)


def _checked_command(command: Sequence[FilePath]) -> list[str]:
    is_list = isinstance(command, list | tuple) and len(command) > 0
    if not is_list or not all(isinstance(part, str | os.PathLike) for part in command):
        cause = "expected the program and its arguments as a list of texts, as in ['./mva', '{}']"
        raise InputError(cause, "command")
    return [os.fspath(part) for part in command]


def _positive_float(name: str, value: object) -> float:
    with located(name):
        if (number := rational(value)) <= 0:
            raise InputError(f"must be positive, but is {quoted(value)}")
    return float(min(number, mpq(10**18)))


@dataclass
class _Runner:
    """A program that reads its model from `file`, and the counts of its runs so far."""

    arguments: list[str]
    file: Path
    tolerance: mpq | None
    strict: bool
    seconds: float
    most_output: float

    def __post_init__(self) -> None:
        self.passed = self._hangs = 0
        self._skipped: list[str] = []
        self._unchecked: list[str] = []

    def notes(self) -> tuple[str, ...]:
        counts = {
            "models that the format cannot hold were left out": self._skipped,
            "values of the models that passed were not checked": self._unchecked,
        }
        return tuple(f"{len(c):,} {what} ({c[0]})" for what, c in counts.items() if c)

    def first_failure(self, models: Iterable[Network], progress: Progress | None) -> Failure | None:
        for done, network in enumerate(models):
            if progress and isinstance(models, Sized):
                progress(done / len(models))
            try:
                written = self._as_written(network)
            except InputError as error:
                self._skipped.append(error.cause.rpartition("would be lost: ")[2])
                continue
            if failure := self.failure_on(written):
                return replace(failure, original=network)
        if not self.passed:
            cause = f" ({self._skipped[0]})" if self._skipped else ""
            raise InputError(f"there is no model to run the program on{cause}")
        return None

    def simpler_models(self, network: Network) -> Iterator[Network]:
        """Yield the simpler models that the format can hold, as the program would see them."""
        for simpler in simpler_models(network):
            if self._hangs >= _MOST_HANGS:
                return
            with suppress(InputError):
                yield self._as_written(renumbered(simpler))

    def failure_on(self, network: Network) -> Failure | None:
        try:
            report = self._run(network)
        except ProgramError as error:
            self._hangs += error.kind == "hang"
            return Failure(network, network, exception=error)
        if not report.ok:
            return Failure(network, network, report)
        self.passed += 1
        self._unchecked += report.unmatched
        return None

    def _as_written(self, network: Network) -> Network:
        """Return the model that the program sees, in which names or the unit of time may differ."""
        save(network, self.file, force=True)
        return load(self.file)

    def _run(self, network: Network) -> Verification:
        """Run the program and verify what it gives, or raise `ProgramError`."""
        save(network, self.file, force=True)
        content = self.file.read_bytes()
        arguments = [part.replace("{}", str(self.file)) for part in self.arguments]
        with open(self.file if arguments == self.arguments else os.devnull, "rb") as stdin:
            output = output_of(arguments, stdin, self.seconds, self.most_output)
        try:
            return self._verified(network, output, content)
        except Error as error:
            if error.file not in (_OUTPUT, str(self.file)):  # the model is at fault
                raise
            cause = ": ".join(filter(None, ("its output cannot be read", error.place, error.cause)))
            raise ProgramError("unreadable", cause, output) from None

    def _verified(self, network: Network, output: bytes, content: bytes) -> Verification:
        is_rewritten = self.file.is_file() and self.file.read_bytes() != content
        if self.file.suffix == ".jmva" and is_rewritten:  # JMVA stores its results in the model
            tolerance = mpq(10) ** -JUDGED_DIGITS if self.tolerance is None else self.tolerance
            return verify(self.file, tolerance=tolerance, strict=self.strict)
        with located(file=_OUTPUT):
            if not (text := decode(output)).strip():
                raise InputError("it printed nothing")
            results = matched(read_file(Source(_OUTPUT, text, ""), network), network)
        results = replace(results, values=[_to_fewer_digits(match) for match in results.values])
        report = verify_matched(Judge(self.tolerance, file=_OUTPUT), network, results)
        return replace(report, strict=self.strict)


def _to_fewer_digits(match: Match) -> Match:
    """Allow a double the round-off of a stable algorithm on a hard model."""
    if match.given.judged is None:
        return match
    return match._replace(given=match.given._replace(judged=min(match.given.judged, JUDGED_DIGITS)))
