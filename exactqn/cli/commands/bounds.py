from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import Force, ModelFile, Plot, Population, opened
from exactqn.cli.output import prints_result
from exactqn.report.plots import check_plot_file
from exactqn.report.result import Result


@prints_result()
def command(
    model: ModelFile,
    iterations: Annotated[
        int | None, typer.Option(metavar="K", help="The most iterations of anselmi-cremonesi.")
    ] = None,
    tolerance: Annotated[
        str | None, typer.Option(metavar="T", help="Stop them at this relative gain.")
    ] = None,
    population: Population = None,
    plot: Plot = None,
    force: Force = False,
) -> Result:
    """Bound G, the throughput and the response time, without solving.

    \b
    Example:
      exactqn bounds shop.toml --population 200,0,0 --plot bounds.png
    """
    if plot is not None:
        check_plot_file(plot, force)
    with opened(model, population) as network:
        result = qn.bounds(network, iterations, tolerance)
        if plot is not None:
            result.plot(plot, force=force)
        return result
