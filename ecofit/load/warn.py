"""Telling the user what was left out or assumed."""

import inspect
import os
import warnings
from pathlib import Path

from ecofit.errors import DataWarning

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


def warn(message: str) -> None:
    """A ``DataWarning`` that points at the caller's own code, however deep it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
