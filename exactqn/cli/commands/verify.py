import math

import click

import exactqn as qn
from exactqn.cli.options import (
    Option,
    encoding_option,
    opened,
    population_option,
    set_option,
    strict_option,
)
from exactqn.cli.output import prints_result, shown_digits, shows_fractions
from exactqn.cli.progress import progress_bar
from exactqn.report.result import Result
from exactqn.runtime.errors import InputError
from exactqn.verification.judging.judge import EXACT_SECONDS

_TOLERANCE = "The relative error allowed. Default: each value's printed digits, 12 for a double."


@prints_result()
@click.argument("model")
@click.argument("results", required=False)
@population_option
@set_option
@encoding_option
@click.option("--tolerance", metavar="T", help=_TOLERANCE)
@strict_option
def command(
    model: str, results: str | None, population: str | None, changes: list[str], **options: Option
) -> Result:
    """Count the correct digits of another solver's results.

    RESULTS is a table with a column for each measure, the JSON or CSV of solve or sweep, or the
    output of LINE, PDQ, QNAP2 or mp_pfqn; by default, the results stored in a .jmva MODEL. The
    exit status is 1 if a value is past the tolerance.

    \b
    Examples:
      exactqn verify shop.toml results.csv --tolerance 1e-9 --strict
      exactqn verify model.jmva
    """
    if model == results == "-":
        raise InputError("only one of MODEL and RESULTS can be standard input")
    if results is None and population is not None:
        raise InputError("needs RESULTS: stored results have their own populations", "--population")
    if results is None and changes:
        raise InputError("needs RESULTS: stored results are those of the file's own model", "--set")
    options["exact_seconds"] = _exact_seconds()
    with progress_bar("Solving") as progress:
        if results is None:
            return qn.verify(model, progress=progress, **options)
        with opened(model, population, options["encoding"], changes) as network:
            return qn.verify(network, results, progress=progress, **options)


def _exact_seconds() -> float:
    """Wait longer for the exact values where the output would show them."""
    if shows_fractions():
        return math.inf
    return EXACT_SECONDS if shown_digits() else 60
