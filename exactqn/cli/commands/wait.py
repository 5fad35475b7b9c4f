import click

import exactqn as qn
from exactqn.analysis.wait import wait_by
from exactqn.cli.certified import as_printed, asked_digits
from exactqn.cli.options import plots, takes_model
from exactqn.cli.output import prints_result


@prints_result()
@takes_model
@plots
@click.argument("station", required=False, metavar="STATION")
@click.option("--class", "job_class", metavar="C", help="Follow a job of this class.")
@click.option(
    "--within", metavar="T", help="Also give the probability of waiting at most this long."
)
def command(
    network: qn.Network, station: str | None, job_class: str | None, within: str | None
) -> qn.Wait:
    """Give the distribution of the wait of one visit to an fcfs station.

    \b
    Example:
      exactqn wait client-server.toml disk --within 0.1 --plot disk.png
    """
    digits = asked_digits()
    return as_printed(lambda solver: wait_by(solver, network, station, job_class, within, digits))
