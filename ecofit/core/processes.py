"""Sharing tasks between the caller and worker processes."""

from __future__ import annotations

import contextlib
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from typing import Any, NamedTuple

# loky's processes do not import the caller's script, so it needs no main guard.
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from ecofit.errors import EcofitError

# Processes are kept this long for the next batch.
_IDLE_SECONDS = 300
# Unless asked for, they start only if work is left this long after the first task, which may have compiled.
_PATIENCE_SECONDS = 1.0
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


class _Pool(NamedTuple):
    executor: ProcessPoolExecutor
    size: int


# By the process that owns it, since a forked child cannot use its parent's.
_pools: dict[int, _Pool] = {}
_starting = threading.Lock()


def run_on_processes(
    call: Callable[..., Any],
    function: Callable[..., Any],
    pending: dict[int, tuple[Any, ...]],
    count: int,
    *,
    eagerly: bool,
) -> Iterator[Any]:
    """Yield ``call(function, index, task)`` as tasks finish, with the caller as one of ``count`` workers.

    A process takes tasks only once it has started and imported the function, so starting never holds up the work.
    """
    waiting, finished = deque(pending.items()), SimpleQueue[Any]()

    def take(leaving: int = 0) -> Iterator[tuple[int, tuple[Any, ...]]]:
        with contextlib.suppress(IndexError):
            while len(waiting) > leaving:
                yield waiting.popleft()

    def feed(patience: float, leaving: int) -> None:
        time.sleep(patience)
        try:
            with _starting:
                if not waiting:
                    return
                executor = _executor(count - 1)
                ready = executor.submit(callable, function)
            ready.result()
            for item in take(leaving):
                finished.put(executor.submit(call, function, *item).result())
        except BaseException as error:
            finished.put(error)

    def call_for_help(patience: float) -> None:
        # A second task in hand hides the wait for the busy caller, but near the end it would leave others idle.
        for leaving in (0, 2 * count) * (count - 1):
            threading.Thread(target=feed, args=[patience, leaving], daemon=True).start()

    if helped := eagerly or os.getpid() in _pools:
        call_for_help(0)
    try:
        for _ in pending:
            item = next(take(), None) if finished.empty() else None
            outcome = call(function, *item) if item else finished.get()
            if isinstance(outcome, BaseException):
                raise outcome
            if not helped:
                helped = True
                call_for_help(_PATIENCE_SECONDS)
            yield outcome
    except BaseException as error:
        with _starting:
            waiting.clear()
            if pool := _pools.pop(os.getpid(), None):
                pool.executor.shutdown(kill_workers=True)
        if isinstance(error, process_executor.TerminatedWorkerError):
            raise EcofitError(
                "A worker process died, most likely for lack of memory. Use fewer with --workers (workers= in "
                "Python). With --checkpoint FOLDER (checkpoint=), finished chunks are kept, and the same call "
                "resumes where it stopped."
            ) from error
        raise
    # A program that ended while a process was half started would leave it to die noisily.
    with _starting:
        return


def _executor(size: int) -> ProcessPoolExecutor:
    pool = _pools.get(os.getpid())
    if pool is None or pool.size < size:
        executor = ProcessPoolExecutor(
            size, timeout=_IDLE_SECONDS, initializer=_allow_growth, env=_ONE_THREAD
        )
        pool = _pools[os.getpid()] = _Pool(executor, size)
    return pool.executor


def _allow_growth() -> None:
    """loky would take the loading of PyMC and Numba for a leak, and restart the worker with a warning."""
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
