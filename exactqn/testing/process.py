"""Run another program within a limit of time and of output, and leave nothing of it running."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO

from exactqn.runtime.errors import InputError, quoted
from exactqn.runtime.limits import size_text

_CHUNK = 1 << 16
_KEPT_OF_ERRORS = 2000
# How long to wait for a pipe that a process outside the group still holds open.
_PIPE_SECONDS = 1.0


class ProgramError(Exception):
    """A program gave no results. `kind` is "crash", "hang", "flood" or "unreadable"."""

    def __init__(self, kind: str, cause: str, printed: bytes = b"") -> None:
        super().__init__(kind, cause, printed)
        self.kind, self.cause, self._printed = kind, cause, printed

    @property
    def last_lines(self) -> list[str]:
        """The end of what it printed: its standard error, or the output that is at fault."""
        text = self._printed[-_KEPT_OF_ERRORS:].decode(errors="replace")
        return text.strip().splitlines()[-8:]

    def __str__(self) -> str:
        return self.cause


def output_of(arguments: Sequence[str], stdin: IO[bytes], seconds: float, most: float) -> bytes:
    """Return at most `most` bytes of standard output, or raise `ProgramError`."""
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(
            arguments, 0, stdin=stdin, stdout=pipe, stderr=pipe, start_new_session=True
        )
    except (OSError, ValueError) as failure:
        cause = getattr(failure, "strerror", failure)
        raise InputError(f"cannot run {quoted(arguments[0])}: {cause}") from failure
    output, errors = bytearray(), bytearray()

    def keep_output(chunk: bytes) -> None:
        if len(output) <= most:
            output.extend(chunk)
        if len(output) > most:
            _kill_group(process)

    def keep_errors(chunk: bytes) -> None:
        errors[:] = (errors + chunk)[-_KEPT_OF_ERRORS:]

    status = None
    try:
        readers = [_draining(process.stdout, keep_output), _draining(process.stderr, keep_errors)]
        with suppress(subprocess.TimeoutExpired):
            status = process.wait(min(seconds, threading.TIMEOUT_MAX))
    finally:
        _kill_group(process)
        process.wait()
    for reader in readers:
        reader.join(_PIPE_SECONDS)
    if len(output) > most:
        raise ProgramError("flood", f"it printed more than {size_text(most)}", bytes(output))
    if status is None:
        raise ProgramError("hang", f"it did not end within {seconds:g} s", bytes(errors))
    if status:
        raise ProgramError("crash", _ending(status), bytes(errors or output))
    return bytes(output)


def _draining(pipe: IO[bytes] | None, keep: Callable[[bytes], None]) -> threading.Thread:
    """Start a thread that empties a pipe, so that the program never waits to write."""

    def drain() -> None:
        assert pipe is not None
        with pipe:
            while chunk := pipe.read(_CHUNK):
                keep(chunk)

    thread = threading.Thread(target=drain, daemon=True)
    thread.start()
    return thread


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):  # nothing is left, or only a zombie
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


def _ending(status: int) -> str:
    if status > 0:
        return f"it exited with status {status}"
    return f"it was ended by signal {-status} ({signal.strsignal(-status)})"
