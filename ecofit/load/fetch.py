"""Finding a data set's files: in a data folder, then in the cache, then by download."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

import pooch
import requests

from ecofit.core.files import PathLike
from ecofit.errors import DataUnavailableError, InputError
from ecofit.load.registry import DataFile, get_dataset

_SECONDS_A_FILE = 300.0
_SECONDS_OF_SILENCE = 30.0


def cache_dir() -> Path:
    return Path(os.environ.get("ECOFIT_CACHE_DIR") or pooch.os_cache("ecofit")).expanduser()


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
        return bool(pooch.file_hash(str(path)) == file.sha256)
    except OSError:
        return False


def _download(file: DataFile, target: Path, deadline: float | None) -> Path:
    def unavailable(cause: str) -> DataUnavailableError:
        return DataUnavailableError(
            f"Cannot get {file.path}: {cause}. Download {file.url} by other means and save it as {target}, "
            f"or as {file.path} under a folder named by --data-dir or ECOFIT_DATA_DIR."
        )

    if os.environ.get("ECOFIT_OFFLINE", "0") not in ("", "0"):
        raise unavailable("ECOFIT_OFFLINE forbids downloads")
    seconds = _SECONDS_A_FILE if deadline is None else max(deadline - time.monotonic(), 0.01)
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # pooch downloads under a temporary name, and renames only once the checksum matches.
        pooch.retrieve(
            file.url, f"sha256:{file.sha256}", target.name, target.parent, downloader=_downloader(seconds)
        )
    except requests.HTTPError as error:
        raise unavailable(f"the server answered {error.response.status_code}") from error
    except (requests.Timeout, TimeoutError) as error:
        raise unavailable("the download took too long") from error
    except requests.RequestException as error:
        raise unavailable("there is no connection to the server, or it was cut") from error
    except OSError as error:
        raise DataUnavailableError(
            f"Cannot write to the cache at {target.parent} ({error.strerror or error}), so {file.url} was "
            "not kept. Set ECOFIT_CACHE_DIR to a folder that you can write to."
        ) from error
    except ValueError as error:
        raise unavailable("what was downloaded does not match the pinned sha256 checksum") from error
    finally:
        logger.disabled = was_disabled
    return target


def _downloader(seconds: float) -> Callable[..., None]:
    """A pooch downloader with a limit on the whole wait, which a stalled name look-up cannot outlast."""

    def download(url: str, output_file: str, _pooch: object) -> None:
        content: Future[bytes] = Future()

        def get() -> None:
            try:
                # A little longer than the wait below, so that it is the wait that ends.
                response = requests.get(url, timeout=min(seconds + 5, _SECONDS_OF_SILENCE))
                response.raise_for_status()
                content.set_result(response.content)
            except Exception as error:
                content.set_exception(error)

        threading.Thread(target=get, daemon=True).start()
        Path(output_file).write_bytes(content.result(seconds))

    return download
