import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

import exactqn as qn
from exactqn.cli.options import Option, force_option, strict_option
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.report.result import Result

_FORMATS = "toml, json, csv, tsv, qn or jmva."
_KINDS = "Of ties, near-ties, pools, wide-ranges, large-populations and zeros. Default: all."
_TOLERANCE = "The relative error allowed. Default: each value's printed digits, 9 at most."
_VECTORS = "The largest product of (population + 1) over the classes. Default: 1000."
_TIMEOUT = "The time allowed for each model. Default: 10."
_OUTPUT = "The output allowed for each model. Default: 1e7."
_OF_MODELS = ("count", "seed", "stations", "classes", "population_vectors")


@prints_result()
@click.argument("program", nargs=-1, required=True, metavar="-- PROGRAM [ARG]...")
@click.option("--as", "format", required=True, metavar="FORMAT", help=_FORMATS)
@click.option("--output", "path", metavar="FILE", help="Save the shrunk model.")
@force_option
@click.option("--count", default=60, metavar="N", help="How many models to try. Default: 60.")
@click.option("--seed", default=0, metavar="S", help="Another seed gives other models.")
@click.option("--kinds", metavar="K1,K2,...", help=_KINDS)
@click.option("--stations", default=4, metavar="M", help="The most stations. Default: 4.")
@click.option("--classes", default=3, metavar="R", help="The most classes. Default: 3.")
@click.option("--population-vectors", default=1000, metavar="V", help=_VECTORS)
@click.option("--tolerance", metavar="T", help=_TOLERANCE)
@strict_option
@click.option("--timeout", default="10", metavar="SECONDS", help=_TIMEOUT)
@click.option("--max-output", default="1e7", metavar="BYTES", help=_OUTPUT)
@click.option("--shrink-calls", default=1000, metavar="N", help="The most runs spent on shrinking.")
def command(program: tuple[str, ...], kinds: str | None, **options: Option) -> Result:
    """Run a solver on hard models, and shrink the first on which it fails.

    In an ARG, {} stands for the model's file; without one, the model is the standard input. The
    program prints its results in any form that verify reads. Wrong values, a crash, a hang and
    unreadable output all end with exit status 1.

    \b
    Example:
      exactqn find-failure --as csv --output small.csv -- ./mva {}
    """
    chosen = qn.testing.KINDS if kinds is None else [kind.strip() for kind in kinds.split(",")]
    models = qn.testing.hard_models(kinds=chosen, **{key: options.pop(key) for key in _OF_MODELS})
    with _unwinding_on_sigterm(), progress_bar("Searching") as progress:
        return qn.testing.search_program(program, models=models, progress=progress, **options)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Exit in order on SIGTERM, since the program has its own process group and would run on."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
