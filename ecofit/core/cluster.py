"""Running tasks on a Dask cluster."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Any

from ecofit.core.compiling import announce
from ecofit.errors import EcofitError, InputError

_CONNECT_SECONDS = 10
_QUIET_SECONDS = 3.0


def run_on_cluster(
    call: Callable[..., Any], function: Callable[..., Any], pending: dict[int, tuple[Any, ...]], cluster: Any
) -> Iterator[Any]:
    """Yield ``call(function, index, task)`` as tasks finish. Dask reruns those of a lost worker."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            'Running on a cluster needs Dask. In a copy of ecofit, run: pip install ".[dask]"'
        ) from error

    with ExitStack() as stack:
        client = cluster
        if isinstance(cluster, str):
            try:
                client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {cluster} ({error}). Check the address, or start one "
                    "with `dask scheduler`."
                ) from error
            stack.enter_context(client)
        futures = [client.submit(_Job(call, function, *item), pure=False) for item in pending.items()]
        stack.callback(client.cancel, futures)
        try:
            finished = distributed.as_completed(futures, loop=client.loop)
            for _ in futures:
                _wait_for_one(finished, client)
                yield next(finished).result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise EcofitError(
                f"The Dask cluster lost this run: {error}. Check the workers' logs and memory. "
                "With a checkpoint folder, the same call resumes where it stopped."
            ) from error


def _wait_for_one(finished: Any, client: Any) -> None:
    """There is no time limit, since a cluster's jobs may queue for hours."""
    asked = time.monotonic()
    while not finished.has_ready():
        time.sleep(0.01)
        if time.monotonic() - asked > _QUIET_SECONDS and client.status == "running":
            asked = time.monotonic()
            # If the scheduler has gone, the tasks are about to be cancelled.
            with suppress(OSError):
                if not client.nthreads():
                    asked, address = math.inf, client.scheduler.address
                    announce(
                        f"Waiting for workers: the Dask scheduler at {address} has none. Start one with "
                        f"`dask worker {address}`, or check that the cluster's jobs have left the queue."
                    )


class _Job:
    """Hides a task from Dask, which would search its tuples and lists for graph keys."""

    def __init__(self, call: Callable[..., Any], *arguments: Any) -> None:
        self.call = call
        self.arguments = arguments
        self.__name__ = "ecofit"

    def __call__(self) -> Any:
        return self.call(*self.arguments)
