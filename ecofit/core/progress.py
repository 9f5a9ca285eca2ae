"""Progress bars on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_display: ContextVar[Progress | None] = ContextVar("progress_display", default=None)


@contextmanager
def progress_bar(label: str, total: int, show: bool | None) -> Iterator[Callable[..., None]]:
    """Yield ``advance(label=None)``. With ``show=None`` the bar appears only on a terminal.

    Bars nest: an inner one joins the display of the outer.
    """
    if show is False or (show is None and (total < 2 or not sys.stderr.isatty())):
        yield lambda label=None: None
        return
    with ExitStack() as stack:
        display = _display.get()
        nested = display is not None
        if display is None:
            columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
            console = Console(stderr=True)
            display = Progress(
                *columns, TimeElapsedColumn(), console=console, transient=not show, redirect_stdout=False
            )
            stack.enter_context(display)
            stack.callback(_display.reset, _display.set(display))
        task = display.add_task(label, total=total)
        if nested:
            stack.callback(display.remove_task, task)
        yield lambda label=None: display.update(task, advance=1, description=label)
