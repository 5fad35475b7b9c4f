import click

import exactqn as qn
from exactqn.analysis.marginal import marginal_by
from exactqn.cli.certified import as_printed
from exactqn.cli.options import plots, takes_model
from exactqn.cli.output import prints_result


@prints_result()
@takes_model
@plots
@click.argument("station")
@click.option("--class", "job_class", metavar="C", help="Count only this class's jobs.")
@click.option(
    "--tail",
    default="1e-6",
    show_default=True,
    metavar="P",
    help="With open classes, stop at this remaining probability.",
)
def command(network: qn.Network, station: str, job_class: str | None, tail: str) -> qn.Marginal:
    """List the distribution of the queue length at one copy of a station.

    \b
    Example:
      exactqn marginal mixed.toml cpu --class api --plot cpu.png
    """
    return as_printed(lambda solver: marginal_by(solver, network, station, job_class, tail))
