from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import Force, ModelFile, Plot, Population, opened
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.lab.stability.algorithms import ALGORITHMS
from exactqn.report.plots import check_plot_file
from exactqn.report.result import Result


@prints_result()
def command(
    model: ModelFile,
    algorithm: Annotated[str, typer.Option(metavar="A", help=f"One of {', '.join(ALGORITHMS)}.")],
    bits: Annotated[
        int | None,
        typer.Option(
            metavar="B",
            help="Bits of the significand. 11, 24 and 53 (default) are IEEE half, single, double.",
        ),
    ] = None,
    arithmetic: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="half, single or double; or, with any exponent, mpfr (floats) or arb (balls).",
        ),
    ] = None,
    wanted_digits: Annotated[
        int, typer.Option(metavar="D", help="Search for the bits that give so many digits.")
    ] = 10,
    points: Annotated[int, typer.Option(metavar="K", help="How many populations to run.")] = 20,
    population: Population = None,
    plot: Plot = None,
    force: Force = False,
) -> Result:
    """Run an algorithm in finite precision, and see where it loses its digits.

    \b
    Example:
      exactqn stability shop.toml --population 90,45,15 --algorithm mom --plot digits.png
    """
    if plot is not None:
        check_plot_file(plot, force)
    with opened(model, population) as network, progress_bar("Running") as progress:
        result = qn.stability(
            network,
            algorithm,
            bits,
            arithmetic=arithmetic,
            wanted_digits=wanted_digits,
            points=points,
            progress=progress,
        )
    if plot is not None:
        result.plot(plot, force=force)
    return result
