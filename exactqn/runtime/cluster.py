"""Work on a Dask cluster."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakSet

from exactqn.runtime.errors import Error, quoted
from exactqn.runtime.extras import Untyped, require

# The seconds without any worker in which Dask may restart one.
RESTART_SECONDS = 20.0
_had_workers: WeakSet[object] = WeakSet()


@contextmanager
def cluster(address: str, timeout: float = 5) -> Iterator[Untyped]:
    """Connect a Dask client, for the `executor` of `solve`, to an `address`: "tcp://host:8786".

    It waits `timeout` seconds for the scheduler, and as long again for a first worker. Dask runs
    whatever it is sent, in both directions: use it on a trusted network only.

    A solve meets failures as follows. An error is the exit status 2 of a command.

    - A worker dies: its task runs again. Four rounds in a row without any result are an error.
    - The last worker dies, or the scheduler: an error after 20 s, or after 5 s, unless it comes
      back.
    - Your own `Client` has had no worker yet: a warning after 20 s, and the solve waits on.
    - Your own process pool breaks: an error at once, since such a pool cannot be used again.
    - Ctrl-C: local workers are killed and waiting tasks cancelled. A remote worker finishes its
      task.

    A task and its result take kilobytes, and the client only combines the residues of G and the
    means, so neither the network nor the client limits the speed.
    """
    distributed = require("distributed")
    scheduler = f"the scheduler at {quoted(address)}"
    try:
        client = distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, TypeError) as failure:
        reason = "check its address and that `dask scheduler` is running"
        raise Error(f"cannot reach {scheduler}; {reason}") from failure
    with client:
        try:
            client.wait_for_workers(1, timeout=timeout)
        except TimeoutError:
            raise Error(f"{scheduler} has no workers; start some with `dask worker`") from None
        _had_workers.add(client)
        yield client


class ClusterWatch:
    """Notices a lost scheduler or a lost last worker, for which Dask would wait for ever.

    An executor that is not Dask's passes every check.
    """

    def __init__(self, executor: object) -> None:
        client = getattr(executor, "_client", executor)  # that of `Client.get_executor()`
        self._client: Untyped = client if hasattr(client, "nthreads") else None
        self._had_workers = self._client in _had_workers
        self._has_warned = False
        self._last_seen = time.monotonic()

    def check(self) -> None:
        if self._client is None:
            return
        if self._has_workers():
            self._had_workers, self._last_seen = True, time.monotonic()
        elif time.monotonic() - self._last_seen > RESTART_SECONDS:
            if self._had_workers:
                cause = f"the scheduler has had no workers for {RESTART_SECONDS:g} s"
                raise Error(f"{cause}: the last one has died; start some with `dask worker`")
            if not self._has_warned:  # a caller's cluster may get its first from a job queue
                self._has_warned = True
                warnings.warn("exactqn is waiting: the scheduler has no workers", stacklevel=1)

    def _has_workers(self) -> bool:
        with suppress(OSError):
            if self._client.status not in ("closing", "closed"):
                return bool(self._client.nthreads())
        raise Error("lost the connection to the scheduler") from None
