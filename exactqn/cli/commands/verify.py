from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import ModelFile, Population, opened
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.model.errors import InputError
from exactqn.report.result import Result

_RESULTS = (
    "The JSON of solve, CSV with measure,station,class,value, or - for standard input. "
    "Default: the results stored in a .jmva MODEL."
)
_TOLERANCE = "The relative error allowed. Default: each value's printed digits, 12 for a double."


@prints_result()
def command(
    model: ModelFile,
    results: Annotated[str | None, typer.Argument(metavar="RESULTS", help=_RESULTS)] = None,
    tolerance: Annotated[str | None, typer.Option(metavar="T", help=_TOLERANCE)] = None,
    population: Population = None,
) -> Result:
    """Count the correct digits of another solver's results.

    The exit status is 1 if a value is past the tolerance.

    \b
    Examples:
      exactqn verify shop.toml results.csv --tolerance 1e-9
      exactqn verify model.jmva
    """
    if model == results == "-":
        raise InputError("only one of MODEL and RESULTS can be standard input")
    if results is None and population is not None:
        raise InputError("needs RESULTS: stored results have their own populations", "--population")
    with progress_bar("Solving") as progress:
        if results is None:
            return qn.verify(model, tolerance=tolerance, progress=progress)
        with opened(model, population) as network:
            return qn.verify(network, results, tolerance=tolerance, progress=progress)
