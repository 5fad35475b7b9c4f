"""Turn a function that returns a result into a command that prints it."""

import sys
from collections.abc import Callable, Sequence
from functools import wraps

import click

from exactqn.cli.options import Compute
from exactqn.numbers.decimals import checked_digits
from exactqn.report.result import TABLE_DIGITS, Result
from exactqn.runtime.errors import InputError, quoted, unknown
from exactqn.runtime.limits import limits


def prints_result(
    *more_formats: str, unlisted: Sequence[str] = ()
) -> Callable[[Compute], click.Command]:
    """Make the command, with the options --format, --digits, --exact and --limit.

    A further format, such as "latex", is printed by the result's `to_latex(digits)`. A result
    whose `ok` is False ends with exit status 1. The `unlisted` options have no use in this
    command, so its help leaves them out, but they are accepted. Text is printed as it is.
    """
    formats = ("table", "json", "csv", *more_formats)

    def decorate(compute: Compute) -> click.Command:
        @wraps(compute)
        def run(form: str, digits: int | None, exact: bool, limit: list[str], **own: object) -> int:
            form = form.lower()
            with limits(**_limit_changes(limit)):
                _check_options(form, formats, digits, exact)
                result = compute(**own)
                if isinstance(result, str):
                    _write(result)
                elif form == "table":
                    _write(result.to_text(None if exact else digits or TABLE_DIGITS))
                else:
                    _write(getattr(result, f"to_{form}")(digits))
            return 0 if getattr(result, "ok", True) else 1

        command = click.command(run)
        for option in _output_options(formats):
            option.hidden = option.opts[0] in unlisted
            command.params.append(option)
        return command

    return decorate


def _output_options(formats: Sequence[str]) -> list[click.Option]:
    digits = "Significant digits. Default: 6 in a table; exact in other formats."
    limit = "Change a limit, as in seconds=1e5 or memory=64e9."
    return [
        click.Option(
            ["--format", "form"], default="table", metavar="|".join(formats), help="Default: table."
        ),
        click.Option(["--digits"], type=int, metavar="D", help=digits),
        click.Option(
            ["--exact"], is_flag=True, help="Show exact fractions in a table, not decimals."
        ),
        click.Option(["--limit"], multiple=True, metavar="NAME=VALUE", help=limit),
    ]


def _limit_changes(settings: Sequence[str]) -> dict[str, float]:
    changes = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        try:
            changes[name.strip().replace("-", "_")] = float(value)
        except ValueError:
            cause = f"expected NAME=NUMBER, as in seconds=1e5, not {quoted(setting)}"
            raise InputError(cause, "--limit") from None
    return changes


def _check_options(form: str, formats: Sequence[str], digits: int | None, exact: bool) -> None:
    if form not in formats:
        raise InputError(unknown("format", form, formats), "--format")
    if digits is not None:
        if exact:
            raise InputError("give either --digits or --exact")
        checked_digits(digits)


def _write(text: str) -> None:
    try:
        sys.stdout.write(text.removesuffix("\n") + "\n")
        sys.stdout.flush()
    except BrokenPipeError:
        # Without its errno, so that Click leaves it to `main` and does not exit with 1.
        raise BrokenPipeError from None


def shown_format() -> str:
    return str(click.get_current_context().params["form"].lower())


def is_table() -> bool:
    """Tell whether the running command prints for a person."""
    return shown_format() == "table"


def shows_fractions() -> bool:
    """Tell whether the running command has --exact."""
    return bool(click.get_current_context().params["exact"])


def shown_digits() -> int | None:
    """Return the digits that the running command prints, or None for exact values."""
    digits: int | None = click.get_current_context().params["digits"]
    return digits or (TABLE_DIGITS if is_table() and not shows_fractions() else None)


def write_aside(result: Result) -> None:
    """Show a table ahead of the result: on standard error, where the output is for a program."""
    if is_table():
        _write(result.to_text() + "\n\n")
    else:
        print(result.to_text(), file=sys.stderr)
