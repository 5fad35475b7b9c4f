"""The errors that users see, each with the exit status of the command line."""

from collections.abc import Iterable


class Error(Exception):
    """Base of every error of exactqn. It reads `file: place: cause`."""

    exit_status = 2

    def __init__(self, cause: str, place: str | None = None, file: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.place, self.file = cause, place, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


class InputError(Error, ValueError):
    """A file, a model or an argument is not valid."""


class UnknownNameError(InputError, KeyError, IndexError):
    """No station or class has this name or position."""


class MethodError(Error):
    """The chosen method does not apply to this model."""


class SingularError(MethodError):
    """A step of a Method of Moments has no unique solution."""


class LimitError(Error):
    """The input or the work would pass a limit."""

    exit_status = 3


class FailedCheck(Error, ArithmeticError):
    """A result failed the check that guards it, and so is not returned."""


# Tracebacks and pickles name an error as users import it.
for _public in (
    Error,
    InputError,
    UnknownNameError,
    MethodError,
    SingularError,
    LimitError,
    FailedCheck,
):
    _public.__module__ = "exactqn"


class located:
    """Give errors raised inside a place and a file, unless they already have their own.

    Readers enter it for each value, and a class costs a third of what `contextmanager` does.
    """

    def __init__(self, place: str | None = None, *, file: str | None = None) -> None:
        self._place, self._file = place, file

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, Error):
            error.place = error.place or self._place
            error.file = error.file or self._file


def quoted(value: object, width: int = 60) -> str:
    """Show a user's value in a message: short, on one line, and free of control characters."""
    if isinstance(value, str):
        return repr(value if len(value) <= width else value[:width] + "…")
    if isinstance(value, dict | list | tuple):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and value.bit_length() > 3 * width:
        return "a very long number"
    text = str(value)
    return text if len(text) <= width and text.isprintable() else quoted(text, width)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that a name does not exist, and which was probably meant."""
    from difflib import get_close_matches

    choices = {choice.casefold(): choice for choice in known}
    cause = f"unknown {kind} {quoted(name)}"
    if isinstance(name, str) and (close := get_close_matches(name[:200].casefold(), choices, 1)):
        return f"{cause}; did you mean {quoted(choices[close[0]])}?"
    if not choices:
        return cause
    listed = ", ".join(map(quoted, list(choices.values())[:14]))
    return f"{cause}; choose from {listed}{', …' if len(choices) > 14 else ''}"
