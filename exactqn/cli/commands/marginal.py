from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import Force, ModelFile, Plot, Population, opened
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.report.plots import check_plot_file
from exactqn.report.result import Result


@prints_result()
def command(
    model: ModelFile,
    station: Annotated[str, typer.Argument(metavar="STATION", help="The station's name.")],
    job_class: Annotated[
        str | None, typer.Option("--class", metavar="C", help="Count only this class's jobs.")
    ] = None,
    tail: Annotated[
        str, typer.Option(metavar="P", help="With open jobs, list until at most this is left.")
    ] = "1e-6",
    population: Population = None,
    plot: Plot = None,
    force: Force = False,
) -> Result:
    """List the distribution of the queue length at one copy of a station.

    \b
    Example:
      exactqn marginal mixed.toml cpu --class api --plot cpu.png
    """
    if plot is not None:
        check_plot_file(plot, force)
    with opened(model, population) as network, progress_bar("Solving") as progress:
        result = qn.marginal(network, station, job_class, tail=tail, progress=progress)
        if plot is not None:
            result.plot(plot, force=force)
        return result
