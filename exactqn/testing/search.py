"""Run a solver on hard models, and shrink the first on which it fails.

The shrinking is greedy, as in QuickCheck (Claessen and Hughes, 2000).
"""

import filecmp
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from exactqn.formats import toml
from exactqn.formats.conversion import Conversion
from exactqn.formats.saving import output_format, save
from exactqn.formats.source import FilePath, file_name
from exactqn.model.network import Network
from exactqn.runtime.errors import Error, InputError, located
from exactqn.runtime.files import check_writable
from exactqn.testing.assertion import TOLERANCE, verify_all
from exactqn.testing.models import checked_count, hard_models
from exactqn.testing.process import ProgramError
from exactqn.testing.shrinking import simpler_models
from exactqn.verification.report import Verification
from exactqn.verification.verify import checked_tolerance


@dataclass(frozen=True, repr=False)
class Failure:
    """The shrunk `network`, and the `original` on which the solver first failed.

    It gave the wrong values of `verification`, or else it raised `exception`. `path` is the file
    that holds the model, if it was saved.
    """

    network: Network
    original: Network
    verification: Verification | None = None
    exception: Exception | None = None
    path: str | None = None
    note: str = ""

    def __repr__(self) -> str:
        found = self.verification
        outcome = f"It raised {self.exception!r}." if found is None else found.brief()
        model = toml.write(self.network, Conversion("toml"))
        note = f"\nNote: {self.note}." if self.note else ""
        return f"The solver fails on this model:\n\n{model}\n{outcome}{note}"


def find_failure(
    solver: Callable[[Network], object],
    models: Iterable[Network] | None = None,
    *,
    tolerance: object = TOLERANCE,
    path: FilePath | None = None,
    force: bool = False,
    shrink_calls: int = 1000,
) -> Failure | None:
    """Find a small model on which `solver` is wrong or raises; None if it passes all `models`.

    `solver` takes a network and returns results as `verify` takes them. The default models are
    `hard_models()`. The first that fails loses classes, stations, jobs and digits for as long as
    it fails in the same way, in at most `shrink_calls` more calls, and is saved to `path`.
    A file there that holds something else is replaced only with `force`.

    >>> import exactqn as qn
    >>> def asymptote(network):
    ...     demands, population, think, servers = qn.testing.arrays(network)
    ...     return {"throughput": 1 / demands.max(axis=0)}
    >>> failure = find_failure(asymptote)
    >>> qn.testing.arrays(failure.network).population, failure.verification.correct_digits
    (array([1]), 0)
    """
    tolerance = checked_tolerance(tolerance)
    calls = checked_count("shrink_calls", shrink_calls)
    check_target(path)
    trial = partial(_failure_on, solver, tolerance)
    network = None
    for network in hard_models() if models is None else models:
        if failure := trial(network):
            return saved(shrunk(trial, failure, calls), path, force)
    if network is None:
        raise InputError("there is no model to run the solver on", "models")
    return None


def check_target(path: FilePath | None) -> None:
    """Refuse before the search a name under which no model could be saved."""
    if path is not None:
        with located(file=file_name(path)):
            output_format(file_name(path))
        check_writable(path, force=True)


def saved(failure: Failure, path: FilePath | None, force: bool) -> Failure:
    """Save the model. Where that fails, as for a file that holds another, the failure says so."""
    if path is None:
        return failure
    file = file_name(path)
    try:
        if force or not _holds(file, failure.network):
            save(failure.network, file, force=force)
    except InputError as error:
        is_taken = os.path.lexists(file) and not force
        advice = "holds something else; replace it with --force (in Python, force=True)"
        cause = f"{file} {advice}" if is_taken else str(error)
        return replace(failure, note=f"the model was not saved: {cause}")
    return replace(failure, path=file, note=f"the model is in {file}")


def _holds(file: str, network: Network) -> bool:
    """Tell whether a file has this very model already."""
    with tempfile.TemporaryDirectory() as folder:
        copy = save(network, Path(folder, Path(file).name)).file
        return os.path.isfile(file) and filecmp.cmp(file, copy, shallow=False)


def _failure_on(
    solver: Callable[[Network], object], tolerance: object, network: Network
) -> Failure | None:
    try:
        results = solver(network)
    except Exception as exception:
        return Failure(network, network, exception=exception)
    report = verify_all(network, results, tolerance)
    return None if report.ok else Failure(network, network, report)


def shrunk(
    trial: Callable[[Network], Failure | None],
    failure: Failure,
    calls: int,
    simpler: Callable[[Network], Iterator[Network]] = simpler_models,
) -> Failure:
    """Move to a simpler model that fails in the same way, until none does or `calls` are spent."""
    tried = {failure.network}
    candidates = simpler(failure.network)
    while len(tried) <= calls and (network := next(candidates, None)):
        if network in tried:
            continue
        tried.add(network)
        try:
            smaller = trial(network)
        except Error:  # the change left a model without a solution, or results that do not fit
            continue
        if smaller and _symptoms(smaller) & _symptoms(failure):
            failure = replace(smaller, original=failure.original)
            candidates = simpler(network)
    return failure


def _symptoms(failure: Failure) -> set[object]:
    """List what must stay the same, lest the search slip from one fault to another."""
    error = failure.exception
    if isinstance(error, ProgramError):
        return {error.cause if error.kind == "crash" else error.kind}
    if failure.verification is None:
        return {type(error)}
    return {value.problem for value in failure.verification.failures} or {"unchecked"}
