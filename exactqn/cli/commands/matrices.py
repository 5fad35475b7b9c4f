import click

import exactqn as qn
from exactqn.cli.options import branching_option, takes_model
from exactqn.cli.output import prints_result
from exactqn.report.result import Result


@prints_result("latex")
@takes_model
@click.option(
    "--method",
    default="mom",
    metavar="M",
    help="mom (default), multi-branched, comom or minor-basis.",
)
@branching_option
@click.option("--determinant", is_flag=True, help="Also give det A, which is 0 at a singular step.")
def command(network: qn.Network, method: str, branching: int | None, determinant: bool) -> Result:
    """Show the last step of a Method of Moments as matrices.

    The step is A V(N) = c + B V(N - 1_R), where R is the file's last class.

    \b
    Example:
      exactqn matrices model.toml --method multi-branched --format latex
    """
    return qn.matrices(network, method, branching=branching, determinant=determinant)
