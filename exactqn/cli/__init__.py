"""The command line: each file in `commands` parses, calls one public function and prints."""

import ast
import gc
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import click

from exactqn.report.escapes import for_terminal
from exactqn.runtime.errors import Error, InputError, unknown

_FILES = (Path(__file__).parent / "commands").glob("[!_]*.py")
COMMANDS = {path.stem.replace("_", "-"): path for path in sorted(_FILES)}


class _Commands(click.Group):
    """Only the command that runs is imported, which keeps a small solve quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise InputError(unknown("command", cmd_name, COMMANDS))
        module = import_module(f"exactqn.cli.commands.{COMMANDS[cmd_name].stem}")
        command: click.Command = module.command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        summaries = [click.Command(name, help=_help_in(path)) for name, path in COMMANDS.items()]
        click.Group(commands=summaries).format_commands(ctx, formatter)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if ctx.obj:  # `script` has paused the collector for the imports, which are done now
            gc.freeze()
            gc.enable()
        if command is not None and not ctx.resilient_parsing:
            _refuse_repeats(command, click.Context(command, ctx, name), arguments)
        return name, command, arguments


def _help_in(path: Path) -> str | None:
    """Read a command's docstring from its source, since importing them all is slow."""
    module = ast.parse(path.read_bytes())
    functions = (node for node in module.body if isinstance(node, ast.FunctionDef))
    return next(ast.get_docstring(node) for node in functions if node.name == "command")


def _refuse_repeats(command: click.Command, context: click.Context, arguments: list[str]) -> None:
    """Refuse an option that is given twice and cannot be repeated. Click would keep the last."""
    context.allow_interspersed_args = command.context_settings.get("allow_interspersed_args", True)
    try:
        given = command.make_parser(context).parse_args(list(arguments))[2]
    except click.UsageError:
        return  # The command's own parsing reports it.
    for option in command.params:
        if isinstance(option, click.Option) and not option.multiple and given.count(option) > 1:
            raise InputError("is given more than once, but cannot be repeated", option.opts[-1])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="exactqn", message="exactqn %(version)s")
def _application() -> None:
    """Exact solutions of product-form queueing networks.

    \b
    Example:
      exactqn example shop > shop.toml
      exactqn solve shop.toml
    """


def script() -> NoReturn:
    """Run `main` as the whole process, which alone may change how garbage is collected.

    Modules live as long as the process. Searching them for garbage, as they load and again at
    exit, would take a sixth of a small solve's time.
    """
    gc.disable()
    main(_owns_process=True)


def main(arguments: list[str] | None = None, *, _owns_process: bool = False) -> NoReturn:
    """Run the command in `arguments`, or else in `sys.argv`, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _application.main(arguments, "exactqn", standalone_mode=False, obj=_owns_process)
        sys.exit(status or 0)
    except click.ClickException as misuse:
        misuse.show()
        sys.exit(misuse.exit_code)
    except Error as error:
        _fail(str(error), error.exit_status)
    except MemoryError:
        _fail("out of memory; use a smaller model or a larger machine", 3)
    except (click.Abort, KeyboardInterrupt) as stop:
        if isinstance(stop.__cause__, EOFError):  # which Click takes for Ctrl-D at a prompt
            _fail(f"a file or a connection ended early: {stop.__cause__}", 2)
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
