"""Printing a command's result."""

import inspect
import sys
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Annotated, Any

import typer

from exactqn.cli.options import Digits, ExactFlag, Limit, changed_limits
from exactqn.model.errors import InputError, unknown
from exactqn.report.decimals import checked_digits
from exactqn.report.result import TABLE_DIGITS, Result

_FORM: ContextVar[str] = ContextVar("form", default="table")


def prints_result(*more_formats: str) -> Callable[[Callable[..., Result]], Callable[..., None]]:
    """Give a function that returns a result the options --format, --digits, --exact and --limit.

    A further format, such as "latex", is printed by the result's `to_latex(digits)`. A result
    whose `ok` is False ends with exit status 1.
    """
    formats = ("table", "json", "csv", *more_formats)
    option = typer.Option("--format", metavar="|".join(formats), help="Output format.")
    shared = {
        "form": (Annotated[str, option], "table"),
        "digits": (Digits, None),
        "exact": (ExactFlag, False),
        "limit": (Limit, None),
    }

    def decorate(compute: Callable[..., Result]) -> Callable[..., None]:
        @wraps(compute)
        def command(form: str, digits: int | None, exact: bool, limit: Any, **own: Any) -> None:
            with changed_limits(limit):
                form = _checked_choice(form.lower(), formats, digits, exact)
                _FORM.set(form)
                result = compute(**own)
                if form == "table":
                    write(result.to_text(None if exact else digits or TABLE_DIGITS))
                else:
                    write(getattr(result, f"to_{form}")(digits))
            if getattr(result, "ok", True) is False:
                raise typer.Exit(1)

        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=value)
            for name, (kind, value) in shared.items()
        ]
        parameters = [*inspect.signature(compute).parameters.values(), *added]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return decorate


def _checked_choice(form: str, formats: tuple[str, ...], digits: int | None, exact: bool) -> str:
    if form not in formats:
        raise InputError(unknown("format", form, formats), "--format")
    if digits is not None:
        if exact:
            raise InputError("give either --digits or --exact")
        checked_digits(digits)
    return form


def write(text: str) -> None:
    """Write to standard output, ending in one line break."""
    try:
        sys.stdout.write(text.removesuffix("\n") + "\n")
        sys.stdout.flush()
    except BrokenPipeError:
        # Without its errno, so that Typer leaves it to `main` and does not exit with 1.
        raise BrokenPipeError from None


def write_aside(result: Result) -> None:
    """Show a table ahead of the result: on standard error, where the output is for a program."""
    if _FORM.get() == "table":
        write(result.to_text() + "\n\n")
    else:
        print(result.to_text(), file=sys.stderr)
