import click

import exactqn as qn
from exactqn.analysis.sweep import sweep_by, vary_by
from exactqn.cli.certified import as_printed
from exactqn.cli.options import path_and_value, plots, takes_model
from exactqn.cli.output import prints_result
from exactqn.reduction.changed_networks import points_of
from exactqn.runtime.errors import InputError, quoted


@prints_result()
@takes_model
@plots
@click.option(
    "--vary",
    multiple=True,
    metavar="PATH=VALUES",
    help="A number of the model, and 1:8, FROM:TO:STEP or 2,4,8. PATH*= gives factors.",
)
@click.option(
    "--together", is_flag=True, help="Step through several --vary at once, not as a grid."
)
@click.option("--class", "job_class", metavar="C", help="The class to grow, if several are closed.")
@click.option("--to", type=int, metavar="N", help="Its last population. Default: the file's.")
@click.option("--method", default="auto", metavar="M", help="One of the methods of solve.")
def command(
    network: qn.Network,
    vary: list[str],
    together: bool,
    job_class: str | None,
    to: int | None,
    method: str,
) -> qn.Sweep | qn.Variation:
    """Solve at several values of any number, or for every population of a class.

    Without --vary, one pass gives the populations from 0 to N. A .jmva file with a what-if analysis
    runs that instead, unless --class, --to or --population is given.

    \b
    Examples:
      exactqn sweep shop.toml --vary stations.database.servers=1:8
      exactqn sweep mixed.toml --class users --to 100 --plot users.png
    """
    by_population = job_class is not None or to is not None
    if vary and by_population:
        raise InputError("give either --vary, or --class and --to")
    if together and not vary:
        raise InputError("needs --vary", "--together")
    is_plain = not by_population and click.get_current_context().params["population"] is None
    varied = _values_by_path(vary) or (network.what_if if is_plain else None)
    if varied is None:
        return as_printed(lambda solver: sweep_by(solver, network, job_class, to), method)
    points = points_of(network, varied, together)
    return as_printed(lambda solver: vary_by(solver, network, points), method)


def _values_by_path(texts: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        path, listed = path_and_value(text, "--vary", "stations.cpu.servers=1:8")
        if path in values:
            raise InputError(f"{quoted(path)} is given twice", "--vary")
        values[path] = listed
    return values
