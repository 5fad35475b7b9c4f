"""Independent tasks: in this process, in local processes, or on a user's executor."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from threading import current_thread, main_thread
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from exactqn.runtime.cluster import ClusterWatch
from exactqn.runtime.errors import Error
from exactqn.runtime.extras import Untyped
from exactqn.runtime.run import Progress, Run

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")
Task: TypeAlias = Callable[[Progress], T]

# Rounds in a row that may end in a lost worker without finishing any task.
_ATTEMPTS = 4
# How dead workers show in `concurrent.futures` and in Dask, which is not imported here.
_LOSSES = {"BrokenExecutor", "KilledWorker", "CancelledError", "FutureCancelledError"}


def run_tasks(tasks: Sequence[Task[T]], run: Run) -> list[T]:
    """Return the results of the tasks, in order. A task whose worker dies runs again."""
    count = len(tasks)
    if run.executor is None and (min(run.workers, count) == 1 or _is_daemon()):
        return [task(run.part(i / count, (i + 1) / count).progress) for i, task in enumerate(tasks)]
    from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait

    results: dict[int, T] = {}
    watch = ClusterWatch(run.executor)
    attempts = 0
    while len(results) < count:
        left = {i: task for i, task in enumerate(tasks) if i not in results}
        try:
            with _submitted(left, run) as futures:
                while futures:
                    watch.check()
                    for future in wait(futures, 0.5, FIRST_COMPLETED).done:
                        results[futures.pop(future)] = future.result()
                    run.progress(len(results) / count)
        except Exception as failure:
            if not isinstance(failure, Error):
                watch.check()
            if _LOSSES.isdisjoint(kind.__name__ for kind in type(failure).__mro__):
                raise
            if run.executor is not None and isinstance(failure, BrokenExecutor):
                cause = "the executor is broken, perhaps since a worker ran out of memory"
                advice = "make a new one, or give `workers` alone, whose processes are replaced"
                raise Error(f"{cause}; {advice}") from failure
            attempts = attempts + 1 if len(results) + len(left) == count else 0
            if attempts == _ATTEMPTS:
                cause = f"the workers keep dying, perhaps for lack of memory ({failure!r})"
                raise Error(cause) from failure
    return [results[i] for i in range(count)]


def _is_daemon() -> bool:
    """Tell whether this process may have no children, as in a `multiprocessing.Pool`."""
    from multiprocessing import current_process

    return current_process().daemon


def _perform(task: Task[T]) -> T:
    return task(Run().progress)


@contextmanager
def _submitted(tasks: Mapping[int, Task[T]], run: Run) -> Iterator[dict[Future[T], int]]:
    """Start the tasks, and stop those that are left at the end of the block."""
    from concurrent.futures import BrokenExecutor

    futures: dict[Future[T], int] = {}
    if run.executor is None:
        with ExitStack() as stack:
            with _interrupts_held():
                pool = _local_pool(min(run.workers, len(tasks)))
                stack.callback(_kill, pool, futures)
                futures.update((pool.submit(_perform, task), i) for i, task in tasks.items())
            yield futures
        return
    # A Dask client's own futures are not the standard ones.
    adapt = getattr(run.executor, "get_executor", None)
    executor = adapt(pure=False) if adapt else run.executor
    try:
        futures.update((executor.submit(_perform, task), i) for i, task in tasks.items())
        yield futures
    except BrokenExecutor:
        futures.clear()  # it fails them itself, and its thread raises on a cancelled one
        raise
    finally:
        for future in futures:
            future.cancel()


def _local_pool(workers: int) -> Untyped:
    # Unlike the standard pool, loky's needs no `__main__` guard and can kill busy workers.
    from loky import ProcessPoolExecutor

    # The idle timeout ends the workers of a parent that was killed outright.
    return ProcessPoolExecutor(workers, timeout=5, env={"OMP_NUM_THREADS": "1"})


def _kill(pool: Untyped, futures: Collection[Future[T]]) -> None:
    """Kill a pool of loky's, whose thread raises if it has yet to fill its queue."""
    deadline = time.monotonic() + 1
    first = list(futures)[: pool._max_workers * 2 + 1]
    while time.monotonic() < deadline and not all(f.running() or f.done() for f in first):
        time.sleep(0.005)
    pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C while workers start. They inherit it blocked, so only we answer it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    import loky.backend.resource_tracker

    # Any thread may receive the signal, so a mask alone does not spare the main thread.
    handler = signal.getsignal(signal.SIGINT) if current_thread() is main_thread() else None
    held: list[int] = []
    if callable(handler):
        signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        # Each tracker unblocks SIGINT when it starts, which it would do amid the first pool.
        resource_tracker.ensure_running()
        loky.backend.resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if callable(handler):
            signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)
