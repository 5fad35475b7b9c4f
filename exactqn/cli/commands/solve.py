from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import ModelFile, Population, opened
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.constants.methods import METHODS
from exactqn.report.result import Result


@prints_result()
def command(
    model: ModelFile,
    method: Annotated[
        str, typer.Option(metavar="M", help=f"One of auto, {', '.join(METHODS)}.")
    ] = "auto",
    branching: Annotated[
        int | None, typer.Option(metavar="B", help="The branching factor of multi-branched.")
    ] = None,
    population: Population = None,
) -> Result:
    """Compute G and every mean measure, exactly.

    \b
    Example:
      exactqn solve shop.toml --population 20,30,10 --format json --digits 30
    """
    with opened(model, population) as network, progress_bar("Solving") as progress:
        return qn.solve(network, method, branching=branching, progress=progress)
