"""A progress bar on a terminal, shown once the work has taken long enough to need one."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_QUIET_SECONDS = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Yield the function that takes the share done, or None without a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    started = time.monotonic()
    update: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def report(done: float) -> None:
            nonlocal update
            if update is None and time.monotonic() - started > _QUIET_SECONDS:
                update = _start(label, stack)
            if update is not None:
                update(done)

        yield report


def _start(label: str, stack: ExitStack) -> Callable[[float], None]:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = stack.enter_context(bar).add_task(label, total=1)
    return lambda done: bar.update(task, completed=done)
