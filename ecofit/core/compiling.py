"""Telling the user of a wait for a compiler."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from typing import Any


def announce(message: str) -> None:
    """On standard error, unless the program has set up logging of its own."""
    logging.getLogger("ecofit").warning(message)


def compiled(**options: Any) -> Callable[[Any], Any]:
    """``numba.njit``, kept on disk and free of the GIL. Compiling is announced; loading from disk is not."""
    import numba

    _listen()
    return numba.njit(**{"cache": True, "nogil": True, **options})


@functools.cache
def _listen() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        told = False

        def on_start(self, started: Any) -> None:
            function = started.data["dispatcher"].py_func
            if not self.told and (function.__module__ or "").startswith("ecofit."):
                self.told = True
                announce("Compiling ecofit's numerical code. That takes some seconds, once after installing.")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
