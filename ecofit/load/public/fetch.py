"""Finding a data set's files: in a data folder, then in the cache, then by download."""

from __future__ import annotations

import hashlib
import os
import time
from pathlib import Path

import platformdirs

from ecofit.core.files import PathLike, write_whole
from ecofit.errors import DataUnavailableError, InputError, OutputError
from ecofit.load.public.download import DownloadError, download
from ecofit.load.public.registry import DataFile, get_dataset

_SECONDS_A_FILE = 300.0


def cache_dir() -> Path:
    return Path(os.environ.get("ECOFIT_CACHE_DIR") or platformdirs.user_cache_dir("ecofit")).expanduser()


def data_folder(data_dir: PathLike | None) -> Path | None:
    chosen = data_dir or os.environ.get("ECOFIT_DATA_DIR")
    if not chosen:
        return None
    folder = Path(chosen).expanduser()
    if not folder.is_dir():
        raise InputError(f"The data folder {folder} does not exist. Correct --data-dir or ECOFIT_DATA_DIR.")
    return folder


def fetch_dataset(
    name: str, data_dir: PathLike | None = None, *, seconds: float | None = None
) -> dict[str, Path]:
    """Each file's checked path, by its file name. ``seconds`` limits all downloading together."""
    deadline = None if seconds is None else time.monotonic() + seconds
    return {Path(file.path).name: fetch_file(file, data_dir, deadline) for file in get_dataset(name).files}


def fetch_file(file: DataFile, data_dir: PathLike | None = None, deadline: float | None = None) -> Path:
    folder = data_folder(data_dir)
    if folder is not None and (folder / file.path).exists():
        if not _is_intact(folder / file.path, file):
            raise DataUnavailableError(
                f"{folder / file.path} cannot be read or is not the pinned file (sha256 {file.sha256}). "
                f"Replace it with a copy of {file.url}, or remove it."
            )
        return folder / file.path
    cached = cache_dir() / file.path
    return cached if _is_intact(cached, file) else _download(file, cached, deadline)


def whereabouts(name: str, data_dir: PathLike | None = None) -> str:
    """Where a data set would come from, without downloading it."""
    folder = data_folder(data_dir)
    places = set()
    for file in get_dataset(name).files:
        if folder is not None and (folder / file.path).exists():
            places.add("data folder" if _is_intact(folder / file.path, file) else "damaged")
        else:
            places.add("cache" if _is_intact(cache_dir() / file.path, file) else "not fetched")
    return next(place for place in ("damaged", "not fetched", "cache", "data folder") if place in places)


def _is_intact(path: Path, file: DataFile) -> bool:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256
    except OSError:
        return False


def _download(file: DataFile, target: Path, deadline: float | None) -> Path:
    try:
        if os.environ.get("ECOFIT_OFFLINE", "0") not in ("", "0"):
            raise DownloadError("ECOFIT_OFFLINE forbids downloads")
        write_whole(target, download(file.url, file.sha256, deadline or time.monotonic() + _SECONDS_A_FILE))
    except DownloadError as error:
        raise DataUnavailableError(
            f"Cannot get {file.path}: {error}. Download {file.url} by other means and save it as {target}, "
            f"or as {file.path} under a folder named by --data-dir or ECOFIT_DATA_DIR."
        ) from error
    except OutputError as error:
        raise DataUnavailableError(
            f"Cannot write to the cache at {target.parent} ({error.__cause__}), so {file.url} was not kept. "
            "Set ECOFIT_CACHE_DIR to a folder that you can write to."
        ) from error
    return target
