"""The arguments and options that several commands share, as decorators."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeAlias

import click

import exactqn as qn
from exactqn.model.network import changed
from exactqn.report.result import Result
from exactqn.runtime.errors import InputError, located, quoted

if TYPE_CHECKING:
    from exactqn.report.plots import Plotted

Compute: TypeAlias = Callable[..., Result | str]
# A value from Click, which a command hands on under the name of its option.
Option: TypeAlias = Any

population_option = click.option(
    "--population", metavar="N1,N2,...", help="The jobs of closed classes: 20,30 or browse=20."
)
set_option = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="PATH=VALUE",
    help="Change the model, as in stations.cpu.servers=4. PATH*=FACTOR scales.",
)
branching_option = click.option(
    "--branching", type=int, metavar="B", help="The branches of the method multi-branched."
)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="The code page of the input, such as cp1251."
)
force_option = click.option("--force", is_flag=True, help="Replace an output file that exists.")
strict_option = click.option("--strict", is_flag=True, help="Fail on a value that was not checked.")


def takes_model(compute: Compute) -> Compute:
    """Add MODEL, --population, --set and --encoding, which the function gets as `network`."""

    @click.argument("model")
    @population_option
    @set_option
    @encoding_option
    @wraps(compute)
    def with_model(
        model: str,
        population: str | None,
        encoding: str | None,
        changes: Sequence[str],
        **own: object,
    ) -> Result | str:
        with opened(model, population, encoding, changes) as network:
            return compute(network=network, **own)

    return with_model


def plots(compute: Callable[..., "Plotted"]) -> Compute:
    """Add --plot and --force. The file is checked before the work, and the result draws itself."""

    @click.option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf.")
    @force_option
    @wraps(compute)
    def with_plot(plot: str | None, force: bool, **own: object) -> Result:
        if plot is None:
            return compute(**own)
        from exactqn.report.plots import check_plot_file

        check_plot_file(plot, force)
        result = compute(**own)
        result.plot(plot, force=force)
        return result

    return with_plot


@contextmanager
def opened(
    model: str, population: str | None, encoding: str | None, changes: Sequence[str]
) -> Iterator[qn.Network]:
    """Load the network of a command. Errors inside the block name its file."""
    with located(file="standard input" if model == "-" else model):
        network = qn.load(model, encoding=encoding)
        for note in network.notes:
            click.echo(f"note: {note}", err=True)
        if population is not None:
            network = network.with_population(_population(population))
        yield with_settings(network, changes)


def with_settings(network: qn.Network, changes: Sequence[str]) -> qn.Network:
    """Apply each --set."""
    pairs = [path_and_value(text, "--set", "stations.cpu.servers=4") for text in changes]
    return changed(network, pairs) if pairs else network


def path_and_value(text: str, option: str, example: str) -> tuple[str, str]:
    """Split at the last equals sign, as a name may hold one."""
    path, _, value = (part.strip() for part in text.rpartition("="))
    if not path or not value:
        raise InputError(f"expected PATH=VALUE, as in {example}, not {quoted(text)}", option)
    return f"{path[:-1].rstrip()}*" if path.endswith("*") else path, value


def _population(text: str) -> list[str] | dict[str, str]:
    parts = text.split(",")
    if not all("=" in part for part in parts):
        return parts
    return {name.strip(): jobs for name, _, jobs in (part.rpartition("=") for part in parts)}
