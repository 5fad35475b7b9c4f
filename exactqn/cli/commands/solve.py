from contextlib import nullcontext
from typing import Annotated, Any

import typer

import exactqn as qn
from exactqn.cli.options import ModelFile, Population, opened
from exactqn.cli.output import prints_result, write_aside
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
    explain: Annotated[
        bool, typer.Option("--explain", help="First show the candidates and their estimates.")
    ] = False,
    workers: Annotated[
        int, typer.Option(metavar="N", help="Processes that share a large model.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler on a trusted network.")
    ] = None,
) -> Result:
    """Compute G and every mean measure, exactly.

    \b
    Example:
      exactqn solve shop.toml --population 20,30,10 --format json --digits 30
    """
    with (
        opened(model, population) as network,
        qn.cluster(scheduler) if scheduler else nullcontext() as executor,
        progress_bar("Solving") as progress,
    ):
        options: dict[str, Any] = {"workers": workers, "executor": executor, "branching": branching}
        if explain:
            write_aside(qn.explain(network, method, **options))
        return qn.solve(network, method, progress=progress, **options)
