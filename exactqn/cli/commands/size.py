import re

import click

import exactqn as qn
from exactqn.analysis.size import GUARD_DIGITS, size_by
from exactqn.analysis.solve import solve_by
from exactqn.cli.certified import as_printed
from exactqn.cli.options import plots, takes_model
from exactqn.cli.output import prints_result, shown_digits, shows_fractions
from exactqn.cli.progress import progress_bar
from exactqn.report.result import TABLE_DIGITS
from exactqn.runtime.errors import InputError
from exactqn.solver.options import solver_for

_TARGET = "stable, or a place in solve's JSON with <=, <, >= or > and a number. All must hold."


@prints_result()
@takes_model
@plots
@click.option("--vary", required=True, metavar="PATH[=FROM:TO]", help="The number to find.")
@click.option("--target", required=True, multiple=True, metavar="TARGET", help=_TARGET)
@click.option("--least", is_flag=True, help="Find the least value. The default for servers.")
@click.option("--most", is_flag=True, help="Find the greatest value.")
def command(network: qn.Network, vary: str, target: list[str], least: bool, most: bool) -> qn.Size:
    """Find the fewest servers, or the most jobs or arrivals, that meet a target.

    Any number of the model can be varied. The exit status is 1 if no such value is found.

    \b
    Example:
      exactqn size shop.toml --vary classes.buy.population --target "classes.buy.cycle_time<22"
    """
    if least and most:
        raise InputError("give either --least or --most")
    path, equals, ends = vary.rpartition("=")
    is_range = bool(re.fullmatch(r"[-+\d\s.,:/eE]*", ends))  # or else part of a name
    path, between = (path, ends.split(":")) if equals and is_range else (vary, None)
    digits = None if shows_fractions() else (shown_digits() or TABLE_DIGITS) + GUARD_DIGITS

    def solve(changed: qn.Network) -> qn.Solution:
        return as_printed(lambda solver: solve_by(solver, changed))

    with progress_bar("Searching") as progress:
        solver = solver_for(digits=digits, progress=progress)
        find = "least" if least else "most" if most else None
        return size_by(solver, solve, network, path, target, find, between)
