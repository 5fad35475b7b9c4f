"""What `stability` and `compare` share: their options, and a user's FILE.py:FUNCTION."""

import runpy
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TypeVar

import click

from exactqn.laboratory.algorithms import ALGORITHMS
from exactqn.laboratory.number_format import FORMATS, ROUNDINGS
from exactqn.runtime.errors import InputError, unknown

Command = TypeVar("Command", bound=Callable[..., object])

_ALGORITHM = f"Your own FILE.py:FUNCTION, or one of {', '.join(ALGORITHMS)}."
_BITS = "Bits of the significand. 11, 24 and 53 (default) are IEEE half, single, double."
_ARITHMETIC = f"{', '.join(FORMATS)}; or, with any exponent, mpfr (floats) or arb (balls)."
_ROUNDING = f"One of {', '.join(ROUNDINGS)}."
_WANTED = "Search for the bits that give so many digits."


def study_options(several: bool) -> Callable[[Command], Command]:
    """Add the options of a study. With `several`, the first four can be repeated."""
    choice = partial(click.option, multiple=several)
    setting = partial(click.option, show_default=True)
    options = [
        choice("--algorithm", required=True, metavar="A", help=_ALGORITHM),
        choice("--bits", type=int, metavar="B", help=_BITS),
        choice("--arithmetic", metavar="KIND", help=_ARITHMETIC),
        choice(
            "--rounding",
            default=["nearest"] if several else "nearest",
            metavar="WAY",
            help=_ROUNDING,
        ),
        setting("--seed", default=0, metavar="S", help="The seed of stochastic rounding."),
        setting("--wanted-digits", default=10, metavar="D", help=_WANTED),
        setting("--points", default=20, metavar="K", help="How many populations to run."),
    ]

    def decorate(compute: Command) -> Command:
        for option in reversed(options):
            compute = option(compute)
        return compute

    return decorate


@contextmanager
def loaded(names: Sequence[str]) -> Iterator[list[str | Callable[..., object]]]:
    """Turn each FILE.py:FUNCTION into the function. It may import files beside it.

    What it prints goes to standard error.
    """
    path = sys.path.copy()
    try:
        with redirect_stdout(sys.stderr):
            yield [_function(name) if ".py" in name or ":" in name else name for name in names]
    finally:
        sys.path[:] = path


def _function(text: str) -> Callable[..., object]:
    from exactqn.laboratory.user_function import error_at_line

    file, _, name = text.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError("expected FILE.py:FUNCTION", "--algorithm", text)
    if not Path(file).is_file():
        raise InputError("there is no such file", file=file)
    sys.path.insert(0, str(Path(file).absolute().parent))
    try:
        names = runpy.run_path(file)
    except SyntaxError as error:
        raise InputError(error.msg, f"line {error.lineno}", error.filename or file) from None
    except OSError as error:
        raise InputError(f"cannot run it: {error}", file=file) from None
    except (Exception, SystemExit) as error:
        raise error_at_line(error) from None
    if not callable(function := names.get(name)):
        known = [key for key, value in names.items() if callable(value)]
        raise InputError(unknown("function", name, known), file=file)
    named = partial(function)
    vars(named)["__name__"] = f"{Path(file).name}:{name}"
    return named
