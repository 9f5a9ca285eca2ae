"""The one way that batch work is spread over cores or a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import joblib
from threadpoolctl import threadpool_limits

from ecofit.core.checkpoints import NOT_KEPT, Checkpoints
from ecofit.core.checks import check_count
from ecofit.core.files import PathLike
from ecofit.core.processes import run_on_processes
from ecofit.core.progress import progress_bar
from ecofit.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

Workers: TypeAlias = "int | str | Client | None"
Task: TypeAlias = tuple[Any, ...]
T = TypeVar("T")

# A task's own batch work stays with its worker, since the others are busy.
_in_task = ContextVar("in_task", default=False)


def map_chunks(
    function: Callable[..., T],
    tasks: Sequence[Task],
    *,
    label: str,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    threads: bool = False,
) -> list[T]:
    """``[function(*task) for task in tasks]``, in parallel, resumably and with a progress bar.

    Callers cut their work into tasks without regard to ``workers`` and put any seed in the task, so
    the numbers do not depend on who computes what.

    Parameters
    ----------
    function
        Defined at the top of a module. It returns what ``ecofit.core.codec.encode`` can store.
    workers
        A number of local workers, a Dask client, or a scheduler's address. The default is the
        environment variable ``ECOFIT_WORKERS``, or else every core.
    checkpoint
        A folder in which finished tasks are kept and looked for.
    threads
        Whether the function releases the GIL, so that local workers can be threads.
    """
    workers = resolve_workers(workers)
    kept = None if checkpoint is None else Checkpoints(checkpoint, function)
    paths = [kept.path(task) for task in tasks] if kept else []
    results: list[Any] = [kept.read(path) for path in paths] if kept else [NOT_KEPT] * len(tasks)
    pending = {index: task for index, task in enumerate(tasks) if results[index] is NOT_KEPT}
    with (
        progress_bar(label, len(pending), progress) as advance,
        closing(_run(function, pending, workers, threads)) as finished,
    ):
        for index, result in finished:
            results[index] = result
            if kept:
                kept.write(paths[index], result)
            advance()
    return results


def resolve_workers(workers: Workers) -> Workers:
    """A count, a cluster, or None for every core."""
    if workers is None:
        workers = os.environ.get("ECOFIT_WORKERS") or None
    if isinstance(workers, str) and ":" not in workers:
        if not workers.isdecimal():
            raise InputError(
                f"workers must be a number, or a Dask scheduler's address such as tcp://host:8786, "
                f"not {workers!r}."
            )
        workers = int(workers)
    if workers is None or isinstance(workers, str) or hasattr(workers, "scheduler_info"):
        return workers
    return check_count("workers", workers, at_most=1024)


def _run(
    function: Callable[..., T], pending: dict[int, Task], workers: Workers, threads: bool
) -> Generator[tuple[int, T], None, None]:
    if _in_task.get() or not pending:
        yield from ((index, function(*task)) for index, task in pending.items())
        return
    if not (workers is None or isinstance(workers, int)):
        from ecofit.core.cluster import run_on_cluster

        yield from run_on_cluster(_call, function, pending, workers)
        return
    count = min(workers or joblib.cpu_count(), len(pending))
    if threads:
        yield from _on_threads(function, pending, count)
    elif count == 1 or multiprocessing.current_process().daemon:  # A daemon may start no process.
        yield from (_call(function, *item) for item in pending.items())
    else:
        yield from run_on_processes(_call, function, pending, count, eagerly=workers is not None)


def _on_threads(function: Callable[..., T], pending: dict[int, Task], count: int) -> Iterator[tuple[int, T]]:
    if count == 1:
        yield from ((index, function(*task)) for index, task in pending.items())
        return
    pool = ThreadPoolExecutor(count)
    try:
        indices = {pool.submit(function, *task): index for index, task in pending.items()}
        yield from ((indices[future], future.result()) for future in as_completed(indices))
    finally:
        pool.shutdown(cancel_futures=True)


def _call(function: Callable[..., T], index: int, task: Task) -> tuple[int, T]:
    entered = _in_task.set(True)
    try:
        # Threaded linear algebra sums in an order that depends on its thread count.
        with threadpool_limits(1):
            return index, function(*task)
    finally:
        _in_task.reset(entered)
