"""The command line: each file in `commands` parses, calls one public function and prints."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from exactqn.model.errors import Error
from exactqn.report.escapes import for_terminal

_COMMANDS = sorted(path.stem for path in (Path(__file__).parent / "commands").glob("[!_]*.py"))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("exactqn", version("exactqn"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Exact solutions of product-form queueing networks.

    \b
    Example:
      exactqn example shop > shop.toml
      exactqn solve shop.toml
    """


def application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    # Building every command would double the time of a small solve.
    for name in [name for name in _COMMANDS if [name] == arguments[:1]] or _COMMANDS:
        app.command(name)(import_module(f"exactqn.cli.commands.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            application(arguments)(arguments, prog_name="exactqn")
        finally:
            sys.stdout.flush()
    except Error as error:
        _fail(str(error), error.exit_status)
    except MemoryError:
        _fail("out of memory; use a smaller model or a larger machine", 3)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as failure:
        # Python flushes once more at exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(failure, BrokenPipeError):
            sys.exit(141)
        _fail(f"cannot write the output: {failure.strerror}", 2)


def _fail(message: str, status: int) -> NoReturn:
    print(f"exactqn: {for_terminal(message)}", file=sys.stderr)
    sys.exit(status)
