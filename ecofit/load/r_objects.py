"""The objects in a registered R data file."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import rdata


def read_r_objects(path: Path) -> Any:
    """A dict of the objects in an ``.rda`` or ``.RData`` file, or the one object of an ``.rds``."""
    read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
    with warnings.catch_warnings():
        # R classes with no Python twin (tibbles, tables) come as their base type, which is what we want.
        warnings.filterwarnings("ignore", "Missing constructor|Unknown file type|Wrong extension")
        return read(path, default_encoding="cp1252")
