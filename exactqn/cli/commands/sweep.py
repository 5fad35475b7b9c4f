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
    job_class: Annotated[
        str | None,
        typer.Option("--class", metavar="C", help="The class that grows, if several are closed."),
    ] = None,
    to: Annotated[
        int | None, typer.Option(metavar="N", help="Its last population. Default: the file's.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="M", help="A method of `solve`.")] = "auto",
    population: Population = None,
    plot: Plot = None,
    force: Force = False,
) -> Result:
    """Solve for every population of one class from 0 to N, in one pass.

    \b
    Example:
      exactqn sweep mixed.toml --class users --to 100 --plot users.png
    """
    if plot is not None:
        check_plot_file(plot, force)
    with opened(model, population) as network, progress_bar("Solving") as progress:
        result = qn.sweep(network, job_class, to, method, progress=progress)
        if plot is not None:
            result.plot(plot, force=force)
        return result
