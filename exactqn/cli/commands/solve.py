from contextlib import nullcontext
from functools import partial

import click

import exactqn as qn
from exactqn.analysis.solve import solve_by
from exactqn.cli.certified import as_printed, asked_digits, is_small
from exactqn.cli.options import Option, branching_option, takes_model
from exactqn.cli.output import prints_result, write_aside
from exactqn.methods.table import METHODS
from exactqn.report.result import Result


@prints_result()
@takes_model
@click.option("--method", default="auto", metavar="M", help=f"auto, {', '.join(METHODS)}.")
@branching_option
@click.option("--explain", is_flag=True, help="First show each method's estimated time and memory.")
@click.option("--workers", default=1, metavar="N", help="Processes that share a large model.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler on a trusted network.")
def command(network: qn.Network, explain: bool, scheduler: str | None, **options: Option) -> Result:
    """Compute G and every mean measure. Each printed digit is exact or proven.

    MODEL is a .toml, .json, .csv, .tsv, .xlsx, .qn or .jmva file, or - for standard input.

    \b
    Example:
      exactqn solve shop.toml --population 20,30,10 --format json --digits 30
    """
    if network.what_if is not None:
        click.echo(
            "note: this is the file's base model; `sweep` runs its what-if analysis", err=True
        )
    with qn.cluster(scheduler) if scheduler else nullcontext() as executor:
        if explain:
            write_aside(_explanation(network, executor=executor, **options))
        return as_printed(lambda solver: solve_by(solver, network), executor=executor, **options)


def _explanation(network: qn.Network, method: str, **options: Option) -> Result:
    """Explain the exact solve of a small model, since that is what follows."""
    explain, digits = partial(qn.explain, network, method, **options), asked_digits(method)
    stays_exact = digits and method == "auto" and is_small(lambda: explain().seconds)
    return explain(digits=None if stays_exact else digits)
