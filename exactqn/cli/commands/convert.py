from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import Force
from exactqn.cli.output import prints_result
from exactqn.report.result import Result


@prints_result()
def command(
    source: Annotated[
        str, typer.Argument(metavar="IN", help="The model file, or - for standard input.")
    ],
    target: Annotated[
        str, typer.Argument(metavar="OUT", help="A .toml, .json, .csv, .tsv, .qn or .jmva file.")
    ],
    force: Force = False,
    fold_visits: Annotated[
        bool,
        typer.Option(
            "--fold-visits",
            help="Write demands in place of visits. Only the stations' throughputs change.",
        ),
    ] = False,
) -> Result:
    """Write a model in another format, with the same exact measures.

    If the format cannot hold the model, say what would be lost and write nothing.

    \b
    Example:
      exactqn convert shop.toml shop.csv
    """
    return qn.convert(source, target, force=force, fold_visits=fold_visits)
