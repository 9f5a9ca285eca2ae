"""The contents of a public data set's files."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.fetch import fetch_dataset


def only_file(name: str, data_dir: PathLike | None) -> Path:
    (path,) = fetch_dataset(name, data_dir).values()
    return path


def contents(name: str, data_dir: PathLike | None) -> list[Any]:
    """The table or the one R object in each of a set's files, in the catalogue's order."""
    return [_content(path) for path in fetch_dataset(name, data_dir).values()]


def read_r_objects(path: Path) -> Any:
    """A dict of the objects in an ``.rda`` or ``.RData`` file, or the one object of an ``.rds``."""
    import rdata

    read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
    with warnings.catch_warnings():
        # R classes with no Python twin (tibbles, tables) come as their base type, which is what we want.
        warnings.filterwarnings("ignore", "Missing constructor|Unknown file type|Wrong extension")
        return read(path, default_encoding="cp1252")


def _content(path: Path) -> Any:
    if path.suffix in (".csv", ".txt"):
        return pd.read_csv(path, sep="," if path.suffix == ".csv" else "\t")
    (content,) = read_r_objects(path).values()
    return content
