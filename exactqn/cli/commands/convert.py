import click

import exactqn as qn
from exactqn.cli.options import encoding_option, force_option, set_option, with_settings
from exactqn.cli.output import prints_result
from exactqn.report.result import Result


@prints_result(unlisted=("--digits", "--exact"))
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@set_option
@force_option
@encoding_option
@click.option(
    "--fold-visits",
    is_flag=True,
    help="Write demands in place of visits. Only the stations' throughputs change.",
)
def command(
    source: str, target: str, encoding: str | None, changes: list[str], **flags: bool
) -> Result:
    """Write a model in another format, with the same exact measures.

    IN and OUT are .toml, .json, .csv, .tsv, .qn or .jmva files; IN may also be .xlsx, or - for
    standard input. If the format cannot hold the model, say what would be lost and write nothing.

    \b
    Example:
      exactqn convert shop.toml shop.csv
    """
    network = with_settings(qn.load(source, encoding=encoding), changes)
    return qn.save(network, target, **flags)
