from typing import Annotated

import typer

import exactqn as qn
from exactqn.cli.options import ModelFile, Population, opened
from exactqn.cli.output import prints_result
from exactqn.report.result import Result

_PARTS = "Some of G, measures, generating-function, asymptotics. Default: all that apply and fit."


@prints_result("latex")
def command(
    model: ModelFile,
    population: Population = None,
    only: Annotated[str | None, typer.Option(metavar="PART,...", help=_PARTS)] = None,
) -> Result:
    """Derive closed forms of G and the measures.

    A demand, a think time, an arrival rate or a population may be a name, such as "D1" or N.

    \b
    Example:
      exactqn formula model.toml --population N,2 --only G --format latex
    """
    with opened(model, population) as network:
        return qn.formula(network, only)
