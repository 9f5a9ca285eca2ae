"""The public data sets that ecofit knows, from the files in ``catalog/``."""

from __future__ import annotations

import functools
import pkgutil
import tomllib
from dataclasses import dataclass
from importlib import resources
from typing import Any
from urllib.parse import quote

import pandas as pd

from ecofit.core.checks import check_choice
from ecofit.core.files import PathLike


@dataclass(frozen=True)
class DataFile:
    """``path`` is relative to a data folder or the cache."""

    path: str
    url: str
    sha256: str


@dataclass(frozen=True)
class Dataset:
    """``loader`` names a function as ``module:function``; it takes ``data_dir`` and returns a table."""

    name: str
    title: str
    citation: str
    licence: str
    units: str
    caveat: str
    loader: str
    files: tuple[DataFile, ...]


@functools.cache
def datasets() -> dict[str, Dataset]:
    found = {}
    for source in sorted((resources.files("ecofit.load") / "catalog").iterdir(), key=lambda item: item.name):
        if source.name.endswith(".toml"):
            for name, entry in tomllib.loads(source.read_text(encoding="utf-8")).items():
                found[name] = _dataset(name, entry)
    return found


def get_dataset(name: str) -> Dataset:
    return datasets()[check_choice("data set", name, datasets())]


def list_datasets() -> pd.DataFrame:
    """One row for each public data set: its name, title, units, licence, caveat and citation."""
    columns = ("name", "title", "units", "licence", "caveat", "citation")
    return pd.DataFrame([{key: getattr(entry, key) for key in columns} for entry in datasets().values()])


def load_dataset(name: str, *, data_dir: PathLike | None = None) -> pd.DataFrame:
    """A public data set as a tidy table, with its citation, licence, units and caveat in ``attrs``.

    Parameters
    ----------
    name
        One of the names in ``list_datasets()``.
    data_dir
        A folder to look in first; the default is ``ECOFIT_DATA_DIR``. After it come the user's cache
        and a download from the pinned address. Every file is checked against its sha256.
    """
    return credited(pkgutil.resolve_name(get_dataset(name).loader)(data_dir=data_dir), name)


def credited(table: pd.DataFrame, name: str) -> pd.DataFrame:
    entry = get_dataset(name)
    table.attrs |= {
        key: getattr(entry, key) for key in ("name", "title", "citation", "licence", "units", "caveat")
    }
    return table


def _dataset(name: str, entry: dict[str, Any]) -> Dataset:
    files = tuple(
        DataFile(
            path=file["path"],
            url=f"https://raw.githubusercontent.com/{file['repository']}/{file['commit']}/{quote(file['source'])}",
            sha256=file["sha256"],
        )
        for file in entry["files"]
    )
    return Dataset(name=name, **{**entry, "files": files})
