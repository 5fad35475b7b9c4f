"""Work on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from exactqn.model.errors import Error, quoted
from exactqn.report.extras import require

if TYPE_CHECKING:
    from concurrent.futures import Executor


@contextmanager
def cluster(address: str, timeout: float = 5) -> Iterator[Executor]:
    """An executor for `solve` on the Dask scheduler at `address`, such as "tcp://host:8786".

    It waits `timeout` seconds for the scheduler, and as long again for a first worker. Dask runs
    whatever it is sent, in both directions: use it on a trusted network only.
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
        try:
            yield client.get_executor(pure=False)
        except Exception as failure:
            if client.status == "running":
                raise
            raise Error(f"lost the connection to {scheduler}") from failure
