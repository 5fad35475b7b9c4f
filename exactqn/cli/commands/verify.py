import math
from functools import partial

import click

import exactqn as qn
from exactqn.cli.options import encoding_option, opened, population_option, set_option
from exactqn.cli.output import prints_result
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
@click.option("--strict", is_flag=True, help="Fail on a value that was not checked.")
def command(
    model: str,
    results: str | None,
    tolerance: str | None,
    population: str | None,
    changes: list[str],
    strict: bool,
    encoding: str | None,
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
    check = partial(
        qn.verify,
        tolerance=tolerance,
        strict=strict,
        encoding=encoding,
        exact_seconds=_exact_seconds(),
    )
    with progress_bar("Solving") as progress:
        if results is None:
            return check(model, progress=progress)
        with opened(model, population, encoding, changes) as network:
            return check(network, results, progress=progress)


def _exact_seconds() -> float:
    """Wait longer for the exact values where the output would show them."""
    shown = click.get_current_context().params
    if shown["exact"]:
        return math.inf
    return 60 if shown["form"].lower() != "table" and not shown["digits"] else EXACT_SECONDS
