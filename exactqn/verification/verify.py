"""`verify`: read the model and the results, match them, and judge."""

import math
import os
from dataclasses import replace

from gmpy2 import mpq

from exactqn.formats.loading import network_of
from exactqn.formats.source import FilePath, read_source
from exactqn.model.network import Network
from exactqn.numbers.rationals import not_negative
from exactqn.runtime.errors import InputError, located
from exactqn.runtime.limits import magnitude
from exactqn.runtime.run import Progress
from exactqn.verification.judging.judge import EXACT_SECONDS, Judge
from exactqn.verification.matching import Matched, matched
from exactqn.verification.readers import read_file, read_object
from exactqn.verification.report import Verification


def verify(
    model: Network | FilePath,
    results: object = None,
    *,
    tolerance: object = None,
    strict: bool = False,
    exact_seconds: float = EXACT_SECONDS,
    progress: Progress | None = None,
    encoding: str | None = None,
) -> Verification:
    """Compare another solver's results with the exact ones.

    `results` is a file as a solver prints it (a table, the JSON of `solve` or `sweep`, the output
    of LINE, PDQ, QNAP2 or mp_pfqn), a frame, a dict of that JSON's shape, or a dict of arrays by
    measure, whose rows are stations. Without it, `model` is a `.jmva` file, and the results
    stored there are checked. With `strict`, a value that could not be checked fails.
    `encoding` is the code page of the model's file, and of results that are not UTF-8.

    The relative error is |given − exact| / |exact|, and a value has ⌊−log₁₀ error⌋ correct
    digits. It passes if the error is at most `tolerance`. By default, text must be right to its
    printed digits, a double to 12 digits, and a fraction exactly.

    Where the exact solve is estimated at more than `exact_seconds`, the exact values are enclosed
    instead, as narrowly as it takes to prove each verdict. The errors are then upper bounds.

    The enclosures start at 8 digits and are refined three times at most; then the exact value
    decides. The command sets `exact_seconds` to 60 for JSON or CSV without `--digits`.

    Dicts, Series and frames align by label, with the stations or the classes first. Labels that are
    numbers are names if the model has them all, and else positions from 0. Letter case does not
    matter in a name, unless two differ in nothing else. An array of another shape than the model's
    is an error. For results by population with several closed classes, a note names the class that
    is taken to grow.

    >>> import exactqn as qn
    >>> network = qn.closed([[2], [3]], [2])
    >>> report = qn.verify(network, {"G": 19.0, "throughput": [0.26315789]})
    >>> report.ok, report.values[0].exact, report.values[0].correct_digits
    (False, mpq(5,19), 7)
    >>> qn.verify(network, {"throughput": ["0.26315789"], "log_G": "2.944"}).ok
    True
    """
    allowed = checked_tolerance(tolerance)
    if exact_seconds not in (EXACT_SECONDS, math.inf):
        with located("exact_seconds"):
            exact_seconds = magnitude(not_negative(exact_seconds))
    judge = Judge(allowed, exact_seconds, progress)
    if isinstance(model, Network):
        if results is None:
            raise InputError("give the results to verify, or the name of a .jmva file")
        report = _verify(judge, model, results, encoding)
    else:
        source = read_source(model, encoding)
        with located(file=source.name):
            if results is None:
                from exactqn.verification.jmva import verify_stored

                report = verify_stored(judge, source)
            else:
                report = _verify(judge, network_of(source), results, encoding)
    return replace(report, strict=strict) if strict else report


def checked_tolerance(tolerance: object) -> mpq | None:
    with located("tolerance"):
        return None if tolerance is None else not_negative(tolerance)


def _verify(judge: Judge, network: Network, results: object, encoding: str | None) -> Verification:
    source = None
    if isinstance(results, str | os.PathLike):
        source = read_source(results, encoding, tries_utf8=True)
        if source.workbook:
            cause = "is a workbook or an archive, not text; save the sheet as CSV"
            raise InputError(cause, file=source.name)
        judge = replace(judge, file=source.name)
    with located(file=judge.file):
        reading = read_file(source, network) if source else read_object(results, network)
        if reading.points:
            from exactqn.verification.sweeps import verify_points

            return verify_points(judge, network, reading.points)
        values = matched(reading, network)
    return verify_matched(judge, network, values)


def verify_matched(judge: Judge, network: Network, values: Matched) -> Verification:
    """Judge values that are matched already: of the model itself, or by population."""
    if any(match.population is not None for match in values.values):
        from exactqn.verification.sweeps import verify_populations

        report = verify_populations(judge, network, values)
    else:
        report = judge.verify(network, values)
    if all(value.exact is None and value.ok for value in report.values):
        cause = "the results hold only times of classes without jobs, which have no value"
        raise InputError(cause, file=judge.file)
    return report
