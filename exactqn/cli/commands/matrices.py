from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import ModelFile, Population, opened
from exactqn.cli.output import prints_result
from exactqn.report.result import Result


@prints_result("latex")
def command(
    model: ModelFile,
    method: Annotated[
        str, typer.Option(metavar="M", help="One of mom, multi-branched, comom, minor-basis.")
    ] = "mom",
    branching: Annotated[
        int | None, typer.Option(metavar="B", help="The branching factor of multi-branched.")
    ] = None,
    determinant: Annotated[
        bool, typer.Option("--determinant", help="Also give det A, which is 0 at a singular step.")
    ] = False,
    population: Population = None,
) -> Result:
    """Show the last step of a Method of Moments as matrices.

    The step is A V(N) = c + B V(N - 1_R), where R is the file's last class.

    \b
    Example:
      exactqn matrices model.toml --method multi-branched --format latex
    """
    with opened(model, population) as network:
        return qn.matrices(network, method, branching=branching, determinant=determinant)
