"""The arguments and options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

import exactqn as qn
from exactqn.model.errors import InputError, located, quoted

ModelFile = Annotated[
    str, typer.Argument(metavar="MODEL", help="The model file, or - for standard input.")
]
Population = Annotated[
    str | None,
    typer.Option(metavar="N1,N2,...", help="Override the closed classes: 20,30 or browse=20."),
]
Digits = Annotated[
    int | None,
    typer.Option(metavar="D", help="Significant digits. Default: 6 in tables, else exact."),
]
ExactFlag = Annotated[bool, typer.Option("--exact", help="Show fractions in tables.")]
Limit = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Change a limit, as in seconds=1e5 or memory=64e9."),
]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Draw to a .png, .svg or .pdf.")]
Force = Annotated[bool, typer.Option("--force", help="Replace an output file that exists.")]


@contextmanager
def changed_limits(settings: list[str] | None) -> Iterator[None]:
    changes = {}
    for setting in settings or ():
        name, _, value = setting.partition("=")
        try:
            changes[name.strip().replace("-", "_")] = float(value)
        except ValueError:
            cause = f"expected NAME=NUMBER, as in seconds=1e5, not {quoted(setting)}"
            raise InputError(cause, "--limit") from None
    with qn.limits(**changes):
        yield


@contextmanager
def opened(model: str, population: str | None) -> Iterator[qn.Network]:
    """The network of a command. Errors inside the block name its file."""
    with located(file="standard input" if model == "-" else model):
        network = qn.load(model)
        yield network if population is None else network.with_population(_population(population))


def _population(text: str) -> list[str] | dict[str, str]:
    parts = text.split(",")
    if not all("=" in part for part in parts):
        return parts
    return {name.strip(): jobs for name, _, jobs in (part.rpartition("=") for part in parts)}
